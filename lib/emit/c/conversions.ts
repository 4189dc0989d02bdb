// clang 19 miscompiles the conversion to float of an unsigned value that holds a small negative one:
// it packs such values into narrow lanes, and then forgets their sign.
//
//   (float)u   becomes   (float)((int)(u ^ 2147483648u) + 2147483647.5 + 0.5)
import { ValueRanges } from '../../analysis/value-ranges.js';
import { binary, cast, constant, integer, select } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { findArray, type Kernel } from '../../ir/kernel.js';
import type { Stmt } from '../../ir/stmt.js';
import { type ElementType, integerRange, isFloat, isUnsignedWord } from '../../ir/types.js';
import {
  elementsIn,
  evaluatedBy,
  isDataIndependent,
  mapExpr,
  mapRoots,
  operandsOf,
  operatorOf,
  someExpr,
  statementsIn,
} from '../../ir/walk.js';

const converts = (node: Expr): boolean =>
  node.kind === 'cast' && isFloat(node.type) && isUnsignedWord(node.operand.type);

/**
 * Tells the unsigned values that may have wrapped to just below zero. How far below is left open, since
 * the compiler learns more of that as it unrolls and inlines.
 */
function smallNegatives(kernel: Kernel): (expr: Expr) => boolean {
  const [ranges, holders] = [new ValueRanges(kernel), new Set<string>()];
  const mayBe = (expr: Expr): boolean => {
    if (!isUnsignedWord(expr.type)) return false;
    if (expr.kind === 'element') return holders.has(expr.array);
    if (expr.kind === 'constant') return BigInt(expr.value) > integerRange(expr.type)[1] / 2n;
    const [operator, operands] = [operatorOf(expr), operandsOf(expr)];
    if (expr.kind === 'cast' && isFloat(expr.operand.type)) return false;
    if (operator === '>>' || operator === '/')
      return operands[1].kind !== 'constant' && mayBe(operands[0]);
    if (operator === '&') return operands.every(mayBe);
    const wraps = expr.kind === 'cast' ? ranges.of(expr.operand)[0] < 0n : /^[-~]$/.test(operator);
    return wraps || operands.some(mayBe);
  };
  const assignments = statementsIn(kernel.body).filter((stmt) => stmt.kind === 'assign');
  for (let count = -1; count < holders.size;) {
    count = holders.size;
    for (const { target, value } of assignments) if (mayBe(value)) holders.add(target.array);
  }
  return mayBe;
}

/** The same float, with one rounding, from a conversion of a signed value. */
function throughSigned(type: ElementType, x: Expr): Expr {
  if (x.type === 'u32') {
    const lowered = cast('i32', binary('^', x, constant('u32', 2 ** 31)));
    // A whole number would be added as an integer, which brings the unsigned conversion back.
    const nearly = binary('+', cast('f64', lowered), constant('f64', 2 ** 31 - 0.5));
    return cast(type, binary('+', nearly, constant('f64', 0.5)));
  }
  // The bit that is shifted out must still decide a tie.
  const half = binary('|', binary('>>', x, integer(1)), binary('&', x, constant('u64', 1)));
  const [whole, halved] = [x, half].map((each) => cast(type, cast('i64', each)));
  const isHigh = binary('<', cast('i64', x), integer(0));
  return select(isHigh, binary('*', halved, constant(type, 2)), whole);
}

export function withSafeConversions(kernel: Kernel): readonly Stmt[] {
  const roots = statementsIn(kernel.body).flatMap(evaluatedBy);
  if (!roots.some((root) => someExpr(root, converts))) return kernel.body;
  const mayBeSmallNegative = smallNegatives(kernel);
  // The spelling for 64 bits repeats its operand, and a stream must be read once.
  const readsStream = (expr: Expr): boolean =>
    elementsIn(expr).some(({ array }) => findArray(kernel, array).role === 'instream');
  const isAtRisk = (operand: Expr): boolean =>
    !isDataIndependent(operand) &&
    mayBeSmallNegative(operand) &&
    (operand.type === 'u32' || !readsStream(operand));
  return mapRoots(kernel.body, (root) =>
    mapExpr(root, (node) => {
      const [operand] = operandsOf(node);
      return converts(node) && isAtRisk(operand) ? throughSigned(node.type, operand) : node;
    }),
  );
}
