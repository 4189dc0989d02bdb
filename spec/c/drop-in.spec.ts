// A drop-in is right for every call for which its source is.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { emitC } from '../../lib/emit/c/index.js';
import { input, kernel, loop, output, temp, toHls } from '../../lib/index.js';
import { optimize } from '../../lib/optimize/index.js';
import { SANITIZERS } from '../support/gcc.js';
import { CLANG, GXX, needs } from '../support/optional.js';
import { CLEAN, complaint, printed } from './programs.js';
import { read } from './support.js';

const CHECKED = { flags: ['-O1', '-Wall', '-Werror', '-fsanitize=undefined', SANITIZERS[1]] };
const optimised = async (source, { goal, threads, ...options } = {}) =>
  optimize(await read(source, { functionName: 'f', ...options }), { goal, threads });
const rewritten = async (source, options) => emitC((await optimised(source, options)).kernel);

async function assertPrints(source, main, expected, options = {}) {
  assert.is(printed(source, main, CHECKED), expected, 'the source');
  const code = await rewritten(source, options);
  assert.is(printed(code, main, CHECKED), expected, code);
  return code;
}

test('a helper uses the global that a parameter hides', async () => {
  const source = `float scale[1] = {2}; int n = 1;
    static float amplify(float v) { n++; return v * scale[0]; }
    void f(int n, const float scale[1], const float *x, float *y) { for (int i = 0; i < n; i++) y[i] = amplify(x[i]) + scale[0]; }`;
  const main = 'float s = 100, x = 1, y; f(1, &s, &x, &y); printf("%g %d", y, n);';
  await assertPrints(source, main, '102 2');
  const alone = emitC({ ...(await optimised(source)).kernel, name: 'g' });
  assert.is(printed(alone, main.replace('f(1', 'g(1')), '102 2');
  assert.match((await optimised(source)).report.warnings.join(), "x or the file's scale");
});

test('a table that a constructor fills is not taken for zeros', async () => {
  const source = `static float tab[4]; static void init(void) __attribute__((constructor));
    static void init(void) { for (int i = 0; i < 4; i++) tab[i] = i + 1; }
    void f(float y[4]) { for (int i = 0; i < 4; i++) y[i] *= tab[i]; }`;
  const main = 'float y[4] = {1, 2, 3, 4}; f(y); printf("%g", y[3]);';
  await assertPrints(source, main, '16');
  const alone = emitC({ ...(await optimised(source)).kernel, name: 'g' });
  assert.is(printed(alone, main.replace('f(y', 'g(y')), '16');
});

test('a helper that another file may replace is not inlined', async () => {
  const source = `__attribute__((weak)) int hook(int v) { return v; }
    void f(int y[4]) { for (int i = 0; i < 4; i++) y[i] = i; y[0] = hook(y[3]); }`;
  assert.match(await rewritten(source), 'y[0] = hook(y[3]);');
});

test('extreme arguments give what the source gives', async () => {
  const cases = [
    [
      'int',
      'for (int i = 0; i < 8 && i <= v; i++) y[i] = 1;',
      ['INT_MAX', 'INT_MIN', '2'],
      '8 0 3 ',
    ],
    [
      'const long',
      'for (int i = 7; i >= 0 && i >= v; i--) y[i] = 1;',
      ['LONG_MIN', 'LONG_MAX'],
      '8 0 ',
    ],
    ['int', 'for (int i = 0; i < n && i <= v; i++) y[i] = 1;', ['INT_MAX', '0'], '8 1 '],
    [
      'unsigned long',
      'for (unsigned long i = 0; i < 8 && i < v; i++) y[i] = 1;',
      ['ULONG_MAX', '5'],
      '8 5 ',
    ],
    [
      'unsigned',
      'for (unsigned i = 0; i < 8 && i < v - 1; i++) y[i] = 1;',
      ['0', '1', 'UINT_MAX'],
      '8 0 8 ',
    ],
    ['unsigned', 'for (int i = 0; i < 4; i++) y[i] = v + i > 100u;', ['UINT_MAX'], '1 '],
    ['unsigned', 'for (unsigned i = 1; i < 8; i++) y[i + v] = i;', ['UINT_MAX'], '28 '],
    ['long', 'for (int i = 0; i < (int)v; i++) y[i] = 1;', ['(1l << 32) + 3'], '3 '],
    [
      'int',
      'int t[8]; for (int i = 0; i < v; i++) t[i] = i; for (int i = 1; i < v; i++) y[i - 1] = t[i] - t[i - 1];',
      ['INT_MIN', '8'],
      '0 7 ',
    ],
  ];
  const source = cases
    .map(([type, body], k) => `void f${k}(int n, ${type} v, int y[8]) { ${body} }`)
    .join('\n');
  const main = cases.flatMap(([, , values], k) =>
    values.map(
      (value) =>
        `{ int y[8] = {0}, s = 0; f${k}(8, ${value}, y); for (int i = 0; i < 8; i++) s += y[i]; printf("%d ", s); }`,
    ),
  );
  const expected = cases.map((each) => each[3]).join('');
  const file = `#include <limits.h>\n${source}`;
  assert.is(printed(file, main.join('\n'), CHECKED), expected);
  for (const goal of ['memory', 'speed']) {
    const kernels = [];
    for (const k of cases.keys())
      kernels.push((await optimised(file, { functionName: `f${k}`, goal })).kernel);
    assert.is(printed(emitC(kernels), main.join('\n'), CHECKED), expected);
  }
});

test('sizes that count elements do not keep the source beside the new code', async () => {
  const code = await rewritten(`#include <stddef.h>
    void f(size_t h, int w, int k, const float *x, float *y) {
      float t[4096];
      for (size_t r = 0; r < h; r++) {
        for (int i = 0; i < w; i++) t[i] = x[i] * 2;
        for (int i = 0; i < w - k; i++) y[i] += t[i];
      }
    }`);
  assert.not.match(code, 'Otherwise');
});

const MIRROR = `void f(const float *from, float *to) {
  static float gain = 1;
  float scaled[8];
  for (int i = 0; i < 8; i++) scaled[i] = gain * from[i];
  for (int i = 0; i < 8; i++) to[i] = scaled[7 - i];
  gain *= 2;
}`;
const SIGNAL = 'float s[16] = {1, 2, 3, 4, 5, 6, 7, 8};';

test('overlap is warned of by name, or tested for at entry', async () => {
  const warned = async (source, options) =>
    (await optimised(source, options)).report.warnings.join();
  assert.match(await warned(MIRROR), /^k.c:1: .*to does not overlap from.*--overlap check/);
  assert.is(await warned(MIRROR.replace('*to', '*restrict to')), '');
  assert.is(await warned(MIRROR.replace('float *to', 'int *to')), '');
  for (const overlap of ['assume', 'check']) assert.is(await warned(MIRROR, { overlap }), '');
  // The state is one variable, whichever version runs.
  const main = `${SIGNAL} f(s, s + 8); f(s, s); f(s + 8, s + 1); f(s + 8, s); printf("%g %g %g", s[0], s[7], s[15]);`;
  for (const goal of ['memory', 'speed'])
    await assertPrints(MIRROR, main, '8 256 1', { overlap: 'check', goal });
});

test('a call in the file that passes one array twice keeps its result', async () => {
  const callers = [
    'void g(float s[8]) { f(s, s); }',
    'void g(float s[8]) { float *alias = &s[0]; f(alias, s); }',
    'struct S { float *a, *b; }; void g(float s[8]) { struct S both = {s, s}; f(both.a, both.b); }',
    'void g(float s[8]) { void (*call)(const float *, float *) = f; call(s, s); }',
    'static void pass(float *a, float *b) { f(a, b); }\nvoid g(float s[8]) { pass(s, s); }',
  ];
  for (const caller of callers)
    await assertPrints(
      `${MIRROR}\n${caller}`,
      `${SIGNAL} g(s); printf("%g %g", s[0], s[7]);`,
      '8 1',
    );
  const { report } = await toHls(await read(`${MIRROR}\n${callers[0]}`, { functionName: 'f' }));
  assert.match(report.warnings.join(), /k.c:8: this call may pass f the same memory twice/);
  const apart = 'void g(int k, float a[8], float b[8]) { f(&a[k], b + k); }';
  assert.not.match(await rewritten(`${MIRROR}\n${apart}`), 'are_apart');
  const rows = `void f(float **a, float **b) { for (int i = 0; i < 4; i++) for (int j = 0; j < 4; j++) b[i][j] = a[j][i]; }
    void g(float **m) { f(m, m); }`;
  const { kernel } = await optimised(rows);
  assert.throws(() => emitC(kernel), /k.c:2: this call may pass f the same memory twice/);
});

test('scratch keeps its storage class, unless another is asked for', async () => {
  const source = (declaration, end = '') => `#include <stdlib.h>
    void f(int n, const float a[64][512], float y[64][512]) {
      static float calls[2]; ${declaration}
      calls[0] += 1;
      for (int i = 0; i < 64; i++) for (int j = 0; j < 512; j++) t[i][j] = a[i][j] / calls[0];
      for (int i = 1; i < 64; i++) for (int j = 0; j < 512; j++) y[i][j] = t[i - 1][j] + t[i][j];
      ${end}
    }`;
  const classOf = (code) =>
    /malloc/.test(code)
      ? 'heap'
      : /static float t\b/.test(code)
        ? 'static'
        : /float t\[/.test(code) && 'stack';
  const sources = {
    heap: source('float (*t)[512] = malloc(sizeof(float[64][512]));', 'free(t);'),
    static: source('static float t[64][512];'),
    stack: source('float t[64][512];'),
  };
  for (const [storage, text] of Object.entries(sources)) {
    const { kernel, report } = await optimised(text);
    assert.ok(report.after.scratchBytes < 4200);
    assert.is(classOf(emitC(kernel)), storage);
    for (const other of Object.keys(sources))
      assert.is(classOf(emitC(kernel, { storage: other })), other);
  }
  const variable = await read(
    'void f(int n, float *y) { float t[n]; for (int i = 0; i < n; i++) t[i] = y[i]; for (int i = 0; i < n; i++) y[i] = t[n - 1 - i]; }',
  );
  assert.is(classOf(emitC(variable)), 'stack');
  assert.throws(() => emitC(variable, { storage: 'static' }), /t cannot be static/);
});

test('static scratch of variable size frees only what it took from the heap', async () => {
  const source = `void f(int n, const float *x, float *y) {
    static float t[70];
    for (int i = 0; i < n; i++) t[i] = x[i] / 3;
    for (int i = 0; i < n; i++) y[i] = t[i] * t[n - 1 - i] + t[i / 2];
  }`;
  const code = await rewritten(source, { passes: ['dead', 'contract'] });
  assert.match(code, /static float t_block\[[^]*t_heap = \w*malloc[^]*free\(t_heap\)/);
  const main = 'float x[70] = {1, 2, 3}, y[70]; f(3, x, y); printf("%a", y[1]);';
  assert.is(printed(code, main, { flags: ['-O2', ...CLEAN] }), printed(source, main));
});

const HASH =
  'unsigned h = 0, bits; for (int i = 0; i < 512; i++) __builtin_memcpy(&bits, &y[i], 4), h = 31 * h + bits; printf("%u", h);';

async function assertRoundsAsWritten(compiler) {
  const bodies = [
    'static float t[512]; for (int i = 0; i < 512; i++) t[i] = a[i] * a[i]; for (int i = 0; i < 512; i++) y[i] = t[i] - b[i];',
    'for (int i = 0; i < 512; i += 2) { y[i] = a[i] * b[i] - a[i + 1] * b[i + 1]; y[i + 1] = a[i] * b[i + 1] + a[i + 1] * b[i]; }',
  ];
  const main = `static float a[512], b[512], y[512]; for (int i = 0; i < 512; i++) a[i] = 1.0f / (i + 3), b[i] = 1.0f / (i + 7); f(a, b, y); ${HASH}`;
  for (const body of bodies) {
    const source = `__attribute__((noinline)) void f(const float *restrict a, const float *restrict b, float *restrict y) { ${body} }`;
    const expected = printed(source, main, { flags: ['-O0', '-ffp-contract=off'] });
    for (const goal of ['memory', 'speed'])
      assert.is(
        printed(await rewritten(source, { goal }), main, {
          compiler,
          flags: ['-O3', '-march=native', ...CLEAN],
        }),
        expected,
      );
  }
}

test('no product is fused into a sum, under the default flags', () => assertRoundsAsWritten('gcc'));
needs(test, CLANG)('nor under those of clang', () => assertRoundsAsWritten(CLANG.path));

needs(test, CLANG)('clamps are written so that clang 19 compiles them right', async () => {
  const clamps = [
    'y[i] = v < -128 ? -128 : v > 127 ? 127 : v;',
    'y[i] = v > 127 ? 127 : v < -128 ? -128 : v;',
    'if (v < -128) y[i] = -128; else y[i] = v > 127 ? 127 : v;',
  ];
  const main =
    'int x[4] = {-999999, 999999, 0, -132000}; signed char y[4]; f(4, x, y); printf("%d %d %d %d", y[0], y[1], y[2], y[3]);';
  for (const clamp of clamps) {
    const code =
      await rewritten(`__attribute__((noinline)) void f(int n, const int *x, signed char *y) {
      for (int i = 0; i < n; i++) { int v = (x[i] + 512) >> 10; ${clamp} } }`);
    assert.is(printed(code, main, { compiler: CLANG.path }), '-128 127 0 -128', code);
  }
});

test('the output needs no length that the function is not given, and no unused variable', async () => {
  const gather = `void f(const int query[16], const float *b, float c[16][64]) {
    for (int i = 0; i < 16; i++) for (int j = 0; j < 64; j++) {
      float s = 0;
      for (int k = 0; k < 32; k++) s += b[query[i] * 32 + k] * b[j * 32 + k];
      c[i][j] = s;
    } }`;
  assert.is(complaint(await rewritten(gather, { goal: 'speed' })), '');
  const search = `void f(int n, int m, const float a[n][m], float y[n]) {
    for (int i = 0; i < n; i++) { float s = 0; for (int j = 0; j < m; j++) { if (a[i][j] > 9) break; s += a[i][j]; } y[i] = s; } }`;
  assert.is(
    complaint(await rewritten(search, { goal: 'speed', threads: true }), {
      flags: [...CLEAN, '-fopenmp'],
    }),
    '',
  );
});

needs(
  test,
  GXX,
  CLANG,
)('builder and speed output compile as C++', async () => {
  const built = kernel('blur', {
    params: ['H', 'W'],
    arrays: {
      friend: input('f32', ['H', 'W']),
      t: temp('f32', ['H', 'W']),
      virtual: output('f32', ['W', 'H']),
      sum: output('u8', []),
    },
    body: [
      loop('y', 0, 'H').loop('x', 0, 'W').assign('t[y][x] = friend[y][x] * 3'),
      loop('y', 0, 'H').loop('x', 0, 'W').assign('virtual[x][y] = t[y][x] + t[H - 1 - y][x]'),
    ],
  });
  const rows = `#define N 64
    void f(const float a[N][N], float y[N][N]) { float t[N][N];
      for (int i = 0; i < N; i++) for (int j = 0; j < N; j++) t[i][j] = a[i][j] * 3;
      for (int i = 1; i < N; i++) for (int j = 0; j < N; j++) y[i][j] = t[i][j] + t[i - 1][j]; }`;
  const outputs = [
    emitC(built),
    emitC((await optimize(built, { goal: 'speed' })).kernel),
    await rewritten(rows, { goal: 'speed' }),
  ];
  for (const code of outputs) {
    for (const compiler of [GXX.path, CLANG.path])
      assert.is(complaint(code, { compiler, flags: ['-x', 'c++', ...CLEAN] }), '');
  }
});

test.run();
