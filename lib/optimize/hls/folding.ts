// Nested loops in little memory, for a kernel that is not one streaming pipeline.
import { innermostLoops } from '../../emit/hls/plan.js';
import { bytesOf, elementCount } from '../../ir/evaluate.js';
import type { ArrayDecl, Kernel } from '../../ir/kernel.js';
import type { Pass } from '../../ir/pass.js';
import { readsIn } from '../../ir/walk.js';
import { withIsl } from '../../isl/index.js';
import { rotateWindows } from '../../passes/address/rotate.js';
import { withCellsAsScalars, withFlatBodies } from '../../passes/hls/loops.js';
import { copyablePorts, withPortCopies } from '../../passes/hls/ports.js';
import { Journal } from '../../passes/model-pass.js';
import { loadOnce } from '../../passes/reuse/index.js';
import { withFixedTaps } from '../../passes/taps.js';
import { evaluateAmount } from '../../report/index.js';
import { Flow } from '../flow.js';
import { contraction, folded, propagation } from '../memory.js';
import { namedPass } from '../passes.js';

const FOLDING = { extraWork: 0.1, flatten: false, share: false };
const REUSE: Pass = { name: 'reuse', run: loadOnce };
/** A copy of a port may be as large as the port only up to this many bytes. */
const SMALL_BYTES = 4096;
/** The proofs about a body with more reads than this take many seconds. */
const MOST_TAPS = 100;

export const step = (name: string, change: (kernel: Kernel) => Kernel): Pass => ({
  name,
  run: (kernel) => ({ kernel: change(kernel), notes: [] }),
});

/** Folds the kernel, with a buffer for each input that is read again and each sum, if that folds too. */
export async function lineBuffered(source: Flow): Promise<Flow> {
  const { params } = source.setting;
  const start = await source.through(propagation(source, FOLDING));
  const readsOf = ({ name }: ArrayDecl): number =>
    Number(evaluateAmount(start.measurement.arrays.find((a) => a.name === name)!.reads.most, {}));
  const bytes = (array: ArrayDecl): number => bytesOf(array, params);
  const buffered = async (ports: readonly ArrayDecl[]): Promise<Flow> =>
    folded(
      ports.length
        ? await start.throughAll([
            step('buffer ports', (kernel) => withPortCopies(kernel, ports)),
            namedPass('dead'),
          ])
        : start,
      FOLDING,
    );
  const copyable = start.setting.run.isOver ? [] : copyablePorts(start.kernel);
  const reused = copyable.filter(
    (array) => array.role !== 'input' || readsOf(array) > elementCount(array, params),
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

/** Bodies without loops, which a tool can pipeline. */
export const UNROLL = step('unroll', (kernel) =>
  withCellsAsScalars(withFlatBodies(withFixedTaps(kernel))),
);

export const UNROLL_ALL = step('unroll', (kernel) =>
  withCellsAsScalars(withFlatBodies(withFixedTaps(kernel), true)),
);

export const SHIFT = step('shift registers', (kernel) =>
  withIsl(() => rotateWindows(kernel, new Journal())),
);

export const hasLargeBody = (kernel: Kernel): boolean =>
  innermostLoops(kernel).some(
    ({ body }) => readsIn(body).filter(({ indices }) => indices.length).length > MOST_TAPS,
  );

/** The folded kernel unrolled, and also with its windows in registers if they are not too large. */
export async function unrolledForms(folding: Flow): Promise<Flow[]> {
  const plain = await folding.through(UNROLL);
  const windows = hasLargeBody(plain.kernel) ? folding : await withWindows(folding);
  if (windows.kernel === folding.kernel) return [await plain.through(SHIFT)];
  return [await windows.throughAll([UNROLL, SHIFT]), plain];
}
