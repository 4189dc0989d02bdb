// The lowering to lanes: the same bits in every target, and the operations that an expert would use.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { emitC, fromC, mapStmts, optimize, transform } from '../../lib/index.js';
import { laneStatementsIn, vectorsOf } from '../../lib/lower/lanes/code.js';
import { assertTargetsAgree } from '../support/agree.js';
import { assertBuildsAgree, vectorLoopsOf } from '../support/builds.js';
import { inTemporaryFolder, runTool, SANITIZERS } from '../support/gcc.js';
import { CLANG, needs } from '../support/optional.js';
import { checkLanes } from './random-lanes.js';

const cases = [];

/** The operations of the loop's WebAssembly, as `kind:type`. Queues a comparison at several sizes. */
async function lowered(parameters, body, before = '') {
  const source = await fromC(
    `#include <math.h>\n#include <stdint.h>\n#include <stdlib.h>\n${before}\nvoid f(int n, ${parameters}) { for (int i = 0; i < n; i++) { ${body} } }`,
  );
  const kernel = transform.inLanes(source, 'i');
  const machine = ['avx2', 'sse2', 'avx512'][cases.length % 3];
  if (!before)
    cases.push(
      ...[0, 1, 32, 77].map((n) => ({ kernel: { ...kernel, machine }, source, params: { n } })),
    );
  const statements = laneStatementsIn(vectorLoopsOf(kernel)[0].body);
  const nodes = statements
    .flatMap(vectorsOf)
    .filter(({ kind, operator }) => kind !== 'register' && operator !== 'reinterpret');
  const names = nodes.map(
    ({ kind, operator, type, values }) =>
      `${operator ?? (kind === 'scalars' && values.length > 1 ? 'pack' : kind)}:${type}`,
  );
  const all = [...names, ...statements.map(({ kind }) => kind)];
  return { kernel, count: (pattern) => all.filter((name) => pattern.test(name)).length };
}

test('bytes are added in 16 bits, and clamped without a branch', async () => {
  const { count } = await lowered(
    'const uint8_t *a, const uint8_t *b, uint8_t *y',
    'int v = 2 * a[i] - b[i]; y[i] = v < 0 ? 0 : v > 255 ? 255 : v;',
  );
  assert.equal([count(/32$/), count(/^m(in|ax):i16/), count(/select|^if/)], [0, 4, 0]);
});

test('interleaved and reversed cells move as whole vectors', async () => {
  const rgb = await lowered(
    'const uint8_t a[n][4], uint8_t y[n][3]',
    'y[i][0] = a[i][2]; y[i][1] = a[i][1] & a[i][3]; y[i][2] = a[i][0];',
  );
  assert.equal([rgb.count(/^load/), rgb.count(/^store/), rgb.count(/pack|assign/)], [4, 3, 0]);
  const reversed = await lowered('const float *a, float *y', 'y[i] = a[n - 1 - i] * a[2 * i];');
  assert.equal([reversed.count(/^load/), reversed.count(/pack/)], [3, 0]);
});

test('division by a constant, roots and roundings need no scalar code', async () => {
  const { count } = await lowered(
    'const int16_t *a, const float *x, int *q, float *y',
    'q[i] = a[i] / 7 + a[i] % 10 + (a[i] * 999) / 1000; y[i] = sqrtf(fabsf(x[i])) + floorf(x[i]) - roundf(x[i]);',
  );
  assert.equal(
    [count(/^quotient:u16/) > 0, count(/^quotient:u32/) > 0, count(/pack/)],
    [true, true, 0],
  );
});

test('sums of distances and of products use their own instructions', async () => {
  const { count } = await lowered(
    'const uint8_t *a, const uint8_t *b, int s[2]',
    's[0] += abs(a[i] - b[i]); s[1] += (a[i] - 128) * b[i];',
  );
  assert.equal([count(/^distances/), count(/^dot/), count(/^store|assign/)], [1, 2, 0]);
});

test('a sum stays in a register across an inner loop', async () => {
  const { kernel } = await lowered(
    'const float a[n][n], float *y',
    'for (int k = 0; k < n; k++) y[i] += a[k][i];',
  );
  const inner = laneStatementsIn(vectorLoopsOf(kernel)[0].body).find(({ kind }) => kind === 'loop');
  assert.equal(
    inner.body.map(({ kind }) => kind),
    ['set'],
  );
});

test('a recurrence runs lane by lane, after its terms have run in lanes', async () => {
  const { count } = await lowered(
    'const float *a, float *y',
    'y[i + 1] = 0.5f * y[i] + a[i] / (a[i] * a[i] + 1);',
  );
  assert.equal([count(/^\/:f32/), count(/^assign/)], [1, 4]);
});

test('a running sum of integers is worked out across the lanes', async () => {
  for (const body of [
    'y[i + 1] = a[i] + y[i] - 3;',
    'static uint16_t s; y[i] = s; s += a[i + 5]; s -= a[i];',
  ]) {
    const { count } = await lowered('const uint8_t *a, unsigned *y', body);
    assert.is(count(/^assign/), 0);
    assert.ok(count(/^shuffle/));
  }
});

test('an unrolled sum into memory is stored once', async () => {
  const source = await fromC(
    'void f(const float a[99], float y[64]) { for (int i = 0; i < 64; i++) for (int k = 0; k < 4; k++) y[i] += a[i + k]; }',
  );
  const [{ body }] = vectorLoopsOf(transform.inLanes(transform.flatten(source, 'i'), 'i'));
  assert.is(body.filter(({ kind }) => kind === 'store').length, 1);
});

test('lanes that are off touch nothing and divide by nothing', async () => {
  const { count } = await lowered(
    'const int *d, const int *a, int *y',
    'if (i + 1 < n && d[i] & 3) y[i] = a[i + 1] / (d[i] & 3) + 7 / (n - 1);',
  );
  assert.ok(count(/^if/) >= 2);
});

test('fields of structs and rows behind pointers are not taken to be contiguous', async () => {
  const fields = await lowered(
    'const struct p *a, float *y',
    'y[i] = a[i].x + a[i].z;',
    'struct p { float x, z; };',
  );
  const rows = await lowered('float *const *a, float *y', 'y[i] = a[i][0] + a[i][1];', ' ');
  for (const { kernel } of [fields, rows])
    assert.not.match(emitC({ ...kernel, machine: 'avx2' }), /_at \*\)\(?&a/);
});

test('a mark that does not hold changes nothing', async () => {
  const source = await fromC(
    'void f(int n, unsigned y[n + 1]) { for (int i = 0; i < n; i++) y[i + 1] = 3 * y[i]; }',
  );
  const body = mapStmts(source.body, (stmt) =>
    stmt.kind === 'loop' ? { ...stmt, hints: { vectorize: true } } : stmt,
  );
  await assertBuildsAgree([{ kernel: { ...source, body }, source, params: { n: 40 } }]);
});

test('a register is not compared with itself, as compilers warn of that', async () => {
  const { count } = await lowered(
    'const int *a, int *y',
    'int v = a[i] / 2, w = a[i] / 2; y[i] = (v < w) + 2 * (v <= w) + 4 * (v == w);',
  );
  assert.is(count(/^(<|<=|==):/), 0);
});

test('ints become doubles in code for AVX-512 that gcc compiles without optimising', async () => {
  const { kernel } = await lowered('const int *a, double *y', 'y[i] = (a[i] >> 1) * 0.5;');
  const wide = { ...kernel, machine: 'avx512' };
  cases.push({ ...cases.at(-1), kernel: wide });
  const target = process.arch === 'x64' ? '-march=skylake-avx512' : '-DLOOPSMITH_VECTOR_BYTES=64';
  const assembly = inTemporaryFolder((folder) => {
    writeFileSync(join(folder, 'f.c'), emitC(wide));
    return String(runTool('gcc', ['-O0', target, '-S', '-o', '-', 'f.c'], folder));
  });
  if (process.arch === 'x64') assert.match(assembly, /vcvtdq2pd.*zmm/);
});

test('all of these agree in every target, with vectors and without', async () => {
  await assertBuildsAgree(cases);
  assertTargetsAgree(cases, {
    flags: [...SANITIZERS, '-O1', '-DLOOPSMITH_VECTOR_BYTES=64', '-Wno-psabi'],
  });
  assertTargetsAgree(cases, { flags: ['-O3', '-march=native'] });
  assertTargetsAgree(cases, { flags: ['-O2', '-DLOOPSMITH_VECTOR_BYTES=0'] });
});

needs(test, CLANG)('and under clang', () =>
  assertTargetsAgree(cases, { compiler: CLANG.path, flags: ['-O3', '-march=native'] }),
);

test('the machine is named, and scalar gives plain loops only', async () => {
  const code = async (machine) =>
    emitC((await optimize(cases[0].source, { goal: 'speed', machine })).kernel);
  assert.match(await code('neon'), /Loopsmith rewrote f for the machine neon[^]*u8x16/);
  assert.not.match(await code('scalar'), /vector_size|LOOPSMITH_VECTOR|omp simd/);
});

test('random loops agree with the interpreter as WebAssembly, and some under gcc', async () => {
  const { vectorised } = await checkLanes(0, 50, 12, [{ flags: [...SANITIZERS, '-march=native'] }]);
  assert.ok(vectorised >= 35, `${vectorised} of 50 had vector code`);
});

needs(test, CLANG)('random loops agree under clang', () =>
  checkLanes(100, 105, 1, [{ compiler: CLANG.path, flags: ['-O2', '-march=native'] }]),
);

test.run();
