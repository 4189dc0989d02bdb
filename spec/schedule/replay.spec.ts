// Schedules as users store, edit and replay them.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DependenceError, emitC, formatKernel, fromC, optimize, tune } from '../../lib/index.js';
import { formatSchedule } from '../../lib/schedule/format.js';
import { scheduleAsTypeScript } from '../../lib/schedule/typescript.js';
import { assertBuildsAgree } from '../support/builds.js';

const product =
  await fromC(`void f(int n, const float a[n][n], const float b[n][n], float c[n][n]) {
  for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) {
    float s = 0;
    for (int k = 0; k < n; k++) s += a[i][k] * b[k][j];
    c[i][j] = s;
  }
}`);
const example = (name) => fromC(readFileSync(`examples/c/${name}.c`), { file: `${name}.c` });
const rejection = (promise) =>
  promise.then(
    () => assert.unreachable('it was accepted'),
    (error) => error,
  );

test('a stored schedule of version 1 still replays', async () => {
  const schedule = JSON.parse(readFileSync('spec/schedule/fixtures/version-1.json', 'utf8'));
  const { kernel, report } = await optimize(product, { schedule });
  assert.match(formatKernel(kernel), /b_staged\[k\]\[j - j_panel\]/);
  assert.equal(report.schedule.steps.slice(-5), schedule.steps.slice(-5));
  await assertBuildsAgree([3, 21].map((n) => ({ kernel, source: product, params: { n } })));
});

test('what a goal chose replays to the same text, from JSON and from TypeScript', async () => {
  const unsharp = await example('unsharp');
  const runs = [
    [product, { goal: 'speed', machine: 'avx512', threads: true }],
    [unsharp, { machine: 'avx2' }],
    [unsharp, { machine: 'scalar' }],
    [await example('audio'), { goal: 'speed', machine: 'neon' }],
    [unsharp, { passes: ['dsa:ssa', 'propagate', 'dead'] }],
  ];
  mkdirSync('.snippets/schedules', { recursive: true });
  for (const [k, [source, options]] of runs.entries()) {
    const { kernel, report } = await optimize(source, options);
    const schedule = JSON.parse(formatSchedule(report.schedule));
    assert.ok(schedule.steps.length);
    assert.is(emitC((await optimize(source, { schedule })).kernel), emitC(kernel));
    const path = resolve(`.snippets/schedules/${k}.ts`);
    writeFileSync(
      path,
      scheduleAsTypeScript(schedule).replace("'loopsmith'", "'../../lib/index.js'"),
    );
    assert.is(emitC(await (await import(path)).default(source)), emitC(kernel));
  }
  rmSync('.snippets/schedules', { recursive: true });
});

test('a stale or illegal step is refused with its position', async () => {
  const replay = (...steps) =>
    rejection(optimize(product, { schedule: { version: 1, steps: [{ op: 'dead' }, ...steps] } }));
  const illegal = await replay({ op: 'reverse', target: 'k' });
  assert.instance(illegal, DependenceError);
  assert.match(illegal.message, /step 2 \(reverse\): cannot reverse loop 'k': .* writes s before/);
  const expected = [
    [
      { op: 'jam', target: 'y', args: { size: 4 } },
      /step 2 \(jam\): f has no loop 'y'\n {2}Its loops are 'i', 'j', 'k'/,
    ],
    [{ op: 'jam', target: 'i' }, /step 2 \(jam\): the argument size of jam is undefined/],
    [{ op: 'jam', target: 'i', args: { size: 4, lagg: 1 } }, /no argument lagg/],
    [{ op: 'jam', target: ['i', 'j'], args: { size: 4 } }, /is given 2 loops/],
    [{ op: 'jam' }, /no step "jam" without a target/],
    [{ op: 'toString', target: 'i' }, /no step "toString"/],
    [{ op: 'fuse', args: { granularity: 'cell' } }, /Choose from element, row/],
    [
      { op: 'strips', args: { dimension: 0, size: 8, steps: [{ op: 'x' }] } },
      /step 2 \(strips\): step 1 \(x\)/,
    ],
    [null, /step 2 .*a step is null/],
  ];
  for (const [step, message] of expected) assert.match((await replay(step)).message, message);
  assert.match(
    (await rejection(optimize(product, { schedule: { version: 2, steps: [] } }))).message,
    /version 2[^]*Update/,
  );
  assert.match((await rejection(optimize(product, { schedule: [] }))).message, /no list of steps/);
});

test('a goal beside passes is not dropped in silence, and a pass of your own leaves no schedule', async () => {
  const own = { name: 'own', run: (kernel) => ({ kernel: { ...kernel }, notes: [] }) };
  const { report } = await optimize(product, { goal: 'speed', passes: [own] });
  assert.match(report.warnings.join(), 'the goal speed has no effect');
  assert.is(report.schedule, undefined);
});

test('tune times candidates and returns the schedule of the fastest', async () => {
  const seen = [];
  const tuned = await tune(product, {
    seconds: 4,
    params: { n: 70 },
    onTrial: (trials) => seen.push(trials.length),
  });
  assert.equal(
    seen,
    tuned.trials.map((_, k) => k + 1),
  );
  assert.ok(tuned.trials.every(({ ms }) => ms > 0) && tuned.ms <= tuned.trials[0].ms);
  assert.is(
    emitC((await optimize(product, { schedule: tuned.schedule })).kernel),
    emitC(tuned.kernel),
  );
});

test.run();
