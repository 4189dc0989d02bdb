// Marks a loop for the lowering to vector instructions.
import { requireKnownOptions } from '../../ir/arguments.js';
import { isPowerOfTwo } from '../../ir/integers.js';
import type { Kernel } from '../../ir/kernel.js';
import { prepared } from '../../lower/lanes/prepare.js';
import { resolve } from '../address.js';
import { apply } from '../apply.js';
import { requireWhole } from '../arguments.js';
import { Edit } from '../edit.js';
import { holdsParallelLoop, withHints } from '../hints.js';

const MOST_VECTORS = 8;

/**
 * As `vectorize`, but integer sums and extremes may cross iterations, and any other recurrence runs
 * lane by lane after the rest. `interleave` vectors advance together, which hides their latency.
 */
export function inLanes<K extends Kernel>(
  kernel: K,
  loop: string,
  options: { readonly interleave?: number } = {},
): K {
  requireKnownOptions('inLanes', options, { interleave: 0 });
  const { interleave = 1 } = options;
  return apply(kernel, (source) => {
    const edit = new Edit(source, resolve(source, [loop])[0]);
    requireWhole(edit.site, 'the interleave', interleave, [1, MOST_VECTORS]);
    if (!isPowerOfTwo(BigInt(interleave)))
      edit.refuse(`the interleave ${interleave} is no power of two`, 'Give 1, 2, 4 or 8.');
    if (holdsParallelLoop(edit.loop) || !prepared(edit.loop, edit.place, edit.names))
      edit.refuse(
        `the iterations of loop '${edit.site.address}' cannot share a vector`,
        'Call vectorize, which names the dependence; block helps with private arrays and inner ranges that move.',
      );
    return withHints(
      source,
      new Map([[edit.loop, { ...edit.loop.hints, vectorize: true, interleave }]]),
    );
  });
}
