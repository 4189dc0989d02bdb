import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { emitBuilder } from '../../lib/emit/builder.js';
import { emitC } from '../../lib/emit/c/index.js';
import {
  build,
  compile,
  emitTypeScript,
  interpret,
  optimize,
  toHls,
  verify,
} from '../../lib/index.js';
import { assertSameEffects, scratchOf, versionsOf } from './differential.js';
import { read } from './support.js';
import { randomWalk, WALK_CHECK } from './walks.js';

const HEADERS = '#include <stdio.h>\n#include <stdlib.h>\n#include <time.h>\nvoid note(long);\n';

const TIMED = `${HEADERS}#define N 1000
static double now(void) { struct timespec t; clock_gettime(CLOCK_MONOTONIC, &t); return t.tv_sec + 1e-9 * t.tv_nsec; }
void f(const float in[N], float out[N - 2]) {
  float mid[N - 1];
  int i;
  const double began = now();
  for (i = 0; i < N - 1; i++) mid[i] = in[i] + in[i + 1];
  printf("half of %d\\n", N /* samples */);
  for (i = 0; i < N - 2; i++) out[i] = mid[i] + mid[i + 1];
  for (i = 0; i < 3; i++) printf("%f\\n", out[i]);
  if (now() < began) puts("time ran backwards");
}
/* check: f(f32(N), f32(N)); */`;

const CHECKED = `${HEADERS}int f(int n, const float *x, float *y) {
  if (n > 100000) { puts("too long"); return -1; }
  float *w = malloc(n * sizeof *w);
  for (int i = 0; i < n; i++) w[i] = x[i] * x[i] + x[n - 1 - i];
  if (x[0] > 5) { puts("too loud"); free(w); return 3; }
  for (int i = 0; i < n; i++) y[i] = w[n - 1 - i] * w[i] * w[i / 2];
  free(w);
  return 0;
}
/* check: float loud[2] = {9}; note(f(9, f32(9), f32(9))); note(f(2000000000, 0, 0)); note(f(2, loud, f32(2))); */`;

const SOURCES = [
  TIMED,
  CHECKED,
  // Between the nests of a time loop, with scratch, counters and a static that it shares.
  `${HEADERS}static int calls;
  static void report(const float *v, int t) { printf("%d %d %f\\n", t, ++calls, v[1]); }
  int f(int n, int count, float *u) {
    float *v = malloc(n * sizeof *v), w[n], total = 0;
    int seen = 0;
    if (!v) return -2;
    for (int t = 0; t < count; t++) {
      for (int i = 0; i < n; i++) w[i] = u[i] * 2;
      for (int i = 0; i < n; i++) total += v[i] = w[i] + 1;
      if (t % 2 == 0) { report(v, t); v[0] = seen++; }
      for (int i = 0; i < n; i++) u[i] = v[i] - calls;
    }
    note(total);
    free(v);
    return seen;
  }
  /* check: note(f(9, 5, f32(9))); */`,
  // It changes a size, an element and a pointer of which the kernel has a copy.
  `${HEADERS}typedef struct { int n; float *data, *spare; } vector;
  static vector *hidden;
  static void shrink(void) { hidden->n--; hidden->data = hidden->spare; __asm__(""); }
  void f(vector *v, int *k, float *out) {
    float *first = v->data;
    int m = 3, j;
    for (int i = 0; i < v->n; i++) v->data[i] += 1;
    *k = 5;
    shrink();
    note(*k);
    *k = 6;
    out[7] = first[1];
    for (j = 0; j < m; j++) note(j);
    for (int i = 0; i < v->n + j - m; i++) out[i] += v->data[i];
    for (int t = 0; t < v->n; t++) { for (int i = 0; i < 2; i++) out[i] *= 2; shrink(); }
  }
  /* check: vector v = {6, f32(6), f32(6)}; hidden = &v; f(&v, i32(1), f32(8)); */`,
  // Types, jumps and pointer stores that cannot be modelled.
  `${HEADERS}typedef struct { float *now, *next; } grid;
  void f(grid *g, volatile int *port, int n, float *y) {
    long double exact = 0;
    for (int i = 0; i < n; i++) y[i] *= 3;
    for (int i = 0; i < n; i++) exact += y[i];
    { int k = 0; again: y[0] += k + exact; if (++k < 3) goto again; }
    *port = n;
    for (int t = 0; t < 3; t++) { g->next[0] = g->now[0] + 1; float *p = g->now; g->now = g->next; g->next = p; }
    for (int i = 1; i < n; i++) y[i] += y[i - 1];
  }
  /* check: grid g = {f32(1), f32(1)}; f(&g, i32(1), 5, f32(5)); note(g.now[0]); */`,
];

test('kept code runs in its place, and sees and changes what it did', async () => {
  const cases = [];
  for (const source of SOURCES) {
    const kernel = await read(source, { functionName: 'f' });
    assert.ok(kernel.cInterface.kept, source);
    cases.push({ source, versions: await versionsOf(kernel) });
  }
  assertSameEffects(cases);
});

test('nests fuse across kept code that cannot reach their scratch, and the report names it', async () => {
  const source = await read(TIMED);
  const { kernel, report } = await optimize(source);
  assert.is(scratchOf(source), 3996);
  assert.ok(scratchOf(kernel) <= 8);
  assert.match(emitC(kernel), 'printf("half of %d\\n", N /* samples */);');
  const lines = report.warnings.flatMap((text) => /^k\.c:(\d+): .* is kept/.exec(text)?.[1] ?? []);
  assert.equal(lines, ['10', '12', '14', '15']);
});

test('scratch that kept code only frees is still the kernel’s own', async () => {
  assert.is(scratchOf(await read(CHECKED), { n: 10 }), 40);
});

test('only the C target takes a kernel with kept code', async () => {
  const kernel = await read(TIMED);
  const uses = [
    () => interpret(kernel, {}),
    () => compile(kernel),
    () => emitTypeScript(kernel),
    () => emitBuilder(kernel),
    () => verify(kernel, kernel),
    () => toHls(kernel),
    () => build(kernel),
  ];
  for (const use of uses) {
    const error = await (async () => use())().then(
      () => undefined,
      (thrown) => thrown,
    );
    assert.match(error?.reason ?? '', 'only a C compiler can run', String(use));
    assert.is(error.location.line, 10);
  }
});

test('random walks of pointers around kept calls give the bytes that gcc gives', async () => {
  const cases = [];
  for (let seed = 0; seed < 20; seed++) {
    const source = randomWalk(seed);
    cases.push({ source, check: WALK_CHECK, versions: [await read(source)] });
  }
  assert.ok(cases.some(({ versions }) => versions[0].cInterface.kept));
  assertSameEffects(cases, { flags: ['-fsanitize=address'] });
});

test.run();
