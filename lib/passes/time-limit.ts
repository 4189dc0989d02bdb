// The time limit of a pass that is called directly.
import type { Kernel } from '../ir/kernel.js';
import type { PassResult } from '../ir/pass.js';
import { deadlines, OutOfTime, timeLimitOf, withTimeLimit } from '../isl/time-limit.js';

export interface TimeLimit {
  /** After this long the pass gives the kernel back as it was, and sets `skipped`. The default is 60,000. */
  readonly timeLimitMs?: number;
}

/** Within `optimize`, the limit of the run rules, and the run records the skip. */
export function inTime<K extends Kernel, R extends PassResult<K>>(
  kernel: K,
  { timeLimitMs }: TimeLimit,
  pass: () => R,
): R | PassResult<K> {
  const outer = deadlines().hard;
  if (outer !== undefined && timeLimitMs === undefined) return pass();
  try {
    return withTimeLimit(timeLimitOf(timeLimitMs), pass);
  } catch (error) {
    if (!(error instanceof OutOfTime) || Date.now() >= (outer ?? Infinity)) throw error;
    const note = {
      subject: kernel.name,
      changed: false,
      message: `left as it was: the pass ran out of time`,
      location: kernel.location,
    };
    return { kernel, notes: [note], skipped: error.message };
  }
}
