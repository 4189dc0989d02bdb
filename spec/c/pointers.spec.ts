import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkKernel } from '../../lib/analysis/check.js';
import { emitC } from '../../lib/emit/c/index.js';
import { isEndless } from '../../lib/ir/endless.js';
import { formatArray, formatBody, formatExpr } from '../../lib/ir/print.js';
import { statementsIn } from '../../lib/ir/walk.js';
import { compile } from '../../lib/run/compile.js';
import { interpret } from '../../lib/run/interpret.js';
import { assertSameEffects, scratchOf, versionsOf } from './differential.js';
import { read } from './support.js';

const HEADERS = '#include <stdint.h>\n#include <stdlib.h>\n#include <string.h>\n';
const file = (body, before = '') =>
  `${HEADERS}${before}\nvoid f(int n, const int *x, int *y) {\n${body}\n}`;
const bodyOf = async (body) => formatBody((await read(file(body))).body).replace(/\s+/g, ' ');

const POINTERS = [
  // Walks, differences and comparisons.
  file(`const int *p = x + n, *q = x; while (p > q) *y++ = *--p - *q++; *y = p - q; y[1] = p == q; y[2] = &p[2] >= q + 1;
    for (p = x; p != x + 2 * n; p += 2) y[3] += *p; p = x; while (p++ < x + n) y[4] += p[-1]; y[5] = p - x; (y + 7)[-1] = 2[x];`),
  // Offsets that data decides.
  file(`int *out = y; for (int i = 0; i < n; i++) if (x[i] > 0) *out++ = x[i]; int *end = out + n; while (out < end) *out++ = -1; y[39] = out - y;
    const int *p = x + (x[0] & 7), *best = p; for (int i = 0; i < n; i++, p++) if (*p > *best) best = p; y[38] = best - x;`),
  // Bases that swap, rotate, or depend on data.
  file(`int a[8], b[8], c[8], *p = a, *q = b, *r = c; for (int i = 0; i < 8; i++) a[i] = x[i], b[i] = i, c[i] = 0;
    for (int t = 0; t < n; t++) { for (int i = 0; i < 8; i++) r[i] = p[i] + q[7 - i]; int *old = p; p = q; q = r; r = old; }
    memcpy(y, q, sizeof a); y[8] = q == a; p = x[0] > 0 ? a : c + 1; *p++ = 5; y[9] = *p + a[0] + c[1];
    int *both[2] = {a, b}; for (int t = 0; t < n; t++) both[t & 1][t & 7] += both[~t & 1][3]; y[10] = a[0] + b[1];`),
  file(`int buffer[16], *before = 0, *now = buffer; for (int t = 0; t < n; t++) { for (int i = 0; i < 8; i++) now[i] = x[i] + (before ? before[7 - i] : t);
    before = now; now = now == buffer ? buffer + 8 : buffer; } if (before) y[0] = *before;`),
  // Rows, and pointers that run on through them.
  file(`int m[4][5], *p = m[0]; for (int i = 0; i < 20; i++) *p++ = x[i]; int (*row)[5] = m, *last = 0;
    for (; row < m + 4; row++) { if (last) (*row)[1] += last[2]; last = *row; } p = &m[2][2]; y[0] = p[-5] + p[6] + *(*(m + 1) + 1);
    for (p = &m[1][3]; p < &m[3][1]; p++) y[1] += *p; p = (int *)m; y[2] = p[n + 3]; int *q = &m[1][1]; q[x[0] & 7] = 9; y[3] = m[2][0] + m[1][4];`),
  // Pointers in structs, from helpers, and to pointers.
  file(
    `view v = {x, 3}, w = v; w.at += 2; y[0] = next(&v.at) * 100; y[1] = next(&v.at); y[2] = *cell(&w, 1, 2); *pick(y + 3, y + 4, n) = 7;
    pair all[3], *p = all; for (int i = 0; i < 3; i++, p++) p->a = x[i], (*p).b = i; y[5] = (--p)->a; y[5] += p[-1].b; int k = 1, *to = n & 1 ? &k : &p->b; *to += 2; y[6] = k + all[2].b;`,
    `typedef struct { const int *at; int pitch; } view; typedef struct { int a, b; } pair; static int next(const int **p) { return *(*p)++; }
    static const int *cell(const view *v, int r, int c) { return v->at + r * v->pitch + c; } static int *pick(int *a, int *b, int n) { if (n & 1) return a; return b; }`,
  ),
  file(
    `memcpy(y, x, 160); memmove(y + 2, y, n * sizeof *y); memmove(y + 20, y + 21, n * sizeof *y); memmove(y + 30, y + 28 + (x[0] & 3), 16);`,
  ),
  file(
    `int *t; for (int k = 0; k < 3; k++) { t = calloc(n + 1, sizeof *t); for (int *p = t; p < t + n; p++) p[1] += *p + x[k]; y[k] = t[n]; free(t); }`,
  ),
];

const LOOPS = [
  file(`uint8_t c = 250; while (c != 3) y[0] += c++; y[1] = c; uint16_t m = n; while (m--) y[2] += m; y[3] = m; c = n; do y[4] += c; while (--c);
    int8_t s = 120; for (; s != -120; s++) y[5] += s; c = n; do { y[6] += c; c--; } while (c > 0); c = n; do y[7]++; while (c--); y[8] = c;`),
  file(`int i = n; do y[0] += i; while (i-- > 2); y[1] = i; i = 0; do { y[2] += i; } while ((i += 3) < n); y[3] = i; i = n; while ((i -= 2) >= 0) y[4] += i; y[5] = i;
    for (size_t left = 4 * n; left != 0; left -= 4) y[6] += left; i = 9; do { if (x[i] > 50) break; y[7]++; } while (--i > n); y[8] = i;`),
  file(`for (int i = 0; i < n; i++) { y[i] = 1; i += x[i] & 1; } int m = n; for (int i = 0; i < m; i++) m -= x[i] & 1; y[20] = m;
    for (float t = 0; t < 1; t += 0.1f) y[21]++; unsigned v = x[0] & 63 | 1; while (v != 1) v = v & 1 ? 3 * v + 1 : v / 2, y[22]++;
    const int *p = x; int c; while (p < x + 30 && (c = *p++) > -80) { if (c & 1) continue; y[23] += c; } for (unsigned u = n; u < 99; u--) y[24]++;
    for (int w = 1; w < 30; w += w) for (int i = 0; i < w; i++) y[25] += x[i]; for (;;) { while (y[26] < 300) { y[26] += 7; if (y[26] % 31 == 0) return; } break; } y[27] = 1;`),
  file(`int *p = y; for (int i = 0; i < n; i++) { for (int j = 0; j < i; j++) if (x[j] % 5 == x[i] % 5) goto next; *p++ = x[i]; next:; }
    if (n < 2) goto done; p = y + 20; for (;;) if (++*p > 200) goto done; done: *p += 1;`),
];

test('pointers and loops of every kind give the bytes that gcc gives', async () => {
  const check = 'for (int n = 0; n < 9; n++) f(n, i32(40), i32(40));';
  const cases = [];
  for (const source of [...POINTERS, ...LOOPS]) {
    const kernel = await read(source, { functionName: 'f' });
    assert.not.ok(kernel.cInterface.kept, source);
    checkKernel(kernel);
    cases.push({ source, check, versions: [kernel] });
  }
  assertSameEffects(cases);
});

test('a walking pointer gives the subscripts of its indexed twin', async () => {
  const twin = await bodyOf('for (int i = 0; i < n; i++) y[i] = x[i];');
  for (const body of [
    'for (int i = 0; i < n; i++) *(y + i) = *(x + i);',
    'for (int i = n; i > 0; i--) *y++ = *x++;',
    'for (const int *end = x + n; x < end; ++x, ++y) *y = *x;',
    'for (const int *p = x; p != x + n; p++) y[p - x] = *p;',
  ]) {
    assert.is(await bodyOf(body), twin, body);
  }
});

test('a doubling counter and a narrow one are counted', async () => {
  assert.match(await bodyOf('for (int w = 1; w < 128; w += w) y[w] = 0;'), 'i < 7;');
  assert.match(await bodyOf('for (uint8_t k = 24; --k;) y[k] = 0;'), 'k < 23;');
});

test('a loop on data runs in the interpreter and in JavaScript', async () => {
  const kernel = await read(
    'int f(int v) { int k = 0; while (v != 1) v = v & 1 ? 3 * v + 1 : v / 2, k++; return k; }',
  );
  assert.ok(statementsIn(kernel.body).some((stmt) => stmt.kind === 'loop' && isEndless(stmt)));
  assert.is(interpret(kernel, { v: 27 }).results.result, 111);
  assert.is(compile(kernel)({ v: 27 }).result, 111);
  assert.match(emitC(kernel), /while \(v\w* != 1\)/);
});

test('an array starts at the first element that is used, also before its pointer', async () => {
  const kernel = await read(file('for (int i = 0; i < n; i++) y[i] = x[i - 2] + x[i];'));
  assert.is(formatArray(kernel.arrays[0]), 'i32 x[n + 2]');
  assert.equal([...interpret(kernel, { n: 2, x: Int32Array.of(1, 2, 4, 8) }).results.y], [5, 10]);
});

test('writes before a pointer stay, whatever the sign of an offset or a pitch', async () => {
  const source = `void f(const int *at, float *a, float *b, float *out, int w, int k, int pitch) {
    for (int i = 0; i < w; i++) a[k + i] = i;
    for (int i = 0; i < w; i++) out[i] = a[at[i]];
    for (int i = 0; i < w; i++) a[k + i] = 7;
    for (int y = 1; y < 4; y++) for (int i = 0; i < w; i++) b[y * pitch + i] = out[i] + y;
  }`;
  const check =
    'int at[3] = {-9, -10, -8}; f(at, (float *)f32(20) + 15, (float *)f32(20) + 15, f32(3), 3, -10, -4);';
  assertSameEffects([{ source, check, versions: await versionsOf(await read(source)) }]);
});

test('scratch with a pitch has rows, and a call whose rows overlap runs the source', async () => {
  const source = `${HEADERS}void f(const float *in, float *out, int w, int h, int pitch) {
    float *t = malloc((h * pitch + w) * sizeof *t);
    for (int y = 0; y < h; y++) for (int x = 0; x < w; x++) t[y * pitch + x] = in[y * pitch + x] * 2;
    for (int y = 1; y < h; y++) for (int x = 0; x < w; x++) out[y * pitch + x] = t[(y - 1) * pitch + x] + t[y * pitch + x];
    free(t);
  }`;
  const kernel = await read(source);
  assert.equal(kernel.assumptions.map(formatExpr), ['w <= pitch']);
  const versions = await versionsOf(kernel);
  assert.ok(scratchOf(versions[1], { w: 100, h: 100, pitch: 128 }) <= 2 * 100 * 4);
  const check = 'f(f32(200), f32(200), 19, 7, 22); f(f32(200), f32(200), 19, 7, 4);';
  assertSameEffects([{ source, check, versions }]);
});

test('a table in a subscript of itself or of another keeps its rank', async () => {
  const source = `void f(const unsigned char a[240], const unsigned char b[5120], int *y) {
    for (int r = 0; r < 12; r++) for (int c = 0; c < 20; c++) y[r] += b[a[r * 20 + c] * 20 + c] + a[a[r * 20 + c] % 12 * 20 + c];
  }`;
  assertSameEffects([
    { source, check: 'f(u8(240), u8(5120), i32(12));', versions: [await read(source)] },
  ]);
});

test('a window may be shifted before it is full, unless an unset value reaches a result', async () => {
  const window = (first) =>
    read(
      file(
        `int a, b; for (int i = 0; i < 9; i++) { int sum = a + b; a = b; b = x[i]; if (i >= ${first}) y[i] = sum; }`,
      ),
    );
  const { y } = interpret(await window(2), {
    n: 0,
    x: Int32Array.of(1, 2, 3, 4, 5, 6, 7, 8, 9),
  }).results;
  assert.equal([...y], [0, 0, 3, 5, 7, 9, 11, 13, 15]);
  const early = await window(1);
  assert.throws(() => checkKernel(early), /nothing has written/);
});

test.run();
