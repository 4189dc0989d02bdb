import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  assign,
  inout,
  input,
  kernel,
  loop,
  output,
  outputStream,
  temp,
  when,
} from '../../dsl/index.js';
import { elementCount } from '../../lib/ir/evaluate.js';
import { formatBody } from '../../lib/ir/print.js';
import { statementsIn } from '../../lib/ir/walk.js';
import { contract } from '../../lib/passes/contract/index.js';
import { DependenceError, transform } from '../../lib/schedule/index.js';
import { interpret } from '../../lib/run/interpret.js';
import { assertSameResults, assertTargetsAgree } from '../support/agree.js';
import { SANITIZERS } from '../support/gcc.js';
import { assertRealWitness, refusalOf } from './support.js';

const { distribute, fuse, interchange, parallel, reverse, schedule } = transform;
const { shift, skew, split, tile, unroll, vectorize } = transform;

const line = (role) => role('f32', ['N + 2']);
const square = (role) => role('f32', ['N + 2', 'N + 2']);
const sized = (arrays, ...body) => kernel('sample', { params: ['N'], arrays, body });

const smooth = sized(
  { x: line(input), t: line(temp), y: line(output) },
  loop('i', 0, 'N + 1').label('sums').assign('t[i] = x[i] + x[i + 1]'),
  loop('i', 0, 'N').label('means').assign('y[i] = t[i] + t[i + 1]').label('mean'),
);
const product = sized(
  { a: square(input), b: square(input), s: temp('f32'), c: square(output) },
  loop('i', 0, 'N')
    .loop('j', 0, 'N')
    .assign('s = 0')
    .loop('k', 0, 'N')
    .assign('s += a[i][k] * b[k][j]')
    .end()
    .assign('c[i][j] = s'),
);
const wave = sized(
  { a: square(inout) },
  loop('i', 1, 'N').loop('j', 0, 'N').assign('a[i][j] += a[i - 1][j + 1]'),
);
const squares = (...after) =>
  sized(
    { x: line(input), s: temp('f32'), y: line(output) },
    assign('s = 0'),
    loop('i', 0, 'N').assign('s = x[i] + 1').assign('y[i] = s * s'),
    after,
  );

const loopsOf = (k) => statementsIn(k.body).filter(({ kind }) => kind === 'loop');
const outline = (k) =>
  loopsOf(k)
    .map(({ iterator }) => iterator.name)
    .join(' ');
const hintsOf = (k) =>
  Object.fromEntries(
    loopsOf(k)
      .filter((l) => l.hints)
      .map((l) => [l.iterator.name, l.hints]),
  );

const checked = [];
function same(source, changed) {
  const sizes = source.params.length ? [{ N: 0 }, { N: 1 }, { N: 9 }] : [{}];
  for (const params of sizes) assertSameResults(source, changed, params);
  checked.push({ source, kernel: changed, params: sizes.at(-1) });
  return changed;
}

function refused(source, work) {
  const error = refusalOf(() => work(source), DependenceError);
  if (error.witness.certain) assertRealWitness(source, error.witness);
  return error;
}

test('a refused fusion names both statements, an element, two iterations and the shift that helps', () => {
  const { witness, message, remedy, location } = refused(smooth, (k) => fuse(k, 'sums', 'means'));
  const { from, to, ...rest } = witness;
  assert.equal(rest, {
    kind: 'read after write',
    array: 't',
    element: [1],
    params: { N: 1 },
    certain: true,
  });
  assert.equal(
    [from.statement, from.iteration, to.statement, to.iteration],
    ['t[i] = …', { i: 1 }, 'mean', { i: 0 }],
  );
  assert.match(
    message,
    /cannot fuse loops 'sums' and 'means': .*i = 1.* writes t\[1\] before `mean` \(i = 0.* reads it/,
  );
  assert.match(location.file, 'primitives.spec.ts');
  assert.is(remedy, "Shift loop 'means' by 1 first.");
  const fused = same(smooth, fuse(shift(smooth, 'means', 1), 'sums', 'means'));
  assert.equal(
    loopsOf(fused).map(({ label }) => label),
    ['sums'],
  );
  assert.match(formatBody(fused.body), 'mean: y[i - 1] = t[i - 1] + t[i];');
});

test('statements between fused loops go to the side where they are legal', () => {
  const arrays = { x: line(input), s: temp('f32'), y: line(output), z: line(output) };
  const around = (between) =>
    sized(
      arrays,
      assign('s = 1'),
      loop('i', 0, 'N').assign('y[i] = x[i]'),
      assign(between),
      loop('j', 0, 'N').assign('z[j] = s'),
    );
  const kinds = (source) => same(source, fuse(source, 'i', 'j')).body.map(({ kind }) => kind);
  assert.equal(kinds(around('s = x[0]')), ['assign', 'assign', 'loop']);
  assert.equal(kinds(around('y[0] = 5')), ['assign', 'loop', 'assign']);
  refused(around('s = y[1]'), (k) => fuse(k, 'i', 'j'));
});

test('fusion across a write after a read is refused', () => {
  const source = kernel('overwrite', {
    arrays: { a: inout('i32', [3]), c: input('i32', [3]), t: temp('i32', [3]) },
    body: [loop('i', 1, 3).assign('t[i] = a[1] * c[i]'), loop('i', 1, 3).assign('a[i] = t[i]')],
  });
  assert.is(refused(source, (k) => fuse(k, 'i', 'i')).witness.kind, 'write after read');
  for (const changed of [fuse(shift(source, 'i#2', 1), 'i', 'i'), schedule(source)]) {
    const { a } = interpret(changed, {
      a: Int32Array.of(0, 2, 0),
      c: Int32Array.of(0, 3, 5),
    }).results;
    assert.equal([...a], [0, 6, 10]);
  }
});

test('a subscript that is not affine is not taken for independent', () => {
  const source = kernel('unknown', {
    params: ['p', 'q'],
    arrays: { A: inout('i32', [9, 5, 5]), B: output('i32', [5, 5]) },
    body: loop('i', 1, 4)
      .loop('j', 0, 4)
      .assign('A[p * q][i][j] = 1')
      .assign('B[i][j] = A[p * q][i - 1][j + 1]'),
  });
  const { witness, message } = refused(source, (k) => interchange(k, 'i', 'j'));
  assert.not.ok(witness.certain);
  assert.match(message, 'may write A');
});

test('a witness has sizes at which a product of parameters is what it says', () => {
  const source = kernel('flat', {
    params: ['H', 'W'],
    arrays: { a: inout('f32', ['H * W']) },
    body: loop('i', 1, 'H * W').assign('a[i] = a[i - 1]'),
  });
  assert.ok(refused(source, (k) => reverse(k, 'i')).witness.certain);
});

test('skewing lets a wavefront be tiled and interchanged', () => {
  for (const work of [(k) => tile(k, { i: 2, j: 3 }), (k) => interchange(k, 'j', 'i')]) {
    assert.is(refused(wave, work).remedy, "Skew loop 'j' by 1 against 'i' first.");
    assert.match(outline(same(wave, work(skew(wave, 'j', 'i')))), /^(i_tile j_tile i j|j i)$/);
  }
});

test('a private scalar blocks nothing', () => {
  assert.is(outline(same(product, interchange(product, 'i', 'j'))), 'j i k');
  assert.is(outline(same(product, tile(product, { j: 4, i: 2 }))), 'i_tile j_tile i j k');
  assert.is(loopsOf(same(product, reverse(product, 'j')))[1].step, -1);
  const byRows = same(product, interchange(distribute(product, 'j'), 'j', 'k'));
  assert.is(outline(byRows), 'i j k j j');
  assert.match(formatBody(byRows.body), 's_j[j] = s_j[j] + a[i][k] * b[k][j];');
  assert.match(
    formatBody(same(squares(), shift(squares(), 'i', 2, { only: 'y' })).body),
    's_i[i - 2]',
  );
  const twice = squares(loop('j', 0, 'N').assign('s = y[j]').assign('y[j] = s + s'));
  assert.is(outline(same(twice, fuse(twice, 'i', 'j'))), 'i');
  assert.is(outline(same(twice, schedule(twice))), 'i');
});

test('a scalar that carries a value, or is read after the loop, does', () => {
  const readLater = squares(assign('y[N] = s'));
  for (const work of [reverse, parallel, vectorize, distribute]) {
    assert.is(refused(readLater, (k) => work(k, 'i')).witness.array, 's');
  }
  refused(product, (k) => reverse(k, 'k'));
  assert.is(refused(squares(), (k) => shift(k, 'i', -1, { only: 'y' })).witness.array, 's');
});

test('writes under a condition keep their order where one read may see either', () => {
  const source = sized(
    { x: line(input), s: temp('f32'), y: output('f32') },
    assign('s = 0'),
    loop('i', 0, 'N').if('x[i] > 0').assign('s = x[i]'),
    assign('y = s'),
  );
  assert.is(refused(source, (k) => reverse(k, 'i')).witness.from.statement, 's = …');
});

test('a stream keeps its order', () => {
  const source = sized(
    { x: square(input), out: outputStream('f32') },
    loop('i', 0, 'N').loop('j', 0, 'N').write('out', 'x[i][j]'),
  );
  assert.ok(refused(source, (k) => interchange(k, 'i', 'j')).witness.certain);
  same(source, unroll(split(source, 'j', 4), 'j'));
});

test('tiling does not defeat folding', () => {
  const source = kernel('doubled', {
    arrays: { t: temp('i32', [512]), y: output('i32', [512]) },
    body: loop('i', 0, 512).assign('t[i] = i').assign('y[i] = 2 * t[i]'),
  });
  const tiled = split(source, 'i', 32);
  for (const [changed, cells] of [
    [tiled, 1],
    [distribute(tiled, 'i'), 32],
  ]) {
    const { arrays } = same(source, contract(changed).kernel);
    assert.is(elementCount(arrays.find(({ role }) => role === 'temp')), cells);
  }
});

test('loops that count down, stride, start below zero or never run', () => {
  for (const range of [
    ['N', -1, -1],
    [1, 'N', 3],
    ['N - 1', -8, -3],
    [-7, 'N - 9'],
    ['N', 2],
  ]) {
    const source = sized(
      { h: inout('u32'), i_tile: inout('u32') },
      loop('i', ...range)
        .assign('h = 31 * h + i')
        .assign('i_tile += 1'),
    );
    for (const changed of [
      split(source, 'i', 2),
      unroll(source, 'i', 3),
      shift(source, 'i', -5),
      distribute(source, 'i'),
    ]) {
      same(source, changed);
    }
    refused(source, (k) => reverse(k, 'i'));
  }
});

test('statements that a shift puts on different phases of a stride keep their loops', () => {
  const source = sized(
    { a: square(output), b: square(output) },
    loop('i', 0, 'N', 2)
      .loop('j', 0, 'N')
      .assign('a[i][j] = 1')
      .end()
      .loop('k', 0, 'N')
      .assign('b[i][k] = 2'),
  );
  assert.is(outline(same(source, shift(source, 'i', 1, { only: 'b' }))), 'i j k');
});

test('unrolling leaves a remainder only where one is needed, and labels stay distinct', () => {
  const twelve = sized(
    { y: output('i32', [12]) },
    loop('i', 0, 12).label('fill').assign('y[i] = i').label('put'),
  );
  const labels = (k) =>
    statementsIn(same(twelve, k).body)
      .map(({ label }) => label)
      .join(' ');
  assert.is(labels(unroll(twelve, 'fill', 3)), 'fill put put2 put3');
  assert.is(outline(same(twelve, unroll(twelve, 'fill', 5))), 'i i_rest');
  assert.is(same(twelve, unroll(twelve, 'fill')).body.length, 12);
  assert.is(labels(unroll(split(twelve, 'fill', 2), 'fill')), 'fill_tile put put2');
});

test('loops under conditions on data, and with bounds read from arrays', () => {
  const source = sized(
    { ends: input('u8', ['N + 1']), v: input('f32', [256]), y: inout('f32', [256]) },
    loop('i', 0, 'N').if('v[i] > 0').loop('k', 'ends[i]', 'ends[i + 1]').assign('y[k] += v[k]'),
  );
  assert.is(outline(same(source, vectorize(split(source, 'k', 8), 'k'))), 'i k_tile k');
  same(source, unroll(reverse(source, 'k'), 'k', 4));
  assert.not.ok(refused(source, (k) => parallel(k, 'i')).witness.certain);
  const moving = sized({ n: inout('u8') }, loop('i', 0, 'n').assign('n = n / 2'));
  assert.match(refusalOf(() => unroll(moving, 'i', 2)).reason, 'depends on data');
});

test('hints follow their loops, and go when they no longer hold', () => {
  const threads = parallel(product, 'i');
  assert.equal(hintsOf(threads), { i: { parallel: { private: ['s'] } } });
  assert.equal(hintsOf(same(product, vectorize(tile(threads, { i: 2, j: 4 }), 'j'))), {
    i_tile: { parallel: { private: ['s'] } },
    j: { vectorize: true },
  });
  assert.equal(hintsOf(same(product, distribute(threads, 'j'))), {
    i: { parallel: { private: ['s_j'] } },
  });
  assert.match(
    refused(distribute(product, 'j'), (k) => vectorize(k, 'i')).remedy,
    'copy of the array s_j',
  );

  const both = vectorize(parallel(parallel(smooth, 'sums'), 'means'), 'means');
  assert.equal(hintsOf(fuse(shift(both, 'means', 1), 'sums', 'means')), {});
  const lanes = vectorize(wave, 'j');
  assert.equal(hintsOf(skew(lanes, 'j', 'i', 2)), { j: { vectorize: true } });
  assert.equal(hintsOf(interchange(skew(lanes, 'j', 'i', 2), 'i', 'j')), {});
  const swapped = interchange(vectorize(threads, 'j'), 'i', 'j');
  assert.equal(Object.keys(hintsOf(same(product, swapped))), ['i']);
  assert.match(
    refusalOf(() => parallel(vectorize(product, 'i'), 'j')).reason,
    'inside a vector loop',
  );
});

test('the scheduler shifts and fuses a chain, and makes a wavefront tileable', () => {
  assert.is(outline(same(smooth, schedule(smooth))), 'i');
  const scheduled = same(wave, schedule(wave));
  const [outer, inner] = outline(scheduled).split(' ');
  same(wave, tile(scheduled, { [outer]: 2, [inner]: 2 }));
});

test('loops are addressed by label, iterator, number, statement or array', () => {
  const texts = ['means', 'i#2', 'mean.i', 'y.i', 'means.i'].map((address) =>
    formatBody(reverse(smooth, address).body),
  );
  assert.is(new Set(texts).size, 1);
  assert.match(texts[0], /sums: for \(i = 0;.*means: for \(i = N - 1;/s);
  const stage = loop('i', 0, 'N').assign('y[i] += 1');
  const twice = sized({ y: line(inout) }, stage, when('N > 3').do(stage));
  assert.equal(
    loopsOf(same(twice, reverse(twice, 'i#2'))).map(({ step }) => step),
    [1, -1],
  );
});

test('a request that makes no sense is refused with a remedy', () => {
  const cases = [
    [() => reverse(smooth, 'j'), /no loop 'j'.*'sums', 'means'/s],
    [() => reverse(smooth, 'i'), /more than one loop.*'sums', 'means'/s],
    [() => reverse(smooth), /no loop 'undefined'/],
    [() => reverse({ kernel: smooth }, 'i'), /is not a kernel/],
    [() => fuse(smooth, 'means', 'sums'), /earlier loop first/],
    [() => fuse(reverse(smooth, 'means'), 'sums', 'means'), /opposite directions/],
    [() => interchange(smooth, 'sums', 'means'), /not nested/],
    [
      () => interchange(product, 'j', 'k'),
      /`s = …` is in loop 'j' but not in loop 'k'.*Distribute/s,
    ],
    [() => skew(wave, 'i', 'j'), /inner loop first/],
    [() => split(wave, 'i', 0), /whole number from 1/],
    [() => shift(wave, 'i', 1.5), /whole number/],
    [() => tile(wave, ['i', 'j']), /size for each/],
    [() => unroll(wave, 'j'), /no constant bounds/],
    [() => unroll(wave, 'j', 1e6), /whole number from 1 to 4096/],
    [() => distribute(wave, 'j'), /only one statement/],
    [() => distribute(product, 'j', { before: 'q' }), /nothing in loop 'j' is called 'q'/],
    [
      () => reverse(sized({ y: line(output) }, loop('i', 3, 3).assign('y[i] = 0')), 'i'),
      /never runs/,
    ],
  ];
  for (const [work, expected] of cases) assert.match(refusalOf(work).message, expected);
});

test('all of the above give the same bits as TypeScript, and as C with OpenMP', () => {
  process.env.OMP_NUM_THREADS = '4';
  const threaded = checked.filter((each) =>
    loopsOf(each.kernel).some(({ hints }) => hints?.parallel),
  );
  assert.ok(threaded.length >= 3);
  const larger = threaded.map((each) => ({ ...each, params: { N: 40 } }));
  assertTargetsAgree([...checked, ...larger], { flags: [...SANITIZERS, '-O0', '-fopenmp'] });
});

test.run();
