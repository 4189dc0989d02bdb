import { Region } from '../../analysis/count/region.js';
import { requireKernel } from '../../ir/arguments.js';
import type { Kernel } from '../../ir/kernel.js';
import type { PassResult } from '../../ir/pass.js';
import { withIsl } from '../../isl/index.js';
import { Journal } from '../model-pass.js';
import { inTime, type TimeLimit } from '../time-limit.js';
import { withCounters } from './counters.js';
import { Scalars } from './rewrite.js';
import { rotateWindows } from './rotate.js';
import { withKnownSigns } from './signs.js';

export { splitLoops, type SplitOptions } from './split.js';

/**
 * Frees the subscripts of inner loops from division: small windows become rotating scalars, and
 * remainders become masks, row indices or wrapping counters. No array grows. The subscripts are
 * then no longer affine, so only `hoist` should follow.
 */
export function cheapenAddresses<K extends Kernel>(
  given: K,
  options: TimeLimit = {},
): PassResult<K> {
  requireKernel(given);
  return inTime(given, options, () =>
    withIsl(() => {
      const journal = new Journal();
      const kernel = rotateWindows(given, journal);
      const [root, scalars] = [Region.of(kernel), new Scalars(kernel)];
      const body = withKnownSigns(withCounters(kernel, root, scalars, journal), root);
      return { kernel: scalars.declareIn(kernel, body), notes: journal.notes };
    }),
  );
}

/** Only the masks, shifts and plain divisions, which leave the subscripts affine. */
export function withCheapDivisions(kernel: Kernel): Kernel {
  return { ...kernel, body: withIsl(() => withKnownSigns(kernel.body, Region.of(kernel))) };
}
