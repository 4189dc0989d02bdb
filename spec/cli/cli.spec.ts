import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { inTemporaryFolder } from '../support/gcc.js';

const loopsmith = (...args) =>
  spawnSync(process.execPath, ['--import', 'tsx', 'lib/cli/main.ts', ...args], {
    encoding: 'utf8',
  });

test('the running example goes from 20,200 accesses to 200 and no scratch', () => {
  const { status, stdout } = loopsmith('optimize', 'examples/running-example.ts', '--json');
  const { before, after } = JSON.parse(stdout);
  assert.equal(
    [status, before.reads + before.writes, after.reads + after.writes, after.scratchBytes],
    [0, 20200, 200, 0],
  );
});

test('code goes to standard output and the summary to standard error', () => {
  const { stdout, stderr } = loopsmith(
    'optimize',
    'examples/smooth.ts',
    '--target',
    'ts',
    '--param',
    'N=100',
  );
  assert.match(stdout, /export function smooth\(N: number/);
  assert.match(stderr, /scratch bytes +404 +0/);
});

test('the time limit holds for reading too', () =>
  inTemporaryFolder((folder) => {
    // This compiler is slower than the limit on any machine.
    writeFileSync(join(folder, 'cc'), '#!/bin/sh\nsleep 1\nexec gcc "$@"\n', { mode: 0o755 });
    const { status, stderr } = spawnSync(
      process.execPath,
      [
        '--import',
        'tsx',
        'lib/cli/main.ts',
        'optimize',
        'examples/c/cavity.c',
        '--time-limit=0.01',
      ],
      { encoding: 'utf8', env: { ...process.env, CC: join(folder, 'cc') } },
    );
    assert.is(status, 1);
    assert.match(stderr, /cavity.c:1: reading the file takes longer[^]*--time-limit more seconds/);
  }));

test('an output named .ts gets TypeScript', () =>
  inTemporaryFolder((folder) => {
    loopsmith('optimize', 'examples/smooth.ts', '-o', join(folder, 'lean.ts'));
    assert.match(readFileSync(join(folder, 'lean.ts'), 'utf8'), 'export function smooth');
  }));

test('an output named .mjs gets WebAssembly, and declarations beside it', () =>
  inTemporaryFolder((folder) => {
    loopsmith('optimize', 'examples/smooth.ts', '-o', join(folder, 'k.mjs'));
    assert.equal(readdirSync(folder), ['k.d.mts', 'k.mjs']);
    assert.match(readFileSync(join(folder, 'k.mjs'), 'utf8'), /^.*for the machine wasm/);
  }));

test('a saved schedule replays to the same text, and a stale one writes nothing', () =>
  inTemporaryFolder((folder) => {
    const [saved, out] = ['steps.json', 'out.c'].map((name) => join(folder, name));
    const chosen = loopsmith(
      'optimize',
      'examples/smooth.ts',
      '--param=N=100000',
      '--max-scratch',
      '2K',
      '--machine',
      'sse2',
      '--save-schedule',
      saved,
    );
    assert.match(chosen.stderr, 'estimated ms (sse2)');
    assert.is(
      loopsmith('optimize', 'examples/smooth.ts', '--schedule', saved).stdout,
      chosen.stdout,
    );
    writeFileSync(
      saved,
      JSON.stringify({ version: 1, steps: [{ op: 'reverse', target: 'gone' }] }),
    );
    const { status, stderr } = loopsmith(
      'optimize',
      'examples/smooth.ts',
      '--schedule',
      saved,
      '-o',
      out,
    );
    assert.match(stderr, /step 1[^]*gone/);
    assert.equal([status, readdirSync(folder)], [1, ['steps.json']]);
  }));

test('tune shows its candidates and prints a schedule', () => {
  const { stdout, stderr } = loopsmith(
    'tune',
    'examples/smooth.ts',
    '--seconds',
    '0.1',
    '--target',
    'wasm',
  );
  assert.match(stderr, /^candidate 1: /);
  assert.is(JSON.parse(stdout).machine, 'wasm');
});

test('report counts for given sizes', () => {
  const { reads, writes, scratchBytes } = JSON.parse(
    loopsmith('report', 'examples/smooth.ts', '--param', 'N=10', '--json').stdout,
  );
  assert.equal([reads, writes, scratchBytes], [37, 21, 44]);
});

test('a C file is optimised, imported and verified', () =>
  inTemporaryFolder((folder) => {
    const [source, lean, imported, other] = ['a.c', 'lean.c', 'a.ts', 'b.c'].map((name) =>
      join(folder, name),
    );
    const text = `void f(int n, const float x[n + 1], float y[n]) {
      float t[n + 1];
      for (int i = 0; i <= n; i++) t[i] = x[i] * x[i];
      for (int i = 0; i < n; i++) y[i] = t[i] - t[i + 1];
    }`;
    writeFileSync(source, text);
    writeFileSync(other, text.replace('] - t', '] + t'));
    assert.is(
      loopsmith('optimize', source, '-o', lean, '--html', join(folder, 'a.html')).status,
      0,
    );
    assert.match(readFileSync(join(folder, 'a.html'), 'utf8'), /<html/);
    assert.is(loopsmith('import', source, '-o', imported).status, 0);
    assert.match(loopsmith('verify', imported, lean, '--param', 'n=9').stdout, /^proved/);
    const { status, stdout } = loopsmith('verify', source, other);
    assert.equal([status, stdout.split(':')[0]], [1, 'different']);
  }));

test('a refusal names the line, shows no stack, and leaves OUT untouched', () =>
  inTemporaryFolder((folder) => {
    const [source, out] = ['k.ts', 'out.c'].map((name) => join(folder, name));
    writeFileSync(out, 'as it was');
    const head =
      "import { kernel, loop, output } from 'loopsmith';\nexport default kernel('k', { arrays: { y: output('i32', [4]) },\n";
    for (const [body, message] of [
      ["loop('i', 0, 5).assign('y[i]', 0)", /k\.ts:3: .*y\[4\].*i = 4/],
      ['nothing()', /k\.ts:3: nothing is not defined/],
    ]) {
      writeFileSync(source, `${head}body: ${body} });`);
      const { status, stderr } = loopsmith('optimize', source, '-o', out);
      assert.is(status, 1);
      assert.match(stderr, message);
      assert.not.match(stderr, /^\s+at /m);
    }
    assert.equal([readFileSync(out, 'utf8'), readdirSync(folder).length], ['as it was', 2]);
  }));

test('wrong usage exits with 2, and help and version with 0', () => {
  const wrong = [
    [],
    ['optimize', 'a.c', '--passes', 'fuze'],
    ['optimize', 'a.c', '--goal', 'size'],
    ['optimize', 'a.c', '-o', 'a.c'],
  ];
  assert.equal(
    wrong.map((args) => loopsmith(...args).status),
    [2, 2, 2, 2],
  );
  assert.match(loopsmith('optimize', '--help').stdout, '--passes LIST');
  assert.is(
    loopsmith('--version').stdout.trim(),
    JSON.parse(readFileSync('package.json', 'utf8')).version,
  );
});

test.run();
