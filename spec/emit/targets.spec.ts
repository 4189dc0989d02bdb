import fc from 'fast-check';
import { Project, ts } from 'ts-morph';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import running from '../../examples/running-example.js';
import {
  assign,
  compile,
  emitC,
  emitTypeScript,
  inout,
  input,
  interpret,
  kernel,
  KernelFault,
  loop,
} from '../../lib/index.js';
import { optimize, output, state, temp } from '../../lib/index.js';
import { ELEMENT_TYPES, integerRange, isBig, isFloat } from '../../lib/ir/types.js';
import { allocate } from '../../lib/run/arguments.js';
import { inputsFor, kernels } from '../../lib/testing/index.js';
import { copyArguments, sampleArguments } from '../../lib/verify/inputs.js';
import { assertEqualResults, assertTargetsAgree } from '../support/agree.js';

function edgeValues(type) {
  if (isFloat(type)) return [0, -0, 0.5, -2.5, 3.5, 200.7, 2 ** 24 + 1, NaN, Infinity];
  const [low, high] = integerRange(type);
  return [low, high, high / 2n + 1n, (1n << 60n) + (1n << 36n) + 1n, 0n, 1n, 7n, -1n, -7n]
    .filter((v) => v >= low && v <= high)
    .map(isBig(type) ? BigInt : Number);
}

/** The operation on every pair of edge values at which it does not fault. */
function onEdges(text, type) {
  const build = (length) =>
    kernel('k', {
      arrays: {
        a: input(type, [length]),
        b: input(type, [length]),
        real: output('f64', [length]),
        whole: output('u64', [length]),
      },
      body: loop('i', 0, length)
        .assign('real[i]', text)
        .assign('whole[i]', isFloat(type) || /f\d\d/.test(text) ? 0 : text),
    });
  const argsOf = (pairs) => ({
    a: allocate(
      type,
      pairs.map(([a]) => a),
    ),
    b: allocate(
      type,
      pairs.map(([, b]) => b),
    ),
  });
  const one = build(1);
  const pairs = edgeValues(type)
    .flatMap((a) => edgeValues(type).map((b) => [a, b]))
    .filter((pair) => {
      try {
        return interpret(one, argsOf([pair]));
      } catch (error) {
        return assert.instance(error, KernelFault);
      }
    });
  const all = build(pairs.length);
  return { kernel: all, args: { ...sampleArguments(all), ...argsOf(pairs) } };
}

test('every operator, cast and exact function agrees on every target at the edges of every type', () => {
  const infix = (operators) => operators.split(' ').map((operator) => `a[i] ${operator} b[i]`);
  const calls = (names, args) => names.split(' ').map((name) => `${name}(${args})`);
  const any = [
    ...infix('+ - * / < == && ||'),
    '-a[i]',
    '!a[i]',
    'abs(a[i])',
    ...calls('min max', 'a[i], b[i]'),
    ...calls(ELEMENT_TYPES.join(' '), 'a[i]'),
  ];
  const whole = [
    ...infix('% & ^ << >>'),
    '~a[i]',
    ...calls('floorDiv mod', 'a[i], b[i]'),
    ...calls('floorDiv mod', 'a[i], 4'),
  ];
  const real = [
    ...calls('sqrt floor ceil trunc round rint', 'a[i]'),
    'fmod(a[i], b[i])',
    'copysign(a[i], b[i] == b[i] ? b[i] : 1)',
  ];
  const types = ['i8', 'u16', 'i32', 'u32', 'i64', 'u64', 'f32', 'f64', 'bool'];
  assertTargetsAgree(
    types.flatMap((type) =>
      [...any, ...(isFloat(type) ? real : whole)].map((text) => onEdges(text, type)),
    ),
  );
});

const random = fc.sample(kernels(), { seed: 5, numRuns: 50 });

test('random kernels agree across the interpreter, TypeScript and C', () => {
  assertTargetsAgree(
    random.map((k) => ({ kernel: k, args: fc.sample(inputsFor(k), { seed: 6, numRuns: 1 })[0] })),
  );
});

test('emitted TypeScript passes tsc --strict, imports nothing, and matches the interpreter', async () => {
  const all = [running, (await optimize(running)).kernel, ...random.slice(0, 25)];
  const project = new Project({
    useInMemoryFileSystem: true,
    compilerOptions: { strict: true, target: ts.ScriptTarget.ES2022 },
  });
  all.forEach((k, n) => {
    const code = emitTypeScript(k);
    assert.not.match(code, /\bimport\b/);
    project.createSourceFile(`k${n}.ts`, code);
    if (k.params.length || k.arrays.some(({ role }) => role.endsWith('stream'))) return;
    const exported = {};
    new Function('exports', ts.transpile(code, { target: 'ES2022', module: 'CommonJS' }))(exported);
    const args = sampleArguments(k);
    const expected = interpret(k, copyArguments(args)).results;
    exported[k.name](...Object.values(args));
    assertEqualResults(expected, args, 'the emitted module', k);
  });
  assert.is(project.formatDiagnosticsWithColorAndContext(project.getPreEmitDiagnostics()), '');
});

test('large temporaries stay off the stack', () => {
  const k = kernel('k', {
    arrays: { t: temp('f64', [2000, 1000]), y: output('f64') },
    body: [loop('i', 0, 2000).assign('t[i][999]', 'i'), assign('y', 't[1999][999]')],
  });
  assert.match(emitC(k), 'malloc');
  assertTargetsAgree([{ kernel: k }]);
});

test('a compiled kernel keeps state, and checks lengths, types, parameters and aliasing', () => {
  const run = compile(
    kernel('k', {
      params: ['N'],
      assume: ['N >= 1'],
      arrays: { x: input('f32', ['N']), y: inout('f32', ['N']), calls: state('i32') },
      body: [assign('calls += 1'), loop('i', 0, 'N').assign('y[i]', 'x[i] + calls')],
    }),
  );
  const [x, y] = [Float32Array.of(1, 2), new Float32Array(2)];
  assert.equal(
    [1, 2].map(() => run({ N: 2, x, y }).y[1]),
    [3, 4],
  );
  assert.throws(() => run({ N: 3, x, y }), /x has 2 elements, but f32 x\[N\] has 3/);
  assert.throws(() => run({ N: 2, x: new Float64Array(2), y }), /Pass a Float32Array/);
  assert.throws(() => run({ N: 1.5, x, y }), /whole number/);
  assert.throws(() => run({ N: 0, x, y }), /assumption N >= 1/);
  assert.throws(() => run({ N: 2, x, y, z: 1 }), /no argument z/);
  assert.throws(() => run({ N: 2, x, y: x.subarray(0) }), /alias/);
});

test('the interpreter reports faults with the line and the iteration', () => {
  const run = (value) => () =>
    interpret(
      kernel('k', {
        arrays: { t: temp('i32', [4]), y: output('i32', [4]) },
        body: loop('i', 0, 4).assign('y[i]', value),
      }),
      {},
    );
  assert.throws(run('2147483646 + i'), /targets.spec.ts:\d+: signed overflow.*when i = 2/);
  assert.throws(run('6 / (i - 1)'), /division by zero, when i = 1/);
  assert.throws(run('t[i]'), /before it is written/);
  assert.throws(run('y[i + 1]'), /outside y\[4\], when i = 3/);
});

test.run();
