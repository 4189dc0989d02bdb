import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cavityOf } from '../../examples/cavity.js';
import * as loopsmith from '../../lib/index.js';
import { attempt, isl, withBudget, withIsl } from '../../lib/isl/index.js';
import { OutOfTime, withSoftTimeLimit, withTimeLimit } from '../../lib/isl/time-limit.js';
import { Frame } from '../../lib/model/frame.js';
import { Flow } from '../../lib/optimize/flow.js';
import { Ruler } from '../../lib/passes/fuse/distance.js';
import { assertSameResults } from '../support/agree.js';

const count = (size) =>
  isl.val_to_str(
    isl.set_count_val(isl.set_read_from_str(`{ [i, j, k] : 0 <= i < j < k < ${size} }`)),
  );
/** One call that would run for days: a test that is not interrupted never ends. */
const endless = () => withBudget(0, () => count(1e9));

test('one hard call of isl is interrupted, and isl works again afterwards', async () => {
  for (let round = 0; round < 2; round++) {
    assert.throws(
      () => withTimeLimit(50, () => withIsl(endless)),
      (error) => error instanceof OutOfTime,
    );
    assert.is(
      withIsl(() => count(5)),
      '10',
    );
  }
  const later = withTimeLimit(50, async () => {
    await null;
    withIsl(() => attempt(0, endless));
  });
  assert.instance(await later.catch((error) => error), OutOfTime);
});

test('a soft limit ends attempts only', () => {
  const outcome = withSoftTimeLimit(50, () => withIsl(() => [attempt(0, endless), count(5)]));
  assert.equal(outcome, [undefined, '10']);
});

test('without a limit of its own, an analysis has the default one', () => {
  process.env.LOOPSMITH_TIME_LIMIT = '0.05';
  try {
    assert.throws(() => withIsl(endless), /more than 0.05 s\n.*LOOPSMITH_TIME_LIMIT/);
  } finally {
    delete process.env.LOOPSMITH_TIME_LIMIT;
  }
});

test('the limit is for the whole run, and each pass that it cuts is named', async () => {
  const source = cavityOf(6, 8);
  const passes = Array.from({ length: 1000 }, (_, k) => ({
    name: `endless ${k}`,
    run: () => withIsl(endless),
  }));
  const { kernel, report } = await loopsmith.optimize(source, { passes, timeLimitMs: 500 });
  assert.is(kernel, source);
  assert.is(
    report.steps.filter(({ name, skipped }) => name !== 'check' && skipped === 'it ran out of time')
      .length,
    1000,
  );
  const hardware = await loopsmith.toHls(source, { passes: ['fuse'], timeLimitMs: 0 });
  assert.ok(hardware.report.steps.some(({ skipped }) => skipped));
  assertSameResults(source, hardware.kernel);
  assert.match(
    await loopsmith.optimize(source, { timeLimitMs: -1 }).catch(String),
    'not a length of time',
  );
});

test('a pass that is called directly gives up at its limit', () => {
  const source = cavityOf(6, 8);
  for (const name of [
    'propagate',
    'eliminateDead',
    'contract',
    'toDSA',
    'hoist',
    'splitLoops',
    'cheapenAddresses',
  ]) {
    const { kernel, skipped, notes } = loopsmith[name](source, { timeLimitMs: 0 });
    assert.equal([kernel === source, skipped, notes.length], [true, 'it ran out of time', 1], name);
  }
});

test('a stencil that is tiled in time does not stall the search for windows', async () => {
  const { input, kernel, loop, output, temp } = loopsmith;
  const source = kernel('jacobi', {
    params: ['N'],
    arrays: {
      x: input('f64', ['N']),
      a: temp('f64', ['N']),
      b: temp('f64', ['N']),
      y: output('f64', ['N']),
    },
    body: [
      loop('i', 0, 'N').assign('a[i] = x[i]'),
      loop('t', 0, 5).do(
        loop('i', 1, 'N - 1').assign('b[i] = a[i - 1] + a[i] + a[i + 1]'),
        loop('i', 1, 'N - 1').assign('a[i] = b[i]'),
      ),
      loop('i', 0, 'N').assign('y[i] = a[i]'),
    ],
  });
  const options = { goal: 'speed', machine: 'avx2', params: { N: 4e6 } };
  const { kernel: result, report } = await loopsmith.optimize(source, options);
  assert.ok(report.steps.some(({ name }) => name === 'tileTime'));
  assert.equal(
    report.steps.filter(({ skipped }) => skipped),
    [],
  );
  assertSameResults(source, result, { N: 2100 });
});

test('the gaps between tiles in strips do not stall the search for a shift', () => {
  const source = loopsmith.kernel('sizes', { params: ['N', 'S'], arrays: {}, body: [] });
  const gaps = `[p0, p1] -> { [g] : exists a, b, c, d : 250000p1 <= p0 - 2 and
    2048c >= 125000p1 + g + 2b - 30 and g + 2a <= 2048c <= 1 + g + 2a and
    g + 4b < 2048c <= 4 + g + 4b and 4096c <= p0 + 2g + 2a - 2 and
    1024c <= d <= 1023 + 1024c and d < 125000p1 + 125000 and 2d <= p0 - 2 and
    2048c - g <= 2d <= 32 + 2048c - g and 4d >= 250000p1 - g + 2048c and p1 >= 0 }`;
  const least = withIsl(() => new Ruler(Frame.of(source), {}).least(isl.set_read_from_str(gaps)));
  assert.is(Number(least.value), -2046);
});

test('a pass that crashed in a flow that lost is still on record', async () => {
  const start = new Flow(cavityOf(6, 8), { params: {} });
  await start.through({ name: 'faulty', run: () => assert.unreachable('oops') });
  const winner = await start.through({ name: 'sound', run: (kernel) => ({ kernel, notes: [] }) });
  assert.equal(
    winner.record.map(({ name, skipped }) => [name, skipped]),
    [
      ['sound', undefined],
      ['faulty', 'a bug in Loopsmith: oops'],
    ],
  );
});

test.run();
