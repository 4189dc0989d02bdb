// From the statements that the lowering wrote to the body, sizes and arrays of a kernel.
import { binary, integer } from '../../ir/build.js';
import { simplifyBody } from '../../ir/simplify.js';
import type { Stmt } from '../../ir/stmt.js';
import { accessesIn } from '../../ir/walk.js';
import type { Context } from '../lower/context.js';
import { refuse } from '../refuse.js';
import { recoverDimensions } from './dimensions.js';
import type { Draft } from './draft.js';
import { settleExtents } from './extents.js';
import { keepOptionalPointers, separateFields } from './fields.js';
import { splitFlatLoops } from './flat-loops.js';
import { normaliseOffsets } from './offsets.js';
import { behindOptionalPointers } from './optional.js';
import { shiftOrigins } from './origins.js';
import { requireAtEntry, requireFirstTrips, requirePitches } from './requirements.js';
import { letCountersWrap } from './rings.js';
import { propagateConstants, propagateScalars } from './scalars.js';
import { refuseWrappedBounds, signIndices } from './signed.js';
import { dropLonePointers, proposeSizes, settleSizes } from './sizes.js';
import { unswitchBases } from './swaps.js';
import { dropUnreadScalars } from './unread.js';

function refuseUnsetPointers({ body, storages }: Draft, unset: ReadonlySet<number>): void {
  for (const { array } of unset.size ? accessesIn(body) : []) {
    const storage = storages.get(array)!;
    if (!unset.has(storage.object)) continue;
    refuse(storage, `the pointer ${storage.variable} is null or not set`, 'Set it to an array.');
  }
}

/** What a reading may try. One that turns out not to be possible is left out of the next. */
export interface Liberties {
  readonly reshapesStatics: boolean;
  readonly testsAtEntry: boolean;
}

export function refine(
  cx: Context,
  body: readonly Stmt[],
  { reshapesStatics, testsAtEntry }: Liberties,
): Draft {
  const draft: Draft = {
    body,
    storages: cx.storages,
    params: [],
    assumptions: [],
    requirements: testsAtEntry ? [] : undefined,
    walked: cx.walked,
    entered: cx.entered,
    walks: new Set(),
    reshapesStatics,
  };
  const needed = keepOptionalPointers(draft);
  dropLonePointers(draft);
  separateFields(draft, () => propagateConstants(draft));
  dropLonePointers(draft);
  draft.optional = behindOptionalPointers(draft);
  proposeSizes(draft);
  propagateScalars(draft);
  dropUnreadScalars(draft);
  settleSizes(draft);
  letCountersWrap(draft, cx);
  signIndices(draft, cx.counters);
  draft.body = simplifyBody(draft.body);
  refuseUnsetPointers(draft, cx.unset);
  refuseWrappedBounds(draft, cx.unsignedLoops);
  for (const size of draft.params.filter(({ name }) => needed.includes(name))) {
    requireAtEntry(draft, binary('>', size, integer(0)));
  }
  requireFirstTrips(draft);
  unswitchBases(draft);
  normaliseOffsets(draft);
  splitFlatLoops(draft);
  recoverDimensions(draft);
  requirePitches(draft);
  shiftOrigins(draft);
  draft.body = simplifyBody(draft.body);
  settleExtents(draft);
  return draft;
}
