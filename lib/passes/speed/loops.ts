// What the shape of a loop nest says about how a compiler will treat it.
import { loopsIn, tripCount } from '../../analysis/trips.js';
import { binary, call, forLoop, integer } from '../../ir/build.js';
import type { Element } from '../../ir/expr.js';
import { minus, plus, times } from '../../ir/linear.js';
import { simplifyBody } from '../../ir/simplify.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { childrenOf, substituteIn, usesVariable } from '../../ir/walk.js';
import { slope } from '../fuse/slopes.js';

export { loopsIn, tripCount };

const LONGEST_STEP = 1024;

/** Whether it counts up, in steps that cannot overflow when many are taken at once. */
export function countsUpGently({ step }: Loop): boolean {
  return step > 0 && step <= LONGEST_STEP;
}

/** How many assignments `body` has with all its loops unrolled. */
export function unrolledSize(body: readonly Stmt[]): number {
  return body.reduce((sum, stmt) => {
    if (stmt.kind === 'assign') return sum + 1;
    const copies = stmt.kind === 'loop' ? (tripCount(stmt) ?? Infinity) : 1;
    return sum + (copies && copies * unrolledSize(childrenOf(stmt)));
  }, 0);
}

/** The bodies of `count` iterations from the one where the iterator is `first`. */
export function iterations(loop: Loop, first = loop.start, count = tripCount(loop)!): Stmt[] {
  return Array.from({ length: count }, (_, k) => {
    const value = plus(first, integer(k * loop.step));
    return simplifyBody(substituteIn(loop.body, new Map([[loop.iterator.name, value]])));
  }).flat();
}

/** How many cells an access moves in each iteration; infinite if it moves between rows. */
export function strideOf({ indices }: Element, { iterator, step }: Loop): number {
  if (indices.slice(0, -1).some((index) => usesVariable(index, iterator.name))) return Infinity;
  const last = indices.at(-1);
  if (!last || !usesVariable(last, iterator.name)) return 0;
  return Math.abs(slope(last, iterator.name) * step) || Infinity;
}

/** The loop in groups of `size` iterations, then the iterations that are left over. */
export function inGroups(loop: Loop, size: number, grouped: readonly Stmt[]): Stmt[] {
  const { start, end, step } = loop;
  const count = tripCount(loop);
  const main = { ...loop, end: minus(end, (size - 1) * step), step: step * size, body: grouped };
  if (count !== undefined && count % size === 0) return [{ ...main, end }];
  const length = call('max', plus(minus(end, start), step - 1), integer(0));
  const done =
    count === undefined
      ? times(binary('/', length, integer(size * step)), size * step)
      : integer((count - (count % size)) * step);
  return [
    main,
    forLoop(loop.iterator, plus(start, done), end, loop.body, { step, location: loop.location }),
  ];
}
