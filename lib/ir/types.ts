export type ElementType =
  'i8' | 'i16' | 'i32' | 'i64' | 'u8' | 'u16' | 'u32' | 'u64' | 'f32' | 'f64' | 'bool';

/** The types of iterators and size parameters. */
export type IndexType = 'i32' | 'i64';

/** A bigint for i64 and u64, a number otherwise; bool is 0 or 1. */
export type Value = number | bigint;

const BYTES: Record<ElementType, number> = {
  i8: 1,
  i16: 2,
  i32: 4,
  i64: 8,
  u8: 1,
  u16: 2,
  u32: 4,
  u64: 8,
  f32: 4,
  f64: 8,
  bool: 1,
};

export const ELEMENT_TYPES = Object.keys(BYTES) as readonly ElementType[];

export function byteSize(type: ElementType): number {
  return BYTES[type];
}

export function isFloat(type: ElementType): boolean {
  return type === 'f32' || type === 'f64';
}

/** The unsigned types in which C computes: narrower ones become `int`. */
export function isUnsignedWord(type: ElementType): boolean {
  return type === 'u32' || type === 'u64';
}

export function isSigned(type: ElementType): boolean {
  return type[0] === 'i';
}

/** Whether values of the type are bigints. */
export function isBig(type: ElementType): boolean {
  return type === 'i64' || type === 'u64';
}

/** The least and the greatest value of an integer type. */
export function integerRange(type: ElementType): readonly [bigint, bigint] {
  if (type === 'bool') return [0n, 1n];
  const bits = BigInt(8 * BYTES[type]);
  return isSigned(type)
    ? [-(1n << (bits - 1n)), (1n << (bits - 1n)) - 1n]
    : [0n, (1n << bits) - 1n];
}

/** Whether every value of `from` is a value of `to`. */
export function holdsAll(to: ElementType, from: ElementType): boolean {
  if (isFloat(from)) return to === 'f64' || to === from;
  if (isFloat(to)) return BYTES[from] < BYTES[to];
  const [low, high] = integerRange(to);
  const [least, greatest] = integerRange(from);
  return low <= least && greatest <= high;
}

/** C's integer promotion. */
export function promote(type: ElementType): ElementType {
  return BYTES[type] < 4 ? 'i32' : type;
}

const CONVERSION_ORDER: readonly ElementType[] = ['i32', 'u32', 'i64', 'u64', 'f32', 'f64'];

/** C's usual arithmetic conversions. */
export function commonType(a: ElementType, b: ElementType): ElementType {
  const rank = (type: ElementType): number => CONVERSION_ORDER.indexOf(promote(type));
  return CONVERSION_ORDER[Math.max(rank(a), rank(b))];
}
