// The counters of a ring buffer run freely, so one may wrap on its way to the other.
//
//   for (i = *tail; i != *head; i++)   →   for i from *tail to *tail + (unsigned)(*head - *tail)
import { binary, cast } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { isDataIndependent, mapStmts } from '../../ir/walk.js';
import type { Draft } from './draft.js';

const isAtMostZero = (bound: Expr): boolean => bound.kind === 'constant' && bound.value <= 0;

/** Bounds that are sizes stay affine: the test at entry leaves those that could wrap to the source. */
export function letCountersWrap(draft: Draft, iterators: ReadonlySet<string>): void {
  if (!iterators.size) return;
  draft.body = mapStmts(draft.body, (stmt) => {
    if (stmt.kind !== 'loop' || !iterators.has(stmt.iterator.name)) return stmt;
    const { start, end, step } = stmt;
    const [low, high] = step > 0 ? [start, end] : [end, start];
    if (isAtMostZero(low) || [low, high].every(isDataIndependent)) return stmt;
    const distance = cast('i64', binary('-', cast('u32', high), cast('u32', low)));
    return { ...stmt, end: binary(step > 0 ? '+' : '-', cast('i64', start), distance) };
  });
}
