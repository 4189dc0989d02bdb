// Seeded arguments for any kernel, and the comparison of results.
import { constant } from '../ir/build.js';
import { elementCount } from '../ir/evaluate.js';
import { isArgument, type Kernel, type ParamValues } from '../ir/kernel.js';
import type { TypedArray } from '../ir/typed-arrays.js';
import { type ElementType, integerRange, isFloat, isSigned, type Value } from '../ir/types.js';
import { allocate, type Values } from '../run/arguments.js';
import { Dice } from './dice.js';

/** The fewest values that an input stream gets. A kernel with larger arrays probably reads more. */
const STREAM_LENGTH = 4096;

/** Small enough that ordinary arithmetic does not overflow; floats fill their mantissas. */
function moderate(type: ElementType, bits: number): Value {
  if (type === 'bool') return (bits >>> 8) & 1;
  if (isFloat(type)) return constant(type, (bits / 2 ** 32 - 0.25) * 8).value;
  return constant(type, ((bits >>> 8) % 256) - (isSigned(type) ? 100 : 0)).value;
}

function edgeValue(type: ElementType, dice: Dice): Value {
  const floats = [0, -0, NaN, Infinity, -Infinity, 1, 2 ** -149, 2 ** 127, -(2 ** 24)];
  return constant(
    type,
    isFloat(type) ? dice.pick(floats) : dice.pick([0n, 1n, ...integerRange(type)]),
  ).value;
}

/** The sign of a zero is lost as soon as anything else is added, so it needs arguments of little else. */
function nearZero(type: ElementType, dice: Dice): Value {
  return constant(type, dice.pick(isFloat(type) ? [-0, -0, 0, -1] : [0, 0, 1])).value;
}

/**
 * Arguments for a call. With `extreme` there are edge values among them, or for every fourth seed,
 * mostly zeros. Outputs are filled too, so that what a kernel leaves alone can be checked.
 */
export function sampleArguments(
  kernel: Kernel,
  params: ParamValues = {},
  seed = 0,
  extreme = false,
): Values {
  const dice = new Dice(seed);
  const next = (type: ElementType): Value => {
    if (extreme && seed % 4 === 3) return nearZero(type, dice);
    return extreme && dice.chance(0.2) ? edgeValue(type, dice) : moderate(type, dice.bits());
  };
  const passed = kernel.arrays.filter((array) => isArgument(array) && array.role !== 'outstream');
  const streamLength = (): number =>
    Math.max(STREAM_LENGTH, ...passed.map((array) => 2 * elementCount(array, params)));
  const entries = passed.map((array) => {
    const length = array.role === 'instream' ? streamLength() : elementCount(array, params);
    const cells = allocate(array.type, length);
    for (let k = 0; k < length; k++) cells[k] = next(array.type);
    return [array.name, array.extents.length || array.role === 'instream' ? cells : cells[0]];
  });
  return { ...params, ...(Object.fromEntries(entries) as Values) };
}

/** A call changes its arrays, so each needs a copy. */
export function copyArguments(args: Values): Values {
  const copy = (value: unknown): unknown =>
    ArrayBuffer.isView(value) ? (value as TypedArray).slice() : value;
  return Object.fromEntries(Object.entries(args).map(([name, value]) => [name, copy(value)]));
}

export interface Difference {
  readonly array: string;
  /** Row-major. */
  readonly index: number;
  /** Undefined past the end of a stream. */
  readonly expected?: Value;
  readonly actual?: Value;
}

/** The first element in which two results differ. All NaNs are alike; 0 and -0 are not. */
export function firstDifference(expected: Values, actual: Values): Difference | undefined {
  const cellsOf = (value: unknown): ArrayLike<Value> =>
    (ArrayBuffer.isView(value) ? value : [value]) as ArrayLike<Value>;
  for (const array of Object.keys(expected)) {
    const [a, b] = [cellsOf(expected[array]), cellsOf(actual[array])];
    for (let index = 0; index < Math.max(a.length, b.length); index++) {
      if (!Object.is(a[index], b[index]))
        return { array, index, expected: a[index], actual: b[index] };
    }
  }
  return undefined;
}
