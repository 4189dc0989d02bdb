// Statements that run at different phases of a stride, and at different sizes. `STRIDES=1000` tries more.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loopsIn } from '../../lib/analysis/trips.js';
import { formatKernel, inout, input, kernel, loop, optimize, when } from '../../lib/index.js';
import { withIsl } from '../../lib/isl/index.js';
import { extract } from '../../lib/model/extract.js';
import { generate } from '../../lib/model/generate.js';
import { Dice } from '../../lib/verify/dice.js';
import { assertSameResults, assertTargetsAgree } from '../support/agree.js';

const SEEDS = Array.from({ length: Number(process.env.STRIDES ?? 48) }, (_, seed) => seed);
const SIZES = [1, 2, 3, 4, 5, 6, 9, 10];

/** The hash tells any two orders of the statements apart. */
const hashing = (...conditions) =>
  loop('i', 0, 'N').do(
    conditions.map((condition, k) => when(condition).assign('h', `h * 31 + u32(i) * 7 + ${k}`)),
  );
const withHash = (body) => kernel('k', { params: ['N'], arrays: { h: inout('u32') }, body });

function randomCondition(dice, stride, nested) {
  const phase = `${nested && dice.chance(0.3) ? '(i + j)' : 'i'} % ${stride * dice.pick([1, 1, 1, 2])}`;
  const time = dice.chance(0.3)
    ? `i == ${dice.pick([0, 1, 2, 3, 'N - 1'])}`
    : `${phase} == ${dice.between(0, stride - 1)}`;
  const sizes = ['N % 2 == 0', 'N % 2 == 1', 'N > 4', 'N <= 4', 'N > 0'];
  return `${time} && ${dice.pick(nested ? [...sizes, 'j % 2 == 0', 'j % 2 == 1', 'j < 2'] : sizes)}`;
}

function regenerated(source, layout?) {
  return withIsl(() => {
    const model = extract(source);
    const loop = { ...model.statements[0].nest.at(-1).loop, layout };
    const relaid = (each) => each.with({ nest: each.nest.with(-1, { ...each.nest.at(-1), loop }) });
    return generate(model.with(model.statements.map(relaid)));
  });
}

function assertSameAtAllSizes(source, changed) {
  for (const N of SIZES) assertSameResults(source, changed, { N });
}

test('generated loops keep the order of phases that never meet at one size', () => {
  const conditions = [
    'i % 4 == 0 && N <= 4',
    'i % 2 == 1 && N % 2 == 1',
    'i % 2 == 0',
    'i == 2 && N % 2 == 0',
    'i % 4 == 0',
  ];
  // Which statement isl measures the others against depends on its place.
  const cases = conditions.map((_, k) => {
    const source = withHash(hashing(...conditions.slice(k), ...conditions.slice(0, k)));
    const changed = regenerated(source);
    assertSameAtAllSizes(source, changed);
    return { source, kernel: changed, params: { N: 6 } };
  });
  assertTargetsAgree(cases);
});

test('even and odd iterations still share a loop of step 2', () => {
  const source = withHash(hashing('i % 2 == 1', 'i % 2 == 0'));
  const changed = regenerated(source);
  assertSameAtAllSizes(source, changed);
  assert.equal(
    loopsIn(changed.body).map(({ step }) => step),
    [2],
  );
  assert.not.match(formatKernel(changed), '%');
});

test('random phases keep their order in generated loops', () => {
  for (const seed of SEEDS) {
    const dice = new Dice(seed);
    const [stride, nested] = [dice.pick([2, 2, 3, 4]), dice.chance(0.3)];
    const conditions = Array.from({ length: dice.between(2, 5) }, () =>
      randomCondition(dice, stride, nested),
    );
    const inner = hashing(...conditions);
    const source = withHash(nested ? loop('j', 0, 4).do(inner) : inner);
    assertSameAtAllSizes(source, regenerated(source, seed % 2 ? 'separate' : undefined));
  }
});

function randomCopies(seed) {
  const dice = new Dice(seed);
  const cell = () =>
    `${dice.pick(['u', 'u', 'v'])}[${dice.pick(['i', 'i + 1', '2 * i', '2 * i + 1', '0', 'i % 2'])}]`;
  const plain = () => dice.pick([cell(), cell(), 'q', `q ^ ${cell()}`]);
  const test = () => dice.pick(['i % 2 == 0', 'N % 2 == 0', 'i % 3 == 1', 'N > 4']);
  const value = () => (dice.chance(0.6) ? `${test()} ? ${plain()} : ${plain()}` : plain());
  const body = Array.from({ length: 3 }).reduce(
    (block) => block.assign(cell(), value()),
    loop('i', 0, 'N'),
  );
  const cells = () => inout('i32', ['2 * N + 2']);
  return kernel('k', { params: ['N'], arrays: { q: input('i32'), u: cells(), v: cells() }, body });
}

test('the passes keep the results of random copies between phases', async () => {
  for (const source of SEEDS.slice(0, SEEDS.length / 12).map(randomCopies)) {
    const { kernel: changed, report } = await optimize(source);
    assert.equal(
      report.steps.filter(({ skipped }) => skipped?.startsWith('a bug')),
      [],
    );
    assertSameAtAllSizes(source, changed);
  }
});

test('the output does not depend on what the process did before', () => {
  const source = withHash(
    hashing(
      'i % 2 == 1 && N % 2 == 0',
      'i % 4 == 0 && N % 2 == 0',
      'i % 4 == 0 && N > 4',
      'i % 2 == 1 && N % 2 == 1',
    ),
  );
  const texts = Array.from({ length: 8 }, () => formatKernel(regenerated(source)));
  assert.is(new Set(texts).size, 1);
});

test.run();
