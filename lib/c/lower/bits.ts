// Numbers taken as their bits: unions and casts that read one type as another, and counts of bits.
import { callExternal, cast } from '../../ir/build.js';
import { KernelFault } from '../../ir/errors.js';
import type { Expr } from '../../ir/expr.js';
import type { External } from '../../ir/kernel.js';
import { byteSize, type ElementType, isFloat, type Value } from '../../ir/types.js';
import type { Context } from './context.js';
import type { CType } from './types.js';

const C_NAMES: Partial<Record<ElementType, string>> = {
  f32: 'float',
  f64: 'double',
  u32: 'unsigned',
  u64: 'unsigned long long',
};
const ARRAYS = { f32: Float32Array, f64: Float64Array, u32: Uint32Array, u64: BigUint64Array };

type Wide = keyof typeof ARRAYS;

function punning(from: Wide, to: Wide): External {
  const name = `${from}_as_${to}`;
  const [a, b] = [C_NAMES[from], C_NAMES[to]];
  const buffer = new ArrayBuffer(8);
  const [given, seen]: Record<number, Value>[] = [from, to].map((type) => new ARRAYS[type](buffer));
  return {
    name,
    parameters: [from],
    returns: to,
    implementation: (value: Value) => ((given[0] = value), seen[0]),
    definition: `static inline ${b} ${name}(${a} a) { union { ${a} a; ${b} b; } u = {a}; return u.b; }`,
  };
}

const bitsOf = (type: ElementType): Wide => (byteSize(type) === 4 ? 'u32' : 'u64');

export const PUNNINGS = (['f32', 'f64'] as const).flatMap((float) => [
  punning(float, bitsOf(float)),
  punning(bitsOf(float), float),
]);

/** Whether one can be read as the other. */
export const haveSameBits = (a: CType, b: CType): boolean =>
  a.kind === 'scalar' &&
  b.kind === 'scalar' &&
  byteSize(a.element) === byteSize(b.element) &&
  ![a.element, b.element].includes('bool');

/** The value of `type` that has the same bits. */
export function reinterpreted(value: Expr, type: ElementType): Expr {
  if (isFloat(type) === isFloat(value.type)) return cast(type, value);
  const [from, to] = isFloat(type) ? [bitsOf(type), type] : [value.type, bitsOf(type)];
  const external = PUNNINGS.find(({ name }) => name === `${from}_as_${to}`)!;
  return cast(type, callExternal(external, [value]));
}

const digitsOf = (value: Value): string => {
  if (value) return value.toString(2);
  throw new KernelFault('the zero bits of zero are counted', { remedy: 'Test for zero first.' });
};

const COUNTS: Record<string, (value: Value, width: number) => number> = {
  clz: (value, width) => width - digitsOf(value).length,
  ctz: (value) => /0*$/.exec(digitsOf(value))![0].length,
  popcount: (value) => value.toString(2).replaceAll('0', '').length,
};

/** For `clz`, `ctz` and `popcount` and their longer forms; `longBits` is the width of a `long`. */
export function bitCount(
  cx: Context,
  builtin: string,
  longBits: number,
): ((value: Expr) => Expr) | undefined {
  const [, stem, longs] = /^(clz|ctz|popcount)(l{0,2})$/.exec(builtin) ?? [];
  if (!stem) return undefined;
  const width = longs === 'll' ? 64 : longs ? longBits : 32;
  const [name, type] = [`${stem}_u${width}`, `u${width}` as Wide];
  const external: External = {
    name,
    parameters: [type],
    returns: 'i32',
    implementation: (value: Value) => COUNTS[stem](value, width),
    definition: `static inline int ${name}(${C_NAMES[type]} a) { return __builtin_${stem}${width > 32 ? 'll' : ''}(a); }`,
  };
  return (value) => {
    cx.externals.set(name, external);
    return callExternal(external, [value]);
  };
}
