// `loopsmith/testing`: property-based tests of transforms, for any test runner.
import fc from 'fast-check';
import { emitBuilder } from '../emit/builder.js';
import { requireKernel, requireKnownOptions } from '../ir/arguments.js';
import { KernelFault, LoopsmithError } from '../ir/errors.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import { formatKernel } from '../ir/print.js';
import { DependenceError } from '../schedule/index.js';
import type { ArgsOf } from '../run/arguments.js';
import { interpret } from '../run/interpret.js';
import {
  type Counterexample,
  describeElement,
  formatArguments,
  testOn,
} from '../verify/compare.js';
import { comparable } from '../verify/interface.js';
import { DEFAULTS, type KernelOptions } from './draft.js';
import { randomKernel } from './generate.js';
import { sampleArguments } from '../verify/inputs.js';
import { requireWellFormed } from './malformed.js';
import { shrunkInputs } from './shrink-inputs.js';
import { smallerKernels } from './shrink.js';
import { sampleSizes, sizesPastTiles } from '../verify/sizes.js';

export type { KernelOptions } from './draft.js';
export { verify } from '../verify/index.js';

function runsWithoutFault(kernel: Kernel): boolean {
  try {
    for (const params of sampleSizes(kernel)) interpret(kernel, sampleArguments(kernel, params));
    return true;
  } catch (error) {
    if (error instanceof KernelFault) return false;
    throw error;
  }
}

function frozen<T>(value: T): T {
  if (typeof value === 'object' && value && !Object.isFrozen(value))
    Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}

/** fast-check prints a counterexample through this method. A transform must not change its argument. */
const printable = (kernel: Kernel): Kernel =>
  frozen(
    Object.defineProperty(kernel, fc.toStringMethod, { value: () => `\n${emitBuilder(kernel)}` }),
  );

class Kernels extends fc.Arbitrary<Kernel> {
  constructor(private readonly options: KernelOptions) {
    super();
  }

  generate(random: fc.Random): fc.Value<Kernel> {
    return new fc.Value(
      printable(randomKernel(random.nextInt(0, 2 ** 31 - 1), this.options)),
      undefined,
    );
  }

  canShrinkWithoutContext(value: unknown): value is Kernel {
    return Array.isArray((value as Kernel | undefined)?.body);
  }

  shrink(kernel: Kernel): fc.Stream<fc.Value<Kernel>> {
    const before = formatKernel(kernel);
    return fc
      .stream(smallerKernels(kernel))
      .filter((smaller) => formatKernel(smaller) !== before && runsWithoutFault(smaller))
      .map((smaller) => new fc.Value(printable(smaller), undefined));
  }
}

/** Valid kernels that fault on no input. They shrink, and print as builder code. */
export function kernels(options: KernelOptions = {}): fc.Arbitrary<Kernel> {
  requireKnownOptions('kernels', options, DEFAULTS);
  return new Kernels(options);
}

/** Arguments for a kernel, with empty sizes, the limits of each type, NaN and -0 among them. */
export function inputsFor<K extends Kernel>(
  kernel: K,
  params?: ParamValues,
): fc.Arbitrary<ArgsOf<K>> {
  return fc
    .tuple(fc.constantFrom(...sampleSizes(kernel, params)), fc.nat(), fc.boolean())
    .map(([sizes, seed, extreme]) => sampleArguments(kernel, sizes, seed, extreme) as ArgsOf<K>);
}

export interface EquivalenceOptions {
  /** Values of symbolic sizes; others are tried at a few small values, and past the length of any tile. */
  readonly params?: ParamValues;
  /** Sets of inputs for each size. The default is 4. */
  readonly rounds?: number;
  readonly seed?: number;
}

/** uvu prints an error's message and then all but the first line of its stack, which repeats the message. */
function reportedOnce<E extends Error>(error: E): E {
  if ('UVU_QUEUE' in globalThis)
    error.stack = error.stack?.replace(error.message, () => error.message.split('\n')[0]);
  return error;
}

/** Two kernels differ. The arguments are shrunk only for the last of a series of failures. */
class Mismatch extends Error {
  constructor(
    private readonly pair: readonly [Kernel, Kernel],
    private readonly counterexample: Counterexample,
    private readonly params?: ParamValues,
  ) {
    super();
  }

  explained(): Error {
    const found = shrunkInputs(...this.pair, this.counterexample, this.params);
    const { message, args, difference } = found;
    const place = difference && describeElement(this.pair[0], args, difference);
    return new Error(
      `The kernels differ${place ? ` at ${place}` : ''}: ${message}, given\n${formatArguments(args)}`,
      { cause: found },
    );
  }
}

/** Throws unless `changed` gives the bits of `source` on sample inputs, and faults on none of them. */
export function assertEquivalent(
  source: Kernel,
  changed: Kernel,
  options: EquivalenceOptions = {},
): void {
  try {
    requireEquivalent(source, changed, options);
  } catch (error) {
    throw error instanceof Mismatch ? reportedOnce(error.explained()) : error;
  }
}

function requireEquivalent(
  source: Kernel,
  changed: Kernel,
  options: EquivalenceOptions = {},
): void {
  const { params, rounds = 4, seed = 0 } = options;
  requireKnownOptions('assertEquivalent', options, { params, rounds, seed });
  const [a, b] = comparable(source, changed);
  const sizes = [...sampleSizes(a, params), ...sizesPastTiles([a, b], params)];
  const { counterexample, runs } = testOn(a, b, sizes, rounds, seed);
  if (counterexample) throw new Mismatch([a, b], counterexample, params);
  if (runs) return;
  throw new LoopsmithError(`${source.name} faults on every sample input, so nothing was compared`, {
    location: source.location,
    remedy: 'Run it with interpret() to see why.',
  });
}

/** A transform under test. It declines a kernel by returning nothing, or by a `DependenceError`. */
export type Transform = (kernel: Kernel) => Transformed | Promise<Transformed>;
export type Transformed = Kernel | { readonly kernel: Kernel } | undefined;

export interface PreservesOptions extends KernelOptions {
  /** How many kernels to try. The default is 100. */
  readonly runs?: number;
  /** Replays a run. The default is 0, so that a test does not change from day to day. */
  readonly seed?: number;
}

/** The failure of `assertPreserves`. */
export class TransformFailure extends Error {
  override name = 'TransformFailure';

  constructor(
    /** The smallest kernel found on which the transform goes wrong. */
    readonly kernel: Kernel,
    readonly seed: number,
    cause: unknown,
    /** What the transform made of it, if that is a well-formed kernel. */
    readonly transformed?: Kernel,
  ) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    const result = transformed
      ? `\nThe transform turns it into:\n\n${formatKernel(transformed)}`
      : '';
    super(
      `${reason}\nSeed ${seed}. The smallest kernel that shows it:\n\n${emitBuilder(kernel)}${result}`,
      {
        cause,
      },
    );
  }
}

/** How much of a transform the random kernels reached. */
export interface Coverage {
  readonly tried: number;
  /** Those that it neither declined nor gave back as they were. */
  readonly changed: number;
}

/** Tries a transform on random kernels, and rejects with a shrunk `TransformFailure` if a result changes. */
export async function assertPreserves(
  transform: Transform,
  options: PreservesOptions = {},
): Promise<Coverage> {
  const { runs = 100, seed = 0, ...shape } = options;
  requireKnownOptions('assertPreserves', options, { runs, seed, ...DEFAULTS });
  let [accepted, changed] = [0, 0];
  const results = new WeakMap<Kernel, Kernel>();
  const property = fc.asyncProperty(kernels(shape), async (kernel) => {
    let result: Transformed;
    try {
      result = await transform(kernel);
    } catch (error) {
      if (!(error instanceof DependenceError)) throw error;
    }
    if (!result) return;
    const after = 'kernel' in result ? result.kernel : result;
    requireKernel(after, 'what the transform returned');
    requireWellFormed(after);
    results.set(kernel, after);
    accepted++;
    changed += Number(formatKernel(after) !== formatKernel(kernel));
    requireEquivalent(kernel, after);
  });
  const outcome = await fc.check(property, { numRuns: runs, seed });
  if (outcome.counterexample) {
    const [[kernel], error] = [outcome.counterexample, outcome.errorInstance];
    const cause = error instanceof Mismatch ? error.explained() : error;
    throw reportedOnce(new TransformFailure(kernel, seed, cause, results.get(kernel)));
  }
  if (!accepted)
    throw new Error(`The transform declined all ${runs} kernels, so nothing was tested.`);
  if (!changed)
    process.emitWarning(
      `The transform changed none of ${runs} kernels, so this test shows little.`,
    );
  return { tried: runs, changed };
}
