import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { emitC } from '../../lib/emit/c/index.js';
import { formatArray, formatBody } from '../../lib/ir/print.js';
import { assertDropsIn, read } from './support.js';

const HEADERS = ['stdint', 'stddef', 'stdlib', 'string', 'math', 'float', 'stdbool']
  .map((name) => `#include <${name}.h>\n`)
  .join('');
const file = (body, before = '') =>
  `${HEADERS}${before}\nvoid f(int n, const int x[40], int y[40], double z[40]) {\n${body}\n}`;
const bodyOf = async (source) =>
  formatBody((await read(HEADERS + source)).body).replace(/\s+/g, ' ');
const arraysOf = async (source) =>
  (await read(HEADERS + source)).arrays.map((array) => `${array.role} ${formatArray(array)}`);

const PROGRAMS = [
  // Literals and conversions.
  file(`y[0] = -1 < 1u; y[1] = -1 < 1l; y[2] = -0x80000000 > 0; y[3] = -2147483648 > 0; y[4] = 010 + '\\377' + 'a' + '\\n';
    z[0] = 1.00000005960464477539062500001f; z[1] = 0x1.8p-3; z[2] = DBL_MAX; z[3] = FLT_MIN / 4; z[4] = .5e1f + 1.;
    z[5] = 4.9e-324; z[6] = -INFINITY; z[7] = sqrt(2.0f) + sqrtf(2.0); y[5] = (bool)0.5 + (uint8_t)-1; y[6] = abs(x[0]) + isnan(z[9]);
    y[7] = sizeof(int[3]) + sizeof 'a' + sizeof(x[0] < 1); y[8] = lround(-2.5) + lrintf(2.5f); z[8] = fabs(x[1]) / 7;`),
  file(
    `y[0] = (T)-x[0] * 3; y[1] = (n)-1; y[2] = (x[1]) * (x[2]) + (T)(x[3]) * 2; y[3] = (n) & 3; int const unsigned q = 3; y[4] = -7 / q;
    typedef short S; y[5] = (S) + 70000; enum e { A = 3, B } v = B; y[6] = v - 5 > 0; y[7] = B - 5 > 0;`,
    'typedef unsigned char T;',
  ),
  // Effects inside expressions.
  file(`int k = 0, a; for (int i = 0; i < n; i++) if (x[i] > 0) y[k++] = x[i]; y[20] = y[21] = a = k; y[22] = x[0] > 0 && (a = 9); y[23] = a--;
    y[24] = x[1] > 0 ? ++a : (a -= 2, 7); y[25] = a; y[26]++; z[0] = y[27] = 2.7; uint8_t c = 250; y[28] = c += 10; y[29] *= 0.5; n += 2; y[30] = n;`),
  // Counters.
  file(`int i, j; for (i = 0; i < n; i += 3) y[i] = 1; y[30] = i; for (i = 5; i < n - 9; i++) y[0]++; y[31] = i; for (j = n; j >= 2; j -= 2); y[32] = j;
    for (i = 0, j = n - 1; i < j; i++, j--) z[i] = x[j]; y[33] = 10 * i + j; for (i = 0; 2 * i + 1 <= n; ++i) y[34] += i; for (; n > i; i = i + 1) y[35] += i;
    for (uint8_t c = 0; c < n; c++) y[c] += c; for (i = 1; i < 20; i += n) y[36] += i; y[37] = i; for (i = 1; i <= n; i *= 2) y[38] += i; for (i = n; i; i >>= 1) y[39]++;`),
  file(`for (size_t i = 0; i < (size_t)n; i++) for (size_t j = i - 1; j <= i + 1; j++) y[i] += x[j];
    for (unsigned i = n; i--;) y[20] = y[20] / 2 + x[i]; for (unsigned i = n - 1; i != -1u; i--) y[21] += i; for (int i = -2; i < 3u; i++) y[22]++;
    for (unsigned k = 1; k < 6; k++) for (unsigned i = k; i > k - 3; i--) y[23]++; for (unsigned i = 0; i + 2 < n; i++) y[24] += i - 1 < 3;`),
  file(`int i = 0; while (i < n) { y[i] = x[i]; i++; } int m = n; while (m-- > 2) y[20] += m; y[21] = m; m = n; while (--m) y[22] += m;
    i = n; do y[23] += i; while (++i < 3); i = 0; do { y[24] += i; i += 2; } while (i < n); do { if (x[0] > 0) break; y[25] = 1; } while (0);
    for (i = 1; i < n; i++) { int key = y[i], j = i - 1; while (j >= 0 && y[j] > key) { y[j + 1] = y[j]; j--; } y[j + 1] = key; }`),
  // Jumps.
  file(`int i; for (i = 0; i < n; i++) { if (x[i] % 3 == 0) continue; if (x[i] % 5 == 0) break; y[i] = 1; } y[20] = i;
    for (i = 0; ; i++) { if (i >= n) break; y[21] += i; }
    for (i = 0; i < n; i++) { switch (x[i] & 7) { case 0: case 1: y[22]++; case 2: y[23]++; break; default: y[24]++; case 5: if (i & 1) break; y[25]++; continue; case 6: ; } y[26]++; }
    for (i = 0; i < n; i++) for (int j = 0; j < n; j++) { if (i * j > 20) return; y[27]++; } y[28] = 1;`),
  // Helpers, pointers and structs.
  file(
    `y[0] = find(x, n, x[3]); for (int i = 0; i < n; i++) z[i] = square(x[i] + 0.5f); y[1] = tick(); y[2] = tick(); int lo, hi; split(x[0], &lo, &hi); y[3] = lo - hi;
    C a = {x[0], x[1]}, b = mul(a, (C){.im = 2}), all[2]; all[1] = b; a = mul(all[1], a); z[20] = a.re; z[21] = a.im;
    int k = 2, m[3][4] = {{1, 2}, 3, 4, [2][1] = 5}; int *row = m[k], *flat = &m[0][0]; k = 0; row[3] = 6; for (k = 0; k < 12; k++) y[20 + k] = flat[k];
    int (*view)[n] = (int (*)[n])y; view[1][0] = 77; int ones[5]; memset(ones, -1, sizeof ones); memcpy(&y[34], ones, 3 * sizeof *y);`,
    `typedef struct { float re, im; } C; static C mul(C a, C b) { C r = {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; return r; }
    static int find(const int *p, int n, int v) { for (int i = 0; i < n; i++) if (p[i] == v) return i; return -1; } float square(float v) { return v * v; }
    static int tick(void) { static int count = 4; return count++; } static void split(int v, int *lo, int *hi) { *lo = v & 3; *hi = v >> 2; }`,
  ),
  // What stays outside the kernel.
  file(
    `for (int i = 0; i < n; i++) { total += x[i]; y[i] = total + gain[i & 1]; } { int total = 3; y[20] = total; }`,
    'int total; static int gain[2] = {1, 2}; void tune(int g) { gain[0] = g; }',
  ),
  // A stride of either sign.
  `void f(int n, const int *x, int *y) { int s = 5 - n; for (int i = 0; i < n; i++) y[2 * n + i * s] = x[i]; }`,
  // Static storage.
  file(
    'static int t[12]; for (int i = 1; i < 11; i++) t[i] = x[i]; for (int i = 1; i < 11; i++) y[i] = t[i - 1] + t[i + 1];',
  ),
];

test('each construct gives the bytes that gcc gives', async () => {
  const cases = [];
  for (const code of PROGRAMS) {
    const kernel = await read(code, { functionName: 'f' });
    const params = kernel.params.length ? { n: 7 } : {};
    const global = kernel.arrays.some(({ name }) => name === 'gain');
    // The harness cannot pass file-scope variables.
    if (global) assert.match(emitC(kernel), /int total;[^]*void tune\(int g\)[^]*total \+= /);
    else cases.push({ kernel, code, params });
  }
  assertDropsIn(cases);
});

test('MIN and MAX become min and max only where the bits agree', async () => {
  const pick = (text) => bodyOf(`void f(float a, float b, float *r) { *r = ${text}; }`);
  assert.is(await pick('a < b ? a : b'), 'r = min(a, b);');
  assert.is(await pick('a < b ? b : a'), 'r = max(b, a);');
  assert.is(await pick('a <= b ? a : b'), 'r = a <= b ? a : b;');
});

test('variables that hold affine values leave the subscripts affine', async () => {
  const body = await bodyOf(`void f(size_t n, const int *x, int *y) {
    const size_t half = n / 2;
    for (size_t i = 0; i < half; i++) { size_t up = i + 1; if (up > half - 1) up = half - 1; y[i] = x[up]; }
  }`);
  assert.is(body, 'for (i = 0; i < n / 2; i++) { y[i] = x[min(n / 2 - 1, i + 1)]; }');
});

test('roles, sizes and extents follow from the use', async () => {
  const source = `struct image { int w; float *data; };
    void f(int k, int bias, const struct image *in, float out[4], float *both, const uint8_t *code, const int *lut) {
      for (int i = 0; i < in->w; i++) { out[i] = in->data[i + k] + bias; both[2 * i] += lut[code[i]]; }
    }`;
  assert.equal(
    (await read(HEADERS + source)).params.map(({ name }) => name),
    ['k', 'in_w'],
  );
  assert.equal(await arraysOf(source), [
    'input i32 bias',
    'input f32 in_data[k + in_w]',
    'output f32 out[max(4, in_w)]',
    'inout f32 both[2 * in_w - 1]',
    'input u8 code[in_w]',
    'input i32 lut[256]',
  ]);
});

test('rows are recovered only where no access leaves its row', async () => {
  const shape = async (bound) =>
    (
      await arraysOf(
        `void f(int n, int m, int *a) { for (int i = 0; i < n; i++) for (int j = 0; j < ${bound}; j++) a[i * n + j] = 0; }`,
      )
    ).at(-1);
  assert.is(await shape('n'), 'output i32 a[n][n]');
  assert.not.match(await shape('m'), '][');
  assert.not.match(await shape('n + 1'), '][');
});

test('a static is state exactly when a value can carry over', async () => {
  const role = async (body, shape = '[64]') =>
    (
      await arraysOf(`void f(int n, const int x[64], int y[64]) { static int t${shape}; ${body} }`)
    ).find((text) => / t\b/.test(text));
  const fill = 'for (int i = 0; i < n; i++) t[i] = x[i];';
  assert.is(await role(`${fill} for (int i = 0; i < n; i++) y[i] = t[i];`), 'temp i32 t[64]');
  // An earlier call with a larger n has written t[n].
  assert.is(await role(`${fill} y[0] = t[n];`), 'state i32 t[64]');
  assert.is(await role('if (x[0]) t[0] = 1; y[0] = t[0];'), 'state i32 t[64]');
  assert.is(await role('y[0] = t++;', ''), 'state i32 t');
  const square = (text) => `for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) ${text};`;
  assert.is(
    await role(square('t[i * n + j] = x[j]') + square('y[i] += t[j * n + i]')),
    'temp i32 t[n][n]',
  );
  assert.is(await role(square('y[i] = t[i * n + j]++')), 'state i32 t[64]');
});

test('the function is chosen by region, by not being called, by linkage, then by file name', async () => {
  const chosen = async (source) => (await read(source)).name;
  const fn = (name, body = '') => `void ${name}(int *a) {\n${body}\n*a = 1; }\n`;
  assert.is(await chosen(fn('a1', '#pragma scop') + fn('b1', 'a1(a);')), 'a1');
  assert.is(
    await chosen(`${fn('a1') + fn('b1', 'a1(a);')} int main(void) { int v; b1(&v); }`),
    'b1',
  );
  assert.is(await chosen(`static ${fn('a1')}${fn('b1')}`), 'b1');
  assert.is(await chosen(fn('a1') + fn('k')), 'k');
});

test('a file saved in any common way gives the same kernel', async () => {
  const clean =
    '/* café */\n#define TWICE(v) (2 * (v))\nvoid f(int a[3]) {\n  a[1] = TWICE(a[0]);\n}\n';
  const utf16 = Buffer.from(clean, 'utf16le');
  const variants = [
    `\ufeff${clean}`,
    Buffer.from(`\ufeff${clean.replaceAll('\n', '\r\n')}`),
    Buffer.from(clean.replaceAll('\n', '\r').replaceAll(' ', '\t')),
    Buffer.from(clean, 'latin1'),
    Buffer.from(`\ufeff${clean}`, 'utf16le'),
    Buffer.from(`\ufeff${clean}`, 'utf16le').swap16(),
    utf16,
  ];
  const loops = async (source) => ({ ...(await read(source)), cInterface: undefined });
  const expected = await loops(clean);
  for (const variant of variants) assert.equal(await loops(variant), expected);
  assert.is(emitC(await loops(clean.replace('TWICE(a', 'TWI\\\r\nCE(a'))), emitC(expected));
});

test.run();
