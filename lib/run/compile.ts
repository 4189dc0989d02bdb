import { programOf } from '../emit/typescript/program.js';
import { requireModelled } from '../ir/kept.js';
import type { Kernel } from '../ir/kernel.js';
import {
  type ArgsOf,
  implementationOf,
  prepareCall,
  type ResultsOf,
  type Values,
} from './arguments.js';
import { cornerCheck } from './corners.js';

/**
 * Turns a kernel into a JavaScript function. It takes the parameters and arrays by name, allocates
 * the outputs that are not passed, and returns the outputs by name. Each call checks lengths, types,
 * assumptions and aliasing, and the subscripts in the first and last iteration of each loop.
 */
export function compile<K extends Kernel>(kernel: K): (args: ArgsOf<K>) => ResultsOf<K> {
  const { prelude, parameters, body } = programOf(kernel, false);
  requireModelled(kernel, 'compiled to JavaScript');
  const externals = new Map(
    kernel.externals.map((each) => [each.name, implementationOf(kernel, each)]),
  );
  const names = parameters.map(({ name }) => name).join(', ');
  const source = `'use strict';\n${prelude.join('\n')}\nreturn (${names}) => {\n${body.join('\n')}\n};`;
  const run = new Function(source)() as (...args: unknown[]) => void;
  const byValue = new Set(
    kernel.arrays.filter((a) => a.role === 'input' && !a.extents.length).map((a) => a.name),
  );
  const checkCorners = cornerCheck(kernel);
  return (args) => {
    const { params, arrays, ports, results } = prepareCall(kernel, args as Values);
    checkCorners(params);
    const argument = ({ source: name }: (typeof parameters)[0]): unknown =>
      byValue.has(name)
        ? arrays.get(name)![0]
        : (arrays.get(name) ?? ports.get(name) ?? externals.get(name) ?? params[name]);
    run(...parameters.map(argument));
    return results() as ResultsOf<K>;
  };
}
