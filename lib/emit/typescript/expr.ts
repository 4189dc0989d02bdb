// Expressions in JavaScript, with C's results. Iterators and parameters are always numbers.
import { isMathBuiltin, type MathBuiltin } from '../../ir/builtins.js';
import {
  type Binary,
  type Call,
  type Cast,
  type Element,
  type Expr,
  isComparison,
  isLogical,
} from '../../ir/expr.js';
import type { Kernel } from '../../ir/kernel.js';
import { PRECEDENCE } from '../../ir/print.js';
import { byteSize, type ElementType, holdsAll, isBig, isFloat, isSigned } from '../../ir/types.js';
import { isDataIndependent, operandsOf } from '../../ir/walk.js';
import { callOf, type Code, conditional, infix, literal, prefix, primary } from '../text.js';
import { LARGEST_COUNT, Magnitudes } from './magnitudes.js';
import { retestedIn, subjectKey } from './narrowing.js';

export interface Places {
  name(name: string): string;
  element(node: Element): Code;
}

/** Parameters and result, as `x` and `y`, of what Math lacks or does otherwise. */
const HELPERS = {
  minOf: 'x < y ? x : y',
  maxOf: 'x > y ? x : y',
  fmin: 'x < y || Number.isNaN(y) ? x : y',
  fmax: 'x > y || Number.isNaN(y) ? x : y',
  copysign: 'y < 0 || Object.is(y, -0) ? -Math.abs(x) : Math.abs(x)',
  pow: 'x === 1 || (x === -1 && Math.abs(y) === Infinity) ? 1 : x ** y',
  round: 'x < 0 ? -Math.round(-x) : Math.round(x)',
  rint: 'Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x)',
  exp2: '2 ** x',
  modulo: 'x - y * Math.floor(x / y)',
  bigMin: 'x < y ? x : y',
  bigMax: 'x > y ? x : y',
  bigAbs: 'x < 0n ? -x : x',
  bigFloorDiv: 'x / y - (x % y !== 0n && x < 0n !== y < 0n ? 1n : 0n)',
  bigModulo: '((x % y) + y) % y',
  // A sticky bit stands for what a double cannot hold, so that only the float rounds.
  bigToFloat:
    'Math.fround(Number((x < 0n ? -x : x) >= 2n ** 53n && (x & 0x7ffn) !== 0n ? (x & ~0xfffn) | 0x800n : x))',
};

export const HELPER_NAMES = Object.keys(HELPERS);

const ZERO = primary('0');
const whole = (code: Code): Code => infix(code, '|', ZERO);

function wrapped(type: ElementType, code: Code): Code {
  if (isBig(type))
    return callOf(isSigned(type) ? 'BigInt.asIntN' : 'BigInt.asUintN', primary('64'), code);
  if (type === 'i32' || type === 'u32') return infix(code, type === 'i32' ? '|' : '>>>', ZERO);
  const spare = primary(String(32 - 8 * byteSize(type)));
  return isSigned(type)
    ? infix(infix(code, '<<', spare), '>>', spare)
    : infix(code, '&', primary(type === 'u8' ? '255' : '65535'));
}

/** A value from the caller, whose numbers are doubles. */
export const received = (type: ElementType, code: Code): Code =>
  type === 'f32' ? callOf('Math.fround', code) : code;

export class ExprWriter {
  private readonly used = new Set<keyof typeof HELPERS>();
  private readonly magnitudes: Magnitudes;
  private readonly retested: ReadonlySet<string>;

  constructor(
    kernel: Kernel,
    private readonly places: Places,
  ) {
    this.magnitudes = new Magnitudes(kernel);
    this.retested = retestedIn(kernel.body);
  }

  helpers(typed: boolean): string[] {
    return [...this.used].sort().map((name) => {
      const type = typed ? (name.startsWith('big') ? ': bigint' : ': number') : '';
      const list = /\by\b/.test(HELPERS[name]) ? `x${type}, y${type}` : `x${type}`;
      return `const ${name} = (${list}) => ${HELPERS[name]};`;
    });
  }

  /** An integer as a number, for a bound or an extent. `limit` is the most that it can be. */
  index(expr: Expr, limit?: number): Code {
    return !isBig(expr.type) || this.magnitudes.isExact(expr, limit)
      ? this.inDoubles(expr)
      : callOf('Number', this.value(expr));
  }

  subscript(expr: Expr): Code {
    return this.index(expr, LARGEST_COUNT);
  }

  private inDoubles(expr: Expr): Code {
    if (!isBig(expr.type)) return this.value(expr, true);
    if (expr.kind === 'cast') return this.inDoubles(expr.operand);
    if (expr.kind === 'constant') return literal(String(expr.value));
    if (expr.kind === 'variable') return primary(this.places.name(expr.name));
    const [a, b] = operandsOf(expr).map((operand) => this.inDoubles(operand));
    if (expr.kind === 'binary')
      return expr.operator === '/'
        ? callOf('Math.trunc', infix(a, '/', b))
        : infix(a, expr.operator, b);
    if (expr.kind !== 'call') return prefix('-', a);
    if (expr.callee === 'floorDiv') return callOf('Math.floor', infix(a, '/', b));
    return expr.callee === 'mod'
      ? this.helper('modulo', a, b)
      : callOf(`Math.${expr.callee}`, a, b);
  }

  /** A bool as a boolean. */
  test(expr: Expr): Code {
    if (expr.kind === 'constant') return primary(expr.value ? 'true' : 'false');
    if (expr.kind === 'unary') return prefix('!', this.test(expr.operand));
    if (expr.kind !== 'binary') {
      const subject = expr.kind === 'cast' ? expr.operand : expr;
      const big = isBig(subject.type);
      return infix(
        this.widened(subject, this.value(subject), big),
        '!==',
        primary(big ? '0n' : '0'),
      );
    }
    const { operator, left, right } = expr;
    if (isLogical(operator)) return infix(this.test(left), operator, this.test(right));
    const big = isBig(left.type) && !this.magnitudes.comparesExactly(left, right);
    const [a, b] = [left, right].map((side) => (big ? this.value(side) : this.inDoubles(side)));
    return operator === '==' || operator === '!='
      ? infix(this.widened(left, a, big), `${operator}=`, this.widened(right, b, big))
      : infix(a, operator, b);
  }

  /** TypeScript rejects `===` between literal types that differ, as a choice of numbers has. */
  private widened(side: Expr, code: Code, big: boolean): Code {
    const isNarrow = code.precedence === PRECEDENCE.select || this.retested.has(subjectKey(side));
    return isNarrow ? callOf(big ? 'BigInt' : 'Number', code) : code;
  }

  /** With `asIndex`, a zero may be negative, which a subscript or a comparison ignores. */
  value(expr: Expr, asIndex = false): Code {
    const { type } = expr;
    const computed = expr.kind === 'unary' || expr.kind === 'binary' || expr.kind === 'cast';
    if (type === 'bool' && computed) return conditional(this.test(expr), primary('1'), ZERO);
    switch (expr.kind) {
      case 'constant':
        return literal(Object.is(expr.value, -0) ? '-0' : `${expr.value}${isBig(type) ? 'n' : ''}`);
      case 'variable':
        return type === 'i64'
          ? callOf('BigInt', this.inDoubles(expr))
          : primary(this.places.name(expr.name));
      case 'element':
        return this.places.element(expr);
      case 'unary': {
        const code = prefix(expr.operator, this.value(expr.operand, asIndex));
        return isFloat(type) ||
          type === 'i64' ||
          (type === 'i32' && (asIndex || expr.operator === '~'))
          ? code
          : wrapped(type, code);
      }
      case 'cast':
        return this.cast(expr);
      case 'binary':
        return this.binary(expr, asIndex && !isFloat(type));
      case 'select':
        return conditional(
          this.test(expr.condition),
          this.value(expr.whenTrue, asIndex),
          this.value(expr.whenFalse, asIndex),
        );
      case 'call':
        return this.call(expr);
      case 'external': {
        const args = expr.args.map((arg) => this.value(arg));
        return received(type, callOf(this.places.name(expr.callee), ...args));
      }
    }
  }

  private helper(name: keyof typeof HELPERS, ...args: Code[]): Code {
    this.used.add(name);
    return callOf(name, ...args);
  }

  private cast({ type, operand }: Cast): Code {
    const [from, code] = [operand.type, this.value(operand)];
    if (isBig(from) && type === 'f32') return this.helper('bigToFloat', code);
    if (isBig(from) && !isBig(type)) {
      return type === 'f64'
        ? callOf('Number', code)
        : wrapped(type, callOf('Number', callOf('BigInt.asIntN', primary('32'), code)));
    }
    if (isBig(type)) {
      const big = isBig(from)
        ? code
        : callOf('BigInt', isFloat(from) ? callOf('Math.trunc', code) : code);
      return isFloat(from) || holdsAll(type, from) ? big : wrapped(type, big);
    }
    if (holdsAll(type, from)) return code;
    return type === 'f32' ? callOf('Math.fround', code) : wrapped(type, code);
  }

  private binary(expr: Binary, asIndex: boolean): Code {
    const { operator, type, left, right } = expr;
    const a = this.value(left, asIndex);
    let b = this.value(right, asIndex);
    if (isComparison(operator)) throw new Error('a comparison is a bool');
    if (isFloat(type))
      return type === 'f32' ? callOf('Math.fround', infix(a, operator, b)) : infix(a, operator, b);
    if (isBig(right.type) !== isBig(type)) b = callOf(isBig(type) ? 'BigInt' : 'Number', b);
    const plain = infix(a, operator, b);
    if (isBig(type))
      return operator === '<<' || (type === 'u64' && '+-*'.includes(operator))
        ? wrapped(type, plain)
        : plain;
    if (type === 'u32') {
      if (operator === '>>' || operator === '%')
        return operator === '%' ? plain : infix(a, '>>>', b);
      return wrapped(type, operator === '*' ? callOf('Math.imul', a, b) : plain);
    }
    // Signed overflow is a fault, so only division and negative zeros need care.
    const byPositive = [left, right].some((side) => side.kind === 'constant' && side.value > 0);
    if (operator === '*')
      return byPositive || (asIndex && isDataIndependent(expr)) ? plain : callOf('Math.imul', a, b);
    return operator === '/' || operator === '%' ? whole(plain) : plain;
  }

  private call({ callee, type, args }: Call): Code {
    const [a, b] = args.map((arg) => this.value(arg));
    if (isMathBuiltin(callee)) {
      const result = this.math(callee, b ? [a, b] : [a]);
      return type === 'f32' ? callOf('Math.fround', result) : result;
    }
    if (isBig(type)) {
      const name = (
        {
          min: 'bigMin',
          max: 'bigMax',
          abs: 'bigAbs',
          floorDiv: 'bigFloorDiv',
          mod: 'bigModulo',
        } as const
      )[callee];
      return this.helper(name, ...(b ? [a, b] : [a]));
    }
    if (callee === 'abs') return callOf('Math.abs', a);
    if (callee === 'min' || callee === 'max')
      return isFloat(type) ? this.helper(`${callee}Of`, a, b) : callOf(`Math.${callee}`, a, b);
    const size = args[1].kind === 'constant' && type === 'i32' ? Number(args[1].value) : 0;
    if (size > 0 && (size & (size - 1)) === 0) {
      return callee === 'mod'
        ? infix(a, '&', primary(String(size - 1)))
        : infix(a, '>>', primary(String(Math.log2(size))));
    }
    return wrapped(
      type,
      callee === 'mod' ? this.helper('modulo', a, b) : callOf('Math.floor', infix(a, '/', b)),
    );
  }

  /** The library function as a value. */
  mathFunction(callee: MathBuiltin): string {
    const { text } = this.math(callee, [primary('x'), primary('y')]);
    return callee === 'fmod' ? `(x, y) => ${text}` : text.slice(0, text.indexOf('('));
  }

  private math(callee: MathBuiltin, args: readonly Code[]): Code {
    if (callee === 'fmod') return infix(args[0], '%', args[1]);
    return Object.hasOwn(HELPERS, callee)
      ? this.helper(callee as keyof typeof HELPERS, ...args)
      : callOf(`Math.${callee}`, ...args);
  }
}
