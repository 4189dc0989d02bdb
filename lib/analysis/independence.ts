// Whether two iterations of a loop can touch one element. Subscripts settle most pairs; isl the rest.
import { anyOf, binary } from '../ir/build.js';
import type { Element } from '../ir/expr.js';
import { isStream } from '../ir/kernel.js';
import type { LinearForm } from '../ir/linear.js';
import type { Loop, Stmt } from '../ir/stmt.js';
import { elementsIn, evaluatedBy, exprKey, isDataIndependent, sameExpr } from '../ir/walk.js';
import { changedBy, dependsOn } from '../ir/changes.js';
import { Dim, isl, type IslMap } from '../isl/index.js';
import { areDistinct, indexForm, subscriptsDiffer, termsKey } from './layout.js';
import { type Place, proves, provesOnce } from './place.js';

export interface Use {
  readonly node: Element;
  readonly writes: boolean;
  readonly place: Place;
}

/** The distinct accesses of `body`, which stands at `place`, by array. */
export function usesIn(
  body: readonly Stmt[],
  place: Place,
  found = new Map<string, Use[]>(),
): Map<string, Use[]> {
  const seen = new Set<string>();
  const add = (node: Element, writes: boolean): void => {
    const key = `${writes}${exprKey(node)}`;
    if (seen.has(key)) return;
    seen.add(key);
    found.set(node.array, [...(found.get(node.array) ?? []), { node, writes, place }]);
  };
  for (const stmt of body) {
    for (const node of evaluatedBy(stmt).flatMap(elementsIn)) add(node, false);
    if (stmt.kind === 'assign') add(stmt.target, true);
    else if (stmt.kind === 'loop') usesIn(stmt.body, place.enter(stmt), found);
    else {
      const [taken, other] = place.arms(stmt);
      usesIn(stmt.whenFalse, other, usesIn(stmt.whenTrue, taken, found));
    }
  }
  return found;
}

/** The coefficient of the iterator, if no other term depends on `changing`. */
export function slopeOf(
  { terms }: LinearForm,
  iterator: string,
  changing: ReadonlySet<string>,
): bigint | undefined {
  const moving = terms.filter(({ atom }) => dependsOn(atom, changing));
  if (moving.some(({ atom }) => atom.kind !== 'variable' || atom.name !== iterator))
    return undefined;
  return moving[0]?.coefficient ?? 0n;
}

/** Whether some subscript differs between any two different iterations. */
function plainlyDiffer(a: Element, b: Element, loop: Loop, changing: ReadonlySet<string>): boolean {
  return a.indices.some((index, k) => {
    const [own, other] = [indexForm(index), indexForm(b.indices[k])];
    const slope = slopeOf(own, loop.iterator.name, changing);
    if (slope === 0n && !dependsOn(b.indices[k], changing))
      return subscriptsDiffer(index, b.indices[k]);
    if (!slope || termsKey(own.terms) !== termsKey(other.terms)) return false;
    const gap = own.offset - other.offset;
    return gap === 0n || gap % (slope * BigInt(loop.step)) !== 0n;
  });
}

const touched = new WeakMap<Use, IslMap>();

/** From the values of the first `depth` iterators to the elements that the use may touch. */
function touchedBy(use: Use, depth: number): IslMap {
  const { frame } = use.place;
  if (!touched.get(use)?.pointer) touched.set(use, frame.mapTo(use.node.indices).map);
  return isl.map_project_out(touched.get(use)!, Dim.in, depth, frame.iterators.length - depth);
}

/** The pairs of iterations, in one run of the loop at `depth`, in which the two may meet. */
function meetings(a: Use, b: Use, depth: number): IslMap {
  let pairs = isl.map_apply_range(
    touchedBy(a, depth + 1),
    isl.map_reverse(touchedBy(b, depth + 1)),
  );
  for (let k = 0; k < depth; k++) pairs = isl.map_equate(pairs, Dim.in, k, Dim.out, k);
  return pairs;
}

/** The streams, and the arrays and scalars in which one iteration may write what another touches. */
export function carriedBy(loop: Loop, place: Place, own: ReadonlySet<string>): Set<string> {
  const [changing, depth] = [changedBy(loop), place.loops.length];
  const isCarried = (uses: readonly Use[]): boolean => {
    const open = uses.flatMap((a, k) =>
      uses
        .slice(k)
        .filter((b) => (a.writes || b.writes) && !plainlyDiffer(a.node, b.node, loop, changing))
        .map((b) => [a, b]),
    );
    const staysWithin = ([a, b]: readonly Use[]): boolean =>
      provesOnce(
        [depth, ...[a, b].flatMap(({ node, place }) => [exprKey(node), place.key])].join(' '),
        () => {
          const pairs = meetings(a, b, depth);
          return isl.map_is_subset(pairs, isl.map_equate(pairs, Dim.in, depth, Dim.out, depth));
        },
      );
    // Within one scope of isl, the pairs share their frames.
    return (
      open.length > 0 && !(uses[0].node.indices.length && proves(() => open.every(staysWithin)))
    );
  };
  const streams = new Set(place.kernel.arrays.filter(isStream).map(({ name }) => name));
  const all = [...usesIn(loop.body, place.enter(loop))];
  return new Set(
    all.flatMap(([name, uses]) =>
      streams.has(name) || (changing.has(name) && !own.has(name) && isCarried(uses)) ? name : [],
    ),
  );
}

/** Whether only its own spelling reaches `cell` in the loop, which does not change its subscripts. */
export function hasNoAlias(cell: Element, loop: Loop, place: Place): boolean {
  const others = (usesIn([loop], place).get(cell.array) ?? []).filter(
    ({ node }) => !sameExpr(node, cell) && !areDistinct(node, cell),
  );
  const differs = ({ node, place: at }: Use): boolean =>
    at.always(
      anyOf(
        node.indices.flatMap((index, k) =>
          isDataIndependent(index) ? binary('!=', index, cell.indices[k]) : [],
        ),
      ),
    );
  return others.every(differs);
}
