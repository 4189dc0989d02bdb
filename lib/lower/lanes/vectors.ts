// Values for all lanes of a loop, each spread over as many registers as its type needs.
import { isWithin, type Range } from '../../analysis/intervals.js';
import { binary, cast, constant, integer } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import { byteSize, integerRange, isFloat, type Value } from '../../ir/types.js';
import { Assembler, laneOf } from './assembler.js';
import {
  type LaneType,
  type Operator,
  type Register,
  signedType,
  sizeInBytes,
  unsignedType,
} from './code.js';

export type Lanes = readonly Register[];

export const typeOf = (value: Lanes): LaneType => value[0].type;
export const widthOf = (value: Lanes): number => byteSize(value[0].type);

/** The narrowest type that holds the range, if any does. x86 compares signed lanes more cheaply. */
export function typeHolding(range: Range, leastBytes = 1): LaneType | undefined {
  return [1, 2, 4, 8]
    .filter((bytes) => bytes >= leastBytes)
    .flatMap((bytes) => [signedType(bytes), unsignedType(bytes)])
    .find((type) => isWithin(range, integerRange(type)));
}

const COMPARISONS: readonly Operator[] = ['<', '<=', '==', '!='];
const WRAPPING: readonly Operator[] = ['+', '-', '*'];

const areSame = (a: Lanes, b: Lanes): boolean => a.every((part, k) => part.name === b[k].name);

export class Vectors extends Assembler {
  constant(type: LaneType, valueAt: Value | ((lane: number) => Value)): Lanes {
    const at = typeof valueAt === 'function' ? valueAt : () => valueAt;
    return this.eachPart(type, (first, shape) => {
      const values = Array.from(
        { length: shape.lanes },
        (_, k) => constant(type, at(first + k)).value,
      );
      return this.compute({ kind: 'constant', ...shape, values });
    });
  }

  splat(type: LaneType, expr: Expr): Lanes {
    const value = cast(type, expr);
    return value.kind === 'constant'
      ? this.constant(type, value.value)
      : this.eachPart(type, (_, shape) =>
          this.compute({ kind: 'scalars', ...shape, values: [value] }),
        );
  }

  pack(type: LaneType, valueAt: (lane: number) => Expr): Lanes {
    return this.eachPart(type, (first, shape) => {
      const values = Array.from({ length: shape.lanes }, (_, k) => cast(type, valueAt(first + k)));
      return this.compute({ kind: 'scalars', ...shape, values });
    });
  }

  lane(value: Lanes, lane: number): Element {
    const { lanes } = value[0];
    return laneOf(value[Math.floor(lane / lanes)], lane % lanes);
  }

  /** All operands are taken to have the type of the last. */
  apply(operator: Operator, ...operands: Lanes[]): Lanes {
    const given = typeOf(operands.at(-1)!);
    // Signed lanes must not overflow in C, and lanes that are off hold anything.
    const wraps = WRAPPING.includes(operator) && !isFloat(given);
    const common = wraps ? unsignedType(byteSize(given)) : given;
    const type = COMPARISONS.includes(operator) ? signedType(byteSize(common)) : common;
    const typed = operands.map((operand) => this.as(common, operand));
    // Compilers warn of integers that are compared with themselves.
    if (COMPARISONS.includes(operator) && !isFloat(common) && areSame(typed[0], typed[1]))
      return this.constant(type, operator === '<=' || operator === '==' ? -1 : 0);
    return typed[0].map(({ lanes }, part) =>
      this.compute({
        kind: 'operation',
        type,
        lanes,
        operator,
        operands: typed.map((operand) => operand[part]),
      }),
    );
  }

  select(mask: Lanes, whenTrue: Lanes, whenFalse: Lanes): Lanes {
    const [fitted, chosen] = [
      this.maskOfWidth(mask, widthOf(whenFalse)),
      this.as(typeOf(whenFalse), whenTrue),
    ];
    return whenFalse.map((other, part) =>
      chosen[part] === other
        ? other
        : this.compute({
            kind: 'operation',
            type: other.type,
            lanes: other.lanes,
            operator: 'select',
            operands: [fitted[part], chosen[part], other],
          }),
    );
  }

  shift(operator: '<<' | '>>', value: Lanes, by: Expr | number): Lanes {
    if (by === 0) return value;
    const count = typeof by === 'number' ? integer(by) : cast('i32', by);
    const operand = operator === '<<' ? this.as(unsignedType(widthOf(value)), value) : value;
    return operand.map(({ type, lanes }, part) =>
      this.compute({ kind: 'shift', type, lanes, operator, count, operands: [operand[part]] }),
    );
  }

  /** The same bits, in lanes of the same width. */
  as(type: LaneType, value: Lanes): Lanes {
    return value.map((register) => this.reinterpret(type, register));
  }

  reinterpret(type: LaneType, register: Register): Register {
    if (register.type === type) return register;
    const lanes = sizeInBytes(register) / byteSize(type);
    const source = this.definitionOf(register);
    if (source?.kind === 'operation' && source.operator === 'reinterpret')
      return this.reinterpret(type, source.operands[0] as Register);
    const integers = !isFloat(type) && !isFloat(register.type) && lanes === register.lanes;
    if (source?.kind === 'constant' && integers) {
      const values = source.values.map((value) => constant(type, value).value);
      return this.compute({ kind: 'constant', type, lanes, values });
    }
    return this.compute({
      kind: 'operation',
      type,
      lanes,
      operator: 'reinterpret',
      operands: [register],
    });
  }

  shuffle(operands: readonly Register[], pattern: readonly number[]): Register {
    const [{ type, lanes }] = operands;
    if (pattern.length === lanes && pattern.every((from, k) => from === k || from < 0))
      return operands[0];
    return this.compute({ kind: 'shuffle', type, lanes: pattern.length, pattern, operands });
  }

  /** One step of conversion: to half, the same or twice the width. */
  convert(type: LaneType, value: Lanes, exact = false): Lanes {
    const held = value[0].lanes;
    return this.eachPart(type, (first, shape) => {
      const operands = value.slice(
        Math.floor(first / held),
        Math.ceil((first + shape.lanes) / held),
      );
      const half = shape.lanes < held && this.partOfLoad(operands[0], first % held, shape.lanes);
      return half
        ? this.compute({ kind: 'convert', ...shape, first: 0, exact, operands: [half] })
        : this.compute({ kind: 'convert', ...shape, first: first % held, exact, operands });
    });
  }

  /** Some lanes of a loaded register, loaded by themselves: processors widen as they load. */
  private partOfLoad(register: Register, first: number, lanes: number): Register | undefined {
    const load = this.definitionOf(register);
    return load?.kind === 'load' && this.isUnchanged(load.from)
      ? this.compute({ ...load, lanes, offset: load.offset + first })
      : undefined;
  }

  /** Integers extended by their type, or cut to their low bytes. `range` is that of their values. */
  resized(value: Lanes, bytes: number, range?: Range): Lanes {
    const width = widthOf(value);
    if (width === bytes) return value;
    if (width < bytes) {
      const wide = this.beforeNarrowing(value);
      if (wide) return this.resized(wide, bytes, range);
      const natural = range && range[0] >= 0n ? this.as(unsignedType(width), value) : value;
      const wider = (typeOf(natural)[0] === 'u' ? unsignedType : signedType)(2 * width);
      return this.resized(this.convert(wider, natural, true), bytes, range);
    }
    const holding = range && typeHolding(range, width / 2);
    return holding && byteSize(holding) === width / 2
      ? this.resized(this.convert(holding, value, true), bytes, range)
      : this.resized(this.convert(unsignedType(width / 2), value), bytes);
  }

  /** The same values in lanes of twice the width, if that is where they came from. */
  private beforeNarrowing(value: Lanes): Lanes | undefined {
    const wider = (typeOf(value)[0] === 'u' ? unsignedType : signedType)(2 * widthOf(value));
    const sources = value.flatMap((part) => {
      const made = this.definitionOf(part);
      return made?.kind === 'convert' && made.exact ? (made.operands as Lanes) : [];
    });
    const { lanes } = this.shapeOf(wider);
    const fits = (source: Register): boolean =>
      !isFloat(source.type) && byteSize(source.type) === byteSize(wider) && source.lanes === lanes;
    return sources.length * lanes === this.lanes && sources.every(fits)
      ? this.as(wider, sources)
      : undefined;
  }

  maskOfWidth(mask: Lanes, bytes: number): Lanes {
    return this.resized(mask, bytes, [-1n, 0n]);
  }

  /** Joins two masks of any widths. */
  logical(operator: '&' | '|', a: Lanes, b: Lanes): Lanes {
    const bytes = Math.min(widthOf(a), widthOf(b));
    return this.apply(operator, this.maskOfWidth(a, bytes), this.maskOfWidth(b, bytes));
  }

  /** Folds all lanes into the first lane of one register. */
  folded(value: Lanes, combine: (a: Lanes, b: Lanes) => Lanes, lanesLeft = 1): Register {
    let [all] = value.map((part): Lanes => [part]).reduce(combine);
    for (let half = all.lanes / 2; half >= lanesLeft; half /= 2) {
      const turned = Array.from({ length: all.lanes }, (_, k) => k ^ half);
      [all] = combine([all], [this.shuffle([all], turned)]);
    }
    return all;
  }

  /** Whether any lane of the mask is on, or all are. */
  test(quantifier: 'any' | 'all', mask: Lanes): Expr {
    const operator = quantifier === 'any' ? '|' : '&';
    const words = sizeInBytes(mask[0]) >= 16 ? this.as('i64', mask) : mask;
    const last = this.folded(words, (a, b) => this.apply(operator, a, b), Infinity);
    const lanes = Array.from({ length: last.lanes }, (_, k): Expr => laneOf(last, k));
    const joined = lanes.reduce((a, b) => binary(operator, a, b));
    return quantifier === 'any'
      ? binary('!=', joined, integer(0))
      : binary('==', joined, integer(-1));
  }

  isOn(mask: Lanes, lane: number): Expr {
    return binary('!=', this.lane(mask, lane), integer(0));
  }
}
