// Runs a whole nest for one strip of its inner loop at a time, so that a panel of data stays in the cache.
//
//   for i:  for j ≤ i:  …      →      for each strip of j:  for i from the strip on:  for j ≤ i in the strip:  …
import { alternatives, at, boundsOver, mayTrap, slopeAlong } from '../../analysis/bounds.js';
import { carriedBy } from '../../analysis/independence.js';
import { tripCount } from '../../analysis/trips.js';
import { call, forLoop, integer, variable } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import type { Kernel } from '../../ir/kernel.js';
import { minus, plus } from '../../ir/linear.js';
import { simplifyBody } from '../../ir/simplify.js';
import type { Loop } from '../../ir/stmt.js';
import { isLocalTo } from '../../ir/usage.js';
import { sameExpr } from '../../ir/walk.js';
import { NESTED, outermostFirst, resolve } from '../address.js';
import { apply } from '../apply.js';
import { LARGEST_DISTANCE, requireWhole } from '../arguments.js';
import { Edit } from '../edit.js';
import { requireSameOrder } from '../order.js';
import { request } from '../refusal.js';

/** `parent` without the iterations in which `inner` has none from `first` up to `next`. */
function trimmed(parent: Loop, inner: Loop, first: Expr, next: Expr): Loop {
  const offsets = (bounds: readonly Expr[]): Expr[] =>
    bounds
      .filter((bound) => parent.step === 1 && slopeAlong(bound, parent.iterator.name) === 1n)
      .filter((bound) => !mayTrap(bound))
      .map((bound) => at(bound, parent, integer(0)));
  const starts = offsets(alternatives(inner.end, 'min')).map((offset) =>
    plus(minus(first, offset), 1),
  );
  const ends = offsets(alternatives(inner.start, 'max')).map((offset) => minus(next, offset));
  const start = starts.reduce((a, b) => call('max', a, b), parent.start);
  return forLoop(
    parent.iterator,
    start,
    ends.reduce((a, b) => call('min', a, b), parent.end),
    parent.body,
    parent,
  );
}

/**
 * Cuts the inner of two loops into strips of `size` iterations, and moves the loop over the strips
 * around the outer one. Each loop between them must hold only the next.
 */
export function panel<K extends Kernel>(kernel: K, outer: string, inner: string, size: number): K {
  return apply(kernel, (source) => {
    const sites = outermostFirst(resolve(source, [outer, inner], NESTED));
    const [edit, cut] = [new Edit(source, sites[0]), sites[1].loop];
    requireWhole(sites[1], 'the size', size, [1, LARGEST_DISTANCE]);
    const between = sites[1].ancestors.slice(sites[0].ancestors.length);
    if (cut.step !== 1 || between.some((stmt) => stmt.kind !== 'loop' || stmt.body.length > 1))
      edit.refuse(
        `loops '${outer}' and '${inner}' are no perfect nest whose inner loop counts up by one`,
        'Distribute the outer loops first.',
      );
    const around = between as Loop[];
    for (const loop of [...around, cut]) edit.requireCounted(loop);
    const [[low], [high]] = (['low', 'high'] as const).map((side) =>
      boundsOver(cut.iterator, [...around, cut], side).filter((bound) => !mayTrap(bound)),
    );
    if (!low || !high)
      edit.refuse(`nothing outside the nest bounds loop '${inner}'`, 'Give it affine bounds.');

    const first = variable(edit.names.fresh(`${cut.iterator.name}_panel`), cut.iterator.type);
    const [next, isFixed] = [plus(first, size), sameExpr(low, cut.start)];
    const isWhole = isFixed && (tripCount(cut) ?? 0.5) % size === 0;
    const points = forLoop(
      cut.iterator,
      isFixed ? first : call('max', cut.start, first),
      isWhole ? next : call('min', cut.end, next),
      cut.body,
      cut,
    );
    const nest = around.reduceRight<Loop>(
      (body, loop, k) => ({
        ...(k === around.length - 1 ? trimmed(loop, cut, first, next) : loop),
        body: [body],
      }),
      points,
    );
    const panels = [
      forLoop(first, low, plus(high, 1), [nest], { step: size, location: cut.location }),
    ];
    const own = source.arrays.filter(
      ({ name, role, extents }) =>
        role === 'temp' && !extents.length && isLocalTo(cut, source.body, name),
    );
    const carried = around.flatMap((loop, k) => {
      const place = around.slice(0, k).reduce((sofar, each) => sofar.enter(each), edit.place);
      return [...carriedBy(loop, place, new Set(own.map(({ name }) => name)))];
    });
    const remedy = (): string => 'Skew the inner loop first, or split it, which keeps the order.';
    requireSameOrder(
      edit.loop,
      { rewritten: panels },
      edit.place,
      new Set(carried),
      request('cut panels from', sites, remedy),
    );
    return edit.result(simplifyBody(panels));
  });
}
