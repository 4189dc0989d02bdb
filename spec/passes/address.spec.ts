import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { isPowerOfTwo } from '../../lib/ir/integers.js';
import { assign, inout, input, kernel, loop, output, temp, when } from '../../dsl/index.js';
import { formatBody, formatExpr } from '../../lib/ir/print.js';
import { readsIn, statementsIn, subexpressions, writesIn, sizeOf } from '../../lib/ir/walk.js';
import { cheapenAddresses, splitLoops } from '../../lib/passes/address/index.js';
import { asDivision, hasTests } from '../../lib/passes/address/shape.js';
import { removeOverhead } from '../../lib/passes/hoist/index.js';
import { measure } from '../../lib/report/index.js';
import { interpret } from '../../lib/run/interpret.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import { assertSameResults, assertTargetsAgree } from '../support/agree.js';
import { guardedKernels } from '../support/guarded-kernels.js';

const text = ({ body }) => formatBody(body);
const loopsOf = (body) => statementsIn(body).filter(({ kind }) => kind === 'loop');
const innermost = ({ body }) => loopsOf(body).filter((each) => !loopsOf(each.body).length);
const headers = ({ body }) =>
  loopsOf(body).map(({ start, end }) => `${formatExpr(start)}..${formatExpr(end)}`);

/** The subscripts of innermost loops that divide by anything but a power of two. */
function dearAddresses(source) {
  const isDear = (node) =>
    asDivision(node) && !isPowerOfTwo(BigInt(asDivision(node).divisor.value ?? 0));
  const accesses = innermost(source).flatMap(({ body }) => [...readsIn(body), ...writesIn(body)]);
  return accesses
    .flatMap((access) => subexpressions(access))
    .filter(isDear)
    .map(formatExpr);
}

const compiled = [];

/** Applies the pass, and checks the results now and in C at the end. */
function checked(pass, source, sizes = [{}]) {
  const result = pass(source).kernel;
  for (const params of sizes) assertSameResults(source, result, params);
  compiled.push({ source, kernel: result, params: sizes.at(-1) });
  return result;
}

const line = (body, size = 40) =>
  kernel('line', {
    params: size === 'N' ? ['N'] : [],
    arrays: { x: input('u32', [size]), y: inout('u32', [size]) },
    body,
  });
const SMALL_SIZES = [0, 1, 2, 3, 4, 5, 9, 30].map((N) => ({ N }));

test('tests, selects and clamps leave an inner loop', () => {
  const bodies = [
    when('i >= 2 && i < 37').assign('y[i]', 'x[i]').else().assign('y[i]', 0),
    assign('y[i]', '(i >= 2 ? x[i - 2] : 0) + (i + 3 < 40 ? x[i + 3] : 0)'),
    assign('y[i]', 'x[max(i - 2, 0)] + x[min(i + 3, 39)]'),
    assign('y[i]', 'x[abs(i - 2)] + (3 * i > 110 ? 1 : 0)'),
  ];
  for (const body of bodies) {
    const result = checked(splitLoops, line(loop('i', 0, 40).do(body)));
    assert.equal(headers(result), ['0..2', '2..37', '37..40']);
    assert.not(hasTests(result.body));
  }
});

test('loops that stride or count down are cut on their own iterations', () => {
  const body = assign('y[i]', 'y[max(i - 3, 0)] * 3 + (i < N - 4 ? x[i + 4] : 1)');
  for (const header of [
    loop('i', 1, 'N', 3),
    loop('i', 'N - 1', -1, -1),
    loop('i', 'N - 1', 0, -2),
  ]) {
    const result = checked(splitLoops, line(header.do(body), 'N'), SMALL_SIZES);
    assert.ok(
      innermost(result).some(
        (each) => !hasTests(each.body) && /y\[i - 3\].*x\[i \+ 4\]/.test(text(each)),
      ),
    );
  }
});

test('parity tests and halved subscripts give a loop over whole periods', () => {
  const body = when('i % 2 == 0')
    .assign('y[i]', 'x[i / 2]')
    .else()
    .assign('y[i]', 'x[i / 2] + y[i - 1]');
  assert.is(
    text(checked(splitLoops, line(loop('i', 0, 40).do(body)))),
    'for (i = 0; i < 20; i++) {\n  y[2 * i] = x[i];\n  y[2 * i + 1] = x[i] + y[2 * i];\n}',
  );
  for (const header of [loop('i', 1, 'N'), loop('i', 'N - 1', 0, -1)]) {
    assert.match(
      text(checked(splitLoops, line(header.do(body), 'N'), SMALL_SIZES)),
      'y[2 * i] = x[i];',
    );
  }
  const blocks = checked(
    splitLoops,
    line(loop('i', 0, 40).assign('y[i]', 'i % 8 == 0 ? x[i / 8] : y[i - 1] + 1')),
  );
  assert.not(hasTests(blocks.body));
});

test('a threshold as large as its type does not overflow the new bounds', () => {
  const source = kernel('k', {
    params: ['limit'],
    arrays: { y: output('i32', [2000]) },
    body: loop('i', 0, 2000).assign('y[i]', 'i <= limit ? 1 : 2'),
  });
  const result = checked(
    splitLoops,
    source,
    [2 ** 31 - 1, -(2 ** 31), 7].map((limit) => ({ limit })),
  );
  assert.not(hasTests(innermost(result).flatMap(({ body }) => body)));
});

test('a bound that is read from an array is still read once', () => {
  const source = line(loop('i', 0, 'y[0] & 31').assign('y[i]', 'i > 3 ? x[i] : 0'));
  assert.is(text(checked(splitLoops, source)), text(source));
});

function pipeline(stages, size) {
  const names = Array.from({ length: stages + 1 }, (_, k) => `t${k}`);
  const arrays = Object.fromEntries(names.map((name) => [name, inout('u32', [size, size])]));
  const stage = (k) =>
    when(`y >= ${k} && y < ${size + k} && x >= ${k} && x < ${size + k}`).assign(
      `t${k + 1}[y - ${k}][x - ${k}]`,
      `t${k}[max(y - ${k + 1}, 0)][x - ${k}] + (x > ${k} ? t${k}[y - ${k}][x - ${k + 1}] : 0)`,
    );
  const body = loop('y', 0, size + stages)
    .loop('x', 0, size + stages)
    .do(names.slice(1).map((_, k) => stage(k)));
  return kernel('pipeline', { arrays, body });
}

test('a hundred fused stages get a steady state within the budget', () => {
  const source = pipeline(100, 2000);
  const result = splitLoops(source).kernel;
  const steady = innermost(result).filter(({ body }) => !hasTests(body));
  assert.equal(
    steady.map((each) => [headers({ body: [each] })[0], each.body.length]),
    [['100..2000', 100]],
  );
  assert.ok(sizeOf(result.body) <= 6 * sizeOf(source.body));
  checked(splitLoops, pipeline(4, 14));
});

test('the budget limits growth, and says so', () => {
  const source = pipeline(4, 30);
  const { kernel: result, notes } = splitLoops(source, { budget: 1 });
  assert.ok(sizeOf(result.body) <= sizeOf(source.body));
  assert.match(notes[0].message, 'budget');
  const all = splitLoops(source, { budget: 60 }).kernel;
  assert.not(innermost(all).some(({ body }) => hasTests(body)));
  assertSameResults(source, all);
  assert.throws(() => splitLoops(source, { budget: 0 }), /budget cannot be 0/);
});

const windowed = (window, body, more = {}) =>
  kernel('k', {
    arrays: { x: input('u32', [12, 20]), w: temp('u32', window), y: inout('u32', [12, 20]) },
    body,
    ...more,
  });
const rows = () => loop('r', 0, 12).loop('c', 0, 20);

test('a small window rotates through scalars', () => {
  const source = windowed(
    [3],
    rows()
      .assign('w[mod(c + 1, 3)]', 'x[r][c]')
      .if('c >= 2')
      .loop('k', 0, 3)
      .assign('y[r][c]', 'y[r][c] * 3 + w[mod(c + k - 1, 3)]'),
  );
  for (const pass of [cheapenAddresses, removeOverhead]) {
    const result = checked(pass, source);
    assert.is(measure(result).scratchBytes, 0n);
    assert.match(text(result), /w0 = w1;\s+w1 = w2;/);
  }
  const downward = loop('c', 19, -1, -1)
    .assign('w[c % 4]', 'x[0][c]')
    .if('c < 17')
    .assign('y[0][c]', 'w[(c + 3) % 4] - w[c % 4]');
  assert.is(measure(checked(cheapenAddresses, windowed([4], downward))).scratchBytes, 0n);
});

test('a window rotates although a parity test has made some subscripts constant', () => {
  const body = loop('c', -1, 19)
    .assign('w[mod(c + 1, 2)]', 'x[0][c + 1]')
    .if('c % 2 == 0')
    .assign('y[0][c]', 'w[0] * 3 + w[1]');
  assert.is(measure(checked(removeOverhead, windowed([2], body))).scratchBytes, 0n);
});

test("the user's own arrays keep their subscripts", () => {
  const source = line(loop('i', 0, 40).assign('y[i]', 'x[i - 5 * (i / 5)] + x[i % 7]'));
  assert.is(text(checked(cheapenAddresses, source)), text(source));
});

test('a window stays an array if it carries values from row to row, or skips writes', () => {
  const carried = rows()
    .if('r > 0 || c > 0')
    .assign('y[r][c]', 'w[mod(20 * r + c - 1, 3)]')
    .end()
    .assign('w[mod(20 * r + c, 3)]', 'x[r][c]');
  const skipping = rows()
    .if('c < 3 || x[r][c] > 99')
    .assign('w[c % 3]', 'x[r][c]')
    .end()
    .assign('y[r][c]', 'w[c % 3]');
  for (const body of [carried, skipping]) {
    const result = checked(cheapenAddresses, windowed([3], body));
    assert.is(measure(result).scratchBytes, 12n);
    assert.equal(dearAddresses(result), []);
  }
});

test('line buffers get row indices, and flat windows wrapping counters', () => {
  const cells = {
    rows: [[3, 20], (r) => `w[mod(${r}, 3)][c]`],
    flat: [[41], (r) => `w[mod(20 * (${r}) + c, 41)]`],
    halved: [[3, 11], (r) => `w[mod(${r}, 3)][mod(c / 2 + 4, 11)]`],
    clamped: [[3, 5], (r) => `w[mod(${r}, 3)][mod(min(max(c - 1, 0), 17), 5)]`],
    thirds: [[3, 7], (r) => `w[mod(${r}, 3)][c / 3]`],
  };
  for (const [window, cell] of Object.values(cells)) {
    const body = rows()
      .assign(cell('r'), 'x[r][c]')
      .loop('k', 0, 3)
      .assign('y[r][c]', '+=', `r >= k ? ${cell('r - k')} : 0`);
    const source = windowed(window, body);
    for (const pass of [cheapenAddresses, removeOverhead]) {
      const result = checked(pass, source);
      assert.equal(dearAddresses(result), []);
      const [before, after] = [measure(source), measure(result)];
      assert.ok(after.exact);
      assert.is(after.scratchBytes, before.scratchBytes);
      assert.ok(after.operations.data.total.most <= before.operations.data.total.most);
      assert.is(after.reads.most, BigInt(interpret(result, sampleArguments(source)).reads));
    }
  }
});

test('a window of symbolic size gets a counter that does not trap when it is empty', () => {
  const source = kernel('ring', {
    params: ['N'],
    arrays: { x: input('u32', ['N']), w: temp('u32', ['N']), y: inout('u32', ['N']) },
    body: loop('t', 0, 3).do([
      loop('i', 0, 'N').assign('w[(i + t) % N]', 'x[i]'),
      loop('i', 0, 'N').assign('y[i]', 'y[i] * 3 + w[i]'),
    ]),
  });
  assert.equal(dearAddresses(checked(cheapenAddresses, source, SMALL_SIZES)), []);
});

test('signs decide between masks, remainders and floor corrections', () => {
  const spelt = (value) =>
    formatExpr(
      checked(cheapenAddresses, line(loop('i', 0, 9).assign('y[i]', value))).body[0].body[0].value
        .operand,
    );
  assert.is(spelt('mod(i - 1, 4)'), 'i - 1 & 3');
  assert.is(spelt('floorDiv(i - 1, 4)'), 'i - 1 >> 2');
  assert.is(spelt('mod(i + 1, 3)'), '(i + 1) % 3');
  assert.is(spelt('mod(i - 1, 3)'), 'mod(i - 1, 3)');
  const truncating = line(
    loop('i', 0, 9).assign('y[i]', 'x[(i - 5) % 4 + 3] + x[(i - 5) / 2 + 3] + x[(i - 5) % 3 + 3]'),
  );
  assert.is(text(checked(cheapenAddresses, truncating)), text(truncating));
});

test('a parallel loop gets no counter, and private row indices', () => {
  const source = windowed([3, 7], rows().assign('y[r][c]', 'w[r % 3][c % 7]'));
  const hints = { parallel: { private: [] } };
  const [outer] = source.body;
  const result = cheapenAddresses({
    ...source,
    body: [{ ...outer, hints, body: [{ ...outer.body[0], hints }] }],
  }).kernel;
  assert.equal(dearAddresses(result), ['c % 7']);
  assert.equal(result.body[0].hints.parallel.private, ['r_slot']);
});

test('random kernels keep their results', () => {
  for (const { kernel: source, sizes } of guardedKernels(25)) {
    for (const result of [splitLoops(source).kernel, cheapenAddresses(source).kernel]) {
      for (const params of sizes) assertSameResults(source, result, params);
    }
  }
});

test('all of the above agree in C and TypeScript', () => assertTargetsAgree(compiled));

test.run();
