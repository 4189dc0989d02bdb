// Expressions on lanes. Integers take the narrowest lanes that hold their values, or only the low
// bytes that their user needs.
import { hull, isWithin, type Range } from '../../analysis/intervals.js';
import { binary, call, cast, constant, integer, select } from '../../ir/build.js';
import type { Binary, Call, Cast, Element, Expr, Select } from '../../ir/expr.js';
import { isComparison } from '../../ir/expr.js';
import { byteSize, integerRange, isFloat } from '../../ir/types.js';
import { elementsIn, operandsOf, withOperands } from '../../ir/walk.js';
import { type LaneType, laneTypeOf, signedType, unsignedType } from './code.js';
import type { Context } from './context.js';
import { floatForDivision, quotientByConstant } from './division.js';
import { floatFunction, negated } from './floats.js';
import type { InLane, Memory } from './memory.js';
import { type Lanes, typeHolding, typeOf, type Vectors, widthOf } from './vectors.js';

export class Expressions {
  private readonly code: Vectors;
  /** The values of the statement at hand that more than one operation has asked for. */
  private known = new Map<Expr, { guard: unknown; value: Lanes }>();

  constructor(
    private readonly cx: Context,
    private readonly memory: Memory,
    /** The width of a mask that no comparison decides. */
    private readonly maskBytes: number,
  ) {
    this.code = cx.code;
  }

  startStatement(): void {
    this.known = new Map();
  }

  /** The value in lanes of the type, which must hold it. */
  as(type: LaneType, expr: Expr): Lanes {
    return isFloat(type) ? this.value(expr) : this.code.as(type, this.low(expr, byteSize(type)));
  }

  /** The exact value: a mask for a bool, and an integer in any type that holds it. */
  value(expr: Expr): Lanes {
    const { guard } = this.cx;
    const found = this.known.get(expr);
    if (found && found.guard === guard) return found.value;
    const value =
      expr.type === 'bool'
        ? this.mask(expr)
        : isFloat(expr.type)
          ? this.float(expr)
          : this.integer(expr);
    this.known.set(expr, { guard, value });
    return value;
  }

  /** A uniform expression as scalar code may evaluate it now. */
  scalar(expr: Expr): Expr {
    for (const { array } of elementsIn(expr)) this.memory.flush(array);
    return this.cx.guarded(expr, this.memory.exists);
  }

  /** `expr` as scalar code, one lane at a time. It is for the caller to guard. */
  private perLane(expr: Expr): (lane: number) => Expr {
    const { cx } = this;
    if (!elementsIn(expr).some(({ array }) => cx.varying.has(array)) && !this.isWorthLanes(expr)) {
      for (const { array } of elementsIn(expr)) this.memory.flush(array);
      return (lane) => cx.inLane(expr, lane);
    }
    return this.lanesOf(expr);
  }

  /** Whether a subscript does enough arithmetic on data to pay for taking its lanes apart. */
  private isWorthLanes(expr: Expr): boolean {
    const onData = (node: Expr): number =>
      node.kind === 'element' || !elementsIn(node).length || this.cx.isUniform(node)
        ? 0
        : operandsOf(node).reduce(
            (sum, operand) => sum + onData(operand),
            node.kind === 'cast' ? 0 : 1,
          );
    return onData(expr) > 2;
  }

  private lanesOf(expr: Expr): (lane: number) => Expr {
    if (this.cx.isUniform(expr)) return this.perLane(expr);
    const value = this.value(expr);
    return (lane) => cast(expr.type, this.code.lane(value, lane));
  }

  subscripts(node: Element): () => InLane {
    return () => {
      const indices = node.indices.map((index) => this.perLane(index));
      return (lane) => ({ ...node, indices: indices.map((at) => at(lane)) });
    };
  }

  /** For an operation that has no vector form. */
  private laneByLane(expr: Expr): Lanes {
    const operands = operandsOf(expr).map((operand) => this.lanesOf(operand));
    return this.code.pack(laneTypeOf(expr.type), (lane) =>
      this.cx.ifOn(
        lane,
        withOperands(
          expr,
          operands.map((at) => at(lane)),
        ),
      ),
    );
  }

  private element(node: Element): Lanes {
    if (!this.cx.varying.has(node.array)) return this.memory.load(node, this.subscripts(node));
    return this.cx.values.get(node.array) ?? this.code.constant(laneTypeOf(node.type), 0);
  }

  private choice({ condition, whenTrue, whenFalse }: Select, arm: (expr: Expr) => Lanes): Lanes {
    const mask = this.value(condition);
    const first = this.cx.under(mask, () => arm(whenTrue));
    const second = this.cx.under(this.code.apply('~', mask), () => arm(whenFalse));
    return this.code.select(mask, first, second);
  }

  private mask(expr: Expr): Lanes {
    const { code, cx } = this;
    if (cx.isUniform(expr))
      return code.splat(
        signedType(this.maskBytes),
        select(this.scalar(expr), integer(-1), integer(0)),
      );
    if (expr.kind === 'unary') return code.apply('~', this.value(expr.operand));
    if (expr.kind === 'cast') return this.value(binary('!=', expr.operand, integer(0)));
    if (expr.kind === 'select')
      return this.choice(expr, (arm) => code.maskOfWidth(this.value(arm), this.maskBytes));
    if (expr.kind === 'element' && cx.values.has(expr.array)) return this.element(expr);
    if (expr.kind !== 'binary') {
      const bytes = expr.kind === 'element' ? this.element(expr) : this.laneByLane(expr);
      return code.apply('!=', bytes, code.constant('u8', 0));
    }
    if (isComparison(expr.operator)) return this.comparison(expr);
    const [left, both] = [this.value(expr.left), expr.operator === '&&'];
    const right = cx.under(both ? left : code.apply('~', left), () => this.value(expr.right));
    return code.logical(both ? '&' : '|', left, right);
  }

  /** The narrowest type that holds all of `exprs`, which have one type. */
  private commonType(...exprs: Expr[]): LaneType {
    if (isFloat(exprs[0].type)) return exprs[0].type as LaneType;
    return typeHolding(hull(exprs.flatMap((expr) => this.cx.ranges.of(expr))))!;
  }

  private comparison({ operator, left, right }: Binary): Lanes {
    const type = this.commonType(left, right);
    const [a, b] = [left, right].map((side) => this.as(type, side));
    if (operator === '>' || operator === '>=')
      return this.code.apply(operator === '>' ? '<' : '<=', b, a);
    return this.code.apply(operator as '<', a, b);
  }

  private float(expr: Expr): Lanes {
    const { code, cx } = this;
    if (cx.isUniform(expr)) return code.splat(expr.type as LaneType, this.scalar(expr));
    const args = (): Lanes[] => operandsOf(expr).map((operand) => this.value(operand));
    switch (expr.kind) {
      case 'element':
        return this.element(expr);
      case 'unary':
        return negated(code, this.value(expr.operand));
      case 'binary':
        return code.apply(expr.operator as '+', ...args());
      case 'select':
        return this.choice(expr, (arm) => this.value(arm));
      case 'call':
        return floatFunction(code, expr.callee, args, cx.target.rounds) ?? this.laneByLane(expr);
      case 'cast': {
        const { operand, type } = expr;
        if (isFloat(operand.type)) return code.convert(type as LaneType, this.value(operand));
        return this.isInt32(cx.ranges.of(operand))
          ? code.convert(type as LaneType, this.as('i32', operand))
          : this.laneByLane(expr);
      }
      default:
        return this.laneByLane(expr);
    }
  }

  private isInt32(range: Range): boolean {
    return isWithin(range, integerRange('i32'));
  }

  private truncated(expr: Cast): Lanes {
    const { code, cx } = this;
    if (!this.isInt32(integerRange(expr.type))) return this.laneByLane(expr);
    const value = this.value(expr.operand);
    // C leaves the conversion of what does not fit undefined, in a lane that is off too.
    const tame = cx.guard
      ? code.as(
          typeOf(value),
          code.apply('&', value, code.maskOfWidth(cx.guard.mask, widthOf(value))),
        )
      : value;
    return code.convert('i32', tame);
  }

  /** Whether the low bytes of the result need only those of the operands. */
  private wraps(expr: Expr): boolean {
    if (expr.kind === 'cast') return !isFloat(expr.operand.type);
    if (expr.kind === 'binary')
      return expr.operator === '<<'
        ? this.cx.isUniform(expr.right)
        : '+-*&|^'.includes(expr.operator);
    return expr.kind === 'variable' || expr.kind === 'unary' || expr.kind === 'select';
  }

  /** The low bytes of an integer or a bool. */
  low(expr: Expr, bytes: number): Lanes {
    const { code, cx } = this;
    if (cx.isUniform(expr)) return code.splat(unsignedType(bytes), this.scalar(expr));
    if (expr.type === 'bool')
      return code.apply(
        '&',
        code.maskOfWidth(this.value(expr), bytes),
        code.constant(unsignedType(bytes), 1),
      );
    if (expr.kind === 'variable') return this.wrapping(expr, bytes);
    const range = cx.ranges.of(expr);
    if (expr.kind === 'cast' && this.keepsValue(expr)) return this.low(expr.operand, bytes);
    return this.wraps(expr) && bytes <= byteSize(typeHolding(range)!)
      ? this.wrapping(expr, bytes)
      : code.resized(this.value(expr), bytes, range);
  }

  private keepsValue({ type, operand }: Cast): boolean {
    return !isFloat(operand.type) && isWithin(this.cx.ranges.of(operand), integerRange(type));
  }

  private wrapping(expr: Expr, bytes: number): Lanes {
    const { code, cx } = this;
    const type = unsignedType(bytes);
    const low = (operand: Expr): Lanes => this.low(operand, bytes);
    if (expr.kind === 'variable')
      return code.apply(
        '+',
        code.splat(type, expr),
        code.constant(type, (k) => cx.offsetOfLane(k)),
      );
    if (expr.kind === 'cast') return low(expr.operand);
    if (expr.kind === 'select') return this.choice(expr, low);
    if (expr.kind === 'unary')
      return expr.operator === '~'
        ? code.apply('~', low(expr.operand))
        : code.apply('-', code.constant(type, 0), low(expr.operand));
    const { operator, left, right } = expr as Binary;
    if (operator !== '*' && operator !== '<<')
      return code.apply(operator as '+', low(left), low(right));
    // Neither x86 nor WebAssembly multiplies bytes, and a count must stay below the lane's width.
    const needed = operator === '*' ? 2 : this.bytesToShift(expr as Binary);
    if (bytes < needed) return code.resized(this.wrapping(expr, needed), bytes);
    if (operator === '<<') return code.shift('<<', low(left), this.count(right, bytes));
    const [factor, other] = left.kind === 'constant' ? [left, right] : [right, left];
    const bits = factor.kind === 'constant' ? Math.log2(Number(factor.value)) : NaN;
    return Number.isInteger(bits) && bits < Math.min(8 * bytes, 31)
      ? code.shift('<<', low(other), bits)
      : code.apply('*', low(left), low(right));
  }

  private bytesToShift({ type, right }: Binary): number {
    const [, most] = this.cx.ranges.of(right);
    return [2, 4].find((bytes) => most < 8 * bytes && bytes <= byteSize(type)) ?? byteSize(type);
  }

  private count(expr: Expr, bytes: number): Expr {
    if (expr.kind === 'constant')
      return integer(BigInt.asUintN(Math.log2(8 * bytes), BigInt(expr.value)));
    const count = this.scalar(expr);
    return this.cx.guard ? binary('&', count, integer(8 * bytes - 1)) : count;
  }

  private integer(expr: Expr): Lanes {
    const { code, cx } = this;
    const type = this.commonType(expr);
    if (cx.isUniform(expr)) return code.splat(type, this.scalar(expr));
    if (expr.kind === 'element') return this.element(expr);
    if (expr.kind === 'cast' && isFloat(expr.operand.type)) return this.truncated(expr);
    if (expr.kind === 'cast' && this.keepsValue(expr) && expr.operand.type !== 'bool')
      return this.value(expr.operand);
    if (this.wraps(expr)) return code.as(type, this.wrapping(expr, byteSize(type)));
    if (expr.kind === 'call') return this.integerCall(expr) ?? this.laneByLane(expr);
    if (expr.kind !== 'binary' || expr.operator === '<<') return this.laneByLane(expr);
    const { operator, left, right } = expr;
    if (operator !== '>>') return this.division(expr, left, right) ?? this.laneByLane(expr);
    if (!cx.isUniform(right)) return this.laneByLane(expr);
    const wide = typeHolding(cx.ranges.of(left), this.bytesToShift(expr))!;
    return code.shift('>>', this.as(wide, left), this.count(right, byteSize(wide)));
  }

  private extreme(callee: 'min' | 'max', a: Lanes, b: Lanes): Lanes {
    const { code } = this;
    if (widthOf(a) < 8) return code.apply(callee, a, b);
    return code.select(
      code.apply('<', a, b),
      ...(callee === 'min' ? ([a, b] as const) : ([b, a] as const)),
    );
  }

  /** Folds lanes that have one type. */
  fold(operator: '+' | '&' | '|' | '^' | 'min' | 'max', a: Lanes, b: Lanes): Lanes {
    return operator === 'min' || operator === 'max'
      ? this.extreme(operator, a, b)
      : this.code.as(typeOf(a), this.code.apply(operator, a, b));
  }

  private integerCall(expr: Call): Lanes | undefined {
    const { callee, args } = expr;
    const [a, b] = args;
    const { code, cx } = this;
    if (callee === 'floorDiv' || callee === 'mod') return this.division(expr, a, b);
    if (callee === 'min' || callee === 'max') {
      const type = this.commonType(a, b);
      return this.extreme(callee, this.as(type, a), this.as(type, b));
    }
    if (cx.ranges.of(a)[0] >= 0n) return this.value(a);
    const type = this.commonType(a);
    // The distance of two values needs no more bits than they have.
    const sides = a.kind === 'binary' && a.operator === '-' ? [a.left, a.right] : [a];
    const narrow = this.commonType(...sides);
    if (byteSize(narrow) < byteSize(type)) {
      const [x, y] = sides.map((side) => this.as(narrow, side));
      return code.apply('-', this.extreme('max', x, y), this.extreme('min', x, y));
    }
    const x = this.as(type, a);
    const opposite = code.as(type, code.apply('-', code.constant(type, 0), x));
    return code.as(unsignedType(byteSize(type)), this.extreme('max', x, opposite));
  }

  private division(expr: Binary | Call, dividend: Expr, divisor: Expr): Lanes | undefined {
    const { code, cx } = this;
    const floors = expr.kind === 'call';
    const [range, sizes] = [dividend, divisor].map((operand) => cx.ranges.of(operand));
    const size =
      divisor.kind === 'constant' && divisor.value > 0 ? BigInt(divisor.value) : undefined;
    const float = floatForDivision([range, sizes]);
    if ((floors ? expr.callee : expr.operator) === (floors ? 'mod' : '%')) {
      if (size && !(size & (size - 1n)) && (floors || range[0] >= 0n))
        return this.value(binary('&', dividend, constant(expr.type, size - 1n)));
      if (!size && !float) return undefined;
      const quotient = floors
        ? call('floorDiv', dividend, divisor)
        : binary('/', dividend, divisor);
      const type = this.commonType(expr);
      return this.as(type, binary('-', dividend, binary('*', quotient, divisor)));
    }
    const byConstant =
      size && quotientByConstant(code, (bytes) => this.low(dividend, bytes), range, size, floors);
    if (byConstant || !float) return byConstant || undefined;
    const ratio = binary('/', cast(float, dividend), cast(float, divisor));
    return this.truncated({
      kind: 'cast',
      type: 'i32',
      operand: floors ? call('floor', ratio) : ratio,
    });
  }
}
