// C's types, as far as a kernel can use them.
import { binary, cast, constant } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { byteSize, type ElementType, integerRange } from '../../ir/types.js';
import { type Located, refuse } from '../refuse.js';
import { target } from '../syntax/target.js';

export interface ScalarType {
  readonly kind: 'scalar';
  readonly element: ElementType;
  readonly isEnum?: true;
  readonly constant?: boolean;
}

/** A pointer is an array of no known length that does not own its elements. */
export interface ArrayType {
  readonly kind: 'array' | 'pointer';
  readonly of: CType;
  /** A constant, or a scalar that holds the length from the time of the declaration. */
  readonly length?: Expr;
}

export interface StructType {
  readonly kind: 'struct';
  readonly fields: ReadonlyMap<string, CType>;
  readonly constant?: boolean;
}

/** A type without values that a kernel can hold. Naming it is no fault; using it is. */
export interface OpaqueType {
  readonly kind: 'void' | 'function' | 'unsupported';
  readonly name: string;
}

export type CType = (ScalarType | ArrayType | StructType | OpaqueType) & {
  /** What an attribute asks of a member of this type; NaN if that is not a plain number. */
  readonly alignment?: number;
  /** In C++: it is that of a typedef of a reference. */
  readonly isReference?: boolean;
};

export const scalar = (element: ElementType): ScalarType => ({ kind: 'scalar', element });

export const isIndexable = (type: CType): type is ArrayType => 'of' in type;

/** The type that keywords such as `unsigned long` name. */
export function basicType(words: readonly string[]): CType {
  const name = words.join(' ');
  if (name === 'void') return { kind: 'void', name };
  if (name === 'float') return scalar('f32');
  if (name === 'double') return scalar('f64');
  if (name === '_Bool') return scalar('bool');
  if (!words.every((word) => /^(char|short|int|long|unsigned|_*signed_*)$/.test(word))) {
    return { kind: 'unsupported', name };
  }
  if (name === 'char') return scalar(target().plainChar);
  const longs = words.filter((word) => word === 'long').length;
  const wide = longs > 1 ? 64 : longs ? target().longBits : 32;
  const bits = name.includes('char') ? 8 : name.includes('short') ? 16 : wide;
  return scalar(`${name.includes('unsigned') ? 'u' : 'i'}${bits}`);
}

export function enumHolding(values: readonly bigint[]): ScalarType {
  const sign = values.some((value) => value < 0n) ? 'i' : 'u';
  const narrow = target().shortEnums ? ([`${sign}8`, `${sign}16`] as const) : [];
  const holds = (type: ElementType): boolean => {
    const [least, most] = integerRange(type);
    return values.every((value) => least <= value && value <= most);
  };
  return scalar(narrow.find(holds) ?? `${sign}32`);
}

export function asConstant(type: CType): CType {
  if (type.kind === 'array') return { ...type, of: asConstant(type.of) };
  return type.kind === 'scalar' || type.kind === 'struct' ? { ...type, constant: true } : type;
}

/** What an array holds, below all its dimensions. */
export function innermost(type: CType): CType {
  return type.kind === 'array' ? innermost(type.of) : type;
}

export function isConstant(type: CType): boolean {
  const inner = innermost(type);
  return 'constant' in inner && inner.constant === true;
}

export function refuseType(where: Located, { name }: OpaqueType): never {
  const remedy = 'Use integers of up to 64 bits, float, double, and arrays and structs of them.';
  return refuse(where, `values of type ${name} are not supported`, remedy);
}

const pointerBytes = (): number => target().pointerBits / 8;

export function alignmentOf(type: CType): number {
  if (type.alignment !== undefined) return type.alignment;
  if (type.kind === 'scalar') return byteSize(type.element);
  if (type.kind === 'array') return alignmentOf(type.of);
  return type.kind === 'struct'
    ? Math.max(1, ...[...type.fields.values()].map(alignmentOf))
    : pointerBytes();
}

export function sizeOf(type: CType, where: Located): Expr {
  const sizeType = `u${target().pointerBits}` as const;
  const bytes = (count: number | bigint): Expr => constant(sizeType, count);
  if (type.kind === 'scalar') return bytes(byteSize(type.element));
  if (type.kind === 'pointer') return bytes(pointerBytes());
  if (type.kind === 'struct') {
    const own = Math.max(1, ...[...type.fields.values()].map(alignmentOf));
    if (Number.isNaN(own))
      refuse(where, 'the alignment of a struct is not a plain number', 'Write it as one.');
    const aligned = (offset: number, to: CType): number =>
      Math.ceil(offset / alignmentOf(to)) * alignmentOf(to);
    const end = [...type.fields.values()].reduce((offset, field) => {
      const size = sizeOf(field, where);
      if (size.kind === 'constant') return aligned(offset, field) + Number(size.value);
      return refuse(where, 'a struct has a field of variable size', 'Give it a constant size.');
    }, 0);
    return bytes(Math.ceil(end / own) * own);
  }
  if (!isIndexable(type)) return refuseType(where, type);
  if (!type.length) refuse(where, 'the size of this array is not known', 'Declare its length.');
  const [count, each] = [cast(sizeType, type.length), sizeOf(type.of, where)];
  return count.kind === 'constant' && each.kind === 'constant'
    ? bytes(BigInt(count.value) * BigInt(each.value))
    : binary('*', count, each);
}
