import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { countAt, countFormula, countPoints } from '../../lib/analysis/count/index.js';
import { evaluateFormula, formatFormula } from '../../lib/analysis/count/index.js';
import { countByCones } from '../../lib/analysis/count/cones.js';
import { variable } from '../../lib/ir/build.js';
import { BudgetExceeded, isl, withIsl } from '../../lib/isl/index.js';
import { Symbols } from '../../lib/model/symbols.js';

const RUNS = Number(process.env.COUNT_RUNS ?? 500);

const sizes = () =>
  new Symbols({
    name: 'k',
    params: [variable('N'), variable('M')],
    assumptions: [],
    arrays: [],
    externals: [],
    body: [],
  });
const count = (text, steps?) => withIsl(() => countPoints(isl.set_read_from_str(text), steps));
const formula = (text) =>
  withIsl(() => countFormula(isl.set_read_from_str(`[p0, p1] -> ${text}`), sizes()));

/** A random domain, as text for isl and as a test in JavaScript that owes nothing to isl. */
function domains(parameters: string[]) {
  return fc.integer({ min: 1, max: 3 }).chain((depth) => {
    const iterators = ['i', 'j', 'k'].slice(0, depth);
    const names = [...iterators, ...parameters];
    const coefficient = fc.constantFrom(0, 0, 0, 1, 1, -1, -1, 2, -2, 3);
    const affine = fc
      .tuple(fc.integer({ min: -6, max: 6 }), ...names.map(() => coefficient))
      .map(
        ([offset, ...rest]) =>
          `(${[offset, ...rest.map((c, k) => `${c} * ${names[k]}`)].join(' + ')})`,
      );
    const divisor = fc.integer({ min: 2, max: 5 });
    const condition = fc.oneof(
      { weight: 4, arbitrary: affine.map((a) => `${a} >= 0`) },
      { weight: 1, arbitrary: affine.map((a) => `${a} == 0`) },
      {
        weight: 1,
        arbitrary: fc.tuple(affine, divisor).map(([a, d]) => `${a} == ${d} * floor(${a} / ${d})`),
      },
      {
        weight: 1,
        arbitrary: fc
          .tuple(affine, divisor, affine)
          .map(([a, d, b]) => `floor(${a} / ${d}) <= ${b}`),
      },
    );
    const convex = fc.array(condition, { minLength: 1, maxLength: parameters.length ? 2 : 3 });
    return fc.array(convex, { minLength: 1, maxLength: 2 }).map((parts) => {
      const box = iterators.map((name, k) => `${name} >= -4 && ${name} <= ${parameters[k] ?? 9}`);
      const text = `${box.join(' && ')} && (${parts.map((part) => `(${part.join(' && ')})`).join(' || ')})`;
      const loops = iterators.map((name) => `for (let ${name} = -4; ${name} <= 12; ${name}++)`);
      const body = `const { floor } = Math; let n = 0; ${loops.join(' ')} if (${text}) n++; return BigInt(n);`;
      return {
        text: `{ [${iterators}] : ${text.replaceAll('==', '=')} }`,
        enumerate: new Function(...parameters, body),
      };
    });
  });
}

test('random domains have as many points as enumeration finds', () => {
  const agrees = ({ text, enumerate }) => assert.is(count(text), enumerate(), text);
  fc.assert(fc.property(domains([]), agrees), {
    seed: 6,
    numRuns: RUNS,
    endOnFailure: true,
    includeErrorInReport: true,
  });
});

test('formulas of random symbolic domains agree with enumeration, as data and as text', () => {
  const size = fc.integer({ min: -6, max: 12 });
  const points = fc.array(fc.tuple(size, size), { minLength: 4, maxLength: 4 });
  const agrees = ({ text, enumerate }, values) => {
    const found = formula(text);
    const printed = new Function('N', 'M', 'floor', `return ${formatFormula(found)};`);
    for (const [N, M] of values) {
      const expected = enumerate(N, M);
      assert.is(evaluateFormula(found, { N, M }), expected, `${text} at ${N}, ${M}`);
      assert.is(BigInt(Math.round(printed(N, M, Math.floor))), expected);
    }
    const [N, M] = values[0];
    const set = () => isl.set_read_from_str(`[p0, p1] -> ${text}`);
    assert.is(
      withIsl(() => countAt(set(), sizes(), { N, M })),
      enumerate(N, M),
    );
  };
  fc.assert(fc.property(domains(['p0', 'p1']), points, agrees), {
    seed: 6,
    numRuns: RUNS / 10,
    endOnFailure: true,
    includeErrorInReport: true,
  });
});

test('a strided triangular nest takes the same few steps whatever its extent', () => {
  const nest = (n) =>
    `{ [i, j, k, l] : 0 <= i <= j <= k <= l < ${n} and i % 2 = 0 and (j - i) % 3 = 0 and (k - j) % 5 = 0 and (l - k) % 7 = 0 }`;
  // Its points are the ways to pay less than n with coins of 2, 3, 5 and 7.
  const n = 1_000_000;
  const ways = new BigInt64Array(n);
  ways[0] = 1n;
  for (const coin of [2, 3, 5, 7])
    for (let sum = coin; sum < n; sum++) ways[sum] += ways[sum - coin];
  assert.is(
    count(nest(n), 50),
    ways.reduce((a, b) => a + b),
  );
  assert.ok(count(nest(10n ** 18n), 50) > 10n ** 68n);
});

test('cones count random polytopes with large coefficients as enumeration does', () => {
  const cut = fc.tuple(
    fc.integer({ min: -60, max: 300 }),
    ...[0, 1, 2].map(() => fc.integer({ min: -40, max: 40 })),
  );
  const box = [1, 2, 3].flatMap((k) => [1, -1].map((sign) => [6, 0, 0, 0].with(k, sign)));
  const agrees = (cuts) => {
    let expected = 0n;
    for (let i = -6; i <= 6; i++)
      for (let j = -6; j <= 6; j++)
        for (let k = -6; k <= 6; k++)
          if (cuts.every(([c, x, y, z]) => c + x * i + y * j + z * k >= 0)) expected++;
    assert.is(
      countByCones(
        [...box, ...cuts].map((row) => row.map(BigInt)),
        [1, 2, 3],
      ),
      expected,
    );
  };
  fc.assert(fc.property(fc.array(cut, { maxLength: 3 }), agrees), { seed: 6, numRuns: RUNS / 10 });
});

test('formulas read as a person would write them', () => {
  const triangle = formula('{ [i, j] : 0 <= j < i < p0 }');
  assert.is(formatFormula(triangle), 'N >= 2 ? (N**2 - N) / 2 : 0');
  assert.is(formatFormula(triangle, { N: 100 }), '(N**2 - N) / 2 for N >= 2');
  assert.is(
    formatFormula(formula('{ [i] : 0 <= i < p0 and i % 4 = 0 }')),
    'N >= 1 ? floor((N + 3) / 4) : 0',
  );
  const clipped = formula('{ [i] : 0 <= i < p0 and i < p1 }');
  assert.match(formatFormula(clipped, { N: 9, M: 5 }), /^M for /);
});

test('empty sets, sets without dimensions and fixed parameters', () => {
  assert.is(count('{ [i] : 0 <= i < 0 }'), 0n);
  assert.is(count('{ [] }'), 1n);
  assert.is(count('[n] -> { [i] : n = 7 and 0 <= i < n }'), 7n);
  assert.is(count('{ [i] : exists a, b : i = 3a + 5b and a >= 0 and b >= 0 and i < 100 }'), 96n);
});

test('an unbounded set and a spent budget are errors, not numbers', () => {
  assert.throws(() => count('{ [i] : i >= 0 }'), /unbounded/);
  const skewed = '[p0, p1] -> { [i, j] : i >= 0 and j >= 0 and 1009i + 1013j <= p0 }';
  const tooLong = () =>
    withIsl(() => countFormula(isl.set_read_from_str(skewed), sizes(), { steps: 100 }));
  assert.throws(tooLong, (error) => error instanceof BudgetExceeded);
});

test.run();
