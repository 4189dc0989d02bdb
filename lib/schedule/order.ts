// Checks a rewrite of the loop tree against the dependences, and finds a witness if it breaks one.
// The new tree must hold the old statements themselves, under iterators of the old names.
import { subscriptsDiffer } from '../analysis/layout.js';
import type { Place } from '../analysis/place.js';
import { iterationOf, samplePoint } from '../analysis/witness.js';
import { changedBy, dependsOn } from '../ir/changes.js';
import type { Element } from '../ir/expr.js';
import { findArray } from '../ir/kernel.js';
import type { Loop, Stmt } from '../ir/stmt.js';
import { childrenOf, elementsIn, evaluatedBy, exprKey } from '../ir/walk.js';
import { Dim, type Handle, isl, type IslMap, unionOfMaps } from '../isl/index.js';
import { DependenceError, type Request, titleOf } from './refusal.js';

/** The loops around a statement within the rewritten part, and its rank in the text. */
interface Position {
  readonly loops: readonly Loop[];
  readonly rank: number;
}

/** What one statement reads, or writes, of one array. */
interface Touch {
  readonly stmt: Stmt;
  readonly nodes: readonly Element[];
  readonly writes: boolean;
  readonly place: Place;
  readonly old: Position;
  readonly now: Position;
}

const relations = new WeakMap<Touch, { map: IslMap; exact: boolean }>();

/** From an instance to the elements. */
function relationOf(touch: Touch): { map: IslMap; exact: boolean } {
  if (!relations.has(touch)) {
    const { frame } = touch.place;
    const maps = touch.nodes.map(({ indices }) => frame.mapTo(indices));
    relations.set(touch, {
      map: unionOfMaps(maps.map(({ map }) => map)),
      exact: frame.exact && maps.every(({ exact }) => exact),
    });
  }
  return relations.get(touch)!;
}

function positionsIn(
  body: readonly Stmt[],
  loops: readonly Loop[] = [],
  found = new Map<Stmt, Position>(),
): Map<Stmt, Position> {
  for (const stmt of body) {
    found.set(stmt, { loops, rank: found.size });
    positionsIn(childrenOf(stmt), stmt.kind === 'loop' ? [...loops, stmt] : loops, found);
  }
  return found;
}

function touchesIn(
  old: Loop,
  rewritten: readonly Stmt[],
  root: Place,
  arrays: ReadonlySet<string>,
): Touch[] {
  const [origins, found] = [positionsIn([old]), [] as Touch[]];
  let rank = 0;
  const visit = (stmt: Stmt, place: Place): void => {
    const now = { loops: place.loops.slice(root.loops.length), rank: rank++ };
    const add = (nodes: readonly Element[], isTarget: boolean): void => {
      for (const array of new Set(
        nodes.map((node) => node.array).filter((name) => arrays.has(name)),
      )) {
        const own = new Map(
          nodes.filter((node) => node.array === array).map((node) => [exprKey(node), node]),
        );
        const writes = isTarget || findArray(root.kernel, array).role === 'instream';
        found.push({ stmt, nodes: [...own.values()], writes, place, old: origins.get(stmt)!, now });
      }
    };
    add(evaluatedBy(stmt).flatMap(elementsIn), false);
    if (stmt.kind === 'assign') return add([stmt.target], true);
    const [blocks, places] =
      stmt.kind === 'loop'
        ? [[stmt.body], [place.enter(stmt)]]
        : [[stmt.whenTrue, stmt.whenFalse], place.arms(stmt)];
    blocks.forEach((block, k) => block.forEach((inner) => visit(inner, places[k])));
  };
  for (const stmt of rewritten) visit(stmt, root);
  return found;
}

function sharedLoops(a: Position, b: Position): readonly Loop[] {
  const depth = a.loops.findIndex((loop, k) => loop !== b.loops[k]);
  return depth < 0 ? a.loops : a.loops.slice(0, depth);
}

/** Equal for two positions that order their instances alike. */
function orderKey(a: Position, b: Position): string {
  return `${sharedLoops(a, b).map(({ iterator, step }) => `${iterator.name} ${Math.sign(step)}`)} ${a.rank < b.rank}`;
}

/** Those of `pairs`, from `a` to `b`, in which `a` runs first. */
function inOrder(pairs: IslMap, a: Touch, b: Touch, when: 'old' | 'now'): IslMap {
  const strictly: IslMap[] = [];
  let tied = pairs;
  for (const { iterator, step } of sharedLoops(a[when], b[when])) {
    const [from, to] = [a, b].map(({ place }) =>
      place.loops.findIndex((loop) => loop.iterator.name === iterator.name),
    );
    strictly.push(
      (step > 0 ? isl.map_order_lt : isl.map_order_gt)(tied, Dim.in, from, Dim.out, to),
    );
    tied = isl.map_equate(tied, Dim.in, from, Dim.out, to);
  }
  const all = a[when].rank < b[when].rank ? [...strictly, tied] : strictly;
  return all.reduce((x, y) => isl.map_union(x, y), isl.map_empty(isl.map_get_space(pairs)));
}

/** The pairs of instances, in one iteration of `depth` loops, in which `a` ran first and `b` now does. */
function reversedBy(space: Handle<'space'>, a: Touch, b: Touch, depth: number): IslMap {
  // Each constraint makes isl simplify its map again, so the order is built apart from the domains.
  let together = isl.map_universe(space);
  for (let k = 0; k < depth; k++) together = isl.map_equate(together, Dim.in, k, Dim.out, k);
  return isl.map_reverse(inOrder(isl.map_reverse(inOrder(together, a, b, 'old')), b, a, 'now'));
}

function refuse(
  pairs: IslMap,
  a: Touch,
  b: Touch,
  root: Place,
  outer: readonly Loop[],
  asked: Request,
): never {
  const touched = isl.map_intersect(
    isl.map_apply_range(isl.map_domain_map(pairs), relationOf(a).map),
    isl.map_apply_range(isl.map_range_map(pairs), relationOf(b).map),
  );
  const { params, coordinates } = samplePoint(isl.map_wrap(touched), root.frame.symbols);
  const rest = [...coordinates];
  const [from, to] = [a, b].map(({ stmt, place, old }) => {
    const all = iterationOf(place.frame.iterators, rest.splice(0, place.frame.iterators.length));
    const names = [...outer, ...old.loops].map(({ iterator }) => iterator.name);
    return {
      ...titleOf(stmt),
      iteration: Object.fromEntries(names.map((name) => [name, all[name]])),
    };
  });
  const witness = {
    kind: `${b.writes ? 'write' : 'read'} after ${a.writes ? 'write' : 'read'}` as 'read after write',
    array: a.nodes[0].array,
    element: rest,
    from,
    to,
    params: Object.fromEntries(root.kernel.params.map(({ name }) => [name, params[name]])),
    certain: relationOf(a).exact && relationOf(b).exact,
  };
  throw new DependenceError(asked.action, witness, {
    location: asked.location,
    remedy: asked.remedy(witness),
  });
}

/**
 * Throws unless `rewritten`, in the place of `old`, keeps the order of all uses of `arrays`. If it is
 * the body of a loop over `strips` of `old`, only the order within one strip can have changed.
 */
export function requireSameOrder(
  old: Loop,
  { rewritten, strips }: { rewritten: readonly Stmt[]; strips?: Loop },
  place: Place,
  arrays: ReadonlySet<string>,
  asked: Request,
): void {
  const root = strips ? place.enter(strips) : place;
  const touches = arrays.size ? touchesIn(old, rewritten, root, arrays) : [];
  const changing = changedBy(old);
  const mayMeet = (a: Element, b: Element): boolean =>
    a.array === b.array &&
    !a.indices.some(
      (index, k) =>
        !dependsOn(index, changing) &&
        !dependsOn(b.indices[k], changing) &&
        subscriptsDiffer(index, b.indices[k]),
    );
  const reversals = new Map<string, IslMap>();
  for (const a of touches) {
    for (const b of touches) {
      const conflicts =
        (a.writes || b.writes) && a.nodes.some((x) => b.nodes.some((y) => mayMeet(x, y)));
      if (!conflicts || orderKey(a.old, b.old) === orderKey(a.now, b.now)) continue;
      const names = [a, b].map(({ place }) => place.loops.map(({ iterator }) => iterator.name));
      const key = [...names, orderKey(a.old, b.old), orderKey(b.now, a.now)].join('; ');
      const met = isl.map_apply_range(relationOf(a).map, isl.map_reverse(relationOf(b).map));
      if (!reversals.has(key))
        reversals.set(key, reversedBy(isl.map_get_space(met), a, b, root.loops.length));
      const broken = isl.map_intersect(met, reversals.get(key)!);
      if (!isl.map_is_empty(broken)) refuse(broken, a, b, root, place.loops, asked);
    }
  }
}
