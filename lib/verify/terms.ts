// Values that depend on the inputs, as shared terms: equal terms are one object.
import { fitted, hull, isWithin, ofOperation, type Range } from '../analysis/intervals.js';
import { binaryOperation, builtinOperation, conversion, unaryOperation } from '../ir/arithmetic.js';
import { isMathBuiltin, MATH_FUNCTIONS } from '../ir/builtins.js';
import type { Binary, Call, Cast, Expr, ExternalCall, Unary } from '../ir/expr.js';
import { type ElementType, integerRange, isBig, isFloat, type Value } from '../ir/types.js';
import { operandsOf } from '../ir/walk.js';

/** An integer term stands for a number, whatever type holds it, so a harmless cast leaves no trace. */
export interface Term {
  readonly id: number;
  readonly head: string;
  readonly operands: readonly Symbolic[];
  readonly range?: Range;
}

export type Symbolic = Term | Value;

export const isKnown = (value: Symbolic): value is Value => typeof value !== 'object';

export function keyOf(value: Symbolic): string {
  return isKnown(value) ? (Object.is(value, -0) ? '-0' : String(value)) : `t${value.id}`;
}

const isSame = (a: Symbolic, b: Symbolic): boolean => keyOf(a) === keyOf(b);

function rangeOf(value: Symbolic): Range {
  return isKnown(value) ? [BigInt(value), BigInt(value)] : value.range!;
}

/** A known integer in the representation of `type`. */
export function typed(value: Symbolic, type: ElementType): Symbolic {
  return isKnown(value) && !isFloat(type) ? (isBig(type) ? BigInt(value) : Number(value)) : value;
}

const isInteger = (value: Symbolic, wanted: number): boolean =>
  isKnown(value) && Number(value) === wanted;
/** A running maximum would otherwise take quadratic room. */
const LARGEST_SET = 64;
const COMMUTATIVE = ['+', '*', '&', '|', '^', '==', '!=', 'min', 'max'];
const sorted = (operands: readonly Symbolic[]): Symbolic[] =>
  operands.toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));

export class Terms {
  private readonly all = new Map<string, Term>();

  term(head: string, operands: readonly Symbolic[], range?: Range): Term {
    const key = `${range ? 'integer' : 'float'} ${head}(${operands.map(keyOf).join()})`;
    let term = this.all.get(key);
    if (!term) this.all.set(key, (term = { id: this.all.size, head, operands, range }));
    return term;
  }

  /** Something of the type about which nothing more is known. */
  opaque(head: string, type: ElementType, operands: readonly Symbolic[] = []): Term {
    return this.term(`${head}:${type}`, operands, isFloat(type) ? undefined : integerRange(type));
  }

  not(condition: Symbolic): Symbolic {
    if (isKnown(condition)) return condition ? 0 : 1;
    return condition.head === '!' ? condition.operands[0] : this.term('!', [condition], [0n, 1n]);
  }

  select(
    type: ElementType,
    condition: Symbolic,
    whenTrue: Symbolic,
    whenFalse: Symbolic,
  ): Symbolic {
    if (isKnown(condition)) return condition ? whenTrue : whenFalse;
    if (condition.head === '!')
      return this.select(type, condition.operands[0], whenFalse, whenTrue);
    const [a, b] = [whenTrue, whenFalse].map((arm, k) =>
      !isKnown(arm) && arm.head === '?' && arm.operands[0] === condition
        ? typed(arm.operands[k + 1], type)
        : arm,
    );
    if (isSame(a, b)) return a;
    if (isFloat(type)) return this.term('?', [condition, a, b]);
    if (isKnown(a) && isKnown(b) && Number(a) + Number(b) === 1 && Number(a) * Number(b) === 0)
      return a ? condition : this.not(condition);
    return this.term('?', [condition, a, b], hull([...rangeOf(a), ...rangeOf(b)]));
  }

  apply(
    expr: Unary | Binary | Cast | Call | ExternalCall,
    operands: readonly Symbolic[],
  ): Symbolic {
    if (expr.kind === 'external') return this.opaque(`call ${expr.callee}`, expr.type, operands);
    const inexact =
      expr.kind === 'call' && isMathBuiltin(expr.callee) && !MATH_FUNCTIONS[expr.callee].exact;
    if (!inexact && operands.every(isKnown)) return computed(expr, operands);
    if (expr.kind === 'cast') return this.cast(expr, operands[0] as Term);
    const operator = expr.kind === 'call' ? expr.callee : expr.operator;
    if (operator === '!') return this.not(operands[0]);
    const { type } = operandsOf(expr)[0];
    // Floats obey no algebra that keeps every bit.
    if (isFloat(type)) return this.opaque(`${operator} ${type}`, expr.type, operands);
    return typed(this.integerOperation(expr, operator, operands), expr.type);
  }

  private cast(expr: Cast, operand: Term): Symbolic {
    const [from, to] = [expr.operand.type, expr.type];
    if (!isFloat(from) && !isFloat(to) && isWithin(operand.range!, integerRange(to)))
      return operand;
    if (operand.head === 'to f64 from f32:f64' && isFloat(to)) return operand.operands[0];
    if (operand.head === '?' && operand.operands.slice(1).some(isKnown)) {
      const [a, b] = operand.operands.slice(1).map((arm) => this.apply(expr, [typed(arm, from)]));
      return this.select(to, operand.operands[0], a, b);
    }
    if (to === 'bool' && !isFloat(from))
      return this.not(this.term('==', sorted([operand, 0]), [0n, 1n]));
    return this.opaque(`to ${to}${isFloat(from) ? ` from ${from}` : ''}`, to, [operand]);
  }

  /** The least or greatest of a set of integers, in whatever order they were compared. */
  private extreme(head: 'min' | 'max', operands: readonly Symbolic[], range: Range): Symbolic {
    const all = operands.flatMap((each) =>
      !isKnown(each) && each.head === head && each.operands.length < LARGEST_SET
        ? each.operands
        : [each],
    );
    const members = [...new Map(all.map((each) => [keyOf(each), each])).values()];
    const beats = (other: Symbolic, value: Value): boolean =>
      head === 'max' ? rangeOf(other)[0] >= value : rangeOf(other)[1] <= value;
    const kept = members.filter(
      (each) => !isKnown(each) || !members.some((other) => other !== each && beats(other, each)),
    );
    return kept.length > 1 ? this.term(head, sorted(kept), range) : kept[0];
  }

  private integerOperation(expr: Expr, operator: string, operands: readonly Symbolic[]): Symbolic {
    const [a, b] = operands;
    const test = (head: string, ...sides: Symbolic[]): Term => this.term(head, sides, [0n, 1n]);
    if (operator === '<' || operator === '>')
      return operator === '<' ? test('<', a, b) : test('<', b, a);
    if (operator === '<=' || operator === '>=')
      return this.not(operator === '>=' ? test('<', a, b) : test('<', b, a));
    if (operator === '==' || operator === '!=')
      return operator === '=='
        ? test('==', ...sorted(operands))
        : this.not(test('==', ...sorted(operands)));
    const identity = b === undefined ? undefined : identityOf(operator, a, b);
    if (identity !== undefined) return identity;
    const nodes = operandsOf(expr);
    const range = fitted(
      ofOperation(expr, (node) =>
        hull(operands.filter((_, k) => nodes[k] === node).flatMap(rangeOf)),
      ),
      expr,
    );
    const headOf = (value: Symbolic | undefined): string | undefined =>
      typeof value === 'object' ? value.head.split(':')[0] : undefined;
    const gap = (pair: readonly Symbolic[]): Term =>
      this.term('distance', sorted(pair), [0n, fitted(ofDistance(pair), expr)[1]]);
    if (
      operator === 'abs' &&
      (a as Term).head === `-:${expr.type}` &&
      (a as Term).operands.length === 2 &&
      expr.type[0] === 'i'
    )
      return gap((a as Term).operands);
    const spans =
      operator === '-' &&
      headOf(a) === 'max' &&
      headOf(b) === 'min' &&
      (a as Term).operands.length === (b as Term).operands.length &&
      (a as Term).operands.every((side, k) => isSame(side, (b as Term).operands[k]));
    if (spans) return gap((a as Term).operands);
    if (operator === 'min' || operator === 'max') return this.extreme(operator, operands, range);
    return this.term(
      `${operator}:${expr.type}`,
      COMMUTATIVE.includes(operator) ? sorted(operands) : operands,
      range,
    );
  }
}

function ofDistance(pair: readonly Symbolic[]): Range {
  const [low, high] = hull(pair.flatMap(rangeOf));
  return [0n, high - low];
}

function identityOf(operator: string, a: Symbolic, b: Symbolic): Symbolic | undefined {
  if (COMMUTATIVE.includes(operator) && isKnown(a)) return identityOf(operator, b, a);
  if (isInteger(b, 0) && ['+', '-', '|', '^', '<<', '>>'].includes(operator)) return a;
  if (isInteger(b, 0) && (operator === '*' || operator === '&')) return 0;
  if (isInteger(b, 1) && ['*', '/', 'floorDiv'].includes(operator)) return a;
  if (isInteger(b, 1) && (operator === '%' || operator === 'mod')) return 0;
  if (operator === '-' && isSame(a, b)) return 0;
  return (operator === 'min' || operator === 'max') && isSame(a, b) ? a : undefined;
}

function computed(expr: Unary | Binary | Cast | Call, operands: readonly Value[]): Value {
  if (expr.kind === 'cast') return conversion(expr.operand.type, expr.type)(...operands);
  if (expr.kind === 'unary') return unaryOperation(expr.operator, expr.type)(...operands);
  return (
    expr.kind === 'call'
      ? builtinOperation(expr.callee, expr.type)
      : binaryOperation(expr.operator, expr.left.type)
  )(...operands);
}
