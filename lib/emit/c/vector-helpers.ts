// The types and helpers of vector code in C, each under the test that guards the loops that use it.
import { byteSize, isFloat } from '../../ir/types.js';
import { type Shape, signedType, sizeInBytes } from '../../lower/lanes/code.js';
import { hasFaultyChoice } from './choices.js';
import type { ExprWriter } from './expr.js';

const WIDTH = 'LOOPSMITH_VECTOR_BYTES';

const DETECTION = `/* The widest vectors to use. With 0, only the plain loops are compiled. */
#ifndef ${WIDTH}
#if !defined(__GNUC__) || (__GNUC__ < 12 && __clang_major__ < 14) || defined(__BIG_ENDIAN__) || \\
    defined(__ARM_BIG_ENDIAN)
#define ${WIDTH} 0
#elif defined(__AVX512BW__) && (defined(__EVEX512__) || !defined(__EVEX256__))
#define ${WIDTH} 64
#elif defined(__AVX2__)
#define ${WIDTH} 32
#elif defined(__SSE2__) || defined(__aarch64__) || defined(__wasm_simd128__)
#define ${WIDTH} 16
#else
#define ${WIDTH} 0
#endif
#endif
#define LOOPSMITH_INLINE static inline __attribute__((always_inline, unused))`;

const FEATURES: Record<number, string> = { 16: 'SSE2', 32: 'AVX2', 64: 'AVX512BW' };

const registerBytes = (bytes: number): number => Math.max(16, bytes);

export const ifVectors = (bytes: number): string => `#if ${WIDTH} >= ${registerBytes(bytes)}`;

/** Lines after which clang knows nothing of these variables. choices.ts says why. */
const hiddenFromClang = (shape: Shape, variables: readonly string[]): string[] => [
  '#if defined(__AVX512F__) && defined(__clang__)',
  ...variables.map((name) => `__asm__("" : "+${sizeInBytes(shape) < 16 ? 'm' : 'v'}"(${name}));`),
  '#endif',
];

export class VectorHelpers {
  constructor(private readonly exprs: ExprWriter) {}

  type(shape: Shape): string {
    const name = `${shape.type}x${shape.lanes}`;
    const attribute = `__attribute__((vector_size(${sizeInBytes(shape)})))`;
    // Widening passes through a type of twice a register's size, so all types stand first.
    this.define(0, `1 ${name}`, `typedef ${this.exprs.type(shape.type)} ${name} ${attribute};`);
    return name;
  }

  /** The type of such cells anywhere in memory. */
  unaligned(shape: Shape): string {
    const name = `${this.type(shape)}_at`;
    const definition = `typedef ${this.type(shape)} ${name} __attribute__((aligned(1), may_alias));`;
    this.define(sizeInBytes(shape), `2 ${name}`, definition);
    return name;
  }

  splat(shape: Shape): string {
    const [type, scalar] = [this.type(shape), this.exprs.type(shape.type)];
    // Subtracting zero keeps the sign of a zero; adding it would not.
    return this.helper('splat', shape, `${scalar} x`, [`${type} zero = {0};`, 'return x - zero;']);
  }

  select(shape: Shape): string {
    const [type, mask] = [shape, this.maskOf(shape)].map((each) => this.type(each));
    return this.helper('select', shape, `${mask} on, ${type} a, ${type} b`, [
      ...(hasFaultyChoice(shape) ? hiddenFromClang(shape, ['a', 'b']) : []),
      `return (${type})((on & (${mask})a) | (~on & (${mask})b));`,
    ]);
  }

  /** The same value, which clang cannot merge into the instruction that uses it. */
  apart(shape: Shape): string {
    return this.helper('apart', shape, `${this.type(shape)} a`, [
      ...hiddenFromClang(shape, ['a']),
      'return a;',
    ]);
  }

  /** Each compiler makes one instruction of only one of the two spellings. */
  extreme(callee: 'min' | 'max', shape: Shape): string {
    const [type, mask] = [shape, this.maskOf(shape)].map((each) => this.type(each));
    const test = callee === 'min' ? '<' : '>';
    return this.helper(callee, shape, `${type} a, ${type} b`, [
      ...this.onX86(shape, callee, ['a', 'b']),
      `${mask} on = (${mask})(a ${test} b);`,
      `return (${type})((on & (${mask})a) | (~on & (${mask})b));`,
      '#endif',
    ]);
  }

  sqrt(shape: Shape): string {
    const root = `__builtin_sqrt${shape.type === 'f32' ? 'f' : ''}`;
    return this.helper('sqrt', shape, `${this.type(shape)} a`, [
      ...this.onX86(shape, 'sqrt', ['a']),
      '#if __has_builtin(__builtin_elementwise_sqrt)',
      'return __builtin_elementwise_sqrt(a);',
      '#else',
      `for (int k = 0; k < ${shape.lanes}; k++) a[k] = ${root}(a[k]);`,
      'return a;',
      '#endif',
      '#endif',
    ]);
  }

  /** From 16 bytes to 32. gcc widens as it loads only through its builtin. */
  widen(shape: Shape, from: Shape): string {
    const [type, size] = [this.type(shape), byteSize(from.type)];
    const instruction = `pmov${from.type[0] === 'u' ? 'z' : 's'}x${['bw', 'wd', 'dq'][Math.log2(size)]}256`;
    return this.helper(`widen_${from.type}`, shape, `${this.type(from)} a`, [
      '#if defined(__AVX2__) && !defined(__clang__)',
      `typedef ${['char', 'short', 'int'][Math.log2(size)]} raw __attribute__((vector_size(16)));`,
      `return (${type})__builtin_ia32_${instruction}((raw)a);`,
      '#else',
      `return __builtin_convertvector(a, ${type});`,
      '#endif',
    ]);
  }

  /** Eight ints. With AVX-512, gcc 12 crashes on sixteen in memory, and takes eight in two halves. */
  doubles(shape: Shape, from: Shape): string {
    const type = this.type(shape);
    return this.helper(`widen_${from.type}`, shape, `${this.type(from)} a`, [
      '#if defined(__AVX512F__) && !defined(__clang__)',
      `${type} zero = {0};`,
      'return __builtin_ia32_cvtdq2pd512_mask(a, zero, -1);',
      '#else',
      `return __builtin_convertvector(a, ${type});`,
      '#endif',
    ]);
  }

  /** Two registers of 32 bytes whose values fit lanes of half the width. Neither compiler sees that they do. */
  narrow(shape: Shape, from: Shape): string {
    const [type, source, size] = [this.type(shape), this.type(from), byteSize(from.type)];
    const builtin = `__builtin_ia32_pack${shape.type[0] === 'u' ? 'us' : 'ss'}${size === 2 ? 'wb' : 'dw'}256`;
    const evens = Array.from({ length: shape.lanes }, (_, k) => 2 * k);
    const quarters = this.type({ type: 'u64', lanes: 4 });
    return this.helper(`narrow_${from.type}`, shape, `${source} a, ${source} b`, [
      `#if defined(__AVX2__) && __has_builtin(${builtin})`,
      `typedef ${size === 2 ? 'short' : 'int'} raw __attribute__((vector_size(32)));`,
      `${quarters} both = (${quarters})${builtin}((raw)a, (raw)b);`,
      `return (${type})__builtin_shufflevector(both, both, 0, 2, 1, 3);`,
      '#else',
      `return __builtin_shufflevector((${type})a, (${type})b, ${evens.join(', ')});`,
      '#endif',
    ]);
  }

  sums(operator: 'distances' | 'dot', shape: Shape, from: Shape): string {
    const [type, source, bytes] = [this.type(shape), this.type(from), sizeInBytes(shape)];
    const [instruction, cell] = operator === 'dot' ? ['pmaddwd', 'short'] : ['psadbw', 'char'];
    const builtin = `__builtin_ia32_${instruction}${8 * bytes}`;
    const term =
      operator === 'dot'
        ? `(${this.exprs.type('u32')})(a[k] * b[k])`
        : 'a[k] > b[k] ? a[k] - b[k] : b[k] - a[k]';
    const isMasked = operator === 'dot' && bytes === 64;
    return this.helper(operator, shape, `${source} a, ${source} b`, [
      `${type} sums = {0};`,
      `#if defined(__${FEATURES[bytes]}__) && __has_builtin(${builtin})`,
      `typedef ${cell} raw __attribute__((vector_size(${bytes})));`,
      `sums = (${type})${builtin}((raw)a, (raw)b);`,
      ...(isMasked
        ? [
            '#elif defined(__AVX512BW__) && !defined(__clang__)',
            `sums = (${type})${builtin}_mask(a, b, (${this.type(this.maskOf(shape))})sums, -1);`,
          ]
        : []),
      '#else',
      `for (int k = 0; k < ${from.lanes}; k++) sums[k / ${from.lanes / shape.lanes}] += ${term};`,
      '#endif',
      'return sums;',
    ]);
  }

  /** Opens an `#if` that uses gcc's builtin for the instruction, up to its `#else`. */
  private onX86(shape: Shape, stem: string, args: readonly string[]): string[] {
    const [bytes, size, float] = [sizeInBytes(shape), byteSize(shape.type), isFloat(shape.type)];
    if (bytes < 16) return ['#if 1'];
    const letter = float ? (size === 4 ? 's' : 'd') : ' bw d'[size];
    const instruction = float
      ? `${stem}p${letter}`
      : `p${stem}${shape.type[0] === 'u' ? 'u' : 's'}${letter}`;
    const inSse2 = float || shape.type === 'u8' || shape.type === 'i16';
    const feature = bytes === 16 && !inSse2 ? 'SSE4_1' : FEATURES[bytes];
    const suffix = bytes === 64 ? '512_mask' : float && bytes === 16 ? '' : 8 * bytes;
    const cell = float ? this.exprs.type(shape.type) : ['char', 'short', 'int'][Math.log2(size)];
    const masked = bytes === 64 ? ['(raw)a', '-1', ...(float ? ['4'] : [])] : [];
    const list = [...args.map((arg) => `(raw)${arg}`), ...masked].join(', ');
    return [
      `#if defined(__${feature}__) && !defined(__clang__)`,
      `typedef ${cell} raw __attribute__((vector_size(${bytes})));`,
      `return (${this.type(shape)})__builtin_ia32_${instruction}${suffix}(${list});`,
      '#else',
    ];
  }

  private maskOf({ type, lanes }: Shape): Shape {
    return { type: signedType(byteSize(type)), lanes };
  }

  private helper(stem: string, shape: Shape, parameters: string, body: readonly string[]): string {
    const [type, name] = [this.type(shape), `${stem}_${this.type(shape)}`];
    const lines = body[0] === '#if 1' ? body.slice(1, -1) : body;
    const text = [
      `LOOPSMITH_INLINE ${type} ${name}(${parameters}) {`,
      ...lines.map((line) => (line.startsWith('#') ? line : `  ${line}`)),
      '}',
    ];
    this.define(sizeInBytes(shape), `3 ${name}`, text.join('\n'));
    return name;
  }

  /** Helpers are written in the order of their keys. */
  private define(bytes: number, key: string, text: string): void {
    const { helpers } = this.exprs;
    const group = `~ ${registerBytes(bytes)}`;
    helpers.set('~', `\n${DETECTION}`);
    helpers.set(`${group} 0`, `\n${ifVectors(bytes)}`);
    helpers.set(`${group} ${key}`, text);
    helpers.set(`${group} 9`, '#endif');
  }
}
