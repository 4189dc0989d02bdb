// One kernel that calls another.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import blur from '../../examples/blur.js';
import dense from '../../examples/dense.js';
import sobel from '../../examples/sobel.js';
import {
  assign,
  call,
  compile,
  external,
  formatKernel,
  fromC,
  inout,
  input,
  interpret,
  kernel,
  loop,
  optimize,
  output,
  state,
  temp,
} from '../../lib/index.js';
import { assertTargetsAgree } from '../support/agree.js';

const pairs = kernel('pairs', {
  params: ['N'],
  assume: ['N >= 1'],
  arrays: {
    x: input('i32', ['N + 1']),
    gain: input('i32'),
    t: temp('i32', ['N']),
    y: output('i32', ['N']),
  },
  body: [
    loop('i', 0, 'N').assign('t[i] = x[i] + x[i + 1]'),
    loop('i', 0, 'N').assign('y[i] = gain * t[i]'),
  ],
});

const caller = (body, more = {}) =>
  kernel('caller', {
    params: ['M'],
    arrays: {
      a: input('i32', ['M + 2']),
      t: temp('i32', ['M + 1']),
      b: output('i32', ['M']),
      ...more,
    },
    body,
  });

test('a pipeline of calls is fused like one that was written out', async () => {
  const source = caller(({ t }) =>
    call(pairs, { x: 'a', gain: 2, y: t }).call(pairs, { x: t, gain: 'a[0]', y: 'b' }),
  );
  assert.equal([...compile(source)({ M: 2, a: Int32Array.of(3, 1, 4, 1) }).b], [54, 60]);
  assert.throws(() => compile(source)({ M: 0, a: new Int32Array(2) }), /assumption M >= 1/);
  const { kernel: lean, report } = await optimize(source, { params: { M: 1000 } });
  assert.ok(
    report.before.scratchBytes > 12_000 && report.after.scratchBytes <= 16,
    formatKernel(lean),
  );
  assertTargetsAgree([{ kernel: lean, source, params: { M: 9 } }]);
});

test('a call in a loop takes parts of arrays, and scalars as they were when it began', () => {
  const source = kernel('rows', {
    arrays: { grid: inout('i32', [3, 2]), scale: inout('i32') },
    body: loop('i', 0, 2).call(
      kernel('step', {
        params: ['N'],
        arrays: {
          x: input('i32', ['N']),
          by: input('i32'),
          y: output('i32', ['N']),
          count: inout('i32'),
        },
        body: loop('i', 0, 'N').assign('count += 1').assign('y[i] = by * x[i]'),
      }),
      { x: 'grid[i]', by: 'scale', y: 'grid[i + 1]', count: 'scale' },
    ),
  });
  const { grid, scale } = interpret(source, {
    grid: Int32Array.of(1, 2, 0, 0, 0, 0),
    scale: 3,
  }).results;
  assert.equal([[...grid], scale], [[1, 2, 3, 6, 15, 30], 7]);
});

test('each call has its own state, and C can be called too', async () => {
  const half = external(['i32'], 'i32', (v) => v >> 1);
  const delay = kernel('delay', {
    arrays: { x: input('i32'), last: state('i32', [], 8), y: output('i32') },
    externals: { half },
    body: assign('y = half(last)').assign('last = x'),
  });
  const negate = await fromC(
    'void negate(int n, int *v) { for (int i = 0; i < n; i++) v[i] = -v[i]; }',
  );
  const twice = compile(
    kernel('twice', {
      arrays: { x: input('i32'), y: output('i32', [2]) },
      body: call(delay, { x: 'x', y: 'y[0]' })
        .call(delay, { x: 'y[0]', y: 'y[1]' })
        .call(negate, { n: 2, v: 'y' }),
    }),
  );
  assert.equal(
    [40, 0, 0].map((x) => [...twice({ x }).y]),
    [
      [-4, -4],
      [-20, -2],
      [0, -10],
    ],
  );
});

test('a call that does not fit is refused at its line', () => {
  const good = { x: 't', gain: 1, y: 'b' };
  for (const [bindings, message] of [
    [{ ...good, z: 1 }, /pairs has no argument z\n.*N, x, gain, y/],
    [{ x: 't', y: 'b' }, /needs its argument gain/],
    [{ ...good, x: 'f' }, /takes input i32 x\[N \+ 1\], but is given f, of f32 f\[9\]/],
    [{ ...good, x: 't[0]' }, /takes input/],
    [{ ...good, y: 'a' }, /writes y, but the role of a is input/],
    [{ ...good, x: 'a' }, /needs i32 y\[M \+ 1\], but is given i32 b\[M\]/],
    [{ ...good, y: 't' }, /may not alias/],
    [{ ...good, N: 'a[0]' }, /size N of pairs cannot be a\[0\]/],
    [{ ...good, N: 0 }, /assumes N >= 1, which does not hold/],
    [{ ...good, N: 'j' }, /depends on a loop/],
  ]) {
    const make = () => caller(loop('j', 1, 2).call(pairs, bindings), { f: input('f32', [9]) });
    assert.throws(make, message);
    assert.throws(make, /composition.spec.ts:\d+/);
  }
  assert.throws(() => call({}, {}), /what is called is not a kernel/);
});

test('the examples compute what they say', () => {
  const flat = new Uint8Array(3 * 4 * 4).fill(77);
  assert.equal(compile(blur)({ H: 3, W: 4, src: flat }).dst, flat);
  const step = Uint8Array.from({ length: 6 * 4 }, (_, k) => (k < 12 ? 0 : 40));
  assert.equal([...compile(sobel)({ H: 1, W: 6, src: step }).dst], [0, 40, 120, 120, 40, 0]);
  const [x, weights, bias] = [
    [1, 2],
    [1, 0, 0, 1],
    [1, 0],
  ].map((items) => Float32Array.from(items));
  assert.equal([...compile(dense)({ B: 1, I: 2, O: 2, x, weights, bias }).y], [0.5, 0.5]);
});

test.run();
