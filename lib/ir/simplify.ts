// Rewrites that need no knowledge of the loops. None uses algebra that floats do not obey.
import { assign, binary, call, cast, constant, forLoop, ifElse, select, unary } from './build.js';
import { isMathBuiltin, MATH_FUNCTIONS } from './builtins.js';
import { KernelFault } from './errors.js';
import { evaluate } from './evaluate.js';
import { type Binary, type BinaryOperator, type Element, type Expr, isComparison } from './expr.js';
import { magnitude } from './integers.js';
import { collectTerms, factored, fromLinear, isIndexType, isLarge, linearForm } from './linear.js';
import type { Stmt } from './stmt.js';
import { isFloat } from './types.js';
import { isDataIndependent, mapStmts, operandsOf, sameExpr, withOperands } from './walk.js';

const OPPOSITE: Partial<Record<BinaryOperator, BinaryOperator>> = {
  '<': '>=',
  '<=': '>',
  '>': '<=',
  '>=': '<',
  '==': '!=',
  '!=': '==',
  '&&': '||',
  '||': '&&',
};

const MIRROR: Partial<Record<BinaryOperator, BinaryOperator>> = {
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

export function negate(condition: Expr): Expr {
  if (condition.kind === 'constant') return constant('bool', condition.value ? 0 : 1);
  if (condition.kind === 'unary' && condition.operator === '!') return condition.operand;
  const opposite = condition.kind === 'binary' && OPPOSITE[condition.operator];
  // With a NaN, both a comparison and its opposite are false.
  if (!opposite || isFloat(condition.left.type)) return unary('!', condition);
  return isComparison(opposite)
    ? binary(opposite, condition.left, condition.right)
    : binary(opposite, negate(condition.left), negate(condition.right));
}

function isInteger(expr: Expr, value: number): boolean {
  return expr.kind === 'constant' && !isFloat(expr.type) && Number(expr.value) === value;
}

function fold(expr: Expr): Expr {
  if (expr.kind === 'element' || expr.kind === 'external' || expr.kind === 'variable') return expr;
  if (expr.kind === 'constant' || operandsOf(expr).some(({ kind }) => kind !== 'constant')) {
    return expr;
  }
  if (expr.kind === 'call' && isMathBuiltin(expr.callee) && !MATH_FUNCTIONS[expr.callee].exact) {
    return expr;
  }
  try {
    const value = evaluate(expr);
    // The sign of a NaN that an operation makes is the processor's choice.
    return Number.isNaN(value) ? expr : { kind: 'constant', type: expr.type, value };
  } catch (error) {
    if (error instanceof KernelFault) return expr;
    throw error;
  }
}

/** Turns `i - 1 < 9` into `i < 10`. */
function balance(comparison: Binary): Expr {
  const { operator, left, right } = comparison;
  const type = left.type;
  if (!isIndexType(type) || !isDataIndependent(comparison)) return comparison;
  const difference = linearForm(binary('-', left, right));
  if (magnitude(difference.offset) >= 2n ** 30n) return comparison;
  const { terms, offset } = factored(difference, type);
  const side = (sign: bigint, constantPart: bigint): Expr => {
    const signed = terms.map((term) => ({ ...term, coefficient: sign * term.coefficient }));
    const positive = signed.filter((term) => term.coefficient > 0n);
    return fromLinear({ terms: positive, offset: constantPart }, type);
  };
  return terms.some((term) => term.coefficient > 0n)
    ? binary(operator, side(1n, 0n), side(-1n, -offset))
    : fold(binary(MIRROR[operator] ?? operator, side(-1n, 0n), side(1n, offset)));
}

function simplifyBinary(expr: Binary): Expr {
  const { operator, left, right } = expr;
  if (isComparison(operator)) return balance(expr);
  if (operator === '&&' || operator === '||') {
    const neutral = operator === '&&' ? 1 : 0;
    if (isInteger(left, neutral)) return right;
    if (isInteger(right, neutral) || left.kind === 'constant') return left;
    return right.kind === 'constant' ? right : expr;
  }
  if (['+', '-', '|', '^', '<<', '>>'].includes(operator) && isInteger(right, 0)) return left;
  if (['+', '|', '^'].includes(operator) && isInteger(left, 0)) return right;
  if ((operator === '*' || operator === '/') && isInteger(right, 1)) return left;
  if (operator === '*' && isInteger(left, 1)) return right;
  const annuls =
    (operator === '*' || operator === '&') && [left, right].some((e) => isInteger(e, 0));
  return annuls || (operator === '%' && isInteger(right, 1)) ? constant(expr.type, 0) : expr;
}

/** Turns `floorDiv(48000 * T + x, 48000)` into `T + floorDiv(x, 48000)`, as the product may overflow. */
function withSmallDividend(quotient: Expr, dividend: Expr, divisor: Expr): Expr {
  const { type } = quotient;
  if (!isIndexType(type) || divisor.kind !== 'constant' || divisor.value <= 1) return quotient;
  if (!isDataIndependent(dividend)) return quotient;
  const [{ terms, offset }, size] = [linearForm(dividend), BigInt(divisor.value)];
  const whole = terms.filter((term) => isLarge(term) && term.coefficient % size === 0n);
  if (!whole.length) return quotient;
  const divided = whole.map(({ atom, coefficient }) => ({ atom, coefficient: coefficient / size }));
  const rest = fromLinear({ terms: terms.filter((term) => !whole.includes(term)), offset }, type);
  const sum = binary(
    '+',
    fromLinear({ terms: divided, offset: 0n }, type),
    fold(call('floorDiv', rest, divisor)),
  );
  return cast(type, collectTerms(sum));
}

function simplifyNode(expr: Expr): Expr {
  switch (expr.kind) {
    case 'binary':
      return simplifyBinary(expr);
    case 'unary':
      return expr.operator === '!' ? negate(expr.operand) : expr;
    case 'select':
      if (expr.condition.kind !== 'constant') {
        return sameExpr(expr.whenTrue, expr.whenFalse) ? expr.whenTrue : expr;
      }
      return expr.condition.value ? expr.whenTrue : expr.whenFalse;
    case 'call': {
      const [a, b] = expr.args;
      if ((expr.callee === 'min' || expr.callee === 'max') && sameExpr(a, b)) return a;
      if (expr.callee === 'floorDiv') return isInteger(b, 1) ? a : withSmallDividend(expr, a, b);
      return expr.callee === 'mod' && isInteger(b, 1) ? constant(expr.type, 0) : expr;
    }
    case 'cast': {
      // Branches of the cast's own type show a select of copies for what it is.
      const inner = expr.operand;
      if (inner.kind !== 'select') return expr;
      const branches = [inner.whenTrue, inner.whenFalse].map((arm) => cast(expr.type, arm));
      const plain = branches.every((arm) => arm.kind !== 'cast');
      return plain ? select(inner.condition, branches[0], branches[1]) : expr;
    }
    default:
      return expr;
  }
}

/** A value may come close to the limits of its type, where multiplying out could overflow. */
function regroupsSafely(expr: Expr): boolean {
  const { terms, offset } = linearForm(expr);
  const small = (value: bigint, limit: bigint): boolean => value <= limit && value >= -limit;
  return terms.every((term) => small(term.coefficient, 1n)) && small(offset, 2n ** 20n);
}

function simplifyIn(expr: Expr, isIndex: boolean): Expr {
  const inSubscript = expr.kind === 'element';
  const operands = operandsOf(expr).map((operand) => simplifyIn(operand, isIndex || inSubscript));
  const node = simplifyNode(fold(withOperands(expr, operands)));
  if (node.kind !== 'binary' && node.kind !== 'unary') return node;
  if (!isIndexType(node.type) || !isDataIndependent(node)) return node;
  return isIndex || regroupsSafely(node) ? cast(node.type, collectTerms(node)) : node;
}

/** Folds constants and identities, and collects like terms in subscripts. */
export function simplify(expr: Expr): Expr {
  return simplifyIn(expr, false);
}

/** As `simplify`, for a subscript, a bound or an extent. */
export function simplifyIndex(expr: Expr): Expr {
  return simplifyIn(expr, true);
}

/** Simplifies every expression, and drops the tests and loops that this leaves without effect. */
export function simplifyBody(body: readonly Stmt[]): Stmt[] {
  return mapStmts(body, (stmt) => {
    if (stmt.kind === 'assign') {
      return assign(simplify(stmt.target) as Element, simplify(stmt.value), stmt);
    }
    if (stmt.kind === 'loop') {
      const [start, end] = [simplifyIndex(stmt.start), simplifyIndex(stmt.end)];
      const known = start.kind === 'constant' && end.kind === 'constant';
      const empty = known && (stmt.step > 0 ? start.value >= end.value : start.value <= end.value);
      return empty || !stmt.body.length ? [] : forLoop(stmt.iterator, start, end, stmt.body, stmt);
    }
    const condition = simplify(stmt.condition);
    if (condition.kind === 'constant') return condition.value ? stmt.whenTrue : stmt.whenFalse;
    if (stmt.whenTrue.length) return ifElse(condition, stmt.whenTrue, stmt.whenFalse, stmt);
    return stmt.whenFalse.length ? ifElse(negate(condition), stmt.whenFalse, [], stmt) : [];
  });
}
