import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { input, kernel, loop, output, outputStream } from '../../dsl/index.js';
import { formatClash, isDSA } from '../../lib/analysis/is-dsa.js';
import { findArray } from '../../lib/ir/kernel.js';
import { shapeOf } from '../../lib/ir/evaluate.js';
import { interpret } from '../../lib/run/interpret.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import * as figures from '../passes/dsa/figures.js';

const arrays = { x: input('u8', [8]), y: output('i32', [8]) };
const over = (body) => kernel('sample', { arrays, body });

test('Fig. 15, 16a, 27 and 35 are single assignment', () => {
  const { eitherBranch, onceInALoop, recurrence, filledArray, flattened } = figures;
  for (const source of [eitherBranch, onceInALoop, recurrence, filledArray, flattened(10)]) {
    assert.equal(isDSA(source), { holds: true });
  }
});

test('the witness names two instances and their element', () => {
  const text = (source) => formatClash(isDSA(source).witness);
  assert.is(text(figures.diagonals), 'S1(i = 0, j = 1) and S1(i = 1, j = 0) both write y[1]');
  assert.is(text(figures.sharedTemporary), 'S1() and S3() both write bus');
  assert.is(text(figures.privateScalar), 'S1(n = 0) and S1(n = 1) both write held when N = 2');
  assert.match(isDSA(figures.diagonals).witness.instances[0].location.file, 'figures.ts');
});

test('both instances of a certain witness really write the element', () => {
  for (const source of figures.affineFigures) {
    const { array, element, params, instances, certain } = isDSA(source).witness;
    assert.ok(certain);
    const shape = shapeOf(findArray(source, array), params);
    const offset = element.reduce((sum, index, k) => sum * shape[k] + index, 0);
    const writers = [];
    const onAccess = (event) => {
      if (event.kind !== 'write' || event.array !== array || event.index !== offset) return;
      writers.push(JSON.stringify([event.statement.location, event.iteration]));
    };
    interpret(source, sampleArguments(source, params), { onAccess });
    for (const { location, iteration } of instances) {
      const k = writers.indexOf(JSON.stringify([location, iteration]));
      assert.ok(k >= 0, source.name);
      writers.splice(k, 1);
    }
  }
});

test('branches exclude each other only within one evaluation of their test', () => {
  const branching = (other) =>
    over(loop('i', 0, 7).if('x[i] > 9').assign('y[i] = 1').else().assign(`y[${other}] = 2`));
  assert.ok(isDSA(branching('i')).holds);
  assert.is(
    formatClash(isDSA(branching('i + 1')).witness),
    'S1(i = 1) and S2(i = 0) may both write y[1]',
  );
});

test('a certain clash goes before one that depends on data', () => {
  const scatter = loop('i', 0, 8).assign('y[x[i] % 8] = i');
  assert.is(isDSA(over(scatter)).witness.certain, false);
  assert.is(isDSA(over([scatter, loop('i', 0, 2).assign('y[3] = i')])).witness.certain, true);
});

test('a stream may be written any number of times', () => {
  const body = loop('i', 0, 8).write('sink', 'i');
  assert.ok(isDSA(kernel('count', { arrays: { sink: outputStream('i32') }, body })).holds);
});

test.run();
