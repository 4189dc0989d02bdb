// Writes a loop whose counter's range is known. The C counter stays a variable that each iteration
// sets from the loop's iterator, so it is right wherever it is read; refine/scalars.ts then puts the
// iterator in its place.
import { allOf, assign, binary, call, cast, forLoop, ifElse, integer } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { isIndexType } from '../../ir/linear.js';
import { simplify } from '../../ir/simplify.js';
import type { Stmt } from '../../ir/stmt.js';
import { byteSize } from '../../ir/types.js';
import { sameExpr } from '../../ir/walk.js';
import type { Context } from './context.js';
import { type Iteration, type Range, tripsWithin } from './counting.js';
import { asSigned } from './markers.js';
import { wishOf, ZERO } from './places.js';
import { wrappingTrips } from './wrapping.js';

/** A loop from zero, for a counter whose own values would make poor bounds. */
function fromZero(
  cx: Context,
  ranges: readonly Range[],
  start: Expr,
  end: Expr,
  body: readonly Stmt[],
  leavesEarly: boolean,
): Stmt {
  const [{ counter, step, stride, wraps }] = ranges;
  const { isPosition } = cx.storages.get(counter.array)!;
  const first = cx.snapshot('first', start, isPosition);
  const distance = step > 0 ? binary('-', end, start) : binary('-', start, end);
  const trips = wraps
    ? wrappingTrips(counter.type, distance, wraps === 'after a step')
    : stride && tripsWithin(ranges[0], stride, start, end);
  const limit = trips ?? distance;
  const name = isPosition ? 'i' : wishOf(counter.array);
  const iterator = cx.iterator(name, distance.type === 'i64' ? 'i64' : 'i32');
  const moved = stride ? binary('*', iterator, stride) : iterator;
  const position = assign(counter, binary(step > 0 ? '+' : '-', first, moved), cx);
  // Left to its own steps, a pointer is seen to run on from one outer iteration to the next.
  const steps = isPosition && !leavesEarly ? body : [position, ...body];
  return forLoop(iterator, ZERO, limit, steps, { location: cx.location, step: Math.abs(step) });
}

export function emitCounted(
  cx: Context,
  ranges: readonly Range[],
  body: readonly Stmt[],
  leavesEarly: boolean,
): void {
  const [{ counter, step, stride, wraps }] = ranges;
  const testsUnsigned = ranges.some(({ guard, hitsEnd }) => guard || hitsEnd);
  const value = counter.type === 'u32' && !testsUnsigned ? cast('i64', counter) : asSigned(counter);
  const start = ranges
    .map((range) => range.start ?? value)
    .reduce((a, b) => (sameExpr(a, b) ? a : call(step > 0 ? 'max' : 'min', a, b)));
  const end = ranges
    .map((range) => range.end)
    .reduce((a, b) => call(step > 0 ? 'min' : 'max', a, b));
  let loop: Stmt;
  if (stride || wraps || cx.storages.get(counter.array)!.isPosition) {
    loop = fromZero(cx, ranges, start, end, body, leavesEarly);
  } else {
    const type = start.type === 'i64' || end.type === 'i64' ? 'i64' : 'i32';
    const iterator = cx.iterator(wishOf(counter.array), type);
    cx.counters.set(iterator.name, counter.type);
    if (ranges.every(({ guard }) => guard)) cx.unsignedLoops.add(iterator.name);
    if (counter.type === 'u32' && ranges.every(({ hitsEnd }) => hitsEnd))
      cx.ringLoops.add(iterator.name);
    const options = { location: cx.location, step };
    loop = forLoop(iterator, start, end, [assign(counter, iterator, cx), ...body], options);
  }
  const guards = ranges.flatMap(({ guard }) => (guard && !isTrue(guard) ? guard : []));
  cx.emit([guards.length ? ifElse(allOf(guards), [loop], [], cx) : loop]);
}

const isTrue = (condition: Expr): boolean => {
  const value = simplify(condition);
  return value.kind === 'constant' && !!value.value;
};

/**
 * The range of a `do` loop, given that of the `while` loop with its test. `early` is how far the
 * test itself steps the counter.
 */
export function runningOnce(range: Range, early: number, iteration: Iteration): Range | undefined {
  const { counter, step, stride, guard, hitsEnd, wraps } = range;
  if (stride || iteration.changedIn(range.end) || (guard && !isTrue(guard))) return undefined;
  const end = early ? binary('+', range.end, integer(early)) : range.end;
  if (wraps) return { ...range, end, wraps: 'after a step' };
  if (byteSize(counter.type) < 4 || !isIndexType(end.type)) return undefined;
  if (hitsEnd) return { ...range, end };
  const next = binary('+', asSigned(counter), integer(Math.sign(step)));
  return { ...range, end: call(step > 0 ? 'max' : 'min', end, next) };
}
