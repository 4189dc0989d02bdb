// In a sum over all lanes it does not matter which lane gets a term. That allows the instructions
// that add neighbouring lanes as they widen them: sums of absolute differences, and dot products.
import { isWithin } from '../../analysis/intervals.js';
import { integer } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import type { Assign } from '../../ir/stmt.js';
import { byteSize, holdsAll, integerRange, isFloat } from '../../ir/types.js';
import { sameExpr } from '../../ir/walk.js';
import { type LaneType, type Register, sizeInBytes, unsignedType } from './code.js';
import type { Context } from './context.js';
import type { Expressions } from './expressions.js';
import { type Lanes, typeOf, type Vectors, widthOf } from './vectors.js';

const widened = (expr: Expr): Expr =>
  expr.kind === 'cast' && !isFloat(expr.operand.type) && holdsAll(expr.type, expr.operand.type)
    ? widened(expr.operand)
    : expr;

/** With zeros after its lanes. */
function padded(code: Vectors, register: Register, bytes: number): Register {
  if (sizeInBytes(register) >= bytes) return register;
  const { type, lanes } = register;
  const zeros = code.compute({
    kind: 'constant',
    type,
    lanes,
    values: Array<number>(lanes).fill(0),
  });
  return padded(
    code,
    code.shuffle(
      [register, zeros],
      Array.from({ length: 2 * lanes }, (_, k) => k),
    ),
    bytes,
  );
}

/** `sum` after the update, if that adds a term of one of the two kinds to it. */
export function withTermsGrouped(
  cx: Context,
  exprs: Expressions,
  { target, value }: Assign,
  sum: Lanes,
): Lanes | undefined {
  const { code, ranges } = cx;
  const update = value.kind === 'cast' ? value.operand : value;
  if (cx.guard || update.kind !== 'binary' || update.operator !== '+') return undefined;
  const sides = [update.left, update.right].map(widened);
  const term = sides[1 - sides.findIndex((side) => sameExpr(side, target))];
  if (
    !term ||
    cx.isUniform(term) ||
    widthOf(sum) < 2 ||
    widthOf(sum) > 4 ||
    sizeInBytes(sum[0]) < 16
  )
    return undefined;

  const fit = (type: LaneType, pair: readonly Expr[] | false): pair is Expr[] =>
    !!pair && pair.every((side) => isWithin(ranges.of(side), integerRange(type)));
  const pairOf = (expr: Expr, operator: string): Expr[] | false =>
    expr.kind === 'binary' && expr.operator === operator && [expr.left, expr.right];
  const distance = term.kind === 'call' && term.callee === 'abs' && pairOf(term.args[0], '-');
  const choices = [
    ['distances', 'u8', distance],
    ['distances', 'u8', [term, integer(0)]],
    ['dot', 'i16', widthOf(sum) === 4 && pairOf(term, '*')],
    ['dot', 'i16', widthOf(sum) === 4 && [term, integer(1)]],
  ] as const;
  const [operator, from, pair] = choices.find(([, type, operands]) => fit(type, operands)) ?? [];
  if (!operator || !pair) return undefined;

  const [a, b] = pair.map((side) => exprs.as(from, side).map((part) => padded(code, part, 16)));
  const type = unsignedType(widthOf(sum));
  return sum.map((part, k) => {
    if (!a[k]) return part;
    const lanes = sizeInBytes(a[k]) / byteSize(type);
    const terms = code.compute({
      kind: 'operation',
      type,
      lanes,
      operator,
      operands: [a[k], b[k]],
    });
    return code.as(
      typeOf(sum),
      code.apply('+', [part], [padded(code, terms, sizeInBytes(part))]),
    )[0];
  });
}
