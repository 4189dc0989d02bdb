// Recovers `a[i][j]` from `a[i * n + j]`, where the model proves that `j` stays inside the row.
import { binary, integer } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { isIndexType } from '../../ir/linear.js';
import { simplifyIndex } from '../../ir/simplify.js';
import { elementsIn, exprKey, isDataIndependent, someExpr, subexpressions } from '../../ir/walk.js';
import { tidyExpr } from '../../model/tidy.js';
import type { Storage } from '../lower/places.js';
import { type Draft, rewriteInPlace, type Surroundings } from './draft.js';
import {
  constantTerm,
  difference,
  divide,
  exactly,
  type Polynomial,
  polynomialOf,
  product,
  sum,
  toExpr,
} from './polynomial.js';

const MOST_STRIDES = 8;

export interface Use extends Surroundings {
  indices: readonly Expr[];
}

/** The accesses of each array, in the order in which `rewriteInPlace` meets them. */
export function usesOf(draft: Draft): Map<string, Use[]> {
  const uses = new Map<string, Use[]>();
  rewriteInPlace(draft, (node, around) => {
    if (node.kind !== 'element' || !node.indices.length) return node;
    const use = { ...around, indices: node.indices };
    if (!uses.get(node.array)?.push(use)) uses.set(node.array, [use]);
    return node;
  });
  return uses;
}

/** Whether only size parameters decide the value. */
export function isFixed(draft: Draft, expr: Expr): boolean {
  const moves = (node: Expr): boolean =>
    node.kind === 'variable' && !draft.params.some(({ name }) => name === node.name);
  return isDataIndependent(expr) && !someExpr(expr, moves);
}

/** What the subscripts multiply iterators by, the simplest first; `whole` leaves out mere factors. */
export function stridesIn(draft: Draft, subscripts: readonly Expr[], whole = false): Expr[] {
  const moving = (expr: Expr): boolean => !isFixed(draft, expr);
  const found = subscripts.flatMap((subscript) => {
    if (!isIndexType(subscript.type)) return [];
    const written = subexpressions(subscript).flatMap((node) => {
      if (node.kind !== 'binary' || node.operator !== '*' || !isIndexType(node.type)) return [];
      const sides = [node.left, node.right];
      return sides.some(moving) ? sides.filter((side) => !moving(side)).map(polynomialOf) : [];
    });
    const collected = new Map<string, Polynomial>();
    for (const { coefficient, factors } of polynomialOf(subscript)) {
      const key = factors.filter(moving).map(exprKey).join();
      const term = { coefficient, factors: factors.filter((factor) => !moving(factor)) };
      if (key) collected.set(key, sum(collected.get(key) ?? [], [term]));
    }
    return [...(whole ? [] : written), ...collected.values()].map((stride) => toExpr(stride));
  });
  const weight = (e: Expr): number =>
    e.kind === 'constant' ? -1 / Number(e.value) : subexpressions(e).length;
  return [...new Map(found.map((stride) => [exprKey(stride), stride])).values()]
    .filter((stride) => stride.kind !== 'constant' || stride.value > 1)
    .sort((a, b) => weight(a) - weight(b))
    .slice(0, MOST_STRIDES);
}

function splitIndex(index: Expr, stride: Expr, { frame }: Use): [Expr, Expr] | undefined {
  if (!isIndexType(index.type)) return undefined;
  const length = polynomialOf(stride);
  const { quotient, remainder } = divide(polynomialOf(index), length);
  for (const shift of [0n, -1n, 1n]) {
    const column = toExpr(difference(remainder, product(length, constantTerm(shift))));
    const inside = binary('&&', binary('>=', column, integer(0)), binary('<', column, stride));
    if (frame().whereNot(inside).isEmpty)
      return [toExpr(sum(quotient, constantTerm(shift))), column];
  }
  return undefined;
}

/** Splits the first dimension in two, if one stride suits every access. */
function splitDimension(draft: Draft, storage: Storage, uses: readonly Use[]): boolean {
  const [extent] = storage.extents;
  const keepsLayout = storage.values || (storage.lifetime === 'static' && !draft.reshapesStatics);
  for (const stride of stridesIn(
    draft,
    uses.map(({ indices }) => indices[0]),
  )) {
    const rows = extent && exactly(extent, stride);
    const isNumber = stride.kind === 'constant';
    // A constant stride is affine as it is; rows are worth having only where they are plainly meant.
    if (extent && !rows && (isNumber || keepsLayout)) continue;
    const splits: [Expr, Expr][] = [];
    for (const use of uses) {
      const split = splitIndex(use.indices[0], stride, use);
      if (!split) break;
      splits.push(split);
    }
    if (splits.length < uses.length || splits.every(([row]) => row.kind === 'constant')) continue;
    // A local array must have a size that is known without looking at data.
    const isLocal = storage.lifetime === 'automatic' || storage.lifetime === 'static';
    if (isLocal && !rows && splits.some(([row]) => !isDataIndependent(row))) continue;
    const interleaves = uses.some(
      ({ indices }) => !isFixed(draft, indices[0]) && stridesIn(draft, [indices[0]]).length > 1,
    );
    if (isNumber && !interleaves && splits.every(([, column]) => isFixed(draft, column))) continue;
    uses.forEach((use, at) => (use.indices = use.indices.toSpliced(0, 1, ...splits[at])));
    storage.extents = storage.extents.toSpliced(0, 1, rows, stride);
    storage.steps = storage.steps.map((step) =>
      step.kind === 'subscript' && step.dimensions
        ? { ...step, dimensions: step.dimensions + 1 }
        : step,
    );
    return true;
  }
  return false;
}

const arraysIn = (uses: readonly Use[]): string[] =>
  uses.flatMap(({ indices }) => indices.flatMap(elementsIn)).map(({ array }) => array);

/** Gives the arrays that are left and in none of each other's subscripts their rows. */
function recoverSome(draft: Draft, left: Set<string>): void {
  const uses = usesOf(draft);
  const changed = new Map<string, Use[]>();
  // New subscripts are made of the old ones' parts, which must not change meanwhile.
  const held = new Set<string>();
  for (const name of [...left]) {
    const [storage, own] = [draft.storages.get(name)!, uses.get(name) ?? []];
    const inner = arraysIn(own);
    if (held.has(name) || inner.some((array) => changed.has(array))) continue;
    left.delete(name);
    if (inner.includes(name)) continue;
    for (const use of own) {
      const [index] = use.indices;
      const isProduct = polynomialOf(index).some(({ factors }) => factors.length > 1);
      if (isProduct) use.indices = [simplifyIndex(tidyExpr(index, use.frame()))];
    }
    while (splitDimension(draft, storage, own));
    changed.set(name, own);
    for (const array of inner) held.add(array);
  }
  draft.body = rewriteInPlace(draft, (node) =>
    node.kind === 'element' && changed.has(node.array)
      ? { ...node, indices: changed.get(node.array)!.shift()!.indices }
      : node,
  );
}

export function recoverDimensions(draft: Draft, storages = [...draft.storages.values()]): void {
  const flat = storages.filter(({ extents }) => extents.length === 1);
  for (const left = new Set(flat.map(({ name }) => name)); left.size;) recoverSome(draft, left);
}
