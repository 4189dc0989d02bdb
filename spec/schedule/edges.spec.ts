// Cases that random kernels do not reach: streams, guarded divisions and unwritten cells.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loopsIn } from '../../lib/analysis/trips.js';
import {
  build,
  DependenceError,
  external,
  fromC,
  input,
  inputStream,
  kernel,
  loop,
  LoopsmithError,
  output,
  transform,
} from '../../lib/index.js';
import { joinsHotLoop } from '../../lib/schedule/steps/jam.js';
import { assertSameResults, assertTargetsAgree } from '../support/agree.js';
import { assertBuildsAgree } from '../support/builds.js';

const { collapse, cut, inLanes, jam, panel, pass, peel, shareSums, sink, stage } = transform;
const read = (parameters, body) =>
  fromC(`#include <stdint.h>\nvoid f(int n, ${parameters}) { ${body} }`);
const over = (name, end = 'n') => `for (int ${name} = 0; ${name} < ${end}; ${name}++)`;

/** The step may refuse, but what it returns must agree with the source. */
function assertRefusedOrSame(source, step, params) {
  let changed;
  try {
    changed = step(source);
  } catch (error) {
    return assert.instance(error, LoopsmithError);
  }
  assertSameResults(source, changed, params);
}

const filled = kernel('filled', {
  params: ['N'],
  arrays: { x: inputStream('i32'), y: output('i32', ['N', 'N']) },
  body: loop('i', 0, 'N').loop('j', 0, 'N').read('y[i][j]', 'x'),
});

for (const [name, step] of Object.entries({
  jam: () => jam(filled, 'i', 2),
  sink: () => sink(filled, 'i'),
  panel: () => panel(filled, 'i', 'j', 2),
}))
  test(`${name} keeps the order of a stream's reads`, () =>
    assert.throws(step, (error) => error instanceof DependenceError));

test('scalars loads no cell of a temporary that may be unwritten', async () => {
  const source = await read(
    'const int16_t a[n][n], int y[n]',
    `int t[n]; ${over('i')} ${over('k')} t[i] = k == 0 ? a[i][k] : t[i] + a[i][k];
     ${over('i')} y[i] = t[i];`,
  );
  assertSameResults(source, await pass(source, 'scalars'), { n: 3 });
});

test('scalars still holds a sum that starts from a written cell', async () => {
  const source = await read(
    'const int16_t a[n][n], int y[n]',
    `int t[n]; ${over('i')} { t[i] = 0; ${over('k')} t[i] += a[i][k]; } ${over('i')} y[i] = t[i];`,
  );
  const changed = await pass(source, 'scalars');
  assert.ok(changed.arrays.some(({ name }) => name === 't_sum'));
  assertSameResults(source, changed, { n: 3 });
});

test('peel divides only where the source does', async () => {
  const source = await read(
    'int m, float y[n]',
    `${over('x')} y[x] = x >= 9 && x + n % m < 12 ? 1 : 2;`,
  );
  assertRefusedOrSame(source, (k) => transform.peel(k, 'x'), { n: 3, m: 0 });
});

test('specialize leaves no division by a constant zero', async () => {
  const source = await read(
    'int s, const int *a, int y[n]',
    `${over('i')} y[i] = a[i * s] > 0 ? i / (s - 1) : 0;`,
  );
  assert.throws(() => transform.specialize(source, 'i', { s: 1 }), /divide by zero/);
  assertSameResults(source, transform.specialize(source, 'i', { s: 2 }), { n: 5, s: 2 });
});

test('cut divides only where the source does', async () => {
  const source = await read('int m, float d[n + 1]', `${over('j')} if (m > 0) d[j] += d[n / m];`);
  assertRefusedOrSame(source, (k) => cut(k, 'j'), { n: 3, m: 0 });
});

test('panel divides only where the source does', async () => {
  const source = await read(
    'int m, float y[n][n]',
    `${over('i', 'm')} ${over('j', '(i + n / m < n ? i + n / m : n)')} y[i][j] = 1;`,
  );
  assertRefusedOrSame(source, (k) => panel(k, 'i', 'j', 2), { n: 3, m: 0 });
});

test('sink sizes no row by a guarded division', async () => {
  const source = await read(
    'int m, const float a[n][n], float y[n]',
    `if (m > 0) ${over('j', 'n / m')} { float s = 0; ${over('i')} s += a[i][j]; y[j] = s; }`,
  );
  assertRefusedOrSame(source, (k) => sink(k, 'j'), { n: 3, m: 0 });
});

test('stage divides only where the source does', async () => {
  const source = await read(
    'int m, float a[n + 1][n], float y[n][n]',
    `${over('i')} { a[0][i] = 1; if (m > 0) ${over('j')} y[i][j] = a[n / m][j]; }`,
  );
  assertRefusedOrSame(source, (k) => stage(k, 'i', 'a', { along: 'j' }), { n: 3, m: 0 });
});

test('lanes that are off divide in no subscript', async () => {
  const source = kernel('lookup', {
    params: ['N'],
    arrays: { t: input('f32', [4]), y: output('f32', ['N']) },
    body: loop('i', 0, 'N').assign('y[i]', 'i > 0 ? t[(100 / i) & 3] : 0'),
  });
  await assertBuildsAgree([{ kernel: inLanes(source, 'i'), source, params: { N: 20 } }]);
});

test('an extreme of a reinterpreted value is no reduction', async () => {
  const source = await read(
    'const int8_t x[n], int8_t least[1]',
    `${over('i')} least[0] = (uint8_t)least[0] < x[i] ? (uint8_t)least[0] : x[i];`,
  );
  assert.throws(() => inLanes(source, 'i'), /cannot share a vector/);
});

test('shareSums leaves a sum that moves its own target', async () => {
  const source = await read(
    'const uint8_t a[3][12], int h[4]',
    `${over('x', 8)} ${over('i', 3)} ${over('j', 3)} h[h[0] & 3] += a[i][x + j];`,
  );
  assert.throws(() => shareSums(source, 'x'), /holds no integer sum/);
});

test('collapse refuses a loop without a body', () => {
  const idle = kernel('idle', { arrays: { y: output('f32', [4]) }, body: loop('i', 0, 4).do() });
  assert.throws(() => collapse(idle, 'i'), /does not hold just one short loop/);
});

test('a native build can be called from an external of its twin', async () => {
  const through = (implementation) =>
    build(
      kernel('through', {
        arrays: { y: output('i32', [3]) },
        externals: { f: external(['i32'], 'i32', implementation) },
        body: loop('i', 0, 3).assign('y[i]', 'f(i)'),
      }),
      { backend: 'native' },
    );
  const inner = await through((i) => i + 1);
  const outer = await through((i) => 10 * inner({}).y[i]);
  assert.equal([...outer({}).y], [10, 20, 30]);
});

test('panel runs no iteration of a loop that starts where it ends', () => {
  const source = kernel('empty', {
    params: ['N'],
    arrays: { y: output('i32', ['N', 'N']) },
    body: loop('i', 0, 'N').loop('j', 'i', 'min(i, N)').assign('y[i][j]', 1),
  });
  assertSameResults(source, panel(source, 'i', 'j', 2), { N: 9 });
});

test('peel works out nothing ahead of the loop that overflows where an earlier test fails', async () => {
  const cases = [];
  for (const [condition, p] of [
    ['i >= p[0] && i < p[0] * p[0]', 100000],
    ['i >= p[0] && p[0] + 5 > 9', 2 ** 31 - 1],
    ['i > p[0] || -p[0] < 4 || i < 2', -(2 ** 31)],
    ['i < p[0] + 9 / p[1] && i > (p[0] - 9) / p[1]', 9 - 2 ** 31],
    ['p[0] < 99 && i < p[0] * p[0] && i > p[0]', 100000],
  ]) {
    const source = await read(
      'const int p[2], int y[n]',
      `${over('i')} if (${condition}) y[i] = 1;`,
    );
    for (const first of [p, 3]) {
      const args = { n: 12, p: Int32Array.of(first, -1), y: new Int32Array(12) };
      cases.push({ kernel: peel(source, 'i'), source, args });
    }
  }
  assertTargetsAgree(cases);
});

test("a refusal to stage within a loop names the user's loop", async () => {
  const source = await read(
    'const float a[n][n], float y[n][n]',
    `${over('i')} ${over('j')} y[i][j] = a[j][i];`,
  );
  assert.throws(() => stage(source, 'i', 'a', { along: 'k', within: true }), /'body of i'/);
});

test('jam joins no hot loop where tiles have no iteration in common', async () => {
  const source = await read(
    'float y[8 * n][n]',
    `${over('i')} for (int j = 8 * i; j < 8 * i + 8; j++) ${over('k')} y[j][k] += k;`,
  );
  const jammed = jam(source, 'i', 2);
  assertTargetsAgree([{ kernel: jammed, source, params: { n: 5 } }]);
  const [i, j] = loopsIn(source.body);
  assert.equal(
    [i, j].map((each) => joinsHotLoop(each, { size: 4 })),
    [false, true],
  );
});

test.run();
