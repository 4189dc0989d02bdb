// Integer sums, extremes and bitwise folds, whose terms may be taken in any order.
import { assign, call, cast, select } from '../ir/build.js';
import { isEndless, whileGuard } from '../ir/endless.js';
import type { Element, Expr } from '../ir/expr.js';
import type { Assign, Loop, Stmt } from '../ir/stmt.js';
import { byteSize, holdsAll, isFloat } from '../ir/types.js';
import {
  elementsIn,
  mapExpr,
  mapRoots,
  mapStmts,
  readsIn,
  sameExpr,
  statementsIn,
} from '../ir/walk.js';

export type Fold = '+' | '&' | '|' | '^' | 'min' | 'max';

const isExtreme = (expr: Expr, callee: 'min' | 'max'): expr is Expr & { kind: 'call' } =>
  expr.kind === 'call' && expr.callee === callee;

/** `a < b ? a : b` as `min(a, b)`, and likewise a clamp that is spelt with tests. */
function asExtreme(node: Expr): Expr {
  if (node.kind !== 'select' || node.condition.kind !== 'binary' || node.type === 'bool')
    return node;
  const { operator, left, right } = node.condition;
  const float = isFloat(left.type);
  if (!(float ? /^[<>]$/ : /^[<>]=?$/).test(operator) || !holdsAll(left.type, node.type))
    return node;
  const [a, b] = [cast(left.type, node.whenTrue), cast(left.type, node.whenFalse)];
  const [own, opposite] =
    operator[0] === '<' ? (['min', 'max'] as const) : (['max', 'min'] as const);
  if (sameExpr(a, left) && sameExpr(b, right)) return cast(node.type, call(own, a, b));
  if (sameExpr(a, right) && sameExpr(b, left)) return cast(node.type, call(opposite, a, b));
  if (float || a.kind !== 'constant' || !sameExpr(a, right) || !isExtreme(b, own)) return node;
  const limit = b.args.find((arg) => arg.kind === 'constant');
  const ordered = limit && (own === 'min' ? a.value <= limit.value : a.value >= limit.value);
  return ordered && b.args.some((arg) => sameExpr(arg, left))
    ? cast(node.type, call(opposite, b, a))
    : node;
}

/** Spells every minimum and maximum as a call, `if (x < least) least = x` included. */
export function withExtremes(body: readonly Stmt[]): Stmt[] {
  return mapStmts(
    mapRoots(body, (root) => mapExpr(root, asExtreme)),
    (stmt, original) => {
      // The test of a `while` must stay one.
      if (original.kind === 'loop' && isEndless(original) && !whileGuard(stmt as Loop))
        return original;
      if (stmt.kind !== 'if' || stmt.whenFalse.length || stmt.whenTrue.length !== 1) return stmt;
      const [only] = stmt.whenTrue;
      if (only.kind !== 'assign') return stmt;
      const update = select(stmt.condition, only.value, only.target);
      const extreme = asExtreme(update);
      return extreme === update ? stmt : assign(only.target, extreme, only);
    },
  );
}

/** How the statement folds a term into its target, if that is all that it does with the target. */
export function foldOf({ target, value }: Assign): Fold | undefined {
  if (isFloat(target.type) || target.type === 'bool') return undefined;
  const has = (expr: Expr): boolean => elementsIn(expr).some((node) => sameExpr(node, target));
  if (elementsIn(value).filter((node) => sameExpr(node, target)).length !== 1) return undefined;
  const folds = new Set<Fold>();
  let [node, converts] = [value, false];
  while (!sameExpr(node, target)) {
    if (isFloat(node.type) || node.type === 'bool' || byteSize(node.type) < byteSize(target.type))
      return undefined;
    if (node.kind === 'cast') {
      // A conversion that wraps would change the order that the extreme goes by.
      if ((folds.has('min') || folds.has('max')) && !holdsAll(node.type, target.type))
        return undefined;
      converts = true;
      node = node.operand;
    } else if (node.kind === 'call' && (node.callee === 'min' || node.callee === 'max')) {
      // A term that the target cannot hold would wrap when it is stored.
      const term = node.args.find((arg) => !has(arg))!;
      const bare =
        term.kind === 'cast' && holdsAll(term.type, term.operand.type) ? term.operand : term;
      if (converts && !(holdsAll(node.type, target.type) && holdsAll(target.type, bare.type)))
        return undefined;
      folds.add(node.callee);
      node = node.args.find(has)!;
    } else if (node.kind === 'binary' && ['+', '-', '&', '|', '^'].includes(node.operator)) {
      if (node.operator === '-' && has(node.right)) return undefined;
      folds.add(node.operator === '-' ? '+' : (node.operator as Fold));
      node = has(node.left) ? node.left : node.right;
    } else {
      return undefined;
    }
  }
  return folds.size === 1 ? [...folds][0] : undefined;
}

/** The one fold that all uses of `cell` in `body` are part of. No other subscripts may reach it. */
export function reductionInto(cell: Element, body: readonly Stmt[]): Fold | undefined {
  const updates = statementsIn(body).filter(
    (stmt): stmt is Assign => stmt.kind === 'assign' && sameExpr(stmt.target, cell),
  );
  const folds = new Set(updates.map(foldOf));
  const reads = readsIn(body).filter((read) => sameExpr(read, cell));
  return folds.size === 1 && reads.length === updates.length ? [...folds][0] : undefined;
}
