// The ways in which `verify` could say "proved" of kernels that differ, or "different" of equal ones.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  emitC,
  external,
  fromC,
  input,
  inputStream,
  kernel,
  loop,
  optimize,
  output,
  verify,
} from '../../lib/index.js';
import { overriddenMacros } from '../../lib/c/syntax/overrides.js';

const compare = async (a, b, options) => verify(await fromC(a), await fromC(b), options);
/** Compares a file with itself after one replacement. */
function edited(text, from, to, options) {
  assert.ok(text.includes(from), from);
  return compare(text, text.replaceAll(from, to), options);
}
async function assertVerdict(pending, verdict, reason) {
  const outcome = await pending;
  assert.is(outcome.verdict, verdict, JSON.stringify({ ...outcome, counterexample: undefined }));
  if (reason) assert.match(outcome.reason, reason);
  return outcome;
}

test('parameters are matched by position, whatever they are called', async () => {
  const text =
    'void f(int n, int m, const float a[4], const float b[4], float y[4]) { for (int i = 0; i < 4; i++) y[i] = a[i] - b[i] * (i < n) + (i < m); }';
  await assertVerdict(
    edited(text, 'a[4], const float b[4]', 'b[4], const float a[4]'),
    'different',
    'of y',
  );
  await assertVerdict(edited(text, 'int n, int m', 'int m, int n'), 'different', 'of y');
  const renamed =
    'void g(int m, int i, const float *y, const float *a, float *b) { for (int n = 0; n < 4; n++) b[n] = y[n] - a[n] * (n < m) + (n < i); }';
  await assertVerdict(compare(text, renamed), 'proved');
  await assertVerdict(
    edited(text, 'int m, const float a[4]', 'const float a[4], int m'),
    'different',
    'parameter 2',
  );
  await assertVerdict(edited(text, 'const float b', 'const double b'), 'different', 'parameter 4');
  await assertVerdict(
    edited(text, 'float y[4]', 'float y[4], int more'),
    'different',
    '5 and 6 parameters',
  );
});

test('fields are matched by offset, and arrays of structs by their stride too', async () => {
  const one = 'struct p { float u, v; }; float f(const struct p *p) { return p->u - p->v; }';
  await assertVerdict(edited(one, 'u, v;', 'v, u;'), 'different', 'of result');
  await assertVerdict(edited(one, 'u, v;', 'u, gap, v;'), 'different', 'of result');
  await assertVerdict(edited(one, 'u, v;', 'u, v, spare;'), 'proved');
  await assertVerdict(edited(one, 'v', 'w'), 'proved');
  const many = one.replace('p->v', 'p[1].v');
  await assertVerdict(edited(many, 'u, v;', 'u, v, spare;'), 'different', 'parameter 1');
});

test('shapes that a caller cannot tell apart are equal, and the others are not', async () => {
  const lone = 'void f(const float *x, float *y) { y[0] = x[0] * 2; }';
  await assertVerdict(edited(lone, '*x', 'x[1]'), 'proved');
  await assertVerdict(edited(lone, '*y', 'y[3]'), 'proved');
  await assertVerdict(edited(lone, 'x[0]', 'x[1]'), 'different');
  const grid = 'void f(float a[2][3]) { a[1][0] = a[0][1]; }';
  await assertVerdict(compare(grid, 'void f(float *a) { a[3] = a[1]; }'), 'proved');
  await assertVerdict(edited(grid, '[2][3]', '[3][2]'), 'different');
  await assertVerdict(edited(grid, 'a[2][3]', '**a'), 'different', 'parameter 1');
  const rows = 'void f(float **a) { a[1][0] = a[0][1]; }';
  await assertVerdict(edited(rows, '; }', '; a[0][4] = a[0][4]; }'), 'proved');
  const sized = 'void f(int n, int *y) { y[0] = n; }';
  await assertVerdict(
    edited(sized, 'y[0] = n;', 'y[0] = n; for (int i = 0; i < n; i++) y[0] = n;'),
    'proved',
  );
});

const FILTER = `void f(int n, int k, const float *x, const float *h, float *y) {
  for (int i = 0; i <= n - k; i++) { float s = 0; for (int j = 0; j < k; j++) s += x[i + j] * h[j]; y[i] = s; } }`;

test('sizes are chosen so that every statement runs, and every loop repeats', async () => {
  await assertVerdict(edited(FILTER, 's +=', 's -='), 'different');
  await assertVerdict(edited(FILTER, 'x[i + j]', 'x[j]'), 'different');
  const { sizes } = await assertVerdict(edited(FILTER, 's +=', 's = s +'), 'proved');
  assert.ok(sizes.some(({ n, k }) => n > k && k > 1));
  const once = FILTER.replace('n - k', 'n - k + 1');
  await assertVerdict(edited(once, 'x[i + j]', 'x[j]'), 'different');
});

test('sizes are chosen so that every branch runs, in either kernel', async () => {
  const plain =
    'void f(int n, int m, const float *x, float *y) { for (int i = 0; i < n; i++) y[i] = x[i]; }';
  for (const value of [
    'i == 3 * m + 50 && m > 20 ? 0 : x[i]',
    'n % 97 == 61 && i == 5 ? 0 : x[i]',
    'x[i < 9000 ? i : 9000]',
    'i > m + n + 3 ? 0 : x[i]',
    'n > 300000 ? 0 : x[i]',
  ])
    await assertVerdict(edited(plain, '= x[i]', `= ${value}`), 'different');
  await assertVerdict(
    edited(plain, '= x[i]', '= n > 2000000000 ? 0 : x[i]'),
    'tested',
    /branch .*input.c:1.* did not run/,
  );
  await assertVerdict(edited(plain, '= x[i]', '= i > n ? 0 : x[i]'), 'proved');
});

test('a branch for negative sizes is reached at one that does not overflow', async () => {
  const text =
    'void f(int n, float y[1]) { y[0] = 1; for (int i = 0; i < n - 2; i++) y[0] += 1; for (int i = n; i < -1; i++) y[0] = 5; }';
  const { sizes } = await assertVerdict(compare(text, text), 'proved');
  assert.ok(sizes.some(({ n }) => n < -1 && n >= -64));
});

test('given sizes at which code does not run prove nothing of it', async () => {
  const params = { n: 3, k: 5 };
  await assertVerdict(edited(FILTER, 's +=', 's -=', { params }), 'tested', 'did not run');
  const { sizes } = await assertVerdict(edited(FILTER, 's +=', 's = s +', { params }), 'proved');
  assert.equal(sizes, [params]);
});

test('state is followed until it settles', async () => {
  const delay =
    'void f(const float x[1], float y[1]) { static float a, b, c; y[0] = c; c = b; b = a; a = x[0]; }';
  const { counterexample } = await assertVerdict(
    edited(delay, '= c;', '= 2 * c;'),
    'different',
    'in call 4',
  );
  assert.is(counterexample.earlierCalls.length, 3);
  const asArray =
    'void f(const float x[1], float y[1]) { static float d[3]; y[0] = d[0]; d[0] = d[1]; d[1] = d[2]; d[2] = x[0]; }';
  await assertVerdict(compare(delay, asArray), 'proved');
  await assertVerdict(
    compare(delay, asArray.replace('d[3]', 'd[3] = {0, 0, 1}')),
    'different',
    'in call 3',
  );
  const line =
    'float f(float x) { static float d[300]; float y = d[299]; for (int i = 299; i > 0; i--) d[i] = d[i - 1]; d[0] = x; return y; }';
  await assertVerdict(edited(line, 'd[0] = x', 'd[0] = -x'), 'different', 'in call 301');
  const counter = 'int f(void) { static int calls; calls++; return calls > 1000; }';
  await assertVerdict(edited(counter, '> 1000', '> 1001'), 'different', 'in call 1001');
});

test('state that a call of one size leaves is seen by a call of another', async () => {
  const text =
    'float f(int n, const float *x) { static float s; float y = 0; for (int i = 3; i < n; i++) s = x[i]; for (int i = n; i < 2; i++) y = s; return y; }';
  assert.is.not((await edited(text, 's = x[i]', 's = -x[i]')).verdict, 'proved');
});

test('functions of one name may differ', () => {
  const calling = (implementation) =>
    kernel('k', {
      arrays: { x: input('i32', [2]), y: output('i32', [2]) },
      externals: { g: external(['i32'], 'i32', implementation) },
      body: loop('i', 0, 2).assign('y[i]', 'g(x[i])'),
    });
  assert.is(
    verify(
      calling((v) => v),
      calling((v) => v),
    ).verdict,
    'proved',
  );
  assert.is(
    verify(
      calling((v) => v),
      calling((v) => (v === 12345 ? 0 : v)),
    ).verdict,
    'tested',
  );
});

test('sizes too large to prove come with a remedy, and an ignored -D with a warning', async () => {
  const text =
    '#define N 300000\nvoid f(const float x[N], float y[N]) { for (int i = 0; i < N; i++) y[i] = x[i]; }';
  assert.match((await assertVerdict(compare(text, text), 'tested', 'too large')).remedy, '-D N=8');
  const settings = { file: 'f.c', includeDirectories: [], defines: { N: 8, M: 'N + 1' } };
  assert.equal(await overriddenMacros(text, settings), [
    'f.c:1: this #define overrides -D, so N is 300000, not 8. Put it under #ifndef N.',
  ]);
  assert.equal(
    await overriddenMacros(`#ifndef N\n${text.replace('\n', '\n#endif\n')}`, settings),
    [],
  );
});

test('optimised C is proved equal to its source, with progress on the way', async () => {
  const source = await fromC(FILTER);
  const stages = [];
  const fast = await fromC(emitC((await optimize(source)).kernel));
  assert.is(verify(source, fast, { onProgress: (stage) => stages.push(stage) }).verdict, 'proved');
  assert.equal([stages[0], stages.at(-1).split(' ')[0]], ['proving at n = 7, k = 8', 'testing']);
});

test('a stream is sampled for as long as the arrays are', async () => {
  const [a, b] = ['y[i]', 'i < 4500 ? y[i] : 0'].map((last) =>
    kernel('k', {
      arrays: { from: inputStream('f32'), y: output('f32', [5000]) },
      body: loop('i', 0, 5000).read('y[i]', 'from').assign('y[i]', last),
    }),
  );
  assert.is((await verify(a, b)).verdict, 'different');
});

test.run();
