// Unroll and jam: several iterations of a loop advance together through the loops that it holds.
//
//   for i:                                for i, two at a time:
//     for k:  c[i] += a[i][k] * b[k]  →     for k:  c[i] += a[i][k] * b[k];  c[i + 1] += a[i + 1][k] * b[k]
import { isPlainlyEmpty } from '../../analysis/bounds.js';
import { carriedBy } from '../../analysis/independence.js';
import { hotLoopsIn, iterations, loopsIn, tripCount } from '../../analysis/trips.js';
import { requireKnownOptions } from '../../ir/arguments.js';
import { binary, call, forLoop, integer, variable } from '../../ir/build.js';
import type { Variable } from '../../ir/expr.js';
import type { Kernel } from '../../ir/kernel.js';
import { minus, plus, times } from '../../ir/linear.js';
import { NameSupply } from '../../ir/names.js';
import { simplifyBody } from '../../ir/simplify.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { mapElements, mapStmts, substituteIn } from '../../ir/walk.js';
import { requireWhole } from '../arguments.js';
import { editLoop } from '../edit.js';
import { requireSameOrder } from '../order.js';
import { request } from '../refusal.js';
import { SideBySide } from '../side-by-side.js';

const MOST_COPIES = 64;

/** The loop over the iterations that groups of `size` leave over. */
function leftOver(loop: Loop, size: number): Stmt[] {
  const { iterator, start, end, step, body, location } = loop;
  const [count, stride] = [tripCount(loop), Math.abs(step)];
  if (count !== undefined && count % size === 0) return [];
  const length = call(
    'max',
    plus(times(minus(end, start), Math.sign(step)), stride - 1),
    integer(0),
  );
  const groups =
    count === undefined
      ? binary('/', length, integer(size * stride))
      : integer(Math.floor(count / size));
  return [
    forLoop(iterator, plus(start, times(groups, size * step)), end, body, { step, location }),
  ];
}

/** For a group of `size` iterations from `first` on. */
function sideBySide(
  { iterator, step }: Loop,
  first: Variable,
  { size, lag = 0 }: { size: number; lag?: number },
  names: NameSupply,
): SideBySide {
  const points = forLoop(iterator, first, plus(first, size * step), [], { step });
  const last = plus(first, (size - 1) * step);
  return new SideBySide({ points, last, lag, enters: () => true, splits: false }, names);
}

/** Whether the copies would share some innermost long loop. It proves nothing, and so is quick. */
export function joinsHotLoop(loop: Loop, group: { size: number; lag?: number }): boolean {
  const moved = sideBySide(loop, variable('#first', loop.iterator.type), group, new NameSupply());
  const joined = moved.block(loop.body);
  // The ranges of two tiles have no iteration in common, so a loop over that part never runs.
  const neverRun = loopsIn(loopsIn(joined).filter(isPlainlyEmpty));
  return hotLoopsIn(joined).some(
    (hot) => !neverRun.includes(hot) && loopsIn(hot.body).some((each) => moved.made.includes(each)),
  );
}

/**
 * Unrolls a loop `size` times and joins the copies of the loops inside it, on a triangle as far as
 * their ranges agree. Each copy gets private temporaries of its own. With `lag`, each trails the one
 * before by that many iterations of the innermost loop, as an in-place sweep needs.
 */
export function jam<K extends Kernel>(
  kernel: K,
  loop: string,
  size: number,
  options: { readonly lag?: number } = {},
): K {
  requireKnownOptions('jam', options, { lag: 0 });
  const { lag = 0 } = options;
  return editLoop(kernel, loop, (edit) => {
    const { site, place, loop: old } = edit;
    const { iterator, start, end, step } = old;
    requireWhole(site, 'the size', size, [2, MOST_COPIES]);
    requireWhole(site, 'the lag', lag, [0, Math.abs(step) === 1 ? MOST_COPIES : 0]);
    edit.requireCounted();
    if (!loopsIn(old.body).length)
      edit.refuse(`loop '${site.address}' holds no loop to jam`, 'Use unroll.');

    const first = variable(edit.names.fresh(`${iterator.name}_first`), iterator.type);
    const moved = sideBySide(old, first, { size, lag }, edit.names);
    const limit = (tripCount(old) ?? 1) % size ? minus(end, (size - 1) * step) : end;
    const groups = forLoop(first, start, limit, moved.block(old.body), {
      ...old,
      step: step * size,
      hints: undefined,
    });
    const carried = carriedBy(old, place, new Set());
    const privates = edit.privates(({ name }) => carried.has(name));
    for (const { name } of privates) carried.delete(name);
    const remedy = (): string =>
      lag ? 'Give a longer lag.' : 'Give a lag, or jam a loop that does not carry it.';
    requireSameOrder(
      old,
      { rewritten: groups.body, strips: groups },
      place,
      carried,
      request('jam', [site], remedy),
    );

    const copies = Array.from(
      { length: size },
      () =>
        new Map(
          privates.map(({ name, type, extents }) => [
            name,
            edit.temporary(name, type, extents).name,
          ]),
        ),
    );
    const unrolled = mapStmts(groups.body, (stmt, original) => {
      if (stmt.kind !== 'loop') return stmt;
      if (!moved.made.includes(original as Loop))
        return lag && tripCount(stmt) === 1 ? iterations(stmt) : { ...stmt, hints: undefined };
      return copies.flatMap((own, k) => {
        const body = mapElements(stmt.body, (node) => ({
          ...node,
          array: own.get(node.array) ?? node.array,
        }));
        return iterations({ ...stmt, body }, plus(first, k * step), 1);
      });
    });
    const body = substituteIn(unrolled, new Map([[first.name, iterator]]));
    const all = simplifyBody([{ ...groups, iterator, body }, ...leftOver(old, size)]);
    return mapStmts(all, (stmt) => (stmt.kind === 'loop' && isPlainlyEmpty(stmt) ? [] : stmt));
  });
}
