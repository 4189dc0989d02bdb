import { typicalParams } from '../analysis/typical.js';
import { requireKernel, requireKnownOptions } from '../ir/arguments.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import { type MachineName, machineNamed } from '../ir/machine.js';
import { millisecondsOf } from './estimate.js';
import { Flow } from './flow.js';
import { MemoryPlan } from './memory.js';
import { OptimizerRun } from './run.js';

export interface ExploreOptions {
  /** Values of symbolic sizes; those not given are taken to be large. */
  readonly params?: ParamValues;
  /** The processor that times are estimated for. The default is `host`. */
  readonly machine?: MachineName;
  /** For the whole search, which then gives the points that it has. The default is 60,000. */
  readonly timeLimitMs?: number;
}

/** A version of a kernel that no other beats in both memory and arithmetic. */
export interface ParetoPoint<K extends Kernel = Kernel> {
  readonly kernel: K;
  readonly scratchBytes: number;
  /** Operations on data in one call; an upper bound where control depends on data. */
  readonly work: number;
  /** Milliseconds on one core of the machine. It ranks programs; it is no measurement. */
  readonly estimatedMs: number;
  /** The temporaries that it recomputes instead of storing. */
  readonly recomputed: readonly string[];
}

const MOST_TRIES = 12;

/** Trades storage for recomputation. The points come in order of rising work and falling scratch. */
export async function explore<K extends Kernel>(
  kernel: K,
  options: ExploreOptions = {},
): Promise<ParetoPoint<K>[]> {
  requireKnownOptions('explore', options, { params: 0, machine: 0, timeLimitMs: 0 });
  requireKernel(kernel);
  const machine = machineNamed(options.machine);
  const run = new OptimizerRun(options.timeLimitMs);
  run.check(kernel);
  const source = new Flow(kernel, { params: typicalParams(kernel, options.params), run });
  const plan = await MemoryPlan.of(source, { extraWork: 0 });
  const pointOf = (flow: Flow, recomputed: readonly string[] = []): ParetoPoint<K> => ({
    kernel: flow.kernel as K,
    scratchBytes: flow.scratch,
    work: flow.work,
    estimatedMs: millisecondsOf(flow, machine),
    recomputed,
  });
  const points = [pointOf(plan.stored), pointOf(source)];
  const all = plan.recomputations;
  const stride = Math.ceil(all.length / MOST_TRIES);
  for (let count = all.length; count > 0; count -= stride) {
    const chosen = all.slice(0, count);
    points.push(
      pointOf(
        await plan.recomputing(chosen),
        chosen.map(({ array }) => array),
      ),
    );
  }
  points.sort((a, b) => a.work - b.work || a.scratchBytes - b.scratchBytes);
  return points.filter((point, k) =>
    points.slice(0, k).every((other) => other.scratchBytes > point.scratchBytes),
  );
}
