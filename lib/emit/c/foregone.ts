// Comparisons that types, masks or each other decide. Compilers warn of them.
import { binaryOperation } from '../../ir/arithmetic.js';
import { constant, FALSE, TRUE } from '../../ir/build.js';
import { type Binary, type Expr, isComparison, isLogical } from '../../ir/expr.js';
import { simplifyBody } from '../../ir/simplify.js';
import type { Stmt } from '../../ir/stmt.js';
import { holdsAll, integerRange, isFloat } from '../../ir/types.js';
import { mapExpr, mapRoots, sameExpr } from '../../ir/walk.js';

/** What an integer expression can be, going by constants and the types under its casts alone. */
export function typeRange(expr: Expr): readonly [bigint, bigint] {
  if (expr.kind === 'constant') return [BigInt(expr.value), BigInt(expr.value)];
  const widens =
    expr.kind === 'cast' && !isFloat(expr.operand.type) && holdsAll(expr.type, expr.operand.type);
  return widens ? typeRange(expr.operand) : integerRange(expr.type);
}

/** Whether a mask rules out the value, as in `(x | 1) == 0` and `(x & 4) == 2`. */
function excludes(masked: Expr, value: Expr): boolean {
  if (masked.kind === 'cast' && holdsAll(masked.type, masked.operand.type))
    return excludes(masked.operand, value);
  if (masked.kind !== 'binary' || value.kind !== 'constant') return false;
  const mask = [masked.left, masked.right].find((side) => side.kind === 'constant');
  if (!mask) return false;
  const [bits, wanted] = [BigInt(mask.value), BigInt(value.value)];
  if (masked.operator === '|') return (wanted & bits) !== bits;
  return masked.operator === '&' && (wanted & bits) !== wanted;
}

/** The outcome of a comparison that compilers would warn is always the same. */
export function foregone({ operator, left, right }: Binary): boolean | undefined {
  if (isFloat(left.type)) return undefined;
  const [[a, b], [c, d]] = sameExpr(left, right)
    ? [
        [0n, 0n],
        [0n, 0n],
      ]
    : [typeRange(left), typeRange(right)];
  const decide = (always: boolean, never: boolean): boolean | undefined =>
    always || (never ? false : undefined);
  const [same, apart] = [
    a === b && b === c && c === d,
    b < c || d < a || excludes(left, right) || excludes(right, left),
  ];
  if (operator === '==' || operator === '!=')
    return operator === '==' ? decide(same, apart) : decide(apart, same);
  if (operator === '<' || operator === '>=')
    return operator === '<' ? decide(b < c, a >= d) : decide(a >= d, b < c);
  return operator === '>' ? decide(a > d, b <= c) : decide(b <= c, a > d);
}

/** An integer's comparison with a number. */
function limitOf(
  test: Expr,
): { subject: Expr; limit: bigint; holds: (value: bigint) => boolean } | undefined {
  if (test.kind !== 'binary' || !isComparison(test.operator) || isFloat(test.left.type))
    return undefined;
  const { operator, left, right } = test;
  const compare = binaryOperation(operator, 'i64');
  const [subject, number] = left.kind === 'constant' ? [right, left] : [left, right];
  if (number.kind !== 'constant') return undefined;
  const limit = BigInt(number.value);
  return {
    subject,
    limit,
    holds: (x) => !!(subject === left ? compare(x, limit) : compare(limit, x)),
  };
}

/** The outcome of two comparisons that contradict or complete each other, as `x >= 1 && x < 0` does. */
function overlapping({ operator, left, right }: Binary): boolean | undefined {
  const [a, b] = [left, right].map(limitOf);
  if (!a || !b || !sameExpr(a.subject, b.subject)) return undefined;
  const [first, ...others] = [a.limit, b.limit]
    .flatMap((limit) => [limit - 1n, limit, limit + 1n])
    .map((x) => (operator === '&&' ? a.holds(x) && b.holds(x) : a.holds(x) || b.holds(x)));
  return others.every((outcome) => outcome === first) ? first : undefined;
}

function outcomeOf(node: Expr): boolean | undefined {
  if (node.kind === 'cast' && node.type === 'bool')
    return foregone({
      kind: 'binary',
      type: 'bool',
      operator: '!=',
      left: node.operand,
      right: constant(node.operand.type, 0),
    });
  if (node.kind !== 'binary') return undefined;
  if (isComparison(node.operator)) return foregone(node);
  return isLogical(node.operator) ? overlapping(node) : undefined;
}

/** Settled in the tree, so that a scalar that only such a test reads is known to be unread. */
export function withoutForegoneTests(body: readonly Stmt[]): Stmt[] {
  let changed = false;
  const settle = (node: Expr): Expr => {
    const outcome = outcomeOf(node);
    changed ||= outcome !== undefined;
    return outcome === undefined ? node : outcome ? TRUE : FALSE;
  };
  const settled = simplifyBody(mapRoots(simplifyBody(body), (root) => mapExpr(root, settle)));
  return changed ? withoutForegoneTests(settled) : settled;
}
