// Equivalence of two kernels: by proof where that works, otherwise by test.
import { requireKnownOptions } from '../ir/arguments.js';
import { KernelFault, LoopsmithError } from '../ir/errors.js';
import { elementCount } from '../ir/evaluate.js';
import { isArgument, type Kernel, type ParamValues } from '../ir/kernel.js';
import { comparable, type Counterexample, testOn } from './compare.js';
import { sampleSizes, sizesPastTiles } from './sizes.js';
import { SymbolicRun, Undecided } from './symbolic.js';
import { isSame, Terms } from './terms.js';

export interface VerifyOptions {
  /** Values of symbolic sizes; others are tried at a few small values, and past the length of any tile. */
  readonly params?: ParamValues;
}

export interface Verification {
  /** `proved` holds for all inputs on which neither kernel faults, at each of `sizes`. */
  readonly verdict: 'proved' | 'tested' | 'different';
  readonly sizes: readonly ParamValues[];
  /** Why there is no proof, or how the kernels differ. */
  readonly reason?: string;
  readonly counterexample?: Counterexample;
}

/** Operations of one symbolic run: a few seconds. */
const STEPS = 4_000_000;
/** Arguments with more elements than this are too many to prove, or to interpret. */
const LARGE = 200_000;

function stateOf({ arrays }: Kernel): string {
  return arrays
    .filter(({ role }) => role === 'state')
    .map(({ name, type, values }) => `${type} ${name} ${values?.join()}`)
    .join();
}

/** Undefined if the kernels compute the same terms. */
function obstacleToProof(a: Kernel, b: Kernel, params: ParamValues): string | undefined {
  if (stateOf(a) !== stateOf(b)) return 'the kernels keep different state';
  try {
    const terms = new Terms();
    const [first, second] = [a, b].map((kernel) => new SymbolicRun(kernel, params, terms, STEPS));
    const differing = [...first.visible, ...second.visible].find((cell) => {
      const [x, y] = [first.valueOf(cell), second.valueOf(cell)];
      return x === undefined || y === undefined || !isSame(x, y);
    });
    return differing && `they compute ${differing.replace(/ (.*)/, '[$1]')} by different formulas`;
  } catch (error) {
    if (error instanceof Undecided) return error.message;
    if (error instanceof KernelFault) return `some input may fault: ${error.reason}`;
    throw error;
  }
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

/**
 * Runs both kernels on symbolic values, which proves them equal for all inputs of the given sizes.
 * Where that cannot decide, it tests them on sample inputs.
 */
export function verify(first: Kernel, second: Kernel, options: VerifyOptions = {}): Verification {
  requireKnownOptions('verify', options, { params: 0 });
  const [[a, b], { params }] = [comparable(first, second), options];
  const stray = Object.keys(params ?? {}).find(
    (name) => !a.params.some((param) => param.name === name),
  );
  if (stray)
    throw new LoopsmithError(`${a.name} has no parameter ${stray}`, {
      location: a.location,
      remedy: 'Leave it out.',
    });
  const small = sampleSizes(a, params);
  const sizes = [...small, ...sizesPastTiles([a, b], params)];
  const large = small.some((each) =>
    a.arrays.filter(isArgument).some((array) => elementCount(array, each) > LARGE),
  );
  const reason = large
    ? 'the sizes are too large for a symbolic run'
    : sizes.reduce<string | undefined>(
        (found, each) => found ?? obstacleToProof(a, b, each),
        undefined,
      );
  const { counterexample, runs } = testOn(
    runnable(a, b),
    runnable(b, a),
    sizes,
    large || !reason ? 2 : 16,
    0,
    large,
  );
  if (counterexample)
    return { verdict: 'different', sizes, reason: counterexample.message, counterexample };
  if (!reason) return { verdict: 'proved', sizes };
  if (runs) return { verdict: 'tested', sizes, reason };
  throw new LoopsmithError(
    `nothing could be compared: ${reason}, and ${a.name} faults on every sample input`,
    {
      location: a.location,
      remedy: 'Run it with interpret() to see the fault, or give other sizes.',
    },
  );
}
