// Scalar expressions in WebAssembly. A narrow integer is held in an i32, extended as its type says.
import { isMathBuiltin, type MathBuiltin } from '../../ir/builtins.js';
import type { Binary, Call, Cast, Element, Expr } from '../../ir/expr.js';
import { isComparison, isLogical, isShift } from '../../ir/expr.js';
import { isPowerOfTwo } from '../../ir/integers.js';
import {
  byteSize,
  type ElementType,
  holdsAll,
  isFloat,
  isSigned,
  type Value,
} from '../../ir/types.js';
import { exprKey, operandsOf, someExpr, subexpressions } from '../../ir/walk.js';
import { op, valueType, type WasmFunction } from './function.js';

export interface Places {
  variable(name: string): string;
  element(node: Element): string;
  /** Whether reading it is more than reading a local. */
  isInMemory(node: Element): boolean;
  external(name: string): string;
  library(name: MathBuiltin): string;
}

const OPERATIONS: Record<string, string> = {
  '+': 'add',
  '-': 'sub',
  '*': 'mul',
  '/': 'div',
  '%': 'rem',
  '&': 'and',
  '|': 'or',
  '^': 'xor',
  '<<': 'shl',
  '>>': 'shr',
  '<': 'lt',
  '<=': 'le',
  '>': 'gt',
  '>=': 'ge',
  '==': 'eq',
  '!=': 'ne',
};
const BY_SIGN = ['/', '%', '>>', '<', '<=', '>', '>='];

const signOf = (type: ElementType): string => (isSigned(type) ? '_s' : '_u');

/** The instruction's name after its dot. */
export function instruction(operator: string, type: ElementType): string {
  return OPERATIONS[operator] + (BY_SIGN.includes(operator) && !isFloat(type) ? signOf(type) : '');
}

export function numeral(value: Value): string {
  if (typeof value === 'bigint' || Number.isFinite(value))
    return Object.is(value, -0) ? '-0' : `${value}`;
  return Number.isNaN(value) ? 'nan' : value > 0 ? 'inf' : '-inf';
}

export const literal = (type: ElementType, value: Value): string =>
  op(`${valueType(type)}.const`, numeral(value));

export const IN_HARDWARE: Partial<Record<MathBuiltin | 'abs', string>> = {
  abs: 'abs',
  sqrt: 'sqrt',
  floor: 'floor',
  ceil: 'ceil',
  trunc: 'trunc',
  rint: 'nearest',
  copysign: 'copysign',
};

/** Up to this many nodes, evaluating both arms of a choice is cheaper than a branch. */
const CHEAP_ARM = 8;

const divides = (node: Expr): boolean =>
  (node.kind === 'binary' && (node.operator === '/' || node.operator === '%')) ||
  (node.kind === 'call' && node.callee !== 'min' && node.callee !== 'max' && node.callee !== 'abs');

export class ScalarWriter {
  constructor(
    private readonly fn: WasmFunction,
    private readonly places: Places,
  ) {}

  isPure(expr: Expr): boolean {
    return !someExpr(
      expr,
      (node) =>
        node.kind === 'external' || (node.kind === 'element' && this.places.isInMemory(node)),
    );
  }

  value(expr: Expr): string {
    if (!operandsOf(expr).length || !this.isPure(expr)) return this.computed(expr);
    const write = (): string => this.computed(expr);
    return this.fn.hoisted(this.fn.levelOf(expr), valueType(expr.type), exprKey(expr), write);
  }

  /** The low 32 bits of an integer. */
  word(expr: Expr): string {
    return valueType(expr.type) === 'i64' ? op('i32.wrap_i64', this.value(expr)) : this.value(expr);
  }

  private computed(expr: Expr): string {
    const type = valueType(expr.type);
    switch (expr.kind) {
      case 'constant':
        return literal(expr.type, expr.value);
      case 'variable':
        return this.places.variable(expr.name);
      case 'element':
        return this.places.element(expr);
      case 'unary': {
        const operand = this.value(expr.operand);
        if (expr.operator === '!') return op('i32.eqz', operand);
        if (expr.operator === '~') return op(`${type}.xor`, operand, literal(expr.type, -1));
        return isFloat(expr.type)
          ? op(`${type}.neg`, operand)
          : op(`${type}.sub`, literal(expr.type, 0), operand);
      }
      case 'cast':
        return this.cast(expr);
      case 'binary':
        return this.binary(expr);
      case 'select': {
        const [condition, ...arms] = operandsOf(expr).map((operand) => this.value(operand));
        return this.isCheap(expr.whenTrue) && this.isCheap(expr.whenFalse)
          ? op('select', ...arms, condition)
          : op('if', op('result', type), condition, op('then', arms[0]), op('else', arms[1]));
      }
      case 'call':
        return isFloat(expr.type) ? this.floatCall(expr) : this.integerCall(expr);
      case 'external':
        return op(
          'call',
          this.places.external(expr.callee),
          ...expr.args.map((arg) => this.value(arg)),
        );
    }
  }

  private isCheap(expr: Expr): boolean {
    const nodes = subexpressions(expr);
    return nodes.length <= CHEAP_ARM && this.isPure(expr) && !nodes.some(divides);
  }

  private cast({ type, operand }: Cast): string {
    const [from, to, code] = [valueType(operand.type), valueType(type), this.value(operand)];
    if (type === 'bool') return op(`${from}.ne`, code, literal(operand.type, 0));
    if (isFloat(type)) {
      if (!isFloat(operand.type))
        return op(
          `${to}.convert_${from}${byteSize(operand.type) < 4 ? '_s' : signOf(operand.type)}`,
          code,
        );
      return op(type === 'f32' ? 'f32.demote_f64' : 'f64.promote_f32', code);
    }
    if (isFloat(operand.type))
      return op(`${to}.trunc_sat_${from}${byteSize(type) < 4 ? '_s' : signOf(type)}`, code);
    if (to === 'i64') return from === to ? code : op(`i64.extend_i32${signOf(operand.type)}`, code);
    const word = from === 'i64' ? op('i32.wrap_i64', code) : code;
    const bits = 8 * byteSize(type);
    if (bits === 32 || holdsAll(type, operand.type)) return word;
    return isSigned(type)
      ? op(`i32.extend${bits}_s`, word)
      : op('i32.and', word, literal('i32', 2 ** bits - 1));
  }

  private binary({ operator, left, right }: Binary): string {
    const [type, a, b] = [valueType(left.type), this.value(left), this.value(right)];
    if (isLogical(operator)) {
      if (this.isCheap(right)) return op(operator === '&&' ? 'i32.and' : 'i32.or', a, b);
      const arms = operator === '&&' ? [b, literal('i32', 0)] : [literal('i32', 1), b];
      return op('if', '(result i32)', a, op('then', arms[0]), op('else', arms[1]));
    }
    const name = `${type}.${instruction(operator, left.type)}`;
    if (isShift(operator) && type !== valueType(right.type))
      return op(name, a, op(type === 'i64' ? 'i64.extend_i32_u' : 'i32.wrap_i64', b));
    if (isComparison(operator) || isFloat(left.type) || !'/%'.includes(operator))
      return op(name, a, b);
    if (!this.mayTrap(right)) return op(name, a, b);
    return this.fn.withValues(type, [a, b], type, (x, y) =>
      this.divided(operator, left.type, x, y, true),
    );
  }

  /** A division that was moved out of its guard must not trap. */
  private mayTrap(divisor: Expr): boolean {
    return this.fn.speculates && !(divisor.kind === 'constant' && divisor.value > 0);
  }

  private divided(
    operator: string,
    type: ElementType,
    x: string,
    y: string,
    tames: boolean,
  ): string {
    const t = valueType(type);
    const plain = op(`${t}.${instruction(operator, type)}`, x, y);
    if (!tames) return plain;
    const unless = (value: number, result: string, otherwise: string): string =>
      op(
        'if',
        op('result', t),
        op(`${t}.eq`, y, literal(type, value)),
        op('then', result),
        op('else', otherwise),
      );
    const overflows = operator === '/' && isSigned(type);
    const zero = literal(type, 0);
    return unless(0, zero, overflows ? unless(-1, op(`${t}.sub`, zero, x), plain) : plain);
  }

  private integerCall({ callee, type, args }: Call): string {
    const [t, values, zero] = [
      valueType(type),
      args.map((arg) => this.value(arg)),
      literal(type, 0),
    ];
    const apply = (operator: string, a: string, b: string): string =>
      op(`${t}.${instruction(operator, type)}`, a, b);
    const size = args[1]?.kind === 'constant' ? BigInt(args[1].value) : 0n;
    if (isPowerOfTwo(size) && callee === 'mod')
      return apply('&', values[0], literal(type, size - 1n));
    if (isPowerOfTwo(size) && callee === 'floorDiv')
      return apply('>>', values[0], literal(type, size.toString(2).length - 1));
    return this.fn.withValues(t, values, t, (x, y) => {
      if (callee === 'abs') return op('select', apply('-', zero, x), x, apply('<', x, zero));
      if (callee === 'min' || callee === 'max')
        return op('select', x, y, apply(callee === 'min' ? '<' : '>', x, y));
      const [quotient, remainder] = ['/', '%'].map((each) =>
        this.divided(each, type, x, y, this.mayTrap(args[1])),
      );
      const [plain, corrected] =
        callee === 'mod'
          ? [remainder, apply('+', remainder, y)]
          : [quotient, apply('-', quotient, literal(type, 1))];
      if (!isSigned(type)) return plain;
      const corrects =
        size > 0n
          ? apply('<', remainder, zero)
          : op('i32.and', apply('!=', remainder, zero), apply('<', apply('^', x, y), zero));
      return op('select', corrected, plain, corrects);
    });
  }

  private floatCall({ callee, type, args }: Call): string {
    const [t, values] = [valueType(type), args.map((arg) => this.value(arg))];
    const lanes = type === 'f32' ? 'f32x4' : 'f64x2';
    // Only vectors have a minimum that is `a < b ? a : b`; on scalars it would be a branch.
    const extreme = (name: string, x: string, y: string): string =>
      op(
        `${lanes}.extract_lane 0`,
        op(`${lanes}.p${name}`, op(`${lanes}.splat`, y), op(`${lanes}.splat`, x)),
      );
    if (callee === 'min' || callee === 'max') return extreme(callee, values[0], values[1]);
    if (callee === 'fmin' || callee === 'fmax')
      return this.fn.withValues(t, values, t, (x, y) =>
        op('select', x, extreme(callee.slice(1), x, y), op(`${t}.ne`, y, y)),
      );
    if (callee === 'round') {
      const almostHalf = literal(type, 0.5 - 2 ** (type === 'f32' ? -25 : -54));
      return this.fn.withValues(t, values, t, (x) =>
        op(`${t}.trunc`, op(`${t}.add`, x, op(`${t}.copysign`, almostHalf, x))),
      );
    }
    const own = IN_HARDWARE[callee as MathBuiltin];
    if (own || !isMathBuiltin(callee)) return op(`${t}.${own}`, ...values);
    const doubles = values.map((value) => (type === 'f32' ? op('f64.promote_f32', value) : value));
    const result = op('call', this.places.library(callee), ...doubles);
    return type === 'f32' ? op('f32.demote_f64', result) : result;
  }
}
