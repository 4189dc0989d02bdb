// A pointer may lead into the middle of its array, as `src[-2]` and `dst[-stride]` show. The kernel's
// array then starts at the first element that is used, and its binding says where the pointer is.
import { allOf, binary, cast, integer, unary } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { isIndexType, minus } from '../../ir/linear.js';
import { simplifyIndex } from '../../ir/simplify.js';
import { isDataIndependent, mapElements } from '../../ir/walk.js';
import { attempt, isl, unionOfSets } from '../../isl/index.js';
import type { Frame } from '../../model/frame.js';
import { type Use, usesOf } from './dimensions.js';
import { type Draft, rootFrame } from './draft.js';
import { cornersOf, extentHolding, largest } from './extents.js';
import { polynomialOf, sum, toExpr } from './polynomial.js';

const BUDGET = 2_000_000;
/** A subscript that is negative only for smaller sizes just rules those sizes out. */
const ORDINARY_SIZE = 16;

function isPositive(expr: Expr): boolean {
  const terms = polynomialOf(expr);
  const varying = terms.filter(({ factors }) => factors.length);
  const leading = varying.length ? varying : terms;
  return leading.length > 0 && leading.every(({ coefficient }) => coefficient > 0n);
}

/** How far before the pointer the uses reach along dimension `k`, if they do at all ordinary sizes. */
function originOf(draft: Draft, root: Frame, k: number, uses: readonly Use[]): Expr | undefined {
  const ordinary = allOf(draft.params.map((size) => binary('>=', size, integer(ORDINARY_SIZE))));
  const reaches: Expr[] = [];
  const touched = uses.flatMap((use) => {
    const index = use.indices[k];
    if (!isIndexType(index.type) || !isDataIndependent(index)) return [];
    const back = unary('-', index);
    const behind = use.frame().where(binary('<', index, integer(0)));
    if (behind.isEmpty) return [];
    const { map, exact } = behind.mapTo([back]);
    if (!exact) reaches.push(...(cornersOf(draft, back, use) ?? []).filter(isPositive));
    if (!exact || !behind.exact) return [];
    const [all, some] = [use.frame().where(ordinary), behind].map(({ domain }) =>
      isl.set_params(domain),
    );
    const isAlways = !isl.set_is_empty(all) && isl.set_is_subset(all, some);
    return isAlways ? isl.set_reset_tuple_id(isl.map_range(map)) : [];
  });
  const affine = touched.length && attempt(BUDGET, () => extentHolding(root, unionOfSets(touched)));
  if (affine) reaches.push(minus(affine, 1));
  return reaches.length ? simplifyIndex(largest(reaches)) : undefined;
}

export function shiftOrigins(draft: Draft): void {
  const root = rootFrame(draft);
  const origins = new Map<string, (Expr | undefined)[]>();
  for (const [name, uses] of usesOf(draft)) {
    const storage = draft.storages.get(name)!;
    const own: (Expr | undefined)[] = [];
    let k = 0;
    storage.steps = storage.steps.map((step) => {
      if (step.kind !== 'subscript' || !step.dimensions) return step;
      const origin = step.indirect ? originOf(draft, root, k, uses) : undefined;
      own[k] = origin;
      k += step.dimensions;
      return origin ? { ...step, origin } : step;
    });
    if (own.some((origin) => origin)) origins.set(name, own);
  }
  if (!origins.size) return;
  draft.body = mapElements(draft.body, (node) => {
    const shifted = (index: Expr, k: number): Expr => {
      const origin = origins.get(node.array)?.[k];
      if (!origin) return index;
      if (!isIndexType(index.type)) return binary('+', cast('i64', index), origin);
      return toExpr(sum(polynomialOf(index), polynomialOf(origin)), index.type === 'i64');
    };
    return { ...node, indices: node.indices.map(shifted) };
  });
}
