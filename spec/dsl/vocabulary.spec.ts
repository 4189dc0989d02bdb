// Clamps, saturating casts, reductions and borders.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  argmax,
  argmin,
  assign,
  block,
  clamp,
  external,
  formatKernel,
  inout,
  input,
  interpret,
  kernel,
  loop,
  max,
  min,
  optimize,
  output,
  select,
  sum,
  temp,
  when,
} from '../../lib/index.js';
import { ARRAY_CLASSES } from '../../lib/ir/typed-arrays.js';
import { ELEMENT_TYPES, integerRange, isBig, isFloat } from '../../lib/ir/types.js';
import { assertTargetsAgree } from '../support/agree.js';

const cases = [];

/** `y[i] = value` for each i of x. `value` is text, or a function of x and i. */
function mapping(value, from = 'i32', to = from, more = {}) {
  return kernel('k', {
    params: ['N'],
    arrays: { x: input(from, ['N']), y: output(to, ['N']) },
    body: ({ x, y }) =>
      loop('i', 0, 'N', (i) => assign(y.at(i), typeof value === 'string' ? value : value(x, i))),
    ...more,
  });
}

function run(made, items) {
  const args = { N: items.length, x: ARRAY_CLASSES[made.arrays[0].type].from(items) };
  const y = new ARRAY_CLASSES[made.arrays[1].type](items.length);
  if (!made.externals.length) cases.push({ kernel: made, args: { ...args, y } });
  return [...interpret(made, args).results.y];
}

test('text and typed forms build the same nodes', () => {
  for (const [text, typed] of [
    ['clamp(x[i], 0, 9)', (x, i) => clamp(x.at(i), 0, 9)],
    ['sat_u8(x[i])', (x, i) => x.at(i).saturate('u8')],
    ['min(x[i], max(i, 2))', (x, i) => min(x.at(i), max(i, 2))],
    ...Object.entries({ sum, min, max, argmin, argmax }).map(([name, over]) => [
      `${name}(k, 0, i, x[k])`,
      (x, i) => over('k', 0, i, (k) => x.at(k)),
    ]),
    [
      'i > 0 && sum(k, 0, i, x[k]) ? 1 : sum(k, 0, 2, k)',
      (x, i) => select(i.gt(0).and(sum('k', 0, i, 'x[k]')), 1, sum('k', 0, 2, 'k')),
    ],
    ...['clamped', 'mirrored', 'wrapped', 'padded'].map((border) => [
      `${border}(x[i - 2])`,
      (x, i) => x.at(i.minus(2))[border](),
    ]),
  ])
    assert.is(formatKernel(mapping(typed)), formatKernel(mapping(text)), text);
});

test('a saturating cast gives the nearest value, between all types', () => {
  const floats = [
    NaN,
    -Infinity,
    Infinity,
    -0.9,
    254.9,
    -129,
    2 ** 31,
    -(2 ** 31),
    2 ** 32,
    2 ** 63,
    2 ** 64,
    -1e30,
    2 ** 31 - 128,
  ];
  for (const from of ELEMENT_TYPES) {
    const items = isFloat(from)
      ? floats
      : [...integerRange(from), 1n].map(isBig(from) ? BigInt : Number);
    for (const to of ELEMENT_TYPES.filter((type) => !isFloat(type) && type !== 'bool')) {
      const [low, high] = integerRange(to);
      const nearest = (v) =>
        v !== v
          ? 0n
          : v <= low
            ? low
            : v >= high
              ? high
              : BigInt(typeof v === 'number' ? Math.trunc(v) : v);
      assert.equal(
        run(mapping(`sat_${to}(x[i])`, from, to), items).map(BigInt),
        items.map(nearest),
        `${from} to ${to}`,
      );
    }
  }
  assert.throws(() => mapping('sat_f32(x[i])'), /cannot saturate/);
  assert.equal(run(mapping('clamp(x[i], -1, 1)', 'f32'), [NaN, -3, 0.5, 3]), [-1, -1, 0.5, 1]);
});

test('reductions run upwards, skip NaN, keep the first best, and have a value when empty', () => {
  const over = (kind, items, from = 'f32', to = from) =>
    run(mapping(`${kind}(k, 0, i, x[k])`, from, to), [...items, 0]);
  assert.equal(over('sum', [2 ** 24, 1, 1, -(2 ** 24)]), [0, 2 ** 24, 2 ** 24, 2 ** 24, 0]);
  assert.equal(over('sum', [200, 200], 'u8', 'i32'), [0, 200, 400]);
  assert.equal(over('min', [NaN, 3, NaN, 1]), [Infinity, Infinity, 3, 3, 1]);
  assert.equal(over('max', [-5, 7], 'i8'), [-128, -5, 7]);
  assert.equal(over('argmin', [NaN, 3, 1, 1]), [0, 0, 1, 2, 2]);
  assert.equal(over('argmax', [0, 9, 9], 'u8'), [0, 0, 1, 1]);
  assert.equal(run(mapping('sum(j, 0, i + 1, max(k, 0, j + 1, x[k]))'), [1, 3, 2]), [1, 4, 7]);
});

test('a reduction runs only where its value is asked for, and afresh for each test', () => {
  assert.equal(run(mapping('i + 2 <= N ? sum(k, 0, 2, x[i + k]) : -1'), [1, 2, 3]), [3, 5, -1]);
  assert.equal(run(mapping('i + 2 > N || sum(k, 0, 2, x[i + k]) > 3'), [1, 2, 3]), [0, 1, 1]);
  const on = (body) => [
    ...interpret(kernel('k', { arrays: { a: inout('i32', [2]) }, body }), {
      a: Int32Array.of(1, 2),
    }).results.a,
  ];
  assert.equal(on(block().while('sum(k, 0, 2, a[k]) < 7', 99).assign('a[0] += 1')), [5, 2]);
  assert.equal(
    on(when('a[0] == 1').assign('a[0] = 9').elseIf('sum(k, 0, 3, a[k])').assign('a[1] = 9')),
    [9, 2],
  );
  assert.throws(() => mapping('sum(i, 0, 2, i)'), /iterator i hides/);
  assert.throws(() => mapping('sum(x[i])'), /Write sum\(k, 0, n, x\[k\]\)/);
  assert.throws(
    () => mapping('0', 'i32', 'i32', { assume: ['sum(k, 0, 2, k)'] }),
    /cannot be part of/,
  );
});

test('each border gives its values, however short the array', () => {
  const expected = {
    'clamped(@)': [[1, 1, 1, 2], [3, 4, 4, 4], [7]],
    'mirrored(@)': [[3, 2, 1, 2], [3, 4, 3, 2], [7]],
    'wrapped(@)': [[3, 4, 1, 2], [3, 4, 1, 2], [7]],
    'padded(@, 9)': [[9, 9, 1, 2], [3, 4, 9, 9], [9]],
  };
  for (const [form, [before, after, lone]] of Object.entries(expected)) {
    const [back, ahead] = ['x[i - 2]', 'x[i + 2]'].map((read) => mapping(form.replace('@', read)));
    assert.equal(
      [run(back, [1, 2, 3, 4]), run(ahead, [1, 2, 3, 4]), run(back, [7]), run(ahead, [7])],
      [before, after, lone, lone],
      form,
    );
  }
  assert.equal(run(mapping('clamped(x[x[i]])', 'u32'), [4e9, 0, 5]), [5, 4e9, 5]);
  assert.match(
    formatKernel(mapping('clamped(x[i]) + clamped(x[i + 1])')),
    'x[i] + x[min(i + 1, N - 1)]',
  );
  assert.throws(() => mapping('clamped(i)'), /takes an element/);
});

test('the optimiser sees through them', async () => {
  for (const border of ['clamped', 'mirrored', 'padded']) {
    const pixels = loop('y', 0, 'H').loop('x', 0, 64);
    const source = kernel('k', {
      params: ['H'],
      arrays: { a: input('f32', ['H', 64]), t: temp('f32', ['H', 64]), b: output('u8', ['H', 64]) },
      body: [
        pixels.assign('t[y][x] = sqrt(a[y][x])'),
        pixels.assign(`b[y][x] = sat_u8(sum(k, -1, 2, ${border}(t[y + k][x])))`),
      ],
    });
    const { kernel: lean, report } = await optimize(source, { params: { H: 500 } });
    assert.ok(report.after.scratchBytes <= 3 * 64 * 4, `${border}: ${report.after.scratchBytes}`);
    cases.push(...[1, 5].map((H) => ({ kernel: lean, source, params: { H } })));
  }
});

test("a user's own clamp or sum keeps its meaning", () => {
  const externals = {
    clamp: external(['i32'], 'i32', (v) => -v),
    sum: external(['i32', 'i32', 'i32', 'i32'], 'i32', (a, b, c, d) => a + b + c + d),
  };
  assert.equal(
    run(mapping('clamp(sum(i, 1, 2, x[i]))', 'i32', 'i32', { externals }), [10, 20]),
    [-13, -24],
  );
  const named = kernel('k', {
    arrays: { clamp: input('i32', [2]), total: output('i32') },
    body: block()
      .local('sum', 'i32', 5)
      .assign('total = sum + sum(k, 0, 2, clamp(clamp[k], 0, 3))'),
  });
  assert.is(interpret(named, { clamp: Int32Array.of(1, 8) }).results.total, 9);
});

test('a fraction of integer literals gets a warning', () => {
  const [warn, said] = [console.warn, []];
  console.warn = (text) => said.push(text);
  try {
    for (const value of ['x[i] * (1 / 9)', 'x[i] * 1 / 9', 'x[i] * (8 / 2)', 'x[5 / 2]'])
      mapping(value, 'f32');
  } finally {
    console.warn = warn;
  }
  assert.is(said.length, 1);
  assert.match(
    said[0],
    /vocabulary.spec.ts:\d+: 1 \/ 9 divides integers, so it is 0. Write f32\(1\) \/ 9/,
  );
});

test('all of these agree across the interpreter, TypeScript and C', () =>
  assertTargetsAgree(cases));

test.run();
