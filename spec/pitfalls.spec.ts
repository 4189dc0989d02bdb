// Faults that loop compilers are known for, each through every pass, goal and target.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  assign,
  compile,
  DependenceError,
  emitC,
  inout,
  input,
  interpret,
  kernel,
  loop,
  optimize,
} from '../lib/index.js';
import { output, temp, transform } from '../lib/index.js';
import { elementCount } from '../lib/ir/evaluate.js';
import { PASS_NAMES } from '../lib/optimize/passes.js';
import { allocate } from '../lib/run/arguments.js';
import { copyArguments, sampleArguments } from '../lib/verify/inputs.js';
import { assertTargetsAgree } from './support/agree.js';
import { runC } from './support/gcc.js';

const FLOWS = [
  ...[
    [],
    ...PASS_NAMES.map((name) => [name]),
    ['dsa', 'propagate', 'dead', 'fuse', 'contract', 'hoist'],
  ].map((passes) => ({ passes })),
  { goal: 'memory' },
  { goal: 'speed' },
];
const cases = new Map();
const ints = (length, make = temp) => make('i32', [length]);
const each = (from, to, ...texts) => texts.map((text) => loop('i', from, to).assign(text));

function pitfall(name, spec, given, expected) {
  test(name, async () => {
    const source = kernel('k', spec);
    const args = sampleArguments(
      source,
      Object.fromEntries(source.params.map((p) => [p.name, given[p.name]])),
    );
    for (const [key, value] of Object.entries(given))
      args[key] = Array.isArray(value) ? allocate(spec.arrays[key].type, value) : value;
    for (const flow of FLOWS) {
      const { kernel: result, report } = await optimize(source, flow);
      assert.not(report.steps.some((step) => step.skipped));
      const { results } = interpret(result, copyArguments(args));
      for (const [key, value] of Object.entries(expected)) {
        const actual = Array.isArray(value) ? [...results[key]] : results[key];
        assert.ok(
          [value].flat().every((v, k) => Object.is(v, [actual].flat()[k])),
          `${JSON.stringify(flow)}: ${key} is ${actual}`,
        );
      }
      cases.set(name + emitC(result), { kernel: result, source, args });
    }
  });
}

pitfall(
  'floor and truncation',
  {
    arrays: { x: ints(4, input), y: ints(4, output), r: ints(2, output) },
    body: [
      each(0, 4, 'y[i] = x[mod(i - 1, 4)]'),
      loop('i', -1, 0).assign('r[0]', 'i % 4').assign('r[1]', '7 * i / 2'),
    ],
  },
  { x: [10, 20, 30, 40] },
  { y: [40, 10, 20, 30], r: [-1, -3] },
);
pitfall(
  'a bound rounded the right way',
  { arrays: { c: inout('i32') }, body: loop('i', -2, 2).if('8 * i <= -5').assign('c += 1') },
  { c: 0 },
  { c: 2 },
);
pitfall(
  'chained windows',
  {
    arrays: { x: ints(6), t: ints(5), y: ints(4, output) },
    body: [
      each(0, 6, 'x[i] = i'),
      each(0, 5, 't[i] = x[i] + x[i + 1]'),
      each(0, 4, 'y[i] = t[i] + t[i + 1]'),
    ],
  },
  {},
  { y: [4, 8, 12, 16] },
);
pitfall(
  'shared storage',
  {
    arrays: { x: ints(3, input), a: ints(3), b: ints(3), m: ints(3, output), y: ints(3, output) },
    body: each(
      0,
      3,
      'a[i] = x[i] * x[i]',
      'm[i] = a[i] + a[2 - i]',
      'b[i] = m[i] * m[0]',
      'y[i] = b[i] - b[2 - i]',
    ),
  },
  { x: [1, 2, 4] },
  { m: [17, 8, 17], y: [0, 0, 0] },
);
pitfall(
  'fusion across a write after a read',
  {
    arrays: { a: ints(3, inout), c: ints(3, input), t: ints(3) },
    body: each(1, 3, 't[i] = a[1] * c[i]', 'a[i] = t[i]'),
  },
  { a: [0, 2, 0], c: [0, 3, 5] },
  { a: [0, 6, 10] },
);
pitfall(
  'a window under a condition',
  {
    arrays: { x: ints(3, input), t: ints(3), y: output('i32', [2, 2]) },
    body: [
      each(0, 3, 't[i] = x[i] * x[i] / x[i]'),
      loop('i', 0, 2)
        .loop('c', 0, 2)
        .assign('y[i][c]', 'c == 0 ? t[i] + t[i + 1] : 3 * t[i] + 5 * t[i + 1]'),
    ],
  },
  { x: [1, 2, 3] },
  { y: [3, 13, 5, 21] },
);
pitfall(
  'accumulating into an output',
  {
    arrays: { x: ints(5, input), y: ints(3, output) },
    body: [each(0, 3, 'y[i] = 0'), loop('i', 0, 3).loop('r', 0, 3).assign('y[i] += x[i + r]')],
  },
  { x: [1, 2, 3, 4, 5] },
  { y: [6, 9, 12] },
);
pitfall(
  'a loop that runs zero times',
  {
    params: ['n'],
    arrays: { s: temp('i32'), y: ints(2, output) },
    body: loop('j', 0, 2).assign('s', 1).loop('i', 0, 'n').assign('s', 2).end().assign('y[j]', 's'),
  },
  { n: 0 },
  { y: [1, 1] },
);
pitfall(
  'counting down, and strides',
  {
    arrays: { a: ints(4, inout), y: ints(8, output) },
    body: [loop('i', 2, -1, -1).assign('a[i + 1] = a[i]'), loop('i', 1, 8, 3).assign('y[i]', 'i')],
  },
  { a: [1, 2, 3, 4], y: Array(8).fill(0) },
  { a: [1, 1, 2, 3], y: [0, 1, 0, 0, 4, 0, 0, 7] },
);
pitfall(
  'a division or load under its guard',
  {
    arrays: { d: input('i32'), x: ints(1, input), y: ints(4, output), z: ints(4, output) },
    body: each(0, 4, 'y[i] = d != 0 ? 12 / d : 0', 'z[i] = i < 1 ? x[i] : 0'),
  },
  { d: 0, x: [5] },
  { y: [0, 0, 0, 0], z: [5, 0, 0, 0] },
);
pitfall(
  "generated names and the user's",
  {
    arrays: { t0: ints(4, input), c0: ints(4), min: ints(3, output), min_i32: ints(4) },
    body: [
      each(0, 4, 'c0[i] = t0[i] * t0[i]', 'min_i32[i] = c0[i] * 2'),
      each(0, 3, 'min[i] = min(min_i32[i], c0[i + 1])'),
    ],
  },
  { t0: [1, 2, 3, 4] },
  { min: [2, 8, 16] },
);
pitfall(
  'names that a target reserves',
  {
    arrays: {
      in: ints(2, input),
      int: ints(2),
      function: ints(2),
      y1: ints(2, output),
      Math: input('f32'),
    },
    body: loop('for', 0, 2)
      .assign('int[for] = in[for] + 1')
      .assign('function[for] = int[for] * sqrt(Math)')
      .assign('y1[for] = function[for]'),
  },
  { in: [1, 2], Math: 4 },
  { y1: [4, 6] },
);
pitfall(
  'propagation keeps a conversion',
  {
    arrays: {
      x: ints(1, input),
      t: temp('u8', [1]),
      f: temp('f32', [1]),
      y: ints(1, output),
      z: output('f64', [1]),
    },
    body: each(0, 1, 't[i] = x[i] + 200', 'y[i] = t[i]', 'f[i] = x[i] + 0.1', 'z[i] = f[i]'),
  },
  { x: [100] },
  { y: [44], z: [Math.fround(100.1)] },
);
pitfall(
  'propagation past an overwrite',
  {
    arrays: { a: ints(2, inout), t: ints(2), y: ints(2, output) },
    body: each(0, 2, 't[i] = a[i]', 'a[i] = 0', 'y[i] = t[i]'),
  },
  { a: [7, 8] },
  { a: [0, 0], y: [7, 8] },
);
pitfall(
  'a partly written output',
  {
    arrays: { y: ints(4, output) },
    body: loop('i', 0, 4).if('i % 2 == 0').assign('y[i]', 1).assign('y[i] += i'),
  },
  { y: [9, 9, 9, 9] },
  { y: [1, 9, 3, 9] },
);
const reals = (make) => make('f32', [3]);
pitfall(
  'algebra that floats do not obey',
  {
    arrays: {
      x: reals(input),
      z: reals(temp),
      a: reals(output),
      b: reals(output),
      c: reals(output),
      d: reals(output),
    },
    body: each(
      0,
      3,
      'z[i] = 0',
      'a[i] = x[i] * z[i]',
      'b[i] = x[i] + z[i]',
      'c[i] = x[i] - x[i]',
      'd[i] = min(z[i], x[i])',
    ),
  },
  { x: [NaN, Infinity, -0] },
  { a: [NaN, NaN, -0], b: [NaN, Infinity, 0], c: [NaN, NaN, 0], d: [NaN, 0, -0] },
);

test('all of those agree as TypeScript and as C', () => assertTargetsAgree([...cases.values()]));

test('tiling does not defeat folding', async () => {
  const source = kernel('k', {
    arrays: { t: ints(512), y: ints(512, output) },
    body: loop('i', 0, 512).assign('t[i]', 'i').assign('y[i]', '2 * t[i]'),
  });
  const { kernel: result } = await optimize(transform.split(source, 'i', 32), {
    passes: ['contract'],
  });
  assert.ok(elementCount(result.arrays[0]) <= 32);
  assertTargetsAgree([{ kernel: result, source }]);
});

test('unknown is not taken for independent', () => {
  const source = kernel('k', {
    arrays: {
      p: input('i32'),
      q: input('i32'),
      A: inout('i32', [4, 8, 8]),
      B: output('i32', [8, 8]),
    },
    body: loop('i', 1, 8)
      .loop('j', 0, 7)
      .assign('A[p * q][i][j]', 1)
      .assign('B[i][j]', 'A[p * q][i - 1][j + 1]'),
  });
  assert.throws(
    () => transform.interchange(source, 'i', 'j'),
    (error) => error instanceof DependenceError,
  );
});

test('offsets past 2^31', async () => {
  const source = kernel('k', {
    arrays: { A: temp('u8', [256, 4096, 4096]), y: output('i32') },
    body: [
      assign('A[127][4095][4095]', 3).assign('A[255][4095][4095]', 5),
      assign('y', '10 * A[127][4095][4095] + A[255][4095][4095]'),
    ],
  });
  const versions = await Promise.all(
    FLOWS.map(async (flow) => (await optimize(source, flow)).kernel),
  );
  for (const { y } of runC(
    versions.map((k) => ({ kernel: k, args: {} })),
    { flags: ['-fsanitize=undefined'] },
  ))
    assert.is(y, 35);
  assert.is(compile(source)({}).y, 35);
});

test('aliased arguments are refused when called', async () => {
  const source = kernel('k', {
    arrays: { x: ints(4, input), y: ints(4, output) },
    body: each(0, 4, 'y[i] = x[3 - i]'),
  });
  const x = new Int32Array(4);
  for (const k of [source, (await optimize(source)).kernel])
    assert.throws(() => compile(k)({ x, y: x }), /alias/);
});

test.run();
