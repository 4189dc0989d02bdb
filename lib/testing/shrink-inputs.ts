// Simpler arguments on which two kernels still differ: smaller sizes, then zeros and ones.
import type { Kernel, ParamValues } from '../ir/kernel.js';
import type { TypedArray } from '../ir/typed-arrays.js';
import type { Values } from '../run/arguments.js';
import { compareOn, type Counterexample, testOn } from '../verify/compare.js';
import { copyArguments } from '../verify/inputs.js';
import { meetsAssumptions } from '../verify/sizes.js';

/** Shrinking stops after this many runs, or after runs on this many elements in all. */
const MOST = { runs: 600, elements: 2_000_000 };
const ROUNDS = 4;

const sizesOf = ({ params }: Kernel, args: Values): ParamValues =>
  Object.fromEntries(params.map(({ name }) => [name, args[name] as number]));

function withSmallerSizes(
  a: Kernel,
  b: Kernel,
  found: Counterexample,
  given: ParamValues,
): Counterexample {
  for (const { name } of a.params.filter((param) => !Object.hasOwn(given, param.name))) {
    const sizes = sizesOf(a, found.args);
    for (let size = 0; size < sizes[name]; size += Math.max(1, size >> 3)) {
      const smaller = { ...sizes, [name]: size };
      const other = meetsAssumptions(a, smaller) && testOn(a, b, [smaller], ROUNDS).counterexample;
      if (!other) continue;
      found = other;
      break;
    }
  }
  return found;
}

/** With `value` in a run of an argument's elements; undefined if they are all as simple already. */
function filled(
  args: Values,
  name: string,
  from: number,
  length: number,
  value: 0 | 1,
): Values | undefined {
  const given = args[name];
  const cells = ArrayBuffer.isView(given)
    ? [...(given as TypedArray).subarray(from, from + length)]
    : [given];
  if (cells.every((cell) => Object.is(Number(cell), 0) || Number(cell) === value)) return undefined;
  const plain = typeof cells[0] === 'bigint' ? BigInt(value) : value;
  if (!ArrayBuffer.isView(given)) return { ...args, [name]: plain };
  const copy = copyArguments(args);
  (copy[name] as TypedArray).fill(plain as never, from, from + length);
  return copy;
}

/** `given` are the sizes that must stay. The calls that build up a state are left as they are. */
export function shrunkInputs(
  a: Kernel,
  b: Kernel,
  counterexample: Counterexample,
  given: ParamValues = {},
): Counterexample {
  let found = withSmallerSizes(a, b, counterexample, given);
  const lengthOf = (value: unknown): number =>
    ArrayBuffer.isView(value) ? (value as TypedArray).length : 1;
  const names = Object.keys(found.args).filter(
    (name) => !a.params.some((param) => param.name === name),
  );
  const perRun =
    (1 + (found.earlierCalls?.length ?? 0)) *
    names.reduce((sum, name) => sum + lengthOf(found.args[name]), 1);
  let runs = Math.min(MOST.runs, MOST.elements / perRun);
  for (const name of names) {
    const whole = lengthOf(found.args[name]);
    for (let length = 2 ** Math.ceil(Math.log2(whole)); length >= 1; length /= 2) {
      for (let from = 0; from < whole && runs > 0; from += length) {
        for (const value of length > 1 ? ([0] as const) : ([0, 1] as const)) {
          const args = filled(found.args, name, from, length, value);
          if (!args) break;
          runs--;
          const outcome = compareOn(a, b, [...(found.earlierCalls ?? []), args]);
          if (typeof outcome === 'object') found = outcome;
        }
      }
    }
  }
  return found;
}
