// The user's file comes back with one body replaced.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { emitC } from '../../lib/emit/c/index.js';
import { optimize } from '../../lib/optimize/index.js';
import { runTool } from '../support/gcc.js';
import { CLANG, needs } from '../support/optional.js';
import { CLEAN, complaint, printed, withFiles, writeFiles } from './programs.js';
import { read } from './support.js';

const MAIN = fileURLToPath(new URL('../../lib/cli/main.ts', import.meta.url));
const cli = (...args) =>
  spawnSync(process.execPath, ['--import', 'tsx', MAIN, 'optimize', ...args]);
const rewritten = async (source, options = {}, goal = 'memory') =>
  emitC((await optimize(await read(source, options), { goal })).kernel);

const HEAD = `/* Copyright © Zoë. { Not code; } */
#include <stdio.h>
#define N 64 // samples
static const char *greeting(void) { return "é } { \\" /*"; }

`;
const DOC = `/** Smooths twice. */
void smooth(const float x[N + 2],
            float y[N]) {
`;
const BODY = `\tfloat pair[N + 1];
#if 0
  } don't
#endif
\tfor (int i = 0; i <= N; i++) pair[i] = x[i] + x[i + 1];
\tfor (int i = 0; i < N; i++) y[i] = pair[i] + pair[i + 1];
`;
const TAIL = `}

\tint main(void) { float x[N + 2] = {1, 2, 3}, y[N]; smooth(x, y); printf("%s %g", greeting(), y[0]); }  `;

/** The output is the parts in order, with anything between them. */
function assertKeeps(output, parts) {
  let at = 0;
  parts.forEach((part, k) => {
    const found = output.indexOf(part, at);
    assert.ok(k ? found >= 0 : found === 0, `${JSON.stringify(part)} is kept in\n${output}`);
    at = found + part.length;
  });
  assert.is(at, output.length);
}

test('every byte but the body is kept, in any encoding and with any line ends', async () => {
  const forms = [
    ['utf8', '\n', ''],
    ['utf8', '\r\n', '\ufeff'],
    ['latin1', '\r\n', ''],
    ['latin1', '\r', ''],
  ];
  for (const [k, [encoding, end, mark]] of forms.entries()) {
    const saved = (text) => Buffer.from(text.replaceAll('\n', end), encoding);
    const source = saved(mark + HEAD + DOC + BODY + TAIL);
    const output =
      k === 2
        ? await withFiles({ 'k.c': source }, (at) => cli(join(at, 'k.c')).stdout)
        : Buffer.from(await rewritten(source, {}, k ? 'speed' : 'memory'), encoding);
    const bytes = (buffer) => buffer.toString('latin1');
    assertKeeps(bytes(output), [mark + HEAD, DOC, TAIL].map(saved).map(bytes));
    assert.not.match(bytes(output).replaceAll(end, ''), /[\r\n]|pair\[N \+ 1\];/);
    assert.is(complaint(output), '');
  }
});

test('of a scop function, only the region is replaced', async () => {
  const parts = [
    '#include <stdlib.h>\n',
    'static void f(int n, const int *x, int *y) {\n  int i, k = 3; /* kept */\n  int *t = malloc(64 * sizeof *t);\n#pragma scop\n',
    '#pragma endscop\n  free(t);\n}\n',
  ];
  const region =
    'for (i = 0; i < n; i++) t[i] = k * x[i];\nfor (i = 1; i < n; i++) y[i] = t[i] - t[i - 1];\n';
  const main =
    'int x[4] = {1, 2, 4, 8}, y[4] = {0}; f(4, x, y); f(-2147483647 - 1, x, y); printf("%d %d", y[1], y[3]);';
  for (const goal of ['memory', 'speed']) {
    const output = await rewritten(parts[0] + parts[1] + region + parts[2], {}, goal);
    assertKeeps(output, parts);
    assert.is(
      printed(output, main, {
        flags: [...CLEAN, '-fsanitize=address,undefined', '-Wno-unknown-pragmas'],
      }),
      '3 12',
    );
  }
});

test('code that is kept around a region stays as it is written', async () => {
  const parts = [
    '#include <stdio.h>\n#include <stdlib.h>\nenum { N = 4 };\n',
    `int f(const int x[4], int y[4]) {
      int t[N], sum = 100, k = atoi("3"); // from the user
      printf("%d ", sum);
#pragma scop\n`,
    '#pragma endscop\n  /* Done. */ printf("%d ", sum);\n  return 7;\n}\n',
  ];
  const region =
    'for (int i = 0; i < 4; i++) t[i] = k * x[i];\nfor (int i = 0; i < 4; i++) sum += y[i] = t[i] + 1;\n';
  const main = 'int x[4] = {1, 2, 4, 8}, y[4], r = f(x, y); printf("%d %d", r, y[3]);';
  const flags = [...CLEAN, '-Wno-unknown-pragmas'];
  for (const goal of ['memory', 'speed']) {
    const output = await rewritten(parts[0] + parts[1] + region + parts[2], {}, goal);
    assertKeeps(output, parts);
    assert.is(printed(output, main, { flags }), '100 149 7 25');
  }
  // An assignment outside the region is the kernel's, so the whole body is replaced, and it runs once.
  const whole = await rewritten(
    parts[0] + parts[1].replace('#pragma', 'sum += 2;\n#pragma') + region + parts[2],
  );
  assert.is(printed(whole, main, { flags }), '100 151 7 25');
});

const CONFIGURED = `#include "config.h"
#ifndef N
#define N 8
#endif
#define UNUSED 1
#define GAIN 0.5f
#define PICK(a, b) ((a) > (b) ? (a) : (b))
#define FIELD(name) name##_value
enum { STEP = 2 };
static float late(float v);
void f(const real x[N], real y[N]) {
  float x_value = 1;
  for (int i = 0; i < N; i++) {
    y[i] = PICK(x[i], FIELD(x)) * GAIN + late(offset(STEP));
#ifdef NEGATE
    y[i] = -y[i];
#endif
  }
#define AFTER 4
}
#define LATE 3
static float late(float v) { return v + LATE; }
int after(void) { return AFTER + UNUSED; }
`;
const CONFIG = `#ifndef CONFIG_H
#define CONFIG_H
#define BASE 7
#ifdef PRECISE
typedef double real;
#else
typedef float real;
#endif
static inline int offset(int k) { return k + BASE; }
#endif
`;

async function assertGuards(compiler) {
  const files = { 'config.h': CONFIG };
  const output = await withFiles(files, (at) =>
    rewritten(CONFIGURED, { file: join(at, 'k.c'), functionName: 'f' }),
  );
  const built = (code, flags = [], header = CONFIG) =>
    complaint(code, {
      compiler,
      files: { 'config.h': header },
      flags: ['-std=c99', '-pedantic', ...CLEAN, ...flags],
    });
  assert.is(built(output), '');
  assert.is(built(output.replace('UNUSED 1', 'UNUSED 2'), ['-DN=8']), '');
  const changes = [
    ['GAIN 0.5f', 'GAIN 0.5'],
    ['PICK(a, b) ((a) >', 'PICK(a, b) ((a) <'],
    ['name##_value', 'name[0]'],
    ['STEP = 2', 'STEP = 3'],
    ['LATE 3', 'LATE 4'],
  ];
  const again = /run Loopsmith on the source again/;
  for (const [from, to] of changes) assert.match(built(output.replace(from, to)), again, to);
  for (const flag of ['-DN=9', '-DNEGATE', '-DPRECISE'])
    assert.match(built(output, [flag]), again, flag);
  assert.match(built(output, [], CONFIG.replace('BASE 7', 'BASE 8')), again);
}

test('changing a macro that the body depends on is a compile error', () => assertGuards('gcc'));
needs(test, CLANG)('the same holds under clang', () => assertGuards(CLANG.path));

test('a macro from the command line need not be given again, and cannot change', async () => {
  const source =
    '#ifndef N\n#define N 8\n#endif\nvoid f(int y[N]) { for (int i = 0; i < N; i++) y[i] = i; }';
  const output = await rewritten(source, { defines: { N: 20 } });
  assert.is(printed(output, 'int y[N]; f(y); printf("%d", y[N - 1]);'), '19');
  assert.match(complaint(output, { flags: ['-DN=8'] }), 'optimised with N = 20');
});

const TWO = `#define MAX(a, b) ((a) > (b) ? (a) : (b))
int total;
void first(const int x[9], int y[8]) { int t[9]; for (int i = 0; i < 9; i++) t[i] = MAX(x[i], 2); for (int i = 0; i < 8; i++) y[i] = t[i] + t[i + 1]; }
void second(int n, int *y) { for (int i = 0; i < n; i++) total += MAX(y[i], 5); }
`;
const CALLS = `void first(), second(); extern int total;
int main(void) { int x[9] = {1, 7}, y[8]; first(x, y); second(8, y); return total != 48; }`;

test('several functions go into one file, and separate outputs still link', async () => {
  await withFiles({ 'two.c': TWO, 'main.c': CALLS }, async (at) => {
    const { status, stdout } = cli(
      join(at, 'two.c'),
      '--function',
      'second,first',
      '--param',
      'n=8',
      '--json',
      '-o',
      join(at, 'both.c'),
    );
    assert.is(status, 0);
    assert.equal(
      JSON.parse(stdout).functions.map(({ kernel }) => kernel),
      ['second', 'first'],
    );
    const both = readFileSync(join(at, 'both.c'), 'utf8');
    assert.is(both.match(/Loopsmith rewrote/g).length, 2);
    assert.not.match(both, 'weak');
    const [a, b] = [
      await rewritten(TWO, { functionName: 'first' }),
      await rewritten(TWO, { functionName: 'second' }),
    ];
    // One output as the source of the next has helpers of the same names.
    writeFiles(at, {
      'a.c': a,
      'b.c': b,
      'again.c': await rewritten(a, { functionName: 'second' }),
    });
    for (const files of [['both.c'], ['a.c', 'b.c'], ['again.c']]) {
      runTool('gcc', ['-std=c99', ...CLEAN, 'main.c', ...files, '-o', 'run'], at);
      runTool(join(at, 'run'), [], at);
    }
  });
});

test('functions in one output share the state of their file', async () => {
  const source =
    'static int count = 1;\nvoid tick(int y[1]) { y[0] = count++; }\nvoid twice(int y[2]) { tick(y); tick(y + 1); }';
  const kernels = [
    await read(source, { functionName: 'tick' }),
    await read(source, { functionName: 'twice' }),
  ];
  assert.is(
    printed(emitC(kernels), 'int y[2]; tick(y); twice(y); tick(y); printf("%d %d", y[0], y[1]);'),
    '4 3',
  );
});

test('the file may have its own meaning for standard names', async () => {
  const source = `#define _GNU_SOURCE
#include <math.h>
typedef int bool; typedef int uint8_t; static int abs(int v) { return v; }
#define a 1
#define t_value 2
float other(float v) { float s, c; sincosf(v, &s, &c); return s + c + abs(a); }
void f(int n, const bool *x, const unsigned char *p, float *y) {
  unsigned char t[n];
  for (int i = 0; i < n; i++) t[i] = p[i] < 9 ? p[i] : 9;
  for (int i = 0; i < n; i++) y[i] = x[i] ? sqrtf(t[i] * t[i]) : __builtin_abs(-i);
}`;
  const main =
    'bool x[2] = {1, 0}; unsigned char p[2] = {20}; float y[2]; f(2, x, p, y); printf("%g %g", y[0], y[1]);';
  const { kernel } = await optimize(await read(source, { functionName: 'f' }));
  const flags = [...CLEAN, '-fno-builtin-abs'];
  assert.is(printed(emitC(kernel), main, { flags }), '9 1');
  assert.is(printed(emitC({ ...kernel, name: 'g' }), main.replace('f(2', 'g(2'), { flags }), '9 1');
});

test('a function that a macro defines gets a file of its own, and a warning', async () => {
  const kernel = await read('#define MAKE(name) void name(int y[2]) { y[1] = 5; }\nMAKE(f)');
  assert.match((await optimize(kernel)).report.warnings.join(), /k.c:2: .*come from a macro/);
  assert.is(printed(emitC(kernel), 'int y[2]; f(y); printf("%d", y[1]);'), '5');
});

test('a pragma that is not carried over is named', async () => {
  const source = `static void fill(float *r) {
#pragma GCC ivdep
  for (int i = 0; i < 512; i++) r[i] = 0; }
void f(const float m[restrict 512][512], float r[restrict 512]) {
  fill(r);
  _Pragma("omp parallel for")
  for (int i = 0; i < 512; i++) for (int k = 0; k < 512; k++) r[i] += m[i][k];
}`;
  const { warnings } = (await optimize(await read(source))).report;
  assert.match(warnings[0], /^k.c:6: `#pragma omp parallel for` .* one thread.*--threads/);
  assert.match(warnings[1], /^k.c:2: `#pragma GCC ivdep`/);
});

test('the new body names its stages, macros and rows, and has no idle arithmetic', async () => {
  const source = readFileSync(new URL('../../examples/c/cavity.c', import.meta.url));
  for (const goal of ['memory', 'speed']) {
    const output = await rewritten(source, {}, goal);
    for (const line of [27, 30, 38, 50]) assert.match(output, `/* Line ${line}: `);
    assert.match(output, /x < W\b/);
    assert.not.match(
      output,
      /\b(\w+) - \1\b|max_\w+\(0, (abs|\w+\)|\(uint8_t)|strongest\d+_\d|int strongest[3-9]/,
    );
    assert.not.match(output, /if \(y == -?\d+\) \{[^}]*\by\b/);
    if (goal === 'speed') assert.match(output, /uint8_t \*\w+_row\d* = \w+\[.* % 3\];/);
  }
});

test.run();
