// The counters of a ring buffer run freely, so one may wrap on its way to the other.
//
//   for (i = *tail; i != *head; i++)   →   for n from *tail to *tail + (unsigned)(*head - *tail): i = n
import { assign, binary, cast } from '../../ir/build.js';
import { MODERATE_SIZE } from '../../ir/c-file.js';
import type { Expr } from '../../ir/expr.js';
import type { Loop } from '../../ir/stmt.js';
import {
  mapExpr,
  mapRoots,
  mapStmts,
  operatorOf,
  readsIn,
  sameExpr,
  someExpr,
} from '../../ir/walk.js';
import type { Context } from '../lower/context.js';
import { isKnown } from '../lower/markers.js';
import { wishOf } from '../lower/places.js';
import type { Draft } from './draft.js';
import { signed } from './signed.js';

const isHuge = (node: Expr): boolean =>
  node.kind === 'constant' ? node.value > MODERATE_SIZE : operatorOf(node) === '~';

/** Bounds that are sizes stay affine: the test at entry leaves those that could wrap to the source. */
function mayWrap(draft: Draft, { start, end, step }: Loop): boolean {
  const low = signed(draft, step > 0 ? start : end);
  // A falling loop stops short of its end.
  const least = low.kind === 'constant' ? Number(low.value) + Number(step < 0) : NaN;
  if (least < 0) return true;
  if (least === 0 || (step < 0 && least === 1)) return false;
  return [start, end].some((bound) => !isKnown(bound) || someExpr(bound, isHuge));
}

export function letCountersWrap(draft: Draft, cx: Context): void {
  if (!cx.ringLoops.size) return;
  draft.body = mapStmts(draft.body, (stmt) => {
    if (stmt.kind !== 'loop' || !cx.ringLoops.has(stmt.iterator.name) || !mayWrap(draft, stmt))
      return stmt;
    const { iterator, start, end, step } = stmt;
    const [low, high] = step > 0 ? [start, end] : [end, start];
    const distance = cast('i64', binary('-', cast('u32', high), cast('u32', low)));
    // As a variable, the counter is never taken for the iterator, which does not wrap.
    const [counter, value] = [cx.temporary(wishOf(iterator.name), 'u32'), cast('u32', iterator)];
    const body = mapRoots(stmt.body, (root) =>
      mapExpr(root, (node) => (sameExpr(node, value) ? counter : node)),
    );
    const isUsed = readsIn(body).some(({ array }) => array === counter.array);
    return {
      ...stmt,
      end: binary(step > 0 ? '+' : '-', cast('i64', start), distance),
      body: isUsed ? [assign(counter, value, stmt), ...body] : body,
    };
  });
}
