import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cavityOf } from '../../examples/cavity.js';
import smooth from '../../examples/smooth.js';
import { backwards } from '../../examples/wrong-transform.js';
import {
  contract,
  eliminateDead,
  emitC,
  fromC,
  fuse,
  hoist,
  inout,
  input,
  isDSA,
  kernel,
  loop,
  mapExpr,
  mapRoots,
} from '../../lib/index.js';
import { mapStmts, optimize, propagate, toDSA, verify } from '../../lib/index.js';
import { isFeasibleRun } from '../../lib/verify/sizes.js';
import { randomKernel } from '../../lib/testing/generate.js';
import { binary, cast, constant } from '../../lib/ir/build.js';
import { formatKernel } from '../../lib/ir/print.js';
import { plus } from '../../lib/ir/linear.js';
import { statementsIn } from '../../lib/ir/walk.js';
import {
  assertEquivalent,
  assertPreserves,
  kernels,
  TransformFailure,
} from '../../lib/testing/index.js';

const failureOf = (transform, options) =>
  assertPreserves(transform, options).then(
    () => undefined,
    (error) => error,
  );

test("a user's wrong transform is caught and shrunk to at most two statements", async () => {
  const failure = await failureOf(backwards);
  assert.instance(failure, TransformFailure);
  assert.ok(
    statementsIn(failure.kernel.body).filter(({ kind }) => kind === 'assign').length <= 2,
    failure.message,
  );
  assert.match(failure.message, /Seed 0[^]*export default kernel\(/);
});

test('a right transform passes, and one that declines everything does not', async () => {
  const { tried, changed } = await assertPreserves(eliminateDead, { runs: 20, stages: 2 });
  assert.ok(tried === 20 && changed > 0 && changed < 20);
  assert.match((await failureOf(() => undefined)).message, /declined all/);
});

const exprs = (k, rewrite) => ({ ...k, body: mapRoots(k.body, (root) => mapExpr(root, rewrite)) });
const stmts = (k, rewrite) => ({ ...k, body: mapStmts(k.body, rewrite) });
const folded = async (k) => contract((await fuse(k)).kernel).kernel;
const isCall = (node, callee) => node.kind === 'call' && node.callee === callee;

// Each is a real pass followed by the damage that a slip in it would do.
const FAULTS = {
  'a window one too small': async (k) =>
    exprs(await folded(k), (n) =>
      isCall(n, 'mod') && n.args[1].value > 2
        ? { ...n, args: [n.args[0], plus(n.args[1], -1)] }
        : n,
    ),
  'a dropped cast': (k) =>
    exprs(propagate(k).kernel, (n) =>
      n.kind === 'cast' && n.operand.kind === 'cast' && !/f/.test(n.operand.operand.type)
        ? cast(n.type, n.operand.operand)
        : n,
    ),
  'fusion that ignores dependences': (k) => {
    const [a, b, ...rest] = k.body;
    const alike =
      a?.kind === 'loop' &&
      b?.kind === 'loop' &&
      JSON.stringify({ ...a, body: 0 }) === JSON.stringify({ ...b, body: 0 });
    return alike ? { ...k, body: [{ ...a, body: [...a.body, ...b.body] }, ...rest] } : k;
  },
  'distribution that ignores an anti-dependence': (k) =>
    stmts(k, (s) => (s.kind === 'loop' ? s.body.map((inner) => ({ ...s, body: [inner] })) : s)),
  'a generated bound one too short': async (k) =>
    stmts((await fuse(k)).kernel, (s) =>
      s.kind === 'loop' && s.step === 1 ? { ...s, end: plus(s.end, -1) } : s,
    ),
  'a lost stride': (k) =>
    stmts(eliminateDead(k).kernel, (s) =>
      s.kind === 'loop' && s.step > 1 ? { ...s, step: 1 } : s,
    ),
  'truncation for floor': (k) =>
    exprs(toDSA(k).kernel, (n) => (isCall(n, 'mod') ? binary('%', ...n.args) : n)),
  'a load moved out of its guard': (k) =>
    exprs(hoist(k).kernel, (n) =>
      n.kind === 'select' && n.whenFalse.kind === 'constant' ? n.whenTrue : n,
    ),
  'reassociated floats': (k) =>
    exprs(propagate(k).kernel, (n) =>
      n.operator === '+' && n.left.operator === '+' && /f/.test(n.type)
        ? binary('+', n.left.left, binary('+', n.left.right, n.right))
        : n,
    ),
  'a division turned into a product': (k) =>
    exprs(k, (n) =>
      n.operator === '/' && /f/.test(n.type) && n.right.kind === 'constant'
        ? binary('*', n.left, constant(n.type, 1 / n.right.value))
        : n,
    ),
  'zero not added to a float': (k) =>
    exprs(k, (n) => (n.operator === '+' && /f/.test(n.type) && n.right.value === 0 ? n.left : n)),
  'a dead store to a stream removed': (k) =>
    stmts(eliminateDead(k).kernel, (s) =>
      s.kind === 'assign' && s.target.array.startsWith('to') ? [] : s,
    ),
};

for (const [name, faulty] of Object.entries(FAULTS)) {
  test(`the kit catches ${name}`, async () => {
    const failure = await failureOf(faulty, { runs: 400, stages: 2, depth: 1 });
    assert.instance(failure, TransformFailure);
    assert.match(failure.message, /^The kernels differ/);
  });
}

test('options shape the kernels', () => {
  const sample = (options) => fc.sample(kernels(options), { seed: 7, numRuns: 40 });
  assert.ok(sample({ dsa: true }).every((k) => isDSA(k).holds));
  assert.not.ok(sample({}).every((k) => isDSA(k).holds));
  const plain = sample({ types: ['f32'], parameters: false, streams: false });
  assert.ok(
    plain.every(
      (k) => !k.params.length && k.arrays.every((a) => a.type === 'f32' && !/stream/.test(a.role)),
    ),
  );
});

test('verify proves what the goals do', async () => {
  for (const [source, goal] of [
    [cavityOf(12, 16), 'memory'],
    [cavityOf(12, 16), 'speed'],
    [smooth, 'memory'],
  ]) {
    const { kernel: result, report } = await optimize(source, { goal, verify: true });
    assert.equal(verify(source, result).verdict, 'proved', goal);
    assert.ok(report.steps.some(({ verified }) => verified === 'proved'));
  }
});

const map = (text, target = 'y[i]') =>
  kernel('k', {
    arrays: { x: input('u8', [4]), y: inout('f32', [256]) },
    body: loop('i', 0, 4).assign(target, text),
  });

test('verify tests what it cannot decide, and shows a difference', () => {
  assert.is(verify(map('x[i] * 2'), map('x[i] + x[i]')).verdict, 'tested');
  assert.match(verify(map('1', 'y[x[i]]'), map('1', 'y[x[i]]')).reason, /depends on data/);
  const { verdict, counterexample } = verify(map('y[i] + 0'), map('y[i]'));
  assert.equal(
    [verdict, counterexample.difference.expected, counterexample.difference.actual],
    ['different', 0, -0],
  );
  assert.is.not(verify(map('x[i] == 77 && x[0] == 78 ? 0 : 1'), map('1')).verdict, 'proved');
  assert.throws(() => assertEquivalent(map('x[i]'), map('x[3 - i]')), /element 0 of y/);
});

test('a failure has the least inputs, the element and the result, and uvu prints it once', async () => {
  const grid = (value) =>
    kernel('k', {
      params: ['N'],
      arrays: { x: input('f32', ['N', 9]), y: inout('f32', ['N', 9]) },
      body: loop('i', 0, 'N').loop('j', 0, 9).assign('y[i][j]', value),
    });
  assert.throws(
    () => assertEquivalent(grid('x[i][j]'), grid('i == 2 && j == 4 ? 0 : x[i][j]')),
    /at y\[2\]\[4\]: .* is 0, not 1 .*\n {2}N = 3\n {2}x = 27 zeros, but { 22: 1 }\n {2}y = 27 zeros$/,
  );
  const { message, stack, transformed } = await failureOf(backwards);
  assert.ok(message.endsWith(`turns it into:\n\n${formatKernel(transformed)}`));
  assert.not.match(stack, 'smallest kernel');
});

test('a malformed node is named by its path', async () => {
  const firstValue = (change) => (k) => ({
    ...k,
    body: mapStmts(k.body, (stmt) =>
      stmt.kind === 'assign' ? { ...stmt, value: change(stmt.value) } : stmt,
    ),
  });
  const half = constant('f64', 0.5);
  for (const [change, message] of [
    [() => undefined, /body\[0\].*\.value is undefined, not an expression/],
    [
      (left) => ({ kind: 'binary', type: left.type, operator: '+', left, right: 1 }),
      /\.value\.right is 1, not an/,
    ],
    [
      () => ({ kind: 'binary', type: 'i32', operator: '+', left: half, right: half }),
      /\(0.5 \+ 0.5\) makes i32 from \(f64, f64\)/,
    ],
  ])
    assert.match((await failureOf(firstValue(change))).message, message);
});

test('mistakes in a transform or its options are named', async () => {
  assert.match(
    (await failureOf((k) => k.body)).message,
    /what the transform returned is not a kernel/,
  );
  assert.match((await failureOf((k) => k.body.pop() && k)).message, /^Cannot (delete|assign)/);
  assert.match((await failureOf((k) => k, { run: 5 })).message, /has no option run\n.*runs/);
  assert.match((await failureOf(backwards)).message, /, given\n {2}\w+ = /);
});

const fromText = (body) => fromC(`void f(int n, const float *x, float *y) { ${body} }`);

test('verify tries sizes past the length of a tile', async () => {
  const tiled = (length) =>
    fromText(
      `for (int t = 0; t < n; t += 32) for (int i = t; i < t + ${length} && i < n; i++) y[i] = x[i];`,
    );
  const plain = await fromText('for (int i = 0; i < n; i++) y[i] = x[i];');
  assert.is(verify(plain, await tiled(32)).verdict, 'proved');
  assert.match(verify(plain, await tiled(31)).reason, /element 31 of y/);
});

test('verify accepts C that no longer reads the end of a pointer', async () => {
  const source = await fromText(
    'float t[2 * n + 1]; for (int i = 0; i < 2 * n; i++) t[i] = x[i] + 1; for (int i = 0; i < n; i++) y[i] = t[2 * i];',
  );
  const lean = await fromC(emitC((await optimize(source)).kernel));
  assert.equal([verify(source, lean).verdict, verify(lean, source).verdict], ['proved', 'proved']);
  const wrong = await fromText('for (int i = 0; i < n; i++) y[i] = x[i] + 1;');
  assert.match(verify(source, wrong).reason, /element 1 of y/);
});

test('optimize with verify names the pass that broke', async () => {
  const passes = ['dead', { name: 'mine', run: () => ({ kernel: map('2'), notes: [] }) }];
  const error = await optimize(map('1'), { passes, verify: true }).catch((thrown) => thrown);
  assert.match(error.message, /the pass mine changed the results/);
});

test('large kernels stay small enough to run', () => {
  for (let seed = 0; seed < 1000; seed++) {
    const k = randomKernel(seed, { large: true, depth: 1, parameters: false });
    assert.ok(isFeasibleRun([k], {}), `seed ${seed}`);
  }
});

test.run();
