// Comparisons that types or masks alone decide. Compilers warn of them.
import { binary, FALSE, integer, TRUE } from '../../ir/build.js';
import { type Binary, type Expr, isComparison } from '../../ir/expr.js';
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

/** Settled in the tree, so that a scalar that only such a test reads is known to be unread. */
export function withoutForegoneTests(body: readonly Stmt[]): Stmt[] {
  let changed = false;
  const settle = (node: Expr): Expr => {
    const isTruth = node.kind === 'cast' && node.type === 'bool';
    const test = isTruth ? binary('!=', node.operand, integer(0)) : node;
    const outcome =
      test.kind === 'binary' && isComparison(test.operator) ? foregone(test) : undefined;
    changed ||= outcome !== undefined;
    return outcome === undefined ? node : outcome ? TRUE : FALSE;
  };
  const settled = simplifyBody(mapRoots(simplifyBody(body), (root) => mapExpr(root, settle)));
  return changed ? withoutForegoneTests(settled) : settled;
}
