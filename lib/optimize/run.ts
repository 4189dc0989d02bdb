// What all the flows of one optimisation share: its time limit, and the passes that it gave up.
import { checkKernel } from '../analysis/check.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import { OutOfTime, timeLimitOf, withSoftTimeLimit, withTimeLimit } from '../isl/time-limit.js';
import { measure, type Measurement } from '../report/index.js';
import type { Step } from './flow.js';

/** One pass may take this share of the time that is left, so that those after it get some. */
const PASS_SHARE = 2 / 3;
/** Checking and counting go on for this long after the limit, so that a short one leaves a report. */
const GRACE_MS = 350;

export class OptimizerRun {
  /** Also those of flows that lost to another. */
  readonly skipped: Step[] = [];
  private readonly deadline: number;

  constructor(timeLimitMs?: number) {
    this.deadline = Date.now() + timeLimitOf(timeLimitMs);
  }

  get millisecondsLeft(): number {
    return this.deadline - Date.now();
  }

  get isOver(): boolean {
    return this.millisecondsLeft <= 0;
  }

  /** Throws `OutOfTime` if the pass takes more than its share. */
  limit<T>(pass: () => T): T {
    if (this.isOver) throw new OutOfTime();
    return withTimeLimit(PASS_SHARE * this.millisecondsLeft, pass);
  }

  /** Refuses a kernel with a fault that can be proved in time. */
  check(kernel: Kernel): void {
    try {
      withTimeLimit(Math.max(GRACE_MS, PASS_SHARE * this.millisecondsLeft), () =>
        checkKernel(kernel),
      );
    } catch (error) {
      if (!(error instanceof OutOfTime)) throw error;
      this.skipped.push({ name: 'check', kernel, notes: [], skipped: error.message });
    }
  }

  /** For work that cannot be left out: when time runs out, its `attempt`s fall back on safe answers. */
  finish<T>(work: () => T): T {
    return withSoftTimeLimit(PASS_SHARE * (this.millisecondsLeft + GRACE_MS), work);
  }

  /** When time runs out, counts become bounds. */
  measure(kernel: Kernel, params?: ParamValues): Measurement {
    return this.finish(() => measure(kernel, { params }));
  }
}
