// What the address passes ask about loops and index expressions.
import { cast } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { isPowerOfTwo } from '../../ir/integers.js';
import { fromLinear, isIndexType, linearForm } from '../../ir/linear.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import {
  evaluatedBy,
  isDataIndependent,
  mapExpr,
  someExpr,
  statementsIn,
  usesVariable,
} from '../../ir/walk.js';
import { loopsIn } from '../../analysis/trips.js';
import { fixedSpanOf } from '../taps.js';
import { clampCases } from './resolve.js';

/** Up to this many iterations, a loop is a detail of the body of the loop around it. */
const SHORT = 10;

export function isShort(loop: Loop): boolean {
  return (fixedSpanOf(loop)?.length ?? Infinity) <= SHORT * Math.abs(loop.step);
}

/** Whether it holds no loops but short ones, such as those over a 3 × 3 window. */
export function isInner(loop: Loop): boolean {
  return loopsIn(loop.body).every(isShort);
}

/** Whether it tests or clamps iterators and sizes anywhere. */
export function hasTests(body: readonly Stmt[]): boolean {
  const isTest = (node: Expr): boolean =>
    node.type === 'bool' ? node.kind !== 'constant' && isDataIndependent(node) : !!clampCases(node);
  return statementsIn(body).some((stmt) =>
    evaluatedBy(stmt).some((root) => someExpr(root, isTest)),
  );
}

/** `expr` as `slope * name + rest`, if it is an index expression of that form. */
export function alongIterator(expr: Expr, name: string): { slope: bigint; rest: Expr } | undefined {
  if (!isIndexType(expr.type) || !isDataIndependent(expr)) return undefined;
  const { terms, offset } = linearForm(expr);
  const own = terms.filter(({ atom }) => usesVariable(atom, name));
  const bare = (atom: Expr): Expr =>
    atom.kind === 'cast' && atom.type === 'i64' ? atom.operand : atom;
  if (own.some(({ atom }) => bare(atom).kind !== 'variable')) return undefined;
  const rest = fromLinear(
    { terms: terms.filter((term) => !own.includes(term)), offset },
    expr.type,
  );
  return {
    slope: own.reduce((sum, term) => sum + term.coefficient, 0n),
    rest: cast(expr.type, rest),
  };
}

/** A quotient or a remainder of index expressions, however it is spelt. */
export interface Division {
  readonly result: 'quotient' | 'remainder';
  readonly dividend: Expr;
  readonly divisor: Expr;
  /** False for `/` and `%`, which differ from the rest where the dividend is negative. */
  readonly floors: boolean;
}

export function asDivision(expr: Expr): Division | undefined {
  if (expr.kind !== 'call' && expr.kind !== 'binary') return undefined;
  const [operator, [dividend, divisor]] =
    expr.kind === 'call' ? [expr.callee, expr.args] : [expr.operator, [expr.left, expr.right]];
  const result = ['/', 'floorDiv', '>>'].includes(operator) ? 'quotient' : 'remainder';
  const bitwise = operator === '>>' || operator === '&';
  if (!bitwise && !['/', '%', 'floorDiv', 'mod'].includes(operator)) return undefined;
  if (!isIndexType(expr.type) || !isDataIndependent(expr)) return undefined;
  if (!bitwise) return { result, dividend, divisor, floors: expr.kind === 'call' };
  if (divisor.kind !== 'constant' || divisor.value < 0) return undefined;
  if (divisor.value > (operator === '&' ? 2 ** 29 : 29)) return undefined;
  const size = operator === '&' ? BigInt(divisor.value) + 1n : 1n << BigInt(divisor.value);
  if (!isPowerOfTwo(size)) return undefined;
  return {
    result,
    dividend,
    divisor: fromLinear({ terms: [], offset: size }, expr.type),
    floors: true,
  };
}

/** The value of a constant above zero. */
export function positiveValue(expr: Expr): bigint | undefined {
  return expr.kind === 'constant' && expr.value > 0 ? BigInt(expr.value) : undefined;
}

/** The same index arithmetic in 64 bits. */
export function widened(expr: Expr): Expr {
  return mapExpr(expr, (node) => (node.kind === 'variable' ? cast('i64', node) : node));
}
