// Operations on lanes as WebAssembly SIMD. A vector of fewer than 16 bytes fills the low ones.
import type { Element } from '../../ir/expr.js';
import { byteSize, integerRange, isFloat, isSigned, type Value } from '../../ir/types.js';
import {
  type Computation,
  type LaneType,
  sizeInBytes,
  signedType,
  type Vector,
} from '../../lower/lanes/code.js';
import { op, type WasmFunction } from './function.js';
import { IN_HARDWARE, instruction, literal, numeral, type ScalarWriter } from './scalars.js';

export interface VectorPlaces {
  /** Its local, if the name is a register's. */
  register(name: string): string | undefined;
  address(node: Element, cells: number): string;
  isInMemory(node: Element): boolean;
  /** The value of a register that never changes. */
  definitionOf(name: string): Vector | undefined;
}

type Of<Kind> = Computation & { kind: Kind };

const run = <T>(length: number, at: (k: number) => T): T[] =>
  Array.from({ length }, (_, k) => at(k));

export function shapeName(type: LaneType): string {
  return `${isFloat(type) ? 'f' : 'i'}${8 * byteSize(type)}x${16 / byteSize(type)}`;
}

export function laneRead(type: LaneType, lane: Value, vector: string): string {
  const sign = byteSize(type) < 4 ? (isSigned(type) ? '_s' : '_u') : '';
  return op(`${shapeName(type)}.extract_lane${sign}`, lane, vector);
}

const filled = (type: LaneType, at: (k: number) => Value): string =>
  op('v128.const', shapeName(type), ...run(16 / byteSize(type), (k) => numeral(at(k))));

/** The patterns that V8 makes one instruction of. Any other builds its mask on the stack each time. */
function quickPatterns(lanes: number): number[][] {
  const zips = [0, lanes / 2].map((first) => run(lanes, (k) => first + (k >> 1) + (k & 1) * lanes));
  const unzips = [0, 1].map((first) => run(lanes, (k) => first + 2 * k));
  return [...zips, ...unzips, ...run(lanes, (first) => run(lanes, (k) => first + k))];
}

export class VectorWriter {
  constructor(
    private readonly fn: WasmFunction,
    private readonly scalars: ScalarWriter,
    private readonly places: VectorPlaces,
  ) {}

  store(to: Element, cells: number, value: Vector): string {
    const [bytes, [offset, ...address]] = [
      sizeInBytes(value),
      this.places.address(to, cells).split(' '),
    ];
    const name = bytes === 16 ? ['v128.store', offset] : [`v128.store${8 * bytes}_lane`, offset, 0];
    return op(...name, ...address, this.value(value));
  }

  value(vector: Vector): string {
    const shape = shapeName(vector.type);
    switch (vector.kind) {
      case 'register':
        return op('local.get', this.places.register(vector.name)!);
      case 'constant':
        return filled(vector.type, (k) => vector.values[k % vector.lanes]);
      case 'scalars':
        return this.scalarsOf(vector);
      case 'load': {
        const bytes = sizeInBytes(vector);
        const name = bytes === 16 ? 'load' : bytes > 2 ? `load${8 * bytes}_zero` : 'load16_splat';
        return op(`v128.${name}`, this.places.address(vector.from, vector.offset));
      }
      case 'shift': {
        const name = `${shape}.${instruction(vector.operator, vector.type)}`;
        return op(name, this.value(vector.operands[0]), this.scalars.value(vector.count));
      }
      case 'quotient':
        return this.quotient(vector);
      case 'shuffle': {
        const [{ lanes }, whole] = [vector.operands[0], 16 / byteSize(vector.type)];
        const pattern = vector.pattern.map((from) => (from < lanes ? from : from - lanes + whole));
        return this.shuffle(
          vector.type,
          pattern,
          vector.operands.map((operand) => this.value(operand)),
        );
      }
      case 'convert':
        return this.convert(vector);
      case 'operation':
        return this.operation(vector);
    }
  }

  private scalarsOf({ type, values }: Of<'scalars'>): string {
    const bits = 8 * byteSize(type);
    return values.reduce((sofar, value, lane) => {
      if (
        value.kind !== 'element' ||
        !this.places.isInMemory(value) ||
        value.type !== type ||
        this.isRegister(value)
      ) {
        const scalar = this.scalars.value(value);
        return lane
          ? op(`${shapeName(type)}.replace_lane`, lane, sofar, scalar)
          : op(`${shapeName(type)}.splat`, scalar);
      }
      const [offset, ...address] = this.places.address(value, 0).split(' ');
      return lane
        ? op(`v128.load${bits}_lane`, offset, lane, ...address, sofar)
        : op(`v128.load${bits}_splat`, offset, ...address);
    }, '');
  }

  private isRegister({ array }: Element): boolean {
    return !!this.places.register(array);
  }

  /** `pattern` numbers the lanes of whole registers. */
  private shuffle(type: LaneType, pattern: readonly number[], [a, b]: readonly string[]): string {
    const size = byteSize(type);
    const lanes = 16 / size;
    const inBytes = (from: readonly number[]): number[] =>
      run(16, (k) => {
        const lane = from[Math.floor(k / size)] ?? -1;
        return lane < 0 ? -1 : lane * size + (k % size);
      });
    const quick =
      size >= 4
        ? run(lanes, (k) => ((pattern[k] ?? -1) < 0 ? k : pattern[k]))
        : quickPatterns(lanes).find((each) =>
            pattern.every((from, k) => from < 0 || from === each[k]),
          );
    if (quick)
      return b
        ? op('i8x16.shuffle', ...inBytes(quick), a, b)
        : this.fn.withValues('v128', [a], 'v128', (x) =>
            op('i8x16.shuffle', ...inBytes(quick), x, x),
          );
    const bytes = inBytes(pattern);
    const from = (source: string, first: number): string =>
      op(
        'i8x16.swizzle',
        source,
        filled('i8', (k) => (bytes[k] >= first && bytes[k] < first + 16 ? bytes[k] - first : -1)),
      );
    return b ? op('v128.or', from(a, 0), from(b, 16)) : from(a, 0);
  }

  private quotient({ type, multiplier, shift, operands }: Of<'quotient'>): string {
    const [bits, shape] = [8 * byteSize(type), shapeName(type)];
    const wide = shapeName(signedType(2 * byteSize(type)));
    const high = this.fn.withValues('v128', [this.value(operands[0])], 'v128', (x) => {
      const halves = ['low', 'high'].map((half) =>
        op(
          `${wide}.extmul_${half}_${shape}_u`,
          x,
          filled(type, () => multiplier),
        ),
      );
      return this.shuffle(
        type,
        run(128 / bits, (k) => 2 * k + 1),
        halves,
      );
    });
    return shift > bits ? op(`${shape}.shr_u`, high, literal('i32', shift - bits)) : high;
  }

  private constantOf(vector: Vector): bigint | undefined {
    const known = vector.kind === 'register' ? this.places.definitionOf(vector.name) : vector;
    if (known?.kind !== 'constant' || new Set(known.values).size > 1) return undefined;
    return BigInt(known.values[0]);
  }

  /** Narrowing saturates, so a clamp to the ends of the narrow type need not be computed. */
  private unclamped(vector: Vector, type: LaneType): Vector {
    if (vector.kind !== 'operation' || !isSigned(vector.type)) return vector;
    const end = { max: integerRange(type)[0], min: integerRange(type)[1] }[
      vector.operator as 'min' | 'max'
    ];
    const at =
      end === undefined
        ? -1
        : vector.operands.findIndex((operand) => this.constantOf(operand) === end);
    return at < 0 ? vector : this.unclamped(vector.operands[1 - at], type);
  }

  private convert({ type, first, exact, operands }: Of<'convert'>): string {
    const [from, shape] = [operands[0].type, shapeName(type)];
    const [source, size] = [shapeName(from), byteSize(from)];
    if (byteSize(type) === size)
      return op(
        isFloat(type) ? 'f32x4.convert_i32x4_s' : 'i32x4.trunc_sat_f32x4_s',
        this.value(operands[0]),
      );
    if (byteSize(type) > size) {
      const [only] = operands;
      const sign = isSigned(from) ? 's' : 'u';
      if (!isFloat(type) && only.kind === 'load' && sizeInBytes(only) === 8)
        return op(
          `v128.load${8 * size}x${8 / size}_${sign}`,
          this.places.address(only.from, only.offset),
        );
      if (!isFloat(type))
        return op(`${shape}.extend_${first ? 'high' : 'low'}_${source}_${sign}`, this.value(only));
      const low = first ? this.shuffle(from, [2, 3], [this.value(only)]) : this.value(only);
      return op(isFloat(from) ? 'f64x2.promote_low_f32x4' : 'f64x2.convert_low_i32x4_s', low);
    }
    const saturates = exact && size < 8;
    const codes = operands.map((operand) =>
      this.value(saturates ? this.unclamped(operand, type) : operand),
    );
    if (from === 'f64') {
      const halves = codes.map((code) =>
        op(isFloat(type) ? 'f32x4.demote_f64x2_zero' : 'i32x4.trunc_sat_f64x2_s_zero', code),
      );
      return halves.length > 1 ? this.shuffle(type, [0, 1, 4, 5], halves) : halves[0];
    }
    if (size === 8) return this.shuffle(type, [0, 2, 4, 6], codes);
    const mask = filled(from, () => 2 ** (4 * size) - 1);
    const [a, b = filled(from, () => 0)] = codes.map((code) =>
      saturates ? code : op('v128.and', code, mask),
    );
    return op(`${shape}.narrow_${source}_${saturates && isSigned(type) ? 's' : 'u'}`, a, b);
  }

  private operation({ type: result, operator, operands }: Of<'operation'>): string {
    const [a, b, c] = operands.map((operand) => this.value(operand));
    const { type } = operands[0];
    const shape = shapeName(type);
    if (operator === 'reinterpret') return a;
    if (operator === 'dot') return op('i32x4.dot_i16x8_s', a, b);
    if (operator === 'distances') {
      const each = this.fn.withValues('v128', [a, b], 'v128', (x, y) =>
        op('v128.or', op('i8x16.sub_sat_u', x, y), op('i8x16.sub_sat_u', y, x)),
      );
      const pairs = op('i16x8.extadd_pairwise_i8x16_u', each);
      return result === 'u16' ? pairs : op('i32x4.extadd_pairwise_i16x8_s', pairs);
    }
    if (operator === '~') return op('v128.not', a);
    if (operator === 'select') return op('v128.bitselect', b, c, a);
    if ('&|^'.includes(operator)) return op(`v128.${instruction(operator, type)}`, a, b);
    if (operator === 'min' || operator === 'max')
      return isFloat(type)
        ? op(`${shape}.p${operator}`, b, a)
        : op(`${shape}.${operator}_${isSigned(type) ? 's' : 'u'}`, a, b);
    if (!b) return op(`${shape}.${IN_HARDWARE[operator as 'sqrt']}`, a);
    if (type !== 'u64' || !operator.startsWith('<'))
      return op(`${shape}.${instruction(operator, type)}`, a, b);
    const signed = [a, b].map((side) =>
      op(
        'v128.xor',
        side,
        filled(type, () => 1n << 63n),
      ),
    );
    return op(`${shape}.${instruction(operator, 'i64')}`, ...signed);
  }
}
