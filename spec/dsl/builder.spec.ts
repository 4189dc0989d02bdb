import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { Project } from 'ts-morph';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as builder from '../../dsl/index.js';
import { compile, emitBuilder, formatKernel, LoopsmithError } from '../../lib/index.js';
import { LIMITS } from '../../lib/ir/limits.js';
import { kernels } from '../../lib/testing/index.js';
import { assertSameResults } from '../support/agree.js';
import { inTemporaryFolder } from '../support/gcc.js';

const {
  apply,
  assign,
  block,
  expr,
  inout,
  input,
  kernel,
  loop,
  output,
  param,
  select,
  table,
  temp,
  when,
} = builder;
const withBody = (body, more = {}) =>
  kernel('k', {
    params: ['N'],
    arrays: { x: input('f32', ['N']), y: output('f32', ['N']), ...more },
    body,
  });

test('text, typed values and templates build the same nodes', () => {
  const [n, x, y] = [param('N'), input('f32', ['N']), output('f32', ['N'])];
  const bodies = [
    loop('i', 0, 'N').assign('y[i]', 'i % 2 == 0 ? max(x[i], f32(0.5)) : -x[N - 1 - i]'),
    loop('i', 0, n, (i) =>
      assign(
        y.at(i),
        select(
          i.rem(2).eq(0),
          apply('max', x.at(i), expr(0.5).cast('f32')),
          x.at(n.minus(1).minus(i)).neg(),
        ),
      ),
    ),
    loop('i', 0, n, (i) =>
      assign(
        expr`${y}[${i}]`,
        expr`${i.rem(2)} == 0 ? max(${x.at('i')}, f32(${0.5})) : -x[${'N - 1'} - i]`,
      ),
    ),
  ];
  const texts = bodies.map((body) =>
    formatKernel(kernel('k', { params: [n], arrays: { x, y }, body })),
  );
  assert.equal(texts, [texts[0], texts[0], texts[0]]);
});

test('ladders, steps, locals, tables, while and compound assignment run as they read', () => {
  const k = kernel('k', {
    arrays: {
      w: table('i8', [
        [1, -2],
        [3, 4],
      ]),
      y: inout('i32', [6]),
      steps: output('i32'),
    },
    body: [
      loop('i', 5, -1, -2)
        .if('i == 5')
        .assign('y[i] <<= 2')
        .elseIf('i == 3')
        .assign('y[i]', '-=', 'w[0][1]')
        .else()
        .assign('y[i]', 9)
        .end()
        .assign('y[i - 1]', 'i'),
      block()
        .local('n', 'i32', 6)
        .assign('steps', 0)
        .while('n != 1', 100)
        .assign('n', 'n % 2 ? 3 * n + 1 : n / 2')
        .assign('steps += 1'),
    ],
  });
  const { y, steps } = compile(k)({ y: new Int32Array(6).fill(1) });
  assert.equal([[...y], steps], [[1, 9, 3, 3, 5, 4], 8]);
});

test('builders and kernels are immutable, and statements know their line', () => {
  const rows = loop('i', 0, 'N');
  const [a, b] = [1, 2].map((value) => withBody(rows.assign('y[i]', value)));
  assert.equal(
    [a, b].map((k) => k.body[0].body.length),
    [1, 1],
  );
  assert.ok(Object.isFrozen(a.body[0].body[0]));
  assert.match(a.body[0].location.file, 'builder.spec.ts');
  assert.is(a.body[0].body[0].location.line, a.body[0].location.line + 1);
});

test('mistakes are refused with the line, the cause and a remedy', () => {
  const each = loop('i', 0, 'N');
  const nested = (depth) =>
    Array.from({ length: depth }, (_, k) => `i${k}`).reduce(
      (b, name) => b.loop(name, 0, 1),
      block(),
    );
  const cases = [
    [
      () => withBody(loop('i', 0, 'N', (i) => assign('y[i]', i + 1))),
      /JavaScript operator[^]*i\.plus\(1\)/,
    ],
    [
      () => withBody(each.assign('y[i]', 'wieght'), { weight: input('f32') }),
      /Did you mean weight/,
    ],
    [() => withBody(each.assign('x[i]', 0)), /x cannot be assigned/],
    [() => withBody(each.assign('y[i][0]', 0)), /takes 1 subscript/],
    [() => withBody(each.assign('y[0.5]', 0)), /must be an integer/],
    [() => withBody(each.assign('i', 0)), /iterator or a parameter/],
    [() => withBody(each.loop('i', 0, 2)), /hides another i/],
    [() => withBody(loop('i', 0, 'N', 0).assign('y[i]', 0)), /step 0/],
    [() => withBody(each.else()), /no open if/],
    [() => withBody(each.assign('y[i]', '0.5f * x[i]')), /f32\(0\.5\)/],
    [() => withBody(each.assign('y[i]', 'x[i] ** 2')), /pow/],
    [() => withBody(each.assign('y[i]', '1); process.exit(')), /more after|unexpected/],
    [() => withBody([], { 'my buf': temp('f32') }), /cannot name/],
    [() => withBody([], { t: table('u8', [256]) }), /cannot hold/],
    [() => withBody([], { t: temp('f64', [2 ** 30, 2 ** 30]) }), /larger than/],
    [() => withBody(nested(LIMITS.loopDepth + 1).assign('y[0]', 0)), /loops nest more/],
    [() => withBody(when(`${'('.repeat(20000)}1${')'.repeat(20000)}`)), /nests more/],
    [() => withBody(assign('y[0]', `1${' + x[0]'.repeat(9000)}`)), /nests more/],
    [() => withBody(assign('y[0]', '1'.repeat(LIMITS.expressionText + 1))), /longer than/],
    [
      () => withBody(Array(LIMITS.statements + 1).fill(assign('y[0]', 0))),
      /more than 50000 statements/,
    ],
  ];
  for (const [build, message] of cases) {
    assert.throws(
      build,
      (e) =>
        e instanceof LoopsmithError &&
        message.test(e.message) &&
        !!e.remedy &&
        e.location.file.endsWith('builder.spec.ts'),
      String(message),
    );
  }
});

test('any text is either an expression or a clear refusal', () => {
  const token = fc.constantFrom(
    ...'x y i N [ ] ( ) + - * / % ? : < == && ! ~ , . 1 0.5 1n 0x1F 1e999 f32 min in new " ` = => { } ; $0 \\ é constructor'.split(
      ' ',
    ),
  );
  const counts = { read: 0, refused: 0 };
  for (const tokens of fc.sample(fc.array(token, { maxLength: 6 }), { seed: 3, numRuns: 6000 })) {
    try {
      withBody(loop('i', 0, 'N').assign('y[i]', tokens.join(' ')));
      counts.read++;
    } catch (error) {
      assert.instance(error, LoopsmithError, `${tokens.join(' ')}: ${error.stack}`);
      counts.refused++;
    }
  }
  assert.ok(counts.read > 100 && counts.refused > 100);
});

test('emitBuilder writes code that builds an equal kernel', () => {
  const floatBound = kernel('floatBound', {
    arrays: { x: input('f32', [1]), y: inout('i32', [1]) },
    body: loop('j', 'i64(x[0])', 40, { type: 'i64' }).assign('y[0]', 'i32(j) ^ y[0]'),
  });
  for (const source of [floatBound, ...fc.sample(kernels(), { seed: 4, numRuns: 150 })]) {
    const code = emitBuilder(source)
      .replace(/import (.*) from .*/, 'const $1 = builder;')
      .replace('export default', 'return');
    assertSameResults(
      source,
      new Function('builder', code)(builder),
      Object.fromEntries(source.params.map(({ name }, k) => [name, 5 + k])),
    );
  }
});

test('the type checker catches a wrong rank, a write to an input and a misspelt argument', () => {
  const lines = [
    `import { assign, compile, input, kernel, output } from '${resolve('lib/index.js')}';`,
    "const [x, y] = [input('f32', [4, 4]), output('f32', ['N'])];",
    "const run = compile(kernel('k', { params: ['N'], arrays: { x, y }, body: assign(y.at(0), x.at(1, 2)) }));",
    'export const fine: Float32Array = run({ N: 1, x: new Float32Array(16) }).y;',
    'x.at(1);',
    'assign(x.at(1, 2), 0);',
    'run({ N: 1, z: new Float32Array(16) });',
    'run({ N: 1, x: new Float64Array(16) });',
  ];
  const faulty = inTemporaryFolder((folder) => {
    writeFileSync(join(folder, 'use.mts'), lines.join('\n'));
    const project = new Project({
      tsConfigFilePath: 'tsconfig.json',
      compilerOptions: { rootDir: '/' },
      skipAddingFilesFromTsConfig: true,
    });
    return project
      .addSourceFileAtPath(join(folder, 'use.mts'))
      .getPreEmitDiagnostics()
      .map((d) => d.getLineNumber());
  });
  assert.equal(faulty, [5, 6, 7, 8]);
});

test.run();
