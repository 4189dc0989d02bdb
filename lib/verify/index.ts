// Equivalence of two kernels: by proof where that works, otherwise by test.
import { formatValues } from '../analysis/witness.js';
import { requireKnownOptions } from '../ir/arguments.js';
import { LoopsmithError } from '../ir/errors.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import { type Counterexample, testOn } from './compare.js';
import { withOwnNodes } from './coverage.js';
import { comparable, InterfaceMismatch } from './interface.js';
import { searchProof } from './search.js';
import { isSmallRun } from './sizes.js';

export interface VerifyOptions {
  /** Values of symbolic sizes; others are chosen so that every statement and branch runs. */
  readonly params?: ParamValues;
  /** Called as each stage starts, with words such as `proving at n = 7`. */
  readonly onProgress?: (stage: string) => void;
}

export interface Verification {
  /** `proved` holds for all inputs on which neither kernel faults, at each of `sizes`. */
  readonly verdict: 'proved' | 'tested' | 'different';
  readonly sizes: readonly ParamValues[];
  /** Why there is no proof, or how the kernels differ. */
  readonly reason?: string;
  /** What to do to get a proof, where something can be done. */
  readonly remedy?: string;
  /** Missing if two C functions differ already in their interfaces. */
  readonly counterexample?: Counterexample;
}

/** Any pure function will do for one that has no implementation, if both kernels get the same. */
function runnable(kernel: Kernel, others: Kernel): Kernel {
  const externals = kernel.externals.map((external) => {
    const given = [external, ...others.externals].find(
      ({ name, implementation }) => name === external.name && implementation,
    );
    const standIn = (...args: unknown[]): number =>
      [...`${external.name}(${args.join()})`].reduce(
        (hash, letter) => (31 * hash + letter.charCodeAt(0)) % 101,
        7,
      );
    return { ...external, implementation: given?.implementation ?? standIn };
  });
  return { ...kernel, externals };
}

function verifyPair(
  a: Kernel,
  b: Kernel,
  { params = {}, onProgress }: VerifyOptions,
): Verification {
  const stray = Object.keys(params).find((name) => !a.params.some((param) => param.name === name));
  if (stray)
    throw new LoopsmithError(`${a.name} has no parameter ${stray}`, {
      location: a.location,
      remedy: 'Leave it out.',
    });
  const announce = (stage: string) => (sizes: ParamValues) =>
    onProgress?.(a.params.length ? `${stage} at ${formatValues(sizes)}` : stage);
  const { sizes, reason, remedy } = searchProof([a, b], params, announce('proving'));
  let runs = 0;
  for (const each of sizes) {
    announce('testing')(each);
    const compiled = !isSmallRun([a, b], each);
    const trial = testOn(a, b, [each], compiled || !reason ? 2 : 16, 0, compiled);
    const { counterexample } = trial;
    if (counterexample)
      return { verdict: 'different', sizes, reason: counterexample.message, counterexample };
    runs += trial.runs;
  }
  if (!reason) return { verdict: 'proved', sizes };
  if (runs) return { verdict: 'tested', sizes, reason, ...(remedy && { remedy }) };
  throw new LoopsmithError(
    `nothing could be compared: ${reason}, and ${a.name} faults on every sample input`,
    {
      location: a.location,
      remedy: 'Run it with interpret() to see the fault, or give other sizes.',
    },
  );
}

/**
 * Runs both kernels on symbolic values, which proves them equal for all inputs of the sizes that it
 * names. Where that cannot decide, or some code never ran, it tests them on sample inputs.
 */
export function verify(first: Kernel, second: Kernel, options: VerifyOptions = {}): Verification {
  requireKnownOptions('verify', options, { params: 0, onProgress: 0 });
  try {
    const [a, b] = comparable(first, second).map(withOwnNodes);
    return verifyPair(runnable(a, b), runnable(b, a), options);
  } catch (error) {
    if (!(error instanceof InterfaceMismatch)) throw error;
    return { verdict: 'different', sizes: [], reason: error.reason };
  }
}
