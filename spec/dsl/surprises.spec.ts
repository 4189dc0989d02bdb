// What a builder's user may not expect, and what is said or done about it.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readable, summaryOf } from '../../lib/cli/summary.js';
import {
  compile,
  hoist,
  inout,
  input,
  kernel,
  loop,
  optimize,
  output,
  temp,
} from '../../lib/index.js';
import { build } from '../../lib/run/build.js';
import { assertTargetsAgree } from '../support/agree.js';

test('compiled code refuses sizes at which a subscript surely leaves its array', async () => {
  const shifted = (value) =>
    kernel('k', {
      params: ['N'],
      arrays: { x: input('f32', ['N']), y: output('f32', ['N']) },
      body: loop('i', 0, 'N').assign('y[i]', value),
    });
  const x = Float32Array.of(1, 2, 3);
  for (const make of [compile, build]) {
    const run = await make(shifted('x[i + 1]'));
    assert.throws(
      () => run({ N: 3, x }),
      /surprises.spec.ts:\d+: x\[i \+ 1\] is outside f32 x\[N\] when N = 3, i = 2/,
    );
    assert.is(run({ N: 0, x: x.slice(3) }).y.length, 0);
    assert.equal([...(await make(shifted('x[i] < 3 ? x[i + 1] : 0')))({ N: 3, x }).y], [2, 3, 0]);
  }
});

const flat = (extent, written, read) =>
  kernel('flat', {
    params: ['H', 'W'],
    arrays: { x: input('f32', ['H * W']), t: temp('f32', [extent]), y: output('f32', ['H * W']) },
    body: [
      loop('r', 0, 'H').loop('c', 0, 'W').assign(`t[${written}] = sqrt(x[r * W + c])`),
      loop('r', 1, 'H').loop('c', 0, 'W').assign(`y[r * W + c] = t[${written}] - t[${read}]`),
    ],
  });

test('a temporary that was flattened by hand gets its rows back, and folds', async () => {
  const [cases, params] = [[], { H: 300, W: 200 }];
  for (const source of [
    flat('H * W', 'r * W + c', '(r - 1) * W + c'),
    flat('W * H', 'c + W * r', 'r * W + c - W'),
    flat('H * (W + 2)', 'r * (W + 2) + c + 1', '(r - 1) * (W + 2) + c + 1'),
    flat('H * W * 4', '(r * W + c) * 4', '(r * W + c - W) * 4'),
  ]) {
    const { kernel: lean, report } = await optimize(source, { params, extraWork: 0 });
    assert.ok(report.after.scratchBytes <= 2 * 202 * 4, `${report.after.scratchBytes} bytes`);
    cases.push({ kernel: lean, source, params: { H: 4, W: 3 } });
  }
  assertTargetsAgree(cases);
});

test('one whose columns may leave their row stays whole, and the note says why', async () => {
  const source = flat('H * W', 'r * W + c', 'r * W + c - 1');
  const { kernel: lean, report } = await optimize(source, { params: { H: 300, W: 200 } });
  assert.match(summaryOf(report), /t stays whole: the subscript of t\[r \* W \+ c\] is not affine/);
  assertTargetsAgree([{ kernel: lean, source, params: { H: 4, W: 3 } }]);
});

test('a summary with symbolic sizes fits a terminal, and says at which sizes it holds', async () => {
  const product = kernel('product', {
    params: ['N', 'K'],
    arrays: {
      a: input('f32', ['N', 'K']),
      b: input('f32', ['K', 'N']),
      c: output('f32', ['N', 'N']),
    },
    body: loop('i', 0, 'N').loop('j', 0, 'N').assign('c[i][j] = sum(k, 0, K, a[i][k] * b[k][j])'),
  });
  const { report } = await optimize(product, { goal: 'speed' });
  const summary = summaryOf(report);
  assert.ok(
    summary.split('\n').every((line) => line.length <= 80),
    summary,
  );
  assert.match(summary, /^reads +1,769,472,000 [^]*^at N = 960, K = 960;/m);
  assert.match(report.before.reads, '2 * K * N**2');
  assert.equal(readable([{ ...report.before, example: undefined }]).legend, []);
});

test('notes repeat no words, and quote no count that only a type bounds', () => {
  const source = kernel('k', {
    arrays: { n: input('i32', [3]), x: input('f32', [2]), y: inout('f32') },
    body: loop('i', 0, 'n[0]')
      .loop('j', 0, 'n[1]')
      .if('y > 0')
      .if('y < 9')
      .if('y != 3')
      .loop('k', 0, 8)
      .assign('y += sqrt(x[n[2] & 1] / n[0])'),
  });
  const said = hoist(source)
    .notes.map(({ message }) => message)
    .join('\n');
  assert.match(said, 'under tests in loop j');
  assert.not.match(said, /test under|\d,\d{3}/);
});

test.run();
