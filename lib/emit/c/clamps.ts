// clang 19 miscompiles a call of a `min` or `max` helper that stands under a test of its argument:
// it notes the narrower range on the call, then moves the call out from under the test.
//
//   x < -128 ? -128 : min(127, x)   becomes   min(127, max(x, -128))
//   if (x > 0) y = min(x, 9);       becomes   if (x > 0) y = x < 9 ? x : 9;
import { binary, call, cast, constant, select } from '../../ir/build.js';
import type { Call, Expr, Select } from '../../ir/expr.js';
import { negate } from '../../ir/simplify.js';
import type { Stmt } from '../../ir/stmt.js';
import { isFloat } from '../../ir/types.js';
import {
  exprKey,
  isDataIndependent,
  mapRoots,
  operandsOf,
  sameExpr,
  subexpressions,
  withOperands,
} from '../../ir/walk.js';

const isExtreme = (node: Expr): node is Call =>
  node.kind === 'call' && (node.callee === 'min' || node.callee === 'max') && !isFloat(node.type);

const isOrdering = (node: Expr): boolean =>
  node.kind === 'binary' && /^[<>]=?$/.test(node.operator);

/** `condition ? edge : inner` as a whole clamp, if it is one. */
function clampOf(condition: Expr, edge: Expr, inner: Expr): Expr | undefined {
  if (
    condition.kind !== 'binary' ||
    !isOrdering(condition) ||
    edge.kind !== 'constant' ||
    !isExtreme(inner)
  )
    return undefined;
  const { operator, left: x, right: threshold } = condition;
  const far = inner.args.find((arg) => arg.kind === 'constant');
  if (
    threshold.kind !== 'constant' ||
    far?.kind !== 'constant' ||
    !inner.args.some((arg) => sameExpr(arg, x))
  )
    return undefined;
  const sign = operator[0] === '<' ? 1n : -1n;
  // The first value of x for which the condition fails, and how far the edge is from it.
  const first = BigInt(threshold.value) + (operator.length === 2 ? sign : 0n);
  const gap = sign * (first - BigInt(edge.value));
  const isClamp =
    inner.callee === (sign > 0n ? 'min' : 'max') &&
    (gap === 0n || gap === 1n) &&
    sign * (BigInt(far.value) - BigInt(edge.value)) >= 0n;
  return isClamp
    ? call(inner.callee, far, call(sign > 0n ? 'max' : 'min', x, constant(x.type, edge.value)))
    : undefined;
}

function wholeClamp({ condition, whenTrue, whenFalse }: Select): Expr | undefined {
  return clampOf(condition, whenTrue, whenFalse) ?? clampOf(negate(condition), whenFalse, whenTrue);
}

const bare = (expr: Expr): Expr => (expr.kind === 'cast' ? bare(expr.operand) : expr);

function testedBy(condition: Expr, tested: readonly string[]): string[] {
  const sides = subexpressions(condition).filter(isOrdering).flatMap(operandsOf);
  return [
    ...tested,
    ...sides.filter((side) => !isDataIndependent(side)).map((side) => exprKey(bare(side))),
  ];
}

function safe(expr: Expr, tested: readonly string[]): Expr {
  const clamp = expr.kind === 'select' && wholeClamp(expr);
  if (clamp) return safe(clamp, tested);
  const inner = expr.kind === 'select' ? testedBy(expr.condition, tested) : tested;
  const node = withOperands(
    expr,
    operandsOf(expr).map((operand, k) => safe(operand, k ? inner : tested)),
  );
  if (!isExtreme(node) || !node.args.some((arg) => tested.includes(exprKey(bare(arg)))))
    return node;
  const [a, b] = node.args;
  return cast(node.type, select(binary(node.callee === 'min' ? '<' : '>', a, b), a, b));
}

export function withSafeClamps(body: readonly Stmt[], tested: readonly string[] = []): Stmt[] {
  return body.map((original) => {
    const hollow = { ...original, body: [], whenTrue: [], whenFalse: [] };
    const [stmt] = mapRoots([hollow], (root) => safe(root, tested));
    if (stmt.kind === 'loop' && original.kind === 'loop')
      return { ...stmt, body: withSafeClamps(original.body, tested) };
    if (stmt.kind !== 'if' || original.kind !== 'if') return stmt;
    const [whenTrue, whenFalse] = [original.whenTrue, original.whenFalse].map((arm) =>
      withSafeClamps(arm, testedBy(stmt.condition, tested)),
    );
    return { ...stmt, whenTrue, whenFalse };
  });
}
