// A schedule as the calls that make it.
import { isIdentifier } from '../ir/names.js';
import { callOf } from './engine.js';
import { isRecord, type Schedule } from './format.js';

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value === 'string')
    return /^[\w.#]*$/.test(value) ? `'${value}'` : JSON.stringify(value);
  if (!isRecord(value)) return String(value);
  const fields = Object.entries(value).flatMap(([key, each]) =>
    each === undefined ? [] : `${isIdentifier(key) ? key : literal(key)}: ${literal(each)}`,
  );
  return fields.length ? `{ ${fields.join(', ')} }` : '{}';
}

/** A module whose default export takes the source kernel and gives the scheduled one. */
export function scheduleAsTypeScript({ machine, params = {}, steps }: Schedule): string {
  const isSized = Object.keys(params).length > 0;
  const calls = steps.map((step) => {
    if (step.target !== undefined)
      return `transform.${step.op}(kernel, ${callOf(step, params).rest.map(literal).join(', ')})`;
    const args = step.args || isSized ? [literal(step.args ?? {})] : [];
    return `await transform.pass(${['kernel', literal(step.op), ...args, ...(isSized ? ['params'] : [])].join(', ')})`;
  });
  return [
    "import { type Kernel, optimize, transform } from 'loopsmith';",
    '',
    'export default async function schedule<K extends Kernel>(kernel: K): Promise<K> {',
    ...(isSized ? [`  const params = ${literal(params)};`] : []),
    ...calls.map((call) => `  kernel = ${call};`),
    `  return (await optimize(kernel, ${literal({ passes: [], machine })})).kernel;`,
    '}',
    '',
  ].join('\n');
}
