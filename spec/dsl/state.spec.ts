// State whose extents are symbolic.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  assign,
  compile,
  emitC,
  input,
  interpret,
  kernel,
  loop,
  optimize,
  output,
  state,
  verify,
} from '../../lib/index.js';
import { build } from '../../lib/run/build.js';
import { inTemporaryFolder, runTool, SANITIZERS, STRICT } from '../support/gcc.js';

const totals = kernel('totals', {
  params: ['H', 'W'],
  arrays: {
    x: input('i32'),
    seen: state('i32', ['H', 'W']),
    calls: state('i32', [1], [100]),
    y: output('i32', [1]),
  },
  body: [
    loop('r', 0, 'H').loop('c', 0, 'W').assign('seen[r][c] += x'),
    assign('calls[0] += 100').assign('y[0] = calls[0] + sum(r, 0, H, sum(c, 0, W, seen[r][c]))'),
  ],
});
const CALLS = [
  [2, 3],
  [2, 3],
  [3, 2],
  [9, 9],
  [9, 9],
  [0, 4],
  [0, 4],
  [1, 1],
];
const EXPECTED = [206, 312, 206, 281, 462, 200, 300, 201];

test('state lasts while its shape does, and then all of it starts again', async () => {
  for (const goal of [undefined, 'memory', 'speed']) {
    const made = goal ? (await optimize(totals, { goal })).kernel : totals;
    const held = new Map();
    const runners = [
      (args) => interpret(made, args, { state: held }).results,
      compile(made),
      await build(made),
    ];
    for (const run of runners)
      assert.equal(
        CALLS.map(([H, W]) => run({ H, W, x: 1 }).y[0]),
        EXPECTED,
      );
    const printed = inTemporaryFolder((folder) => {
      const calls = CALLS.map(([H, W]) => `totals(${H}, ${W}, 1, y); printf("%d ", y[0]);`);
      writeFileSync(
        join(folder, 'k.c'),
        `${emitC(made)}#include <stdio.h>\nint main(void) { int y[1]; ${calls.join('\n')} }\n`,
      );
      runTool('gcc', [...STRICT, ...SANITIZERS, 'k.c', '-o', 'run'], folder);
      return String(runTool(join(folder, 'run'), [], folder));
    });
    assert.equal(printed.trim().split(' ').map(Number), EXPECTED);
    assert.is.not(verify(totals, made).verdict, 'different');
  }
});

test('it cannot have first values', () => {
  const arrays = { s: state('i32', ['N'], [1, 2]) };
  assert.throws(
    () => kernel('k', { params: ['N'], arrays, body: [] }),
    /s has values, so its extents must be constant/,
  );
});

test.run();
