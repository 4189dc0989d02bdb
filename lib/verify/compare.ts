// Compares two kernels on sample inputs.
import { KernelFault, LoopsmithError } from '../ir/errors.js';
import { shapeOf } from '../ir/evaluate.js';
import { findArray, isStream, type Kernel, type ParamValues } from '../ir/kernel.js';
import type { TypedArray } from '../ir/typed-arrays.js';
import type { Values } from '../run/arguments.js';
import { compile } from '../run/compile.js';
import { interpret } from '../run/interpret.js';
import { copyArguments, type Difference, firstDifference, sampleArguments } from './inputs.js';
import { callsToSettle } from './sizes.js';

const MOST_SHOWN = 16;
/** Assignments to spend on following state, in the first round and in each later one. */
const STATE_BUDGETS = [3_000_000, 50_000];

/** Arguments on which two kernels differ. */
export interface Counterexample {
  readonly args: Values;
  /** For kernels with state, the arguments of the calls that came before. */
  readonly earlierCalls?: readonly Values[];
  /** The first element that differs, unless the second kernel faults. */
  readonly difference?: Difference;
  readonly message: string;
}

/** Calls that share their state. An argument that the kernel leaves alone is a result too. */
function callerOf(kernel: Kernel, compiled: boolean): (args: Values) => Values {
  const state = new Map<string, unknown>();
  const run = compiled
    ? compile(kernel)
    : (args: Values) => interpret(kernel, args, { state }).results;
  return (given) => {
    const args = copyArguments(given);
    return { ...args, ...run(args) };
  };
}

const shown = (value: unknown): string =>
  Object.is(value, -0) ? '-0' : String(value ?? 'missing');

/** The arguments as text. Of a long array it lists the elements that are not zero, if those are few. */
export function formatArguments(args: Values): string {
  const lines = Object.entries(args).map(([name, value]) => {
    if (!ArrayBuffer.isView(value)) return `${name} = ${shown(value)}`;
    const cells = Array.from(value as TypedArray as ArrayLike<unknown>, shown);
    const others = cells.flatMap((cell, k) => (cell === '0' ? [] : `${k}: ${cell}`));
    if (cells.length > MOST_SHOWN && others.length <= MOST_SHOWN)
      return `${name} = ${cells.length} zeros${others.length ? `, but { ${others.join(', ')} }` : ''}`;
    return `${name} = [${cells.slice(0, MOST_SHOWN).join(', ')}${cells.length > MOST_SHOWN ? ', …' : ''}]`;
  });
  return lines.map((line) => `  ${line}`).join('\n');
}

/** Such as `y[2][3]`. */
export function describeElement(
  kernel: Kernel,
  args: Values,
  { array, index }: Difference,
): string {
  const declaration = findArray(kernel, array);
  if (isStream(declaration)) return `value ${index} of ${array}`;
  const shape = shapeOf(declaration, args as ParamValues);
  const strideOf = (k: number): number => shape.slice(k + 1).reduce((a, b) => a * b, 1);
  return array + shape.map((extent, k) => `[${Math.floor(index / strideOf(k)) % extent}]`).join('');
}

/** Makes the calls on both. `invalid` if the first kernel faults at once, so that they say nothing. */
export function compareOn(
  a: Kernel,
  b: Kernel,
  calls: Iterable<Values>,
  compiled = false,
): Counterexample | 'same' | 'invalid' {
  const [first, second] = [a, b].map((kernel) => callerOf(kernel, compiled));
  const earlierCalls: Values[] = [];
  for (const args of calls) {
    const found = (what: string, difference?: Difference): Counterexample => {
      const sizes = a.params.map(({ name }) => `${name} = ${shown(args[name])}`).join(', ');
      const when = earlierCalls.length ? ` in call ${earlierCalls.length + 1}` : '';
      const message = `${what}${when}${sizes && ` (with ${sizes})`}`;
      return { args, ...(when && { earlierCalls }), ...(difference && { difference }), message };
    };
    let expected: Values | undefined;
    try {
      expected = first(args);
      const difference = firstDifference(expected, second(args));
      if (difference) {
        const { array, index, actual } = difference;
        return found(
          `element ${index} of ${array} is ${shown(actual)}, not ${shown(difference.expected)}`,
          difference,
        );
      }
    } catch (error) {
      if (!expected && error instanceof KernelFault)
        return earlierCalls.length ? 'same' : 'invalid';
      if (!expected || !(error instanceof LoopsmithError)) throw error;
      return found(`only the second kernel fails: ${error.reason}`);
    }
    earlierCalls.push(args);
  }
  return 'same';
}

function* sampleCalls(
  kernel: Kernel,
  params: ParamValues,
  count: number,
  seed: number,
  extreme: boolean,
): Generator<Values> {
  // A step of four keeps the kind of inputs that the seed stands for.
  for (let call = 0; call < count; call++)
    yield sampleArguments(kernel, params, seed + 4 * call, extreme);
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
      const extreme = !fast && round % 2 === 1;
      const count = callsToSettle([a, b], params, STATE_BUDGETS[Math.min(round, 1)]);
      const outcome = compareOn(a, b, sampleCalls(a, params, count, seed + round, extreme), fast);
      if (typeof outcome === 'object') return { counterexample: outcome, runs };
      if (outcome === 'same') runs++;
    }
  }
  return { runs };
}
