import { spawnSync } from 'node:child_process';
import { test } from 'uvu';
import * as assert from 'uvu/assert';

const SPEC = `
  import { test } from 'uvu';
  import { CLANG, needs } from './spec/support/optional.ts';
  needs(test, CLANG)('compiles', () => {});
  test.run();`;

const withoutPrograms = (CI) =>
  spawnSync(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', SPEC], {
    env: { ...process.env, PATH: '', NO_COLOR: '1', CI },
    encoding: 'utf8',
  });

test('a test whose package is missing is skipped and named, but fails under CI', () => {
  const [local, ci] = ['', 'true'].map(withoutPrograms);
  assert.equal([local.status, ci.status], [0, 1]);
  assert.match(local.stdout, /^skip "compiles" needs clang \(apt-get install clang-19\)$/m);
  assert.match(local.stdout, /Skipped: +1/);
  assert.match(ci.stdout, 'This test needs clang (apt-get install clang-19).');
});

test.run();
