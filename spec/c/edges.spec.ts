// Arguments at the edges of what the tests at entry cover.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { emitC } from '../../lib/emit/c/index.js';
import { optimize } from '../../lib/optimize/index.js';
import { printed } from './programs.js';
import { read } from './support.js';

const CHECKED = { flags: ['-O1', '-fsanitize=undefined', '-fno-sanitize-recover=all'] };

/** `calls` work on the array `s`. */
async function assertAgrees(source, calls, options = {}) {
  const main = `float s[64]; for (int i = 0; i < 64; i++) s[i] = i * i % 17;
    ${calls} for (int i = 0; i < 64; i++) printf("%g ", s[i]);`;
  const code = emitC((await optimize(await read(source, options))).kernel);
  assert.is(printed(code, main, CHECKED), printed(source, main, CHECKED), code);
}

test('the test for overlap covers what lies before a pointer', async () => {
  const cases = [
    ['i + k', 'f(8, -20, s + 30, s + 11);'],
    ['i * k', 'f(8, -2, s + 30, s + 18);'],
    ['i - k', 'f(8, 20, s + 30, s + 11);'],
    ['(i < 7 ? i : 7) * k', 'f(8, -2, s + 30, s + 18);'],
  ];
  for (const [index, calls] of cases) {
    const source = `void f(int n, int k, const float *x, float *y) {
      float t[n];
      for (int i = 0; i < n; i++) t[i] = x[${index}] * 2;
      for (int i = 0; i < n; i++) y[i] = t[i] + 1;
    }`;
    await assertAgrees(source, calls, { overlap: 'check' });
  }
});

test('an extreme size is caught beside a test of the pitch', async () => {
  const source = `void f(short w, short pitch, int last, const float *x, float *y) {
    float t[256];
    for (int r = 0; r < 4; r++) for (int i = 0; i < w; i++) t[r * pitch + i] = x[r * 8 + i] * 2;
    for (int r = 0; r < 4; r++) for (int i = 0; i < w; i++) y[r * 8 + i] = t[r * pitch + i] + 1;
    for (int i = 0; i < 8 && i <= last; i++) y[32 + i] = 7;
  }`;
  await assertAgrees(source, 'float x[32] = {0}; f(4, 8, 2147483647, x, s);');
});

test('a pointer into a row runs on into the next when a size is large', async () => {
  const source = `void f(int n, const float *x, float *y) {
    float a[4][8];
    for (int r = 0; r < 4; r++) for (int c = 0; c < 8; c++) a[r][c] = x[r * 8 + c];
    float *p = a[1];
    for (int i = 0; i < n; i++) p[i] = 50 + i;
    for (int r = 0; r < 4; r++) for (int c = 0; c < 8; c++) y[r * 8 + c] = a[r][c];
  }`;
  await assertAgrees(source, 'f(5, s + 32, s); f(20, s, s + 32);');
});

test('memset and memcpy run on from a row into the next', async () => {
  const statements = [
    'memset(a[1], 0, n * sizeof(float));',
    'memset(a[1], 0, 2 * sizeof a[0]); memcpy(a[2], x, n / 2 * sizeof(float));',
  ];
  for (const statement of statements) {
    const source = `#include <string.h>
    void f(int n, const float *x, float *y) {
      float a[4][8];
      for (int r = 0; r < 4; r++) for (int c = 0; c < 8; c++) a[r][c] = x[r * 8 + c];
      ${statement}
      for (int r = 0; r < 4; r++) for (int c = 0; c < 8; c++) y[r * 8 + c] = a[r][c];
    }`;
    await assertAgrees(source, 'f(5, s + 32, s); f(20, s, s + 32);');
  }
});

test('the test for overlap covers what lies beyond a declared extent', async () => {
  for (const index of ['i * k', 'at[i]']) {
    const source = `void f(int n, int k, const long *at, const float x[4], float y[4]) {
      float t[8];
      for (int i = 0; i < n; i++) t[i] = x[${index}];
      for (int i = 0; i < n; i++) y[i] = t[i] + 1;
    }`;
    await assertAgrees(source, 'f(4, 3, (long[]){0, 3, 6, 9}, s, s + 6);', { overlap: 'check' });
  }
});

test('two negative sizes may bound a loop by their product', async () => {
  const source = (parameters) => `void f(int h, int w, ${parameters}) {
    float t[64];
    for (int i = 0; i < h * w; i++) y[i] = t[i] = i + 1;
    for (int r = 0; r < h; r++) for (int c = 0; c < w; c++) y[r * w + c] += t[r * w + c];
  }`;
  await assertAgrees(source('float *y'), 'f(-2, -3, s); f(2, 2, s + 8); f(-2, 2, s + 16);');
  const { cInterface } = await read(source('float unused[h][w], float *y'));
  assert.equal(cInterface.requirements, []);
});

test('a pitch of INT_MIN does not overflow the extent of scratch', () =>
  assertAgrees(
    `void f(int h, int w, const float *x, float *y) {
      float t[8][8];
      for (int r = 0; r < h; r++) { y[r * w] = 0; for (int c = 0; c < w; c++) t[r][c] = x[r * w + c] * 3; }
      for (int r = 1; r < h; r++) for (int c = 1; c < w; c++) y[r * w + c] = t[r - 1][c] * t[r][c];
    }`,
    'f(1, -2147483647 - 1, s, s + 31); f(3, 4, s, s + 32);',
  ));

test('the source and the new code share a static variable, wherever it is declared', async () => {
  const head = 'void f(unsigned long most, float *y)';
  const loop = 'for (unsigned long i = 0; i < 4 && i < most; i++)';
  const sources = [
    `static int tick(void) { static int n = 3, m; m += 2; return m + n++; }
    static inline int twice(void) { return 2 * tick(); }
    ${head} { ${loop} y[i] = twice(); }`,
    `${head} { y[7] = 1; ${loop} { static struct { int a[2]; } c; y[i] = ++c.a[1]; } }`,
    `int printf(const char *, ...);
    ${head} { static int calls; printf("%d ", calls++); ${loop} y[i] = calls; }`,
  ];
  for (const source of sources)
    await assertAgrees(source, 'f(2, s); f(-1ul, s + 8); f(3, s + 16);');
});

test('nothing is worked out at entry that the source does only under a condition', async () => {
  const vector = 'typedef struct { unsigned long n; float *d; } V;';
  const cases = [
    [
      `void f(int n, int d, const float *x, float *y) {
        if (!d) return;
        float t[n / d];
        for (int i = 0; i < n / d; i++) t[i] = x[i * d] + y[i];
        for (int i = 0; i < n / d; i++) y[i] = t[n / d - 1 - i] + t[i / 2];
      }`,
      'f(8, 2, s, s + 16); f(8, 0, s, s + 16);',
    ],
    [
      `${vector} void f(int adds, V *v, float *y) {
        for (int i = 0; i < 4; i++) y[i] = 1;
        if (adds) for (unsigned long i = 0; i < 4 && i < v->n; i++) y[i] += v->d[i];
      }`,
      'f(1, &(V){3, s + 20}, s); f(0, 0, s + 8);',
    ],
    [
      `int printf(const char *, ...);
      int f(int n, float *y) {
        if (n < 1 || n > 16) return -1;
        float t[n];
        for (int i = 0; i < n; i++) t[i] = y[i];
        printf("%g ", t[0]);
        for (int i = 0; i < n; i++) y[i] = t[n - 1 - i];
        return 0;
      }`,
      'f(4, s); f(100000000, s); f(-5, s);',
    ],
  ];
  for (const [source, calls] of cases) await assertAgrees(source, calls);
  for (const [source, calls] of cases.slice(0, 2))
    await assertAgrees(source, calls, { overlap: 'check' });
});

test('an unsigned pitch may wrap to step backwards, and is tested only where it can', async () => {
  const source = (first) => `void f(int h, int base, unsigned pitch, const float *x, float *y) {
    float t[4][4];
    for (int r = 0; r < h; r++) for (int i = 0; i < 4; i++) t[r][i] = x[${first} r * pitch + i] * 2;
    for (int r = 0; r < h; r++) for (int i = 0; i < 4; i++) y[r * 4 + i] = t[r][i] + 1;
  }`;
  await assertAgrees(source('base +'), 'f(3, 16, -8, s, s + 32); f(3, 2, 8, s, s + 48);');
  assert.not.match(emitC((await optimize(await read(source('')))).kernel), 'Otherwise');
});

test('the counters of a ring buffer may wrap', async () => {
  const ring = 'typedef struct { unsigned tail, head; float cells[8]; } Ring;';
  const loops = [
    'for (unsigned i = r->tail; i != r->head; i++) y[k++] = r->cells[i & 7];',
    'for (unsigned i = r->head; i != r->tail; i--) y[k++] = r->cells[i % 8] + (i > 9);',
    'while (r->tail != r->head) y[k++] = r->cells[r->tail & 7] + r->tail / 4e9f, r->tail++;',
    'r->head++; do y[k++] = r->cells[r->tail % 7]; while (++r->tail != r->head);',
    'r->head++; for (unsigned i = r->tail; i + 1 != r->head; i++) y[k++] = r->cells[i >> 29];',
    'for (unsigned i = r->tail; i != r->head; i++) y[(i - r->tail) * 2] = i > 9;',
    'r->tail++; for (unsigned i = r->tail; i != 3; i++) y[k++] = r->cells[i & 7];',
  ];
  const calls = `Ring r = {-3u, 2, {1, 2, 3, 4, 5, 6, 7, 8}}; f(&r, s); s[30] = r.tail;
    r.tail = 1; r.head = 6; f(&r, s + 16);`;
  for (const loop of loops)
    await assertAgrees(`${ring} void f(Ring *r, float *y) { int k = 0; ${loop} }`, calls);
});

test('small factors may multiply up to one that wraps', () =>
  assertAgrees(
    'void f(float *y) { for (unsigned i = 0; i < 8; i++) y[i * 0x10000u * 0x10000u + i] = 1; }',
    'f(s);',
  ));

test('a part starts with its object, or where the one before it ends', async () => {
  const tests = [
    '(void *)&p == p.first',
    '(void *)&a == a',
    '(void *)a != a[0]',
    'p.first + 2 == p.rest',
  ];
  for (const test of tests) {
    const source = `void f(float *y) {
      struct { float first[2]; float rest[1]; } p = {{1, 2}, {3}};
      float a[2][2] = {{4}};
      for (int i = 0; i < 2; i++) y[i] = p.first[i] + a[i][0];
      y[2] = ${test};
    }`;
    await assertAgrees(source, 'f(s);');
  }
});

test.run();
