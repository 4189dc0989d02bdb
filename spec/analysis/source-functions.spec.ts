import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { assign, input, kernel, loop, output, temp } from '../../dsl/index.js';
import { statementNames } from '../../lib/analysis/is-dsa.js';
import { formatSourceFunction, sourceFunctions } from '../../lib/analysis/source-functions.js';
import { evaluate } from '../../lib/ir/evaluate.js';
import { interpret } from '../../lib/run/interpret.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import * as figures from '../passes/dsa/figures.js';
import { sizesFor } from '../passes/dsa/support.js';

const printed = (source) => sourceFunctions(source).map(formatSourceFunction);

function producer({ cases }, values) {
  const { writer, iteration } = cases.find(({ condition }) => evaluate(condition, values));
  return [writer, ...iteration.map((expr) => evaluate(expr, values))];
}

test('Fig. 22 to 25: the source functions of the polynomial product', () => {
  assert.equal(printed(figures.sizedProduct), [
    'S2(j, k) reads c[j + k] from: if j == 0 || k == M then S1(j + k) else S2(j - 1, k + 1)',
    'S3(l) reads c[l] from: if l >= N then S2(N, l - N) else S2(l, 0)',
  ]);
  for (const [source, N, M] of [
    [figures.fixedProduct, 4, 2],
    [figures.sizedProduct, 3, 5],
    [figures.sizedProduct, 0, 0],
  ]) {
    const [sum, result] = sourceFunctions(source);
    for (let j = 0; j <= N; j++) {
      for (let k = 0; k <= M; k++) {
        const expected = j === 0 || k === M ? ['S1', j + k] : ['S2', j - 1, k + 1];
        assert.equal(producer(sum, { N, M, j, k }), expected);
      }
    }
    for (let l = 0; l <= N + M; l++) {
      assert.equal(producer(result, { N, M, l }), l <= N ? ['S2', l, 0] : ['S2', N, l - N]);
    }
  }
});

test('each source is the last write that the interpreter saw', () => {
  for (const source of [
    figures.swaps,
    figures.movingLine,
    figures.twoRates,
    figures.sizedProduct,
  ]) {
    const [params, names] = [sizesFor(source), statementNames(source)];
    const functions = sourceFunctions(source);
    const last = new Map();
    let checked = 0;
    const onAccess = ({ kind, array, index, statement, iteration }) => {
      const [name, cell] = [names.get(statement), `${array} ${index}`];
      if (kind === 'write') return void last.set(cell, [name, ...Object.values(iteration)]);
      const found = functions.find(({ reader, read }) => reader === name && read.array === array);
      if (!found) return;
      assert.equal(producer(found, { ...params, ...iteration }), last.get(cell) ?? [undefined]);
      checked++;
    };
    interpret(source, sampleArguments(source, params), { onAccess });
    assert.ok(checked > 20);
  }
});

test('a value from the caller is called entry', () => {
  assert.is(
    printed(figures.swaps)[0],
    'S1(i) reads a[i] from: if i == 0 then entry else S3(i - 1)',
  );
});

test('where the data decide, it lists the possible writers by their labels', () => {
  const source = kernel('largest', {
    arrays: { x: input('u8', [8]), best: temp('u8'), y: output('u8') },
    body: [
      assign('best = 0').label('start'),
      loop('i', 0, 8).if('x[i] > best').assign('best = x[i]').label('raise'),
      assign('y = best'),
    ],
  });
  assert.is(printed(source).at(-1), 'S3() reads best, which may come from: start, raise');
});

test('they are plain data', () => {
  const functions = sourceFunctions(figures.sizedProduct);
  assert.equal(structuredClone(functions), functions);
});

test.run();
