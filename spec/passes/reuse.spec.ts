import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cavityOf } from '../../examples/cavity.js';
import { inout, input, kernel, loop, optimize, output, temp } from '../../lib/index.js';
import { loadOnce } from '../../lib/passes/reuse/index.js';
import { assertSameResults, assertTargetsAgree } from '../support/agree.js';

const line = (target, value, role = input) =>
  kernel('line', {
    params: ['N'],
    arrays: { a: role('f32', ['N + 4']), y: output('f32', ['N']) },
    body: loop('i', 0, 'N').assign(target, value),
  });

test('each element of a sliding window is loaded once, at every size', () => {
  const source = line('y[i]', 'a[i] - a[i + 1] * a[i + 4]');
  const { kernel: result } = loadOnce(source);
  const reads = [0, 1, 2, 50].map(
    (N) => assertSameResults(source, result, { N }).after.arrays.a.reads,
  );
  assert.equal(reads, [0, 3, 5, 54]);
});

test('an element that is overwritten between two taps is loaded again', () => {
  const source = line('a[i + 1]', 'a[i] + a[i + 2]', inout);
  const { before, after } = assertSameResults(source, loadOnce(source).kernel, { N: 20 });
  assert.is(after.arrays.a.reads, before.arrays.a.reads);
});

test('a tap under a condition on data is not loaded ahead', () => {
  const source = line('y[i]', 'a[i] > 0 ? a[i + 4] : 0');
  assert.is(loadOnce(source).kernel, source);
});

test('the memory goal keeps the taps of a folded pipeline in scalars, at no cost in scratch', async () => {
  const source = cavityOf(24, 40);
  const { kernel: result, report } = await optimize(source, { machine: 'scalar' });
  assert.ok(report.after.reads <= 9 * 24 * 40, `${report.after.reads} reads`);
  assert.ok(report.after.scratchBytes <= 3 * (2 * 40 + 3));
  assertTargetsAgree([{ kernel: result, source }]);
});

test('a window that is small already gets no second one', async () => {
  const source = kernel('edges', {
    arrays: { x: input('f32', [100]), power: temp('f32', [100]), y: output('f32', [99]) },
    body: [
      loop('i', 0, 100).assign('power[i]', 'x[i] * x[i]'),
      loop('i', 0, 99).assign('y[i]', 'power[i + 1] - power[i]'),
    ],
  });
  const { report } = await optimize(source);
  assert.equal(
    [report.steps.find(({ name }) => name === 'reuse').notes, report.after.scratchBytes],
    [[], 0],
  );
});

test('the memory goal leaves a loop that vectorises as it is', async () => {
  const { report } = await optimize(line('y[i]', 'a[i] + a[i + 1]'), { params: { N: 100 } });
  assert.is(report.after.reads, 200);
});

test.run();
