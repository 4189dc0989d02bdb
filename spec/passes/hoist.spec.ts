import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { assign, inout, input, kernel, loop, output, temp, when } from '../../dsl/index.js';
import { formatBody, formatExpr } from '../../lib/ir/print.js';
import {
  isDataIndependent,
  mapExpr,
  operandsOf,
  statementsIn,
  subexpressions,
} from '../../lib/ir/walk.js';
import { hoist, removeOverhead } from '../../lib/passes/hoist/index.js';
import { valueKey } from '../../lib/passes/hoist/keys.js';
import { measure } from '../../lib/report/index.js';
import { interpret } from '../../lib/run/interpret.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import { assertSameResults, assertTargetsAgree } from '../support/agree.js';
import { guardedKernels } from '../support/guarded-kernels.js';

const lines = ({ kernel: result }) => formatBody(result.body).split('\n');
const noteOn = ({ notes }, subject) => notes.find((note) => note.subject === subject)?.message;

/** The codebook search of a GSM coder: two tests of `i` choose among three subscripts. */
function codebook(length, first, second) {
  const choice = (split, below, above) =>
    when(`i <= ${split}`)
      .do(
        when(`i == ${split}`)
          .assign('rdm', `h2[${length} - 1 - i]`)
          .else()
          .assign('rdm', `rr[${below}]`),
      )
      .else()
      .assign('rdm', `rr[${above}]`);
  const [byI, byJ] = ['i * (i - 1) / 2', 'j * (j - 1) / 2'];
  const use = assign('sum', 'sum * 3 + rdm');
  return kernel('codebook', {
    // The table changes in the loop, so that only its subscripts can move.
    arrays: {
      h2: inout('u32', [length]),
      rr: inout('u32', [(length * length) / 2]),
      rdm: temp('u32'),
      sum: inout('u32'),
    },
    body: loop('j', 0, length)
      .loop('i', 0, length)
      .do([choice(first, byI, byJ), use, assign('rr[0]', 'sum'), choice(second, byJ, byI), use]),
  });
}

test('the GSM example has the three counts and the three decisions of the paper', () => {
  const result = hoist(codebook(10_000, 9000, 1000));
  const messages = Object.fromEntries(
    result.notes.map(({ subject, message }) => [subject, message]),
  );
  assert.is(
    messages['j * (j - 1) / 2'],
    'hoisted as index in loop j: it runs 10,000 times instead of 19,990,000',
  );
  assert.is(
    messages['i * (i - 1) / 2'],
    'hoisted as index2 in loop i: it runs 100,000,000 times instead of 179,990,000',
  );
  assert.is(
    messages['10000 - 1 - i'],
    'not hoisted: it runs 20,000 times, and would run 100,000,000 times in loop i',
  );
  assert.is(result.notes.filter(({ changed }) => changed).length, 2);
  assert.ok(measure(result.kernel).exact);
  assertSameResults(codebook(40, 36, 4), hoist(codebook(40, 36, 4)).kernel);
});

test('the baseline also hoists the expression that then runs 5,000 times as often', () => {
  const result = hoist(codebook(10_000, 9000, 1000), { mode: 'baseline' });
  assert.match(
    noteOn(result, '10000 - 1 - i'),
    'in loop i: it runs 100,000,000 times instead of 20,000',
  );
});

const arrays = { x: input('i32', [8]), d: input('i32'), y: inout('i32', [8, 8]) };
const nest = (body, more = {}) =>
  kernel('k', { arrays, body: loop('i', 0, 8).loop('j', 0, 8).do(body), ...more });

test('it stops at the loop, or inside the guard, that is cheapest', () => {
  assert.equal(lines(hoist(nest(assign('y[i][j]', 'x[i] * 3 + j')))).slice(0, 3), [
    'for (i = 0; i < 8; i++) {',
    '  common = x[i] * 3;',
    '  for (j = 0; j < 8; j++) {',
  ]);
  const rare = when('j == 3').assign('y[i][j]', 'i * j').assign('y[i][0]', 'j * i');
  assert.equal(lines(hoist(nest(rare))).slice(2, 4), ['    if (j == 3) {', '      index = i * j;']);
});

test('integer operands may come in any order, and floats may not', () => {
  const twice = (type, a, b) =>
    hoist(
      kernel('k', {
        arrays: { p: input(type), q: input(type), r: input(type), y: output(type, [2]) },
        body: assign('y[0]', a).assign('y[1]', b),
      }),
    );
  assert.is(lines(twice('u32', 'p * q * r', 'r * (q * p)')).at(-1), 'y[1] = common;');
  assert.is(lines(twice('i32', 'p + q + r', 'r + p + q')).at(-1), 'y[1] = common;');
  assert.is(lines(twice('f32', 'p + q + r', 'r + q + p')).length, 2);
});

test('small subscripts and affine tests stay as they are', () => {
  const source = nest(when('i % 3 > 0 && i < 7').assign('y[i + 1][j]', 'y[i + 1][j] + j'));
  assert.is(hoist(source).kernel, source);
});

for (const mode of ['counted', 'baseline']) {
  test(`${mode}: a division, an overflow or a load does not leave its guard`, () => {
    const guarded = [
      'd != 0 ? 12 / d : 0',
      'i != 3 ? 12 / (i - 3) : 0',
      'i < 2 ? i * 2000000000 / 7 : 0',
      'i < 1 ? x[i] : 0',
      'i < 4 ? x[i + 4] : 0',
      'j > 0 && i < 4 ? 1 << (10 * i) : 0',
    ];
    for (const value of guarded) {
      const source = nest(assign('y[i][j]', `j + (j != 5 ? (${value}) : 1)`));
      const touched = (which) => {
        const cells = new Set();
        const onAccess = ({ array, index }) => array === 'x' && cells.add(index);
        const { results } = interpret(which, { ...sampleArguments(source), d: 0 }, { onAccess });
        return [results, [...cells]];
      };
      assert.equal(touched(hoist(source, { mode }).kernel), touched(source), value);
    }
  });

  test(`${mode}: nothing that can trap leaves a loop that may run zero times`, () => {
    const source = kernel('k', {
      params: ['N'],
      arrays,
      body: loop('i', 0, 'min(N, 8)').assign('y[0][i]', 'i + 12 / d'),
    });
    const result = hoist(source, { mode }).kernel;
    assert.not.throws(() => interpret(result, { ...sampleArguments(source, { N: 0 }), d: 0 }));
    assertSameResults(source, result, { N: 5 });
  });

  test(`${mode}: a load does not pass a write that may change it`, () => {
    const source = nest(assign('y[i][j]', 'y[i][3] + 1'));
    assert.is(hoist(source, { mode }).kernel, source);
    const apart = nest(when('j > 3').assign('y[i][j]', 'y[i][3] + 1'));
    assert.is(measure(hoist(apart, { mode }).kernel).reads.most, 8n);
  });
}

test('with symbolic sizes, a move rests on a proof, a guard or typical values', () => {
  const source = (assume) =>
    kernel('k', {
      params: ['N'],
      assume,
      arrays: { p: input('f32'), y: output('f32', ['N']) },
      body: loop('i', 0, 'N').assign('y[i]', 'sqrt(p)'),
    });
  assert.is(lines(hoist(source(['N >= 1'])))[0], 'common = sqrt(p);');
  assert.is(lines(hoist(source([])))[0], 'common = N >= 1 ? sqrt(p) : f32(0.0);');
  assert.is(lines(hoist(source([]), { params: { N: 100 } }))[0], 'common = sqrt(p);');
  assert.is(lines(hoist(source([]), { params: { N: 1 } })).length, 3);
});

test('under a limit on live values, those that save most are kept', () => {
  const source = nest(assign('y[i][j]', 'j * x[i] + j * (x[0] ^ 5) + j * (x[1] ^ x[2] ^ x[3])'));
  const kept = (maxLive) =>
    hoist(source, { maxLive })
      .notes.filter(({ changed }) => changed)
      .map(({ subject }) => subject);
  assert.is(kept(3).length, 3);
  assert.equal(kept(1), ['x[1] ^ x[2] ^ x[3]']);
  assert.equal(kept(0), []);
  assert.match(noteOn(hoist(source, { maxLive: 1 }), 'x[i]'), 'too many values would be live');
  assert.throws(() => hoist(source, { maxLive: -1 }), /maxLive cannot be -1/);
  assert.throws(() => hoist(source, { mode: 'eager' }), /no mode eager/);
});

test('each thread gets its own copy of a hoisted value', () => {
  const source = nest(assign('y[i][j]', 'x[i] * 3 + j'));
  const body = [{ ...source.body[0], hints: { parallel: { private: [] } } }];
  assert.equal(hoist({ ...source, body }).kernel.body[0].hints.parallel.private, ['common']);
});

/** How often each expression runs, with hoisted scalars spelt out. The guards that they need are not counted. */
function countsByValue(source, params) {
  const isHoisted = (name) =>
    source.arrays.some((array) => array.name === name && array.role === 'temp');
  const definitions = new Map();
  const guards = new Set();
  for (const { target, value } of statementsIn(source.body)) {
    if (!target || !isHoisted(target.array)) continue;
    const isGuarded =
      value.kind === 'select' && isDataIndependent(value.condition) && value.whenFalse.value === 0;
    if (isGuarded) for (const node of [value, ...subexpressions(value.condition)]) guards.add(node);
    definitions.set(target.array, isGuarded ? value.whenTrue : value);
  }
  const speltOut = (expr) =>
    mapExpr(expr, (node) =>
      definitions.has(node.array) ? speltOut(definitions.get(node.array)) : node,
    );
  const byNode = new Map();
  const onExpression = (expr) => byNode.set(expr, (byNode.get(expr) ?? 0) + 1);
  interpret(source, sampleArguments(source, params), { onExpression });
  const counts = new Map();
  for (const [node, count] of byNode) {
    if (!operandsOf(node).length || node.kind === 'cast' || guards.has(node)) continue;
    const expr = speltOut(node);
    counts.set(valueKey(expr), { expr, count: count + (counts.get(valueKey(expr))?.count ?? 0) });
  }
  return counts;
}

test('on random kernels it keeps the results, and no expression runs more often', () => {
  const cases = [];
  let saved = 0;
  for (const { kernel: source, sizes } of guardedKernels(60)) {
    const result = hoist(source).kernel;
    for (const params of sizes) {
      assertSameResults(source, result, params);
      assertSameResults(source, hoist(source, { mode: 'baseline' }).kernel, params);
      const [before, after] = [source, result].map((which) => countsByValue(which, params));
      for (const [key, { count, expr }] of after) {
        if (before.has(key))
          assert.ok(count <= before.get(key).count, `${source.name}: ${formatExpr(expr)}`);
        if (count < before.get(key)?.count) saved++;
      }
    }
    cases.push({ source, kernel: result, params: sizes[0] });
  }
  assert.ok(saved > 200);
  assertTargetsAgree(cases.slice(0, 12));
});

test('the whole clean-up keeps the results of random kernels', () => {
  const cases = guardedKernels(25).map(({ kernel: source, sizes }) => {
    const result = removeOverhead(source).kernel;
    for (const params of sizes) assertSameResults(source, result, params);
    return { source, kernel: result, params: sizes[0] };
  });
  assertTargetsAgree(cases.slice(0, 12));
});

test.run();
