// Threads, where a run is long enough to pay for starting them.
import { largeLoopsIn } from '../analysis/trips.js';
import type { Estimate } from '../choose/cost/index.js';
import { LoopsmithError } from '../ir/errors.js';
import type { Kernel } from '../ir/kernel.js';
import type { Machine } from '../ir/machine.js';
import type { Loop } from '../ir/stmt.js';
import { sitesIn, withDistinctNodes } from '../schedule/address.js';
import { applyToLoop, noteOn } from '../schedule/engine.js';
import { estimatorFor } from './estimate.js';
import { type Aim, inStrips, propagated, type Ranked, stripLengths } from './fastest.js';
import type { Flow } from './flow.js';
import type { Scheduled } from './steps.js';

/** Strips of a pipeline: enough for every core, and tall enough that their overlap does not count. */
const STRIPS = { count: 16, leastSize: 32 };

/** The cycles that two threads would save; nothing unless that is well above what waking them takes. */
function savedBy(loop: Loop, estimate: Estimate, { latency }: Machine): number {
  const { cycles, runs, iterations } = estimate.costOf(loop);
  return iterations >= 2 * runs && cycles > 10 * runs * latency.fork
    ? cycles / 2 - runs * latency.fork
    : 0;
}

/** Marks the outermost loops that can run on threads, and gain by it. */
function inParallelLoops(
  source: Kernel,
  estimate: Estimate,
  machine: Machine,
): Scheduled & { saved: number } {
  let result: Scheduled & { saved: number } = {
    kernel: source,
    notes: [],
    scheduled: [],
    saved: 0,
  };
  const taken: Loop[] = [];
  for (const { loop, address, ancestors } of sitesIn(source)) {
    const saved = savedBy(loop, estimate, machine);
    const isFree = ![loop, ...ancestors].some(
      (each) => taken.includes(each as Loop) || (each as Loop).hints?.vectorize,
    );
    if (!saved || !isFree || !largeLoopsIn(loop.body).length) continue;
    const step = { op: 'parallel', target: address };
    try {
      const { kernel, notes, scheduled } = result;
      result = {
        kernel: applyToLoop(kernel, step, {}),
        notes: [...notes, noteOn(kernel, step)],
        scheduled: [...scheduled, step],
        saved: result.saved + saved,
      };
      taken.push(loop);
    } catch (error) {
      if (!(error instanceof LoopsmithError)) throw error;
    }
  }
  return result;
}

/** `single` is the best program for one thread. */
export async function onThreads(source: Flow, single: Ranked, aim: Aim): Promise<Flow> {
  const { machine } = aim;
  let saved = 0;
  const looped = await single.flow.through({
    name: 'threads',
    run(given) {
      const kernel = withDistinctNodes(given);
      const result = inParallelLoops(
        kernel,
        estimatorFor(single.flow, machine).of(kernel),
        machine,
      );
      saved = result.saved;
      return saved ? result : { kernel: given, notes: [] };
    },
  });
  const lengths = stripLengths(source.kernel, source.setting.params);
  const dimension = lengths.findIndex((length) => length >= 2 * STRIPS.leastSize);
  if (saved > 0.35 * single.cycles || dimension < 0 || single.cycles < 10 * machine.latency.fork)
    return looped;
  const size = Math.max(STRIPS.leastSize, Math.ceil(lengths[dimension] / STRIPS.count));
  const strips = await inStrips(
    await propagated(source),
    aim,
    { dimension, size, parallel: true },
    ({ scratch }) => scratch <= aim.maxScratch,
  );
  const cycles =
    strips && estimatorFor(strips, machine).of(withDistinctNodes(strips.kernel)).cycles;
  return cycles && 0.6 * cycles < single.cycles - saved ? strips : looped;
}
