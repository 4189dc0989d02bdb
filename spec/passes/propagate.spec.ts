import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cavityOf } from '../../examples/cavity.js';
import running from '../../examples/running-example.js';
import {
  assign,
  eliminateDead,
  external,
  formatKernel,
  inout,
  input,
  interpret,
  kernel,
  loop,
} from '../../lib/index.js';
import { measure, output, propagate, propagateStep, temp, toDSA } from '../../lib/index.js';
import { shapeOf } from '../../lib/ir/evaluate.js';
import { assertSameResults, assertTargetsAgree } from '../support/agree.js';

const accesses = ({ reads, writes }) => reads + writes;
const temporaries = (k) =>
  Object.fromEntries(
    k.arrays.filter((a) => a.role === 'temp' && a.extents.length).map((a) => [a.name, shapeOf(a)]),
  );
const compiled = [];
function check(source, result, params = {}) {
  compiled.push({ kernel: result, source, params });
  return assertSameResults(source, result, params);
}

test('Fig. 1: S2 into S3 removes 49 instances and 98 accesses, and a[51..99]', () => {
  const source = kernel('fig1', {
    arrays: {
      b: input('i32', [50]),
      a: temp('i32', [100]),
      c: output('i32', [100]),
      last: output('i32'),
    },
    body: [
      loop('i', 0, 50).assign('a[i]', 'b[i] * b[i]'),
      loop('i', 0, 100)
        .if('i < 50')
        .assign('a[i + 50]', 'b[i]')
        .label('S2')
        .end()
        .assign('c[i]', 'a[i]')
        .label('S3'),
      assign('last', 'a[50]'),
    ],
  });
  const { kernel: result } = propagateStep(source, 'S2', 'S3');
  const { before, after } = check(source, result);
  assert.is(accesses(before) - accesses(after), 98);
  assert.is(measure(result).statements.find(({ label }) => label === 'S2').executions.most, 1n);
  assert.equal(temporaries(result), { a: [51] });
});

test('Fig. 2 to 12: 20,200 accesses become 200, with the closed form of the paper', () => {
  const source = kernel('fig2', {
    arrays: { in: input('i32', [199]), a: temp('i32', [199, 100]), out: output('i32', [100]) },
    externals: { f: external(['i32'], 'i32', (x) => 1000 + x) },
    body: [
      loop('i', 0, 100)
        .loop('j', 0, 100)
        .if('j + i < 105')
        .assign('a[j + i][j]', 'f(in[j + i])')
        .else()
        .assign('a[j + i][j]', 'a[j + i - 5][j - 3]'),
      loop('i', 0, 100).assign('out[i]', 'a[i + 99][i]'),
    ],
  });
  const { kernel: result } = propagate(source);
  const { before, after } = assertSameResults(source, result);
  assert.equal([accesses(before), accesses(after), temporaries(result)], [20200, 200, {}]);
  const { out } = interpret(result, { in: Int32Array.from({ length: 199 }, (_, k) => k) }).results;
  assert.equal(
    [...out],
    [...out.keys()].map((i) => 1000 + (i < 6 ? i + 99 : i + 94 - 5 * Math.trunc((i - 6) / 5))),
  );
  assertTargetsAgree([{ kernel: result, source }], {
    support: 'int f(int x) { return 1000 + x; }',
  });
});

test('Fig. 5 to 12 one step at a time', () => {
  const steps = [
    ['S1', 'S2'],
    ['S1', 'S3'],
    ['S2', 'S2'],
    ['S2', 'S3'],
    ['S2', 'S3'],
  ];
  const result = steps.reduce((k, [from, into]) => propagateStep(k, from, into).kernel, running);
  assert.is(accesses(check(running, result).after), 200);
  assert.throws(() => propagateStep(running, 'S9', 'S3'), /labelled S9\n.*S1, S2, S3/);
});

test('section 4: images between 7x7 filters shrink from 320x240 to 314x234', () => {
  const framed = temp('i32', [240, 320]);
  const filter = (from, to) =>
    loop('y', 0, 234)
      .loop('x', 0, 314)
      .local('sum', 'i32', 0)
      .do(loop('v', 0, 7).loop('u', 0, 7).assign('sum', '+=', `${from}[y + v][x + u]`))
      .assign(to, 'sum / 49');
  const source = kernel('filters', {
    arrays: {
      image: input('u8', [234, 314]),
      a: framed,
      b: framed,
      c: framed,
      out: output('i32', [234, 314]),
    },
    body: [
      loop('y', 0, 240)
        .loop('x', 0, 320)
        .assign('a[y][x]', 0)
        .assign('b[y][x]', 0)
        .assign('c[y][x]', 0),
      loop('y', 0, 234).loop('x', 0, 314).assign('a[y + 3][x + 3]', 'image[y][x]'),
      filter('a', 'b[y + 3][x + 3]'),
      filter('b', 'c[y + 3][x + 3]'),
      filter('c', 'out[y][x]'),
    ],
  });
  const { kernel: result } = propagate(source);
  assert.equal(temporaries(result), { b: [234, 314], c: [234, 314] });
  const { before, after } = assertSameResults(source, result);
  assert.equal([accesses(before), accesses(after)], [11398752, 10883736]);
});

test('Fig. 10: a chain that can leave by two faces, over a union of convex parts', () => {
  const source = kernel('faces', {
    params: ['N'],
    assume: ['N >= 12'],
    arrays: {
      x: input('i32', ['N', 'N']),
      a: temp('i32', ['N', 'N']),
      y: output('i32', ['N', 'N']),
    },
    body: [
      loop('i', 0, 'N')
        .loop('j', 0, 'N')
        .if('i == 0 || j < 2 || i == 7')
        .assign('a[i][j]', 'x[i][j]')
        .else()
        .assign('a[i][j]', 'a[i - 1][j - 2]'),
      loop('i', 0, 'N').loop('j', 0, 'N').assign('y[i][j]', 'a[i][j]'),
    ],
  });
  const { kernel: result } = propagate(source);
  assert.is(accesses(check(source, result, { N: 15 }).after), 2 * 15 * 15);
});

test('a cycle of copies through two statements ends in a closed form', () => {
  const source = kernel('cycle', {
    arrays: {
      x: input('f64', [2]),
      a: temp('f64', [60]),
      b: temp('f64', [60]),
      y: output('f64', [60]),
    },
    body: [
      loop('i', 0, 60)
        .if('i < 2')
        .assign('a[i]', 'x[i]')
        .else()
        .assign('a[i]', 'b[i - 2]')
        .end()
        .assign('b[i]', 'a[i]'),
      loop('i', 0, 60).assign('y[i]', 'b[i]'),
    ],
  });
  assert.is(accesses(check(source, propagate(source).kernel).after), 120);
});

test('DSA Fig. 41 to 45: the swap loop leaves no temporary', () => {
  const source = kernel('swaps', {
    arrays: {
      x: input('i32', [100]),
      a: temp('i32', [100]),
      held: temp('i32'),
      out: output('i32', [100]),
    },
    body: [
      loop('i', 0, 100).assign('a[i]', 'x[i]'),
      loop('i', 0, 99).assign('held', 'a[i]').assign('a[i]', 'a[i + 1]').assign('a[i + 1]', 'held'),
      loop('k', 0, 100).assign('out[k]', 'a[k]'),
    ],
  });
  const { kernel: result } = propagate(toDSA(source, { method: 'exact' }).kernel);
  assert.equal(
    result.arrays.map(({ name }) => name),
    ['x', 'out'],
  );
  assert.is(accesses(check(source, result).after), 200);
  assert.match(formatKernel(result), /out\[k\] = x\[k \+ 1\][^]*x\[0\]/);
});

test('the cavity detector loses its borders and its copy stage', () => {
  const { kernel: result } = propagate(cavityOf(12, 16));
  assert.equal(temporaries(result), {
    across: [12, 16],
    blurred: [12, 16],
    edge: [12, 16],
    inverted: [12, 16],
  });
  check(cavityOf(12, 16), result);
});

test('it weighs: an expression that five reads share stays stored, and says why', () => {
  const source = kernel('shared', {
    arrays: { x: input('f32', [104]), t: temp('f32', [104]), y: output('f32', [100]) },
    body: [
      loop('i', 0, 104).assign('t[i]', 'sqrt(abs(x[i]))'),
      loop('i', 0, 100).assign('y[i]', 't[i] + t[i + 1] + t[i + 2] + t[i + 3] + t[i + 4]'),
    ],
  });
  const { kernel: result, notes } = propagate(source);
  assert.is(result, source);
  assert.match(notes[0].message, /repeat too much/);
  assert.equal(temporaries(propagate(source, { extraWork: 10 }).kernel), {});
});

test('a value is not moved past an overwrite of its operand', () => {
  const source = kernel('overwrite', {
    arrays: { a: inout('i32', [4]), t: temp('i32', [4]), y: output('i32', [4]) },
    body: ['t[i] = a[i]', 'a[i] = 0', 'y[i] = t[i]'].map((text) => loop('i', 0, 4).assign(text)),
  });
  const { kernel: result, notes } = propagate(source);
  check(source, result);
  assert.match(notes[0].message, /overwritten/);
});

test('dead instances of a reduction go, and the array shrinks by its stride', () => {
  const source = kernel('decimate', {
    arrays: { x: input('f32', [44]), t: temp('f32', [40]), y: output('f32', [10]) },
    body: [
      loop('i', 0, 40).assign('t[i]', 0).loop('k', 0, 4).assign('t[i] += x[i + k]'),
      loop('i', 0, 10).assign('y[i]', 't[4 * i + 1]'),
    ],
  });
  const { kernel: result } = eliminateDead(source);
  assert.equal(temporaries(result), { t: [10] });
  assert.is(check(source, result).after.arrays.x.reads, 40);
});

test('a cycle of copies is not unrolled piece by piece', () => {
  const source = kernel('columns', {
    arrays: { x: input('f32', [7, 6]), y: output('f32', [7, 6]) },
    body: loop('t', 0, 2).loop('j', 0, 4).loop('i', 0, 7).assign('y[i][j]', 'x[i][j]'),
  });
  const { kernel: result, notes } = propagate(toDSA(source, { method: 'ssa' }).kernel);
  check(source, result);
  assert.ok(notes.some(({ message }) => message.includes('only unroll a recurrence')));
});

test('all of these agree as TypeScript and as C', () => assertTargetsAgree(compiled));

test.run();
