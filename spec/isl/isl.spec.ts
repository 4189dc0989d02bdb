import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { input, kernel, loop, optimize, output, temp } from '../../lib/index.js';
import { attempt, isl, withIsl } from '../../lib/isl/index.js';
import { installCommand } from '../../lib/isl/loader.js';
import { liveIslObjects } from '../../lib/isl/scope.js';
import { ISL_HEADERS, needs } from '../support/optional.js';

const HEADERS =
  'set map union_set union_map aff val ilp flow schedule schedule_node ast ast_build constraint point space local_space id options mat'.split(
    ' ',
  );

/** A parameter or result of a prototype, in the words of the signature tables. */
function wordFor(text, isResult) {
  const object = /isl_(\w+) \*/.exec(text)?.[1];
  if (/\bchar\b/.test(text)) return isResult && !text.includes('const') ? 'ownedString' : 'string';
  if (object === 'bool') return 'boolOut';
  if (object)
    return text.includes(isResult ? 'GIVE' : 'TAKE') || object === 'ctx' ? object : `&${object}`;
  if (text.includes('void *')) return 'null';
  return /isl_(bool|size|stat)\b/.exec(text)?.[1] ?? /\b(long|void)\b/.exec(text)?.[1] ?? 'int';
}

const withHeaders = needs(test, ISL_HEADERS);

withHeaders("the signature tables agree with isl's headers in types and ownership", async () => {
  const marks = ['take', 'keep', 'give'].map((word) => `-D__isl_${word}=${word.toUpperCase()}`);
  const source = HEADERS.map((name) => `#include <isl/${name}.h>\n`).join('');
  const headers = execFileSync('gcc', ['-E', '-P', ...marks, '-'], {
    input: source,
    encoding: 'utf8',
  }).replace(/\s+/g, ' ');
  const prototypes = new Map(
    [...headers.matchAll(/([^;{}()]*)\bisl_(\w+) ?\(([^;]*)\);/g)].map(([, result, name, list]) => [
      name,
      [result, list],
    ]),
  );
  let checked = 0;
  for (const file of readdirSync('lib/isl/signatures')) {
    for (const table of Object.values(await import(`../../lib/isl/signatures/${file}`))) {
      for (const [name, signature] of Object.entries(table)) {
        const [result, list] = prototypes.get(name);
        assert.equal(
          signature,
          [wordFor(result, true), ...list.split(',').map((text) => wordFor(text, false))],
          name,
        );
        checked++;
      }
    }
  }
  assert.ok(checked > 200);
});

test('errors, stale handles and spent budgets are exceptions', () => {
  assert.throws(
    () => withIsl(() => isl.set_read_from_str('{ [i] : nonsense }')),
    /isl_set_read_from_str/,
  );
  const stale = withIsl(() => isl.set_read_from_str('{ [i] }'));
  assert.throws(() => withIsl(() => isl.set_is_empty(stale)), /not a live set/);
  const count = () =>
    isl.val_to_str(isl.set_count_val(isl.set_read_from_str('{ [i, j] : 0 <= i < j < 90 }')));
  assert.equal(
    withIsl(() => [attempt(300, count), attempt(1e7, count)]),
    [undefined, '4005'],
  );
});

test('a missing library is explained with the install command', () => {
  const env = { ...process.env, LOOPSMITH_ISL: '/nowhere/libisl.so' };
  const { status, stderr } = spawnSync(
    process.execPath,
    ['--import', 'tsx', 'lib/cli/main.ts', 'report', 'examples/smooth.ts'],
    { env, encoding: 'utf8' },
  );
  assert.is(status, 1);
  assert.ok(
    stderr.includes('/nowhere/libisl.so') && stderr.includes(installCommand(process.platform)),
    stderr,
  );
  assert.match(installCommand('darwin'), 'brew install isl');
});

test('1,000 optimisations leave no isl object alive, and memory flat', async () => {
  const [before, sizes] = [liveIslObjects(), []];
  assert.is(
    withIsl(() => isl.set_read_from_str('{ [i] }') && liveIslObjects() > before),
    true,
  );
  for (let n = 1; n <= 1000; n++) {
    const source = kernel('pairs', {
      arrays: { x: input('f32', [n + 41]), t: temp('f32', [n + 41]), y: output('f32', [n + 40]) },
      body: [
        loop('i', 0, n + 41).assign('t[i]', 'sqrt(x[i])'),
        loop('i', 0, n + 40).assign('y[i]', 't[i] + t[i + 1]'),
      ],
    });
    await optimize(source, {
      passes: [['propagate', 'dead'], ['fuse'], ['contract'], ['dsa']][n % 4],
    });
    if (n % 500) continue;
    globalThis.gc?.();
    sizes.push(process.memoryUsage());
  }
  assert.is(liveIslObjects(), before);
  assert.ok(
    sizes[1].heapUsed - sizes[0].heapUsed < 4e6 && sizes[1].rss - sizes[0].rss < 40e6,
    JSON.stringify(sizes),
  );
});

test.run();
