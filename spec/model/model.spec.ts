import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { dependencesOf } from '../../lib/analysis/dependences.js';
import { checkKernel, inout, input, kernel, loop, output, temp } from '../../lib/index.js';
import { isl, withIsl } from '../../lib/isl/index.js';
import { extract } from '../../lib/model/extract.js';
import { Frame } from '../../lib/model/frame.js';
import { generate } from '../../lib/model/generate.js';
import { kernels } from '../../lib/testing/index.js';
import { assertSameResults } from '../support/agree.js';

test('loops generated from a model make the same accesses as the source', () => {
  for (const source of fc.sample(kernels({ depth: 3 }), { seed: 2, numRuns: 60 })) {
    const { before, after } = assertSameResults(
      source,
      withIsl(() => generate(extract(source))),
      Object.fromEntries(source.params.map(({ name }, k) => [name, 5 + k])),
    );
    assert.is(after.writes, before.writes);
  }
});

test('dependences have their kinds and distances', () => {
  const source = kernel('k', {
    arrays: { a: inout('i32', [20]) },
    body: loop('i', 2, 17).assign('a[i]', 'a[i - 2] + a[i + 3]'),
  });
  const found = withIsl(() =>
    dependencesOf(extract(source)).map(({ kind, pairs }) => [
      kind,
      /\[(\d+)\]/.exec(isl.set_to_str(isl.map_deltas(pairs)).replace('i0 = ', ''))[1],
    ]),
  );
  assert.equal(found, [
    ['read after write', '2'],
    ['write after read', '3'],
  ]);
});

const copy = (length, read, more = {}) =>
  kernel('k', {
    params: ['N'],
    arrays: { x: input('f32', [length]), t: temp('f32', ['N']), y: output('f32', ['N']) },
    body: [loop('i', 1, 'N').assign('t[i]', 0), loop('i', 0, 'N').assign('y[i]', read)],
    ...more,
  });

test('a subscript out of range is refused with its line and a witness', () => {
  assert.throws(
    () => checkKernel(copy('N', 'x[i + 1]')),
    /model.spec.ts:\d+: .*reads x\[1\], which is outside f32 x\[N\], when N = 1, i = 0/,
  );
  assert.throws(() => checkKernel(copy(100, 'x[i]')), /N = 101, i = 100\n.*assumption/);
  checkKernel(copy(100, 'x[i]', { assume: ['N <= 100'] }));
  checkKernel(copy('N', 'i + 1 < N ? x[i + 1] : x[i32(x[i])]'));
});

test('a read of an unwritten temporary is refused with a witness', () => {
  assert.throws(
    () => checkKernel(copy('N', 't[i]')),
    /reads t\[0\], which nothing has written, when N = 1, i = 0/,
  );
  checkKernel(copy('N', 'i > 0 ? t[i] : 0'));
});

test('kernels share their frames only under the same sizes and assumptions', () => {
  const frameOf = ([assumption, extent = 'N * M']) =>
    Frame.of(
      kernel('sizes', {
        params: ['N', 'M'],
        assume: [assumption],
        arrays: { a: input('i32', [extent]) },
        body: [],
      }),
    );
  const last = ['N > 2', 'N * N'];
  const frames = withIsl(() => [['N > 1'], ['N > 1'], ['N > 2'], last].map(frameOf));
  assert.equal(
    frames.slice(1).map((frame, k) => frame === frames[k]),
    [true, false, false],
  );
  assert.not(withIsl(() => frameOf(last).isEmpty));
});

test.run();
