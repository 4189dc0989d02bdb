import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  assign,
  input,
  inputStream,
  kernel,
  loop,
  output,
  outputStream,
  temp,
} from '../../dsl/index.js';
import { Region } from '../../lib/analysis/count/region.js';
import { evaluateFormula } from '../../lib/analysis/count/index.js';
import { Visits } from '../../lib/analysis/count/visits.js';
import { statementsIn } from '../../lib/ir/walk.js';
import { withIsl } from '../../lib/isl/index.js';
import { evaluateAmount, formatCount, measure, measurementToJson } from '../../lib/report/index.js';
import { interpret } from '../../lib/run/interpret.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import { guardedKernels } from '../support/guarded-kernels.js';

const json = (source, params?) =>
  JSON.parse(JSON.stringify(measurementToJson(measure(source, { params }))));

const triangle = kernel('triangle', {
  params: ['N', 'M'],
  arrays: { a: input('f32', ['N', 'N']), t: temp('f64', ['N', 'M']), y: output('f32', ['N']) },
  body: [
    loop('i', 0, 'N').loop('j', 0, 'i').assign('y[i]', '+=', 'a[i][j] * 2'),
    loop('i', 0, 'N').loop('j', 0, 'M').assign('t[i][j]', 0),
  ],
});

test('the interpreter stays within the counts of random kernels, and meets those that are exact', () => {
  let exactOnes = 0;
  for (const { kernel: source, sizes } of guardedKernels(50)) {
    const symbolic = measure(source);
    const assignments = statementsIn(source.body).filter(({ kind }) => kind === 'assign');
    for (const params of sizes) {
      const runs = new Map();
      const onStatement = (stmt) => runs.set(stmt, (runs.get(stmt) ?? 0) + 1);
      const run = interpret(source, sampleArguments(source, params), { onStatement });
      for (const found of [symbolic, measure(source, { params })]) {
        const pairs = [
          [found.reads, run.reads],
          [found.writes, run.writes],
          ...found.arrays.flatMap(({ name, reads, writes }) => [
            [reads, run.arrays[name].reads],
            [writes, run.arrays[name].writes],
          ]),
          ...found.statements.map(({ executions }, k) => [
            executions,
            runs.get(assignments[k]) ?? 0,
          ]),
        ];
        for (const [{ least, most, exact }, actual] of pairs) {
          const [low, high] = [least, most].map((amount) => evaluateAmount(amount, params));
          assert.ok(
            low <= actual && actual <= high,
            `${source.name}: ${actual} is not in ${low}..${high}`,
          );
          if (exact) assert.is(low, high);
        }
        if (found.reads.exact) exactOnes++;
      }
    }
  }
  assert.ok(exactOnes > 50);
});

test('symbolic sizes give formulas, and given ones numbers', () => {
  const { statements, scratchBytes, typical } = measure(triangle);
  assert.is(formatCount(statements[0].executions), 'N >= 2 ? (N**2 - N) / 2 : 0');
  assert.is(formatCount(scratchBytes, typical), '8 * M * N for M >= 1 && N >= 1');
  assert.is(json(triangle).reads, 'N**2 - N for N >= 2');
  assert.is(json(triangle, { N: 10 }).reads, 90);
  assert.is(json(triangle, { N: 10 }).writes, '10 * M + 45 for M >= 1');
  const { reads, writes, scratchBytes: bytes, exact } = json(triangle, { N: 10, M: 3 });
  assert.equal([reads, writes, bytes, exact], [90, 75, 240, true]);
});

test('counts beyond a double keep their digits', () => {
  const N = 2_000_000_001;
  assert.is(json(triangle, { N, M: 0 }).full.reads, String(BigInt(N) * BigInt(N - 1)));
});

test('lazy operators count only where they run, and data arithmetic apart from index arithmetic', () => {
  const source = kernel('lazy', {
    arrays: { x: input('f32', [20]), y: output('f32', [10]), at: temp('i32') },
    body: loop('i', 0, 10)
      .assign('at', '2 * i')
      .assign('y[i]', 'i > 6 && i % 2 == 1 ? x[at + 1] * x[at] : sqrt(x[i])'),
  });
  const { reads, operations, exact } = json(source);
  assert.equal([reads, exact], [12, true]);
  assert.equal(operations.data, { total: 10, call: 8, multiply: 2 });
  assert.equal(operations.index, {
    total: 48,
    add: 2,
    compare: 13,
    divide: 3,
    logic: 10,
    multiply: 10,
    select: 10,
  });
});

test('control that depends on data gives bounds', () => {
  const arrays = { x: input('u8', [10]), y: output('i32', [10]) };
  const counted = (body) => json(kernel('k', { arrays, body }));
  const some = counted(loop('i', 0, 10).if('i < 3 || x[i] > 0').assign('y[i]', 1));
  assert.equal([some.reads, some.writes, some.exact], [7, 10, false]);
  assert.equal(some.bounds, { writes: { least: 3, most: 10 } });
  const either = counted(
    loop('i', 0, 10).if('x[i] > 0').assign('y[i]', 1).else().assign('y[0]', 2),
  );
  assert.equal([either.writes, either.bounds], [10, {}]);
  assert.equal(either.statements[0].executions, { least: 0, most: 10 });
  const lengths = counted(loop('i', 0, 10).loop('j', 0, 'x[i]').assign('y[i]', 'j'));
  assert.equal(lengths.bounds.writes, { least: 0, most: 2550 });
});

test('streams are memory, and scalars are not', () => {
  const source = kernel('k', {
    arrays: { from: inputStream('i32'), to: outputStream('i32'), s: temp('i32') },
    body: loop('i', 0, 5).read('s', 'from').write('to', 's').write('to', 's + 1'),
  });
  const { reads, writes, scratchBytes } = json(source);
  assert.equal([reads, writes, scratchBytes], [5, 10, 0]);
});

test('an extent that is not affine still gives a formula', () => {
  const packed = kernel('k', {
    params: ['N'],
    arrays: { t: temp('i16', ['N * (N + 1) / 2']), y: output('i32') },
    body: assign('y', 0),
  });
  assert.is(evaluateAmount(measure(packed).scratchBytes, { N: 4 }), 20n);
});

test('a count that is beyond the budget becomes bounds', () => {
  const source = kernel('k', {
    params: ['N'],
    arrays: { y: output('i32') },
    body: loop('i', 0, 'N').loop('j', 0, 'N').if('101 * i + 103 * j < N').assign('y', 0),
  });
  withIsl(() => {
    const [outer, inner, test] = statementsIn(source.body);
    const root = Region.of(source);
    const region = root.enter(outer).enter(inner).where(test.condition);
    const visits = new Visits(root, 20);
    const bounds = [visits.least(region), visits.most(region)];
    assert.equal(
      bounds.map((formula) => evaluateFormula(formula, { N: 300 })),
      [0n, 90_000n],
    );
  });
});

test('sizes that the kernel cannot take are refused', () => {
  assert.throws(
    () => measure(triangle, { params: { K: 1 } }),
    /has no parameter K\s+Its parameters are N, M/,
  );
  assert.throws(() => measure(triangle, { params: { N: 1.5 } }), /N cannot be 1.5/);
  const assuming = kernel('k', {
    params: ['N'],
    assume: ['N >= 2'],
    arrays: { y: output('i32') },
    body: assign('y', 'N'),
  });
  assert.throws(() => measure(assuming, { params: { N: 1 } }), /break the assumption N >= 2/);
});

test.run();
