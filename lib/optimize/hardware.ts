// From a kernel to C for hardware synthesis.
import { Storage } from '../emit/c/storage.js';
import { isRegisters, PORTS } from '../emit/hls/banks.js';
import { type HlsDialect, withPlainPrototype, writeHls } from '../emit/hls/index.js';
import { type HlsOverrides, type LoopPlan, type Plan, planHardware } from '../emit/hls/plan.js';
import { writeTestbench } from '../emit/hls/testbench.js';
import { requireKnownOptions } from '../ir/arguments.js';
import { LoopsmithError } from '../ir/errors.js';
import { elementCount } from '../ir/evaluate.js';
import {
  type ArrayDecl,
  isArgument,
  isStream,
  type Kernel,
  type ParamValues,
} from '../ir/kernel.js';
import type { Pass } from '../ir/pass.js';
import { byteSize } from '../ir/types.js';
import { validateKernel } from '../ir/validate.js';
import { withIsl } from '../isl/index.js';
import { rotateWindows } from '../passes/address/rotate.js';
import { withFlatBodies, withLabels, withWrappingCounters } from '../passes/hls/loops.js';
import {
  withInputCopies,
  withMaxima,
  withStaticExtents,
  withStreamsAsArrays,
} from '../passes/hls/ports.js';
import { Journal } from '../passes/model-pass.js';
import { loadOnce } from '../passes/reuse/index.js';
import { withFixedTaps } from '../passes/taps.js';
import { evaluateAmount, measure } from '../report/index.js';
import { Flow } from './flow.js';
import { contraction, folded, propagation } from './memory.js';
import { namedPass, type PassName } from './passes.js';
import { type Report, reportOn } from './report.js';
import { OptimizerRun } from './run.js';

export interface HlsOptions extends HlsOverrides {
  /** The default is `vitis`. */
  readonly dialect?: HlsDialect;
  /** The greatest value of each symbolic size that the kernel's assumptions do not bound. */
  readonly maxima?: ParamValues;
  /** Replaces the automatic choice of the passes that come before those for hardware. */
  readonly passes?: readonly PassName[];
  /** For the whole run: passes that do not fit are skipped and named. The default is 60,000. */
  readonly timeLimitMs?: number;
}

/** Figures from the model, not from a synthesis tool. */
export interface HlsEstimates {
  readonly onChipBits: number;
  /** Of the on-chip memories, at two for each bank. */
  readonly memoryPorts: number;
  /** Iterations times intervals of the innermost loops, without filling and draining. */
  readonly cycles?: number;
  readonly loops: readonly LoopPlan[];
  /** By on-chip array, the number of banks along each dimension. */
  readonly banks: Readonly<Record<string, readonly number[]>>;
}

export interface Hardware {
  readonly code: string;
  /** The kernel that `code` spells. A stream is an array in it. */
  readonly kernel: Kernel;
  readonly estimates: HlsEstimates;
  readonly report: Report;
  /** C with a `main` that compares the top function with the kernel as it was written. */
  testbench(): string;
}

const FOLDING = { extraWork: 0.1, flatten: false, share: false };
const REUSE: Pass = { name: 'reuse', run: loadOnce };
/** A copy of an input may be as large as the input only up to this many bytes. */
const SMALL_BYTES = 4096;

const step = (name: string, change: (kernel: Kernel) => Kernel): Pass => ({
  name,
  run: (kernel) => ({ kernel: change(kernel), notes: [] }),
});

/** Folds the kernel, with a line buffer for each input that is read again and that folds too. */
async function lineBuffered(source: Flow): Promise<Flow> {
  const { params } = source.setting;
  const start = await source.through(propagation(source, FOLDING));
  const readsOf = ({ name }: ArrayDecl): number =>
    Number(evaluateAmount(start.measurement.arrays.find((a) => a.name === name)!.reads.most, {}));
  const bytes = (array: ArrayDecl): number => elementCount(array, params) * byteSize(array.type);
  const buffered = async (inputs: readonly ArrayDecl[]): Promise<Flow> =>
    folded(
      inputs.length
        ? await start.through(step('buffer inputs', (kernel) => withInputCopies(kernel, inputs)))
        : start,
      FOLDING,
    );
  const reused = start.kernel.arrays.filter(
    (array) =>
      array.role === 'input' &&
      array.extents.length &&
      readsOf(array) > elementCount(array, params),
  );
  const first = await buffered(reused);
  const worthwhile = reused.filter((array) => {
    const copy = first.kernel.arrays.find(({ name }) => name.startsWith(`${array.name}_lines`));
    return !copy || bytes(copy) <= Math.max(SMALL_BYTES, bytes(array) / 4);
  });
  return worthwhile.length === reused.length ? first : buffered(worthwhile);
}

/** Taps in shift registers. Before contraction they save a row of each line buffer, if its proof then succeeds. */
async function withWindows(folding: Flow): Promise<Flow> {
  const { setting, steps } = folding;
  const late = await folding.through(REUSE);
  const fusion = steps.at(-2);
  if (late.kernel === folding.kernel || fusion?.name !== 'fuse') return late;
  const fused = new Flow(fusion.kernel, setting, steps.slice(0, -1));
  const early = await fused.throughAll([REUSE, namedPass('dead'), contraction(fused, FOLDING)]);
  return early.scratch <= late.scratch && !early.steps.some(({ skipped }) => skipped)
    ? early
    : late;
}

function streamLengths(kernel: Kernel, largest: ParamValues): Map<string, number> {
  const names = kernel.arrays.filter(isStream).map(({ name }) => name);
  const counts = names.length
    ? measure(kernel, { params: largest }).arrays.filter(({ name }) => names.includes(name))
    : [];
  return new Map(
    counts.map(({ name, reads, writes }) => [
      name,
      Math.min(
        2 ** 31 - 1,
        Number(evaluateAmount(reads.most, {}) + evaluateAmount(writes.most, {})),
      ),
    ]),
  );
}

function estimatesOf(kernel: Kernel, { loops, banks }: Plan, pipelines: boolean): HlsEstimates {
  const onChip = kernel.arrays.filter((array) => !isArgument(array) && array.extents.length);
  const memories = onChip.filter((array) => !isRegisters(array, banks.get(array.name)!));
  const plans = [...loops.values()].map((plan) =>
    pipelines ? plan : { ...plan, interval: undefined },
  );
  const cycles = plans.reduce(
    (sum, { interval, iterations }) => sum + (interval ? interval * (iterations ?? NaN) : 0),
    0,
  );
  return {
    onChipBits: onChip.reduce(
      (sum, array) => sum + 8 * elementCount(array) * byteSize(array.type),
      0,
    ),
    memoryPorts: memories.reduce(
      (sum, { name }) => sum + banks.get(name)!.reduce((a, b) => a * b, PORTS),
      0,
    ),
    cycles: cycles || undefined,
    loops: plans,
    banks: Object.fromEntries(onChip.map(({ name }) => [name, banks.get(name)!])),
  };
}

/** Optimises a kernel for hardware, and writes it as C with the pragmas that the model supports. */
export async function toHls(source: Kernel, options: HlsOptions = {}): Promise<Hardware> {
  requireKnownOptions('toHls', options, {
    dialect: 0,
    maxima: 0,
    passes: 0,
    intervals: 0,
    banks: 0,
    timeLimitMs: 0,
  });
  const { dialect = 'vitis', passes } = options;
  if (dialect !== 'vitis' && dialect !== 'bambu')
    throw new LoopsmithError(`there is no dialect ${String(dialect)}`, {
      remedy: 'Choose vitis or bambu.',
    });
  validateKernel(source);
  const { kernel: bounded, largest } = withMaxima(source, options.maxima ?? {});
  const run = new OptimizerRun(options.timeLimitMs);
  run.check(bounded);
  const before = run.measure(source, largest);
  const start = new Flow(bounded, { params: largest, run });
  const lean = await (passes
    ? start.throughAll(passes.map((name) => namedPass(name, { params: largest })))
    : withWindows(await lineBuffered(start)));
  const unrolled = await lean.throughAll([
    step('unroll', (kernel) => withFlatBodies(withFixedTaps(kernel))),
    step('shift registers', (kernel) => withIsl(() => rotateWindows(kernel, new Journal()))),
  ]);
  const shaped = withLabels(withStaticExtents(unrolled.kernel, largest));
  const plan = run.finish(() => planHardware(shaped, largest, options, dialect === 'vitis'));
  const lengths = streamLengths(bounded, largest);
  const asTop = (kernel: Kernel): Kernel => {
    const plain = withStreamsAsArrays(kernel, lengths);
    return withPlainPrototype(plain, new Storage(plain));
  };
  const kernel = asTop(withWrappingCounters(shaped));
  const flow = unrolled.with({ name: 'wrapping counters', kernel, notes: [] });
  return {
    code: writeHls(kernel, { dialect, plan, largest, fifos: [...lengths.keys()] }),
    kernel,
    estimates: estimatesOf(shaped, plan, dialect === 'vitis'),
    report: reportOn(source, before, flow, largest),
    testbench: () => writeTestbench(asTop(bounded), largest),
  };
}
