// clang 19 miscompiles the conversion to float of an unsigned value that holds a small negative one:
// it packs such values into narrow lanes, and then forgets their sign.
//
//   (float)u   becomes   (float)((double)(int)(u ^ 2147483648u) + 2147483648.0)
import { ValueRanges } from '../../analysis/value-ranges.js';
import { binary, cast, constant, integer, select } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import type { Kernel } from '../../ir/kernel.js';
import type { Stmt } from '../../ir/stmt.js';
import { byteSize, type ElementType, isFloat } from '../../ir/types.js';
import {
  evaluatedBy,
  isDataIndependent,
  mapExpr,
  mapRoots,
  operandsOf,
  operatorOf,
  someExpr,
  statementsIn,
} from '../../ir/walk.js';

const isUnsignedWord = ({ type }: Expr): boolean => type === 'u32' || type === 'u64';

const converts = (node: Expr): boolean =>
  node.kind === 'cast' && isFloat(node.type) && isUnsignedWord(node.operand);

/** Tells the unsigned values that may have wrapped to just below zero. */
function smallNegatives(kernel: Kernel): (expr: Expr) => boolean {
  const [ranges, holders] = [new ValueRanges(kernel), new Set<string>()];
  const isSmall = (operand: Expr, { type }: Expr): boolean =>
    ranges.of(operand).every((end) => BigInt.asIntN(6 * byteSize(type), end) === end);
  const mayBe = (expr: Expr): boolean => {
    if (!isUnsignedWord(expr) || isDataIndependent(expr)) return false;
    if (expr.kind === 'element') return holders.has(expr.array);
    const [operator, operands] = [operatorOf(expr), operandsOf(expr)];
    if (['>>', '/'].includes(operator) || operands.some(({ type }) => isFloat(type))) return false;
    const wraps = expr.kind === 'cast' ? ranges.of(expr.operand)[0] < 0n : /^[-~]$/.test(operator);
    return (wraps && operands.every((each) => isSmall(each, expr))) || operands.some(mayBe);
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
    return cast(type, binary('+', cast('f64', lowered), constant('f64', 2 ** 31)));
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
  return mapRoots(kernel.body, (root) =>
    mapExpr(root, (node) => {
      const [operand] = operandsOf(node);
      return converts(node) && mayBeSmallNegative(operand)
        ? throughSigned(node.type, operand)
        : node;
    }),
  );
}
