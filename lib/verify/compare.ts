// Compares two kernels on sample inputs.
import { requireKernel } from '../ir/arguments.js';
import { binary, call, integer } from '../ir/build.js';
import { KernelFault, LoopsmithError } from '../ir/errors.js';
import type { Expr } from '../ir/expr.js';
import {
  type ArrayDecl,
  findArray,
  isArgument,
  type Kernel,
  type ParamValues,
} from '../ir/kernel.js';
import type { TypedArray } from '../ir/typed-arrays.js';
import { exprKey, mapElements } from '../ir/walk.js';
import type { Values } from '../run/arguments.js';
import { compile } from '../run/compile.js';
import { interpret } from '../run/interpret.js';
import { copyArguments, type Difference, firstDifference, sampleArguments } from './inputs.js';

const MOST_SHOWN = 16;

/** Arguments on which two kernels differ. */
export interface Counterexample {
  readonly args: Values;
  /** The first element that differs, unless the second kernel faults. */
  readonly difference?: Difference;
  readonly message: string;
}

function requireSameInterface(a: Kernel, b: Kernel): void {
  const describe = (kernel: Kernel): string =>
    [
      ...kernel.params.map(({ name }) => name),
      ...kernel.arrays.filter(isArgument).map(({ name, type }) => `${type} ${name}`),
    ]
      .sort()
      .join(', ');
  if (describe(a) === describe(b)) return;
  throw new LoopsmithError(
    `the kernels take different arguments: (${describe(a)}) and (${describe(b)})`,
    {
      location: b.location,
      remedy: 'Give them the same names and types.',
    },
  );
}

/** The kernel with these arguments as flat arrays of these lengths. */
function flattened(kernel: Kernel, lengths: ReadonlyMap<string, Expr>): Kernel {
  const body = mapElements(kernel.body, (node) => {
    if (!lengths.has(node.array)) return node;
    const { extents } = findArray(kernel, node.array);
    const offset = node.indices.reduce((sum, index, k) =>
      binary('+', binary('*', sum, extents[k]), index),
    );
    return { ...node, indices: [offset] };
  });
  const arrays = kernel.arrays.map((array) =>
    lengths.has(array.name) ? { ...array, extents: [lengths.get(array.name)!] } : array,
  );
  return { ...kernel, arrays, body };
}

/**
 * The two as kernels that take the same arguments. The length of a C pointer is inferred from its
 * accesses, so two versions of one function may differ in it; both then get the greater.
 */
export function comparable(a: Kernel, b: Kernel): [Kernel, Kernel] {
  requireKernel(a, 'the first argument');
  requireKernel(b, 'the second argument');
  requireSameInterface(a, b);
  const lengthOf = ({ extents }: ArrayDecl): Expr =>
    extents.map((extent) => call('max', extent, integer(0))).reduce((x, y) => binary('*', x, y));
  const lengths = a.arrays.filter(isArgument).flatMap((own) => {
    const other = findArray(b, own.name);
    const [first, second] = [own, other].map(({ extents }) => extents.map(exprKey).join());
    const inferred = (a.cInterface ?? b.cInterface) && first && second && first !== second;
    return inferred ? [[own.name, call('max', lengthOf(own), lengthOf(other))] as const] : [];
  });
  return lengths.length ? [flattened(a, new Map(lengths)), flattened(b, new Map(lengths))] : [a, b];
}

/** Two calls in a row, if the kernel keeps state. An argument that it leaves alone is a result too. */
function resultsOf(kernel: Kernel, given: Values, calls: number, fast: boolean): Values {
  const [state, compiled] = [new Map<string, unknown>(), fast ? compile(kernel) : undefined];
  const results = Array.from({ length: calls }, (_, call) => {
    const args = copyArguments(given);
    const all = {
      ...args,
      ...(compiled ? compiled(args) : interpret(kernel, args, { state }).results),
    };
    return Object.entries(all).map(([name, value]) => [
      call ? `${name} (second call)` : name,
      value,
    ]);
  });
  return Object.fromEntries(results.flat()) as Values;
}

const shown = (value: unknown): string =>
  Object.is(value, -0) ? '-0' : String(value ?? 'missing');

/** The arguments as text, as far as they are short enough to read. */
export function formatArguments(args: Values): string {
  const lines = Object.entries(args).map(([name, value]) => {
    if (!ArrayBuffer.isView(value)) return `${name} = ${shown(value)}`;
    const cells = value as TypedArray;
    const items = Array.from({ length: Math.min(cells.length, MOST_SHOWN) }, (_, k) =>
      shown(cells[k]),
    );
    return `${name} = [${items.join(', ')}${cells.length > MOST_SHOWN ? ', …' : ''}]`;
  });
  return lines.map((line) => `  ${line}`).join('\n');
}

/** `invalid` if the first kernel faults on these arguments, which then say nothing. */
function compareOn(
  a: Kernel,
  b: Kernel,
  args: Values,
  fast = false,
): Counterexample | 'same' | 'invalid' {
  const calls = [a, b].some(({ arrays }) => arrays.some(({ role }) => role === 'state')) ? 2 : 1;
  const sizes = a.params.map(({ name }) => `${name} = ${shown(args[name])}`).join(', ');
  const at = sizes && ` (with ${sizes})`;
  let expected: Values | undefined;
  try {
    expected = resultsOf(a, args, calls, fast);
    const difference = firstDifference(expected, resultsOf(b, args, calls, fast));
    if (!difference) return 'same';
    const { array, index } = difference;
    return {
      args,
      difference,
      message: `element ${index} of ${array} is ${shown(difference.actual)}, not ${shown(difference.expected)}${at}`,
    };
  } catch (error) {
    if (!expected && error instanceof KernelFault) return 'invalid';
    if (!expected || !(error instanceof LoopsmithError)) throw error;
    return { args, message: `only the second kernel fails: ${error.reason}${at}` };
  }
}

export interface Trial {
  readonly counterexample?: Counterexample;
  /** How many sets of arguments both kernels ran on. */
  readonly runs: number;
}

/** Moderate values and edge values, `rounds` times for each of the sizes. */
export function testOn(
  a: Kernel,
  b: Kernel,
  sizes: readonly ParamValues[],
  rounds: number,
  seed = 0,
  fast = false,
): Trial {
  let runs = 0;
  for (let round = 0; round < rounds; round++) {
    for (const params of sizes) {
      // Compiled code does not notice an overflow, so it gets no extreme values.
      const outcome = compareOn(
        a,
        b,
        sampleArguments(a, params, seed + round, !fast && round % 2 === 1),
        fast,
      );
      if (typeof outcome === 'object') return { counterexample: outcome, runs };
      if (outcome === 'same') runs++;
    }
  }
  return { runs };
}
