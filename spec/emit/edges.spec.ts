import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Project, ts } from 'ts-morph';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  assign,
  compile,
  emitC,
  emitTypeScript,
  external,
  inout,
  input,
  inputStream,
  interpret,
  kernel,
  loop,
  optimize,
  output,
  state,
  temp,
  when,
  transform,
} from '../../lib/index.js';
import { read } from '../c/support.js';
import { assertTargetsAgree } from '../support/agree.js';
import { assertBuildsAgree } from '../support/builds.js';
import { inTemporaryFolder, runC, runTool } from '../support/gcc.js';
import { CLANG, needs } from '../support/optional.js';

test("a macro's name stands for no NaN, and for no zero of the other sign", async () => {
  const k = await read(`#include <math.h>
    #define LIMIT 2.5f
    #define ZERO 0.0f
    void f(const float x[2], float y[2], float z[2]) {
      for (int i = 0; i < 2; i++) {
        y[i] = x[i] > LIMIT ? NAN : x[i];
        z[i] = x[i] < ZERO ? -0.0f : x[i];
      }
    }`);
  const code = emitC(k);
  assert.match(code, 'x[i] > LIMIT');
  const args = { x: Float32Array.of(3, -1), y: new Float32Array(2), z: new Float32Array(2) };
  const [{ y, z }] = runC([{ kernel: k, args, code }]);
  assert.ok(Number.isNaN(y[0]));
  assert.ok(Object.is(z[1], -0));
});

test('C neither divides ahead of an empty loop, misreads a float, nor warns of ~', () => {
  const rows = (row) =>
    kernel('k', {
      params: ['N'],
      arrays: { t: temp('i32', ['N', 'N']), y: output('i32', ['N']) },
      body: loop('r', 0, 3).do(
        loop('i', 0, 'N').assign(`t[${row}][i]`, 'i + r'),
        loop('i', 'N - 1', -1, { step: -1 }).assign('y[i]', `t[${row}][i]`),
      ),
    });
  const wrapping = ['r % N', 'mod(r - 1, N)', '(r / N) & 1'].map(rows);
  for (const k of wrapping) assert.match(emitC(k), '*t_row');
  const values = kernel('k', {
    arrays: { x: input('i32'), y: output('f32'), z: output('i32') },
    // The shortest digits of this float give its neighbour when they are rounded only once.
    body: [assign('y', 'f32(7.038531308148791e-26)'), assign('z', '7 & ~(x < 3)')],
  });
  assertTargetsAgree([
    ...wrapping.flatMap((k) => [0, 2].map((N) => ({ kernel: k, params: { N } }))),
    { kernel: values },
  ]);
});

test('an arm that unrolling has put past the end of a temporary is not written out', () => {
  const source = kernel('k', {
    params: ['N'],
    assume: ['N <= 2'],
    arrays: { t: temp('i32', [2]), y: output('i32', [1]) },
    body: [
      loop('i', 0, 2).assign('t[i]', 'i'),
      loop('x', 0, 1).loop('k', 0, 3).assign('y[x]', 'k < N ? t[k] : 7'),
    ],
  });
  const flat = transform.flatten(source, 'x');
  assert.not.match(emitC(flat), '? t[2]');
  assertTargetsAgree([{ kernel: flat, source, params: { N: 2 } }]);
});

test('a term of zero leaves no assignment of a scalar to itself in a vector loop', async () => {
  const source = await read(`void f(int g, const int a[64], int y[64]) {
    for (int i = 0; i < 64; i++) { int s = g; for (int k = 0; k < 3; k++) s += k * g; y[i] = a[i] * s; }
  }`);
  const marked = transform.inLanes(transform.flatten(source, 'i'), 'i');
  const code = emitC({ ...marked, machine: 'avx2' });
  assert.match(code, 'i32x8');
  assert.not.match(code, /\b(\w+) = \1;/);
});

test('the step past the last iteration does not overflow', () => {
  const stepping = (start, end, step) =>
    kernel('k', {
      params: ['N'],
      arrays: { y: output('u64') },
      body: [assign('y', 0), loop('i', start, end, { step }).assign('y', 'y * 3 + (i + u32(1))')],
    });
  const loops = [
    [0, 21e8, 1e9],
    [0, -21e8, -1e9],
    [-5, 'N', 1e9],
    [2 ** 31 - 6, 2 ** 31 - 1, 4],
  ];
  assertTargetsAgree(loops.map((each) => ({ kernel: stepping(...each), params: { N: 21e8 } })));
  assert.match(emitC(stepping(0, 'N', 64)), 'for (int i');
});

test('a variable keeps its name when a helper of that name gives way', async () => {
  const k = await read(`void f(int min_i32, const int x[2], int y[2]) {
    for (int i = 0; i < 2; i++) y[i] = x[i] < min_i32 ? x[i] : min_i32;
  }`);
  const args = { min_i32: 5, x: Int32Array.of(3, 9), y: new Int32Array(2) };
  assert.equal([...runC([{ kernel: k, args, code: emitC(k) }])[0].y], [3, 5]);
});

test('new names capture nothing that kept statements use', async () => {
  const k = await read(`#include <stdio.h>
    static int new_ = 4;
    void f(const int x[2], char y[8]) {
      int new = x[0], min_i32 = x[1];
      for (int i = 4; i < 8; i++) y[i] = new < min_i32 ? new : min_i32;
      snprintf(y, 4, "%d%d", new_, min_i32);
    }`);
  const args = { x: Int32Array.of(3, 9), y: new Int8Array(8) };
  const [{ y }] = runC([{ kernel: k, args, code: emitC(k) }]);
  assert.equal([...y], [52, 57, 0, 0, 3, 3, 3, 3]);
});

test('arrays may be named like what the C headers define', () => {
  const names = ['realloc', 'SNAN', 'M_PIf', 'INT8_WIDTH', 'NFDBITS'];
  const k = kernel('k', {
    params: ['N'],
    arrays: {
      ...Object.fromEntries(names.map((name) => [name, input('u8')])),
      line: state('f64', ['N']),
    },
    body: loop('i', 0, 'N').assign('line[i]', `sqrt(${names.join(' + ')})`),
  });
  inTemporaryFolder((folder) => {
    writeFileSync(join(folder, 'k.c'), emitC(k));
    const flags = ['-D_GNU_SOURCE', '-Wall', '-Werror', '-fsyntax-only', 'k.c'];
    assert.not.throws(() => runTool('gcc', flags, folder));
  });
});

test('a size that is passed as -0 is 0', () => {
  const k = kernel('k', { params: ['N'], arrays: { y: output('f64') }, body: assign('y', 'N') });
  assert.ok(Object.is(interpret(k, { N: -0 }).results.y, 0));
  assert.ok(Object.is(compile(k)({ N: -0 }).y, 0));
});

test('TypeScript accepts a value that is compared again, and a choice of numbers', () => {
  const kernelOf = (body) =>
    kernel('k', {
      arrays: {
        m: input('i32'),
        big: input('i64'),
        on: input('bool'),
        x: input('f64', [2]),
        y: output('f64'),
      },
      body,
    });
  const bodies = [
    when('m == 1').assign('y', 'm == 2 ? 3 : 4'),
    when('m == 1').assign('y', 'm ? 3 : 4'),
    ...[
      'big == 1 && big != 2',
      'x[0] != 1 || x[0] == 2',
      'on ? 5 : on == 1',
      '(m < 0 ? 0.5 : 1.5) == 2.5',
      '(m < 0 ? 1 : 2) ? 3 : 4',
    ].map((text) => assign('y', text)),
  ];
  const project = new Project({
    useInMemoryFileSystem: true,
    compilerOptions: { strict: true, target: ts.ScriptTarget.ES2022, lib: ['lib.es2020.d.ts'] },
  });
  for (const [n, k] of bodies.map(kernelOf).entries()) {
    const file = project.createSourceFile(`k${n}.ts`, emitTypeScript(k));
    assert.is(project.formatDiagnosticsWithColorAndContext(file.getPreEmitDiagnostics()), '');
    const args = { m: 1, big: 1n, on: 0, x: Float64Array.of(1, 2) };
    assert.equal(compile(k)(args), interpret(k, args).results);
  }
  assert.match(emitTypeScript(kernelOf(assign('y', 'm == 1 ? 3 : m == 2 ? 4 : 5'))), 'm === 2');
});

test('a scaled difference is not multiplied out, where the products would overflow', async () => {
  const scaled = (body) =>
    kernel('k', { params: ['T'], arrays: { y: inout('i32', [8000]) }, body });
  const since = loop('i', 'T', 'T + 8');
  const guarded = scaled(since.do(when('(i - T) * 48000 < 100000').assign('y[i - T]', 'i')));
  const kernels = [
    guarded,
    scaled(since.assign('y[(i - T) * 1000]', 'i')),
    scaled(loop('i', 3e6, 3e6 + 8).assign('y[(i - 3000000) * 1000]', 'i')),
  ];
  const { kernel: trimmed } = await optimize(guarded, { goal: 'memory' });
  const cases = [
    ...kernels.map((k) => ({ kernel: k })),
    { kernel: trimmed, source: guarded },
  ].flatMap((each) => [44736, 16e6].map((T) => ({ ...each, params: { T } })));
  assertTargetsAgree(cases);
  await assertBuildsAgree(cases);
});

test('OpenMP is not told that the iterations of a recurrence are independent', () => {
  const sums = (value) =>
    kernel('k', {
      arrays: { x: input('i32', [3]), y: inout('i32', [4]) },
      body: loop('i', 0, 3).assign('y[i + 1]', value),
    });
  assert.match(emitC(transform.vectorize(sums('2 * x[i]'), 'i')), 'omp simd');
  assert.not.match(emitC(transform.inLanes(sums('y[i] + x[i]'), 'i')), 'omp simd');
});

test("vector helpers need no header, and avoid the file's macros", async () => {
  const macros = 'a a_ halves aligned(p) always_inline may_alias unused vector_size(v)'.split(' ');
  const source = await read(`${macros.map((name) => `#define ${name} 1`).join('\n')}
    int f(const short p[256], unsigned char *restrict r) {
      int s = 0, t[256];
      for (int n = 0; n < 256; n++) t[255 - n] = p[n];
      for (int i = 0; i < 256; i++) s += p[i] * p[i];
      for (int j = 0; j < 256; j++) r[j] = t[j] & 255;
      for (int k = 0; k < 256; k++) r[k] = p[k] < 0 ? 0 : p[k] > 255 ? 255 : p[k];
      return s;
    }`);
  const marked = ['i', 'k'].reduce((k, name) => transform.inLanes(k, name), source);
  const code = emitC({ ...marked, machine: 'avx2' });
  for (const part of ['dot_', 'narrow_', 'LOOPSMITH_ALIGNED']) assert.match(code, part);
  inTemporaryFolder((folder) => {
    writeFileSync(join(folder, 'k.c'), code);
    // Without AVX2, the helpers take their portable branches.
    const flags = ['-DLOOPSMITH_VECTOR_BYTES=32', '-Wall', '-Werror', '-fsyntax-only', 'k.c'];
    for (const own of [[], process.arch === 'x64' ? ['-mavx2'] : []])
      assert.not.throws(() => runTool('gcc', ['-Wno-psabi', ...own, ...flags], folder));
  });
});

test('an array may be named like the helper that widens it', () => {
  const name = 'widen_u8_u16x16';
  const k = kernel('k', {
    arrays: { [name]: input('u8', [64]), y: output('u16', [64]) },
    body: loop('i', 0, 64).assign('y[i]', `3 * ${name}[i]`),
  });
  const code = emitC({ ...transform.inLanes(k, 'i'), machine: 'avx2' });
  assert.match(code, `${name}(`);
  assert.not.match(code, `${name}[`);
});

test('a vector loop that the sizes can never fill is not written', () => {
  const strides = (most) => {
    const k = kernel('k', {
      params: ['N'],
      arrays: { x: input('f32', [64]), y: output('f32', [64]) },
      body: loop('t', 0, 1).if(`N <= ${most}`).loop('i', 0, 'N').assign('y[i]', '+=', 'x[i]'),
    });
    return emitC({ ...transform.inLanes(k, 'i'), machine: 'avx2' }).match(/(?<=i \+= )\d+/g);
  };
  assert.equal([8, 7, 3].map(strides), [['8', '4'], ['4'], null]);
});

test('a comparison that a mask decides is not written, as compilers warn of it', () => {
  const tests = ['(x[i] | 1) != 0', '(x[i] & 4) == 2', '6 == (1 | x[i])', '(x[i] & 6) == 2'];
  const k = kernel('k', {
    arrays: { x: input('u8', [9]), y: output('i32', [5, 9]) },
    body: [...tests, 'bool(x[i] | 2)'].map((text, row) =>
      loop('i', 0, 9).assign(`y[${row}][i]`, text),
    ),
  });
  assertTargetsAgree([{ kernel: k, params: {} }]);
  assert.equal(emitC(k).match(/[!=]= \d/g), ['== 2']);
});

test('nor are two that contradict or complete each other', () => {
  const tests = ['x[i] >= 1 && x[i] < 0', 'x[i] != 1 || 2 != x[i]', 'x[i] > 1 && 3 > x[i]'];
  const k = kernel('k', {
    arrays: { x: input('i32', [9]), y: output('i32', [3, 9]) },
    body: tests.map((text, row) => loop('i', 0, 9).assign(`y[${row}][i]`, text)),
  });
  const args = { x: Int32Array.from({ length: 9 }, (_, i) => i - 3), y: new Int32Array(27) };
  assertTargetsAgree([{ kernel: k, args }]);
  assert.equal(emitC(k).match(/&&|\|\|/g), ['&&']);
});

test("a thread's array that nothing reads gives no warning", () => {
  const k = kernel('k', {
    arrays: { x: input('bool', [9]), t: temp('bool', [2]), y: output('i32', [9]) },
    body: loop('i', 0, 9)
      .assign('t[0]', 'x[i]')
      .assign('t[1]', 'x[8 - i]')
      .assign('y[i]', 'max(1, t[0] & t[1])'),
  });
  const threaded = transform.parallel(k, 'i');
  assert.match(emitC(threaded), '(void)t;');
  assertTargetsAgree([{ kernel: threaded, source: k, params: {} }]);
});

needs(test, CLANG)('small negative values as unsigned floats survive clang 19', () => {
  const cases = ['u32', 'u64'].flatMap((word) =>
    ['f32', 'f64'].flatMap((float) =>
      [`${word}(a[i])`, `${word}(b[i]) - ${word}(b[7 - i])`, `(${word}(a[i]) << 5) + b[i]`].map(
        (value) => ({
          kernel: kernel('k', {
            arrays: {
              a: input('i8', [8]),
              b: input('u8', [8]),
              t: temp(word),
              y: output(float, [8]),
            },
            body: loop('i', 0, 8).assign('t', value).assign('y[i]', 't'),
          }),
          params: {},
        }),
      ),
    ),
  );
  // These are small only once the loop is unrolled.
  const unrolled = ['t[i] * u32(5) - i', 't[i] + u32(-i)', 'u32(t[i]) + u32(-9)'].map((value) => ({
    kernel: kernel('k', {
      arrays: { t: input('bool', [8]), y: output('f64', [8]) },
      body: loop('i', 0, 8).assign('y[i]', value),
    }),
    params: {},
  }));
  const options = { compiler: CLANG.path, flags: ['-O2', '-march=native'] };
  assertTargetsAgree([...cases, ...unrolled], options);
  for (const each of unrolled) assert.match(emitC(each.kernel), '^ 2147483648u');
});

test('a stream is read once, however its value is converted', () => {
  const cases = ['u32(s)', 'u64(s)'].map((value) => ({
    kernel: kernel('k', {
      arrays: { s: inputStream('i8'), y: output('f64', [8]) },
      body: loop('i', 0, 8).assign('y[i]', value),
    }),
    params: {},
  }));
  assertTargetsAgree(cases);
});

test('TypeScript rounds the doubles that it is given for floats', () => {
  const k = kernel('k', {
    arrays: { g: input('f32'), s: inputStream('f32'), v: temp('f32'), y: output('f64', [3]) },
    externals: { f: external([], 'f32') },
    body: assign('y[0]', 'g').assign('y[1]', 'f()').read('v', 's').assign('y[2]', 'v'),
  });
  const [module, y, tenth] = [{}, new Float64Array(3), () => 0.1];
  new Function('exports', ts.transpile(emitTypeScript(k), { module: ts.ModuleKind.CommonJS }))(
    module,
  );
  module.k(0.1, tenth, y, tenth);
  assert.equal([...y], Array(3).fill(Math.fround(0.1)));
});

test.run();
