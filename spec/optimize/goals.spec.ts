import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import cavity, { cavityOf } from '../../examples/cavity.js';
import {
  emitC,
  explore,
  formatKernel,
  fromC,
  input,
  kernel,
  loop,
  optimize,
  output,
  temp,
} from '../../lib/index.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import { assertEqualResults, assertSameResults, assertTargetsAgree } from '../support/agree.js';
import { runC, SANITIZERS } from '../support/gcc.js';

const pathOf = (name) => `examples/c/${name}.c`;
const read = (name) => fromC(readFileSync(pathOf(name)), { file: pathOf(name) });
const most = (count) => count.most ?? count;

async function optimised(source, options) {
  const { kernel: result, report } = await optimize(source, { machine: 'avx2', ...options });
  assert.equal(
    report.steps.flatMap(({ skipped }) => skipped ?? []),
    [],
  );
  return { result, ...report };
}

function assertDropIn(name, source, results, options) {
  const args = sampleArguments(source);
  const [expected, ...actual] = runC(
    [
      { kernel: source, args, original: pathOf(name) },
      ...results.map((k) => ({ kernel: k, args })),
    ],
    options,
  );
  for (const each of actual) assertEqualResults(expected, each, name);
}

// The most scratch for the memory goal without vectors and, for the first four, the saving of the named passes.
const EXAMPLES = {
  cavity: [16384, 100],
  motion: [12288, 30],
  unsharp: [256, 100],
  audio: [256, 100],
  corners: [50000],
  pyramid: [17000],
  morphology: [16000],
  blocks: [512],
  network: [13000],
  products: [0],
  heat: [10000],
  camera: [28000],
  attention: [2048],
  waves: [0],
};

const WITH_VECTORS = { cavity: 16384, motion: 12288, unsharp: 2048, audio: 2048 };

async function leanest(source, name) {
  const { result, before, after } = await optimised(source, { machine: 'scalar' });
  assert.ok(after.scratchBytes <= EXAMPLES[name][0], `${after.scratchBytes} bytes`);
  assert.ok(most(after.operations.data.total) <= 1.1 * most(before.operations.data.total));
  return result;
}

async function leanInLanes(source, name) {
  const { result, before, after } = await optimised(source, {});
  const limit = WITH_VECTORS[name] ?? EXAMPLES[name][0] + 4800;
  assert.ok(after.scratchBytes <= limit, `${after.scratchBytes} bytes`);
  assert.ok(after.estimatedMs <= before.estimatedMs, `${after.estimatedMs} ms`);
  return result;
}

async function fastest(source, name) {
  const { result, before, after } = await optimised(source, { goal: 'speed' });
  // Its two products are faster apart, each over packed panels, than fused by rows.
  if (name !== 'attention')
    assert.ok(after.scratchBytes <= Math.max(2 ** 18, before.scratchBytes / 15));
  assert.ok(after.estimatedMs < before.estimatedMs);
  return result;
}

async function byNamedPasses(source, name) {
  const passes = ['dsa', 'propagate', 'dead', 'fuse', 'contract'];
  const { result, before, after } = await optimised(source, { passes });
  assert.ok(after.scratchBytes * EXAMPLES[name][1] <= before.scratchBytes);
  return result;
}

for (const [k, [name, [, saving]]] of Object.entries(EXAMPLES).entries()) {
  // To save time all but the first four take the goals with vectors in turn, unless BOTH_GOALS is set.
  const goals = [leanInLanes, fastest].filter(
    (_, turn) => saving || process.env.BOTH_GOALS || turn === k % 2,
  );
  test(`${name}.c meets its goals and keeps its bytes`, async () => {
    const [source, results] = [await read(name), []];
    for (const goal of [leanest, ...goals, ...(saving ? [byNamedPasses] : [])])
      results.push(await goal(source, name));
    assertDropIn(name, source, results);
  });
}

test('the cavity detector in the builder equals the C file at 1920x1080', async () => {
  const { result, after } = await optimised(cavity, { machine: 'scalar' });
  assert.not.ok(after.arrays.some(({ name }) => name === 'framed' || name === 'edge'));
  assertDropIn('cavity', await read('cavity'), [result]);
});

test('threads take strips of a pipeline, or independent rows, and keep the bytes', async () => {
  for (const name of ['unsharp', 'products']) {
    const source = await read(name);
    const { result } = await optimised(source, { goal: 'speed', threads: true });
    assert.match(emitC(result), '#pragma omp parallel for');
    assertDropIn(name, source, [result], { flags: [...SANITIZERS, '-O1', '-fopenmp'] });
  }
});

test('reductions of symbolic length are reshaped, with the iterations that are left over', async () => {
  const product = (b) =>
    kernel('product', {
      params: ['N', 'K'],
      arrays: {
        a: input('f32', ['N', 'K']),
        b: input('f32', b === 'b[k][j]' ? ['K', 'N'] : ['N', 'K']),
        c: output('f32', ['N', 'N']),
      },
      body: loop('i', 0, 'N')
        .loop('j', 0, 'N')
        .local('sum', 'f32', 0)
        .do(loop('k', 0, 'K').assign(`sum += a[i][k] * ${b}`))
        .assign('c[i][j]', 'sum'),
    });
  const cases = [];
  for (const [b, shape] of [
    ['b[k][j]', /i \+= [468][^]*vector for \(j/],
    ['b[j][k]', /b_staged\[k\]/],
  ]) {
    const { result } = await optimised(product(b), { goal: 'speed' });
    assert.match(formatKernel(result), shape);
    for (const params of [
      { N: 19, K: 11 },
      { N: 3, K: 0 },
      { N: 0, K: 5 },
    ])
      cases.push({ kernel: result, source: product(b), params });
  }
  assertTargetsAgree(cases);
});

test('the speed goal only marks a loop where there is nothing else to gain', async () => {
  const source = kernel('scale', {
    arrays: { x: input('f32', [999]), y: output('f32', [999]) },
    body: loop('i', 0, 999).assign('y[i]', '2 * x[i]'),
  });
  assert.is(
    formatKernel((await optimised(source, { goal: 'speed' })).result).replace('vector for', 'for'),
    formatKernel(source),
  );
});

test('extraWork buys memory, and values that are known to be small get small cells', async () => {
  const source = kernel('mirror', {
    arrays: { x: input('u8', [900]), t: temp('i32', [900]), y: output('i32', [900]) },
    body: [
      loop('i', 0, 900).assign('t[i]', '(3 * x[i] + 1) / 4'),
      loop('i', 0, 900).assign('y[i]', 't[i] - t[899 - i]'),
    ],
  });
  const [stored, recomputed] = [
    await optimised(source, {}),
    await optimised(source, { extraWork: 1 }),
  ];
  assert.equal([stored.after.scratchBytes, recomputed.after.scratchBytes], [900, 0]);
  assertTargetsAgree([stored, recomputed].map(({ result }) => ({ kernel: result, source })));
});

test('maxScratch gives a program that fits', async () => {
  const source = cavityOf(64, 1000);
  const { result, after } = await optimised(source, { maxScratch: 3000 });
  assert.ok(after.scratchBytes <= 3000, `${after.scratchBytes} bytes`);
  assertTargetsAgree([{ kernel: result, source }]);
});

test('a refused maxScratch names a limit that strips meet, not the size of whole rows', async () => {
  const source = kernel('blur', {
    arrays: {
      a: input('f32', [42, 1002]),
      t: temp('f32', [42, 1000]),
      b: output('f32', [40, 1000]),
    },
    body: [
      loop('y', 0, 42).loop('x', 0, 1000).assign('t[y][x] = a[y][x] + a[y][x + 1] + a[y][x + 2]'),
      loop('y', 0, 40).loop('x', 0, 1000).assign('b[y][x] = t[y][x] + t[y + 1][x] + t[y + 2][x]'),
    ],
  });
  const { reason, remedy } = await optimised(source, { maxScratch: 8 }).catch((thrown) => thrown);
  assert.match(reason, /does not fit 8 bytes of scratch: the least found is \d+$/);
  const maxScratch = Number(remedy.replace(/\D/g, ''));
  assert.ok(maxScratch < 1000, remedy);
  const { result, after } = await optimised(source, { maxScratch });
  assert.ok(after.scratchBytes <= maxScratch, `${after.scratchBytes} bytes`);
  assertSameResults(source, result);
});

test('a pass that runs out is skipped and named, and the result is still right', async () => {
  const source = cavityOf(6, 8);
  const { kernel: result, report } = await optimize(source, { timeLimitMs: 0 });
  assert.is(report.steps.find(({ name }) => name === 'propagate').skipped, 'it ran out of time');
  assertSameResults(source, result);
});

test('explore gives points of rising work and falling scratch', async () => {
  const source = cavityOf(20, 64);
  const points = await explore(source);
  assert.ok(points.length >= 2);
  for (const [k, point] of points.entries()) {
    assert.ok(
      !k || (point.work > points[k - 1].work && point.scratchBytes < points[k - 1].scratchBytes),
    );
    assertSameResults(source, point.kernel);
  }
});

test.run();
