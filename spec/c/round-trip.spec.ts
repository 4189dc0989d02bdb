import { writeFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { fromC } from '../../lib/c/index.js';
import { emitBuilder } from '../../lib/emit/builder.js';
import { emitC } from '../../lib/emit/c/index.js';
import { kernels } from '../../lib/testing/index.js';
import { interpret } from '../../lib/run/interpret.js';
import { copyArguments, sampleArguments } from '../../lib/verify/inputs.js';
import { assertEqualResults } from '../support/agree.js';
import { runC } from '../support/gcc.js';
import { randomC } from './random-c.js';
import { read } from './support.js';

const [FIRST, COUNT] = (process.env.C_SEEDS ?? '100,6').split(',').map(Number);
const BUILDER = new URL('../../dsl/index.ts', import.meta.url).href;

test('C to builder code to C to a kernel keeps the results', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'loopsmith-'));
  const cases = [];
  try {
    for (let seed = FIRST; seed < FIRST + COUNT; seed++) {
      const code = randomC(seed);
      const kernel = await read(code);
      const module = join(folder, `seed${seed}.mts`);
      writeFileSync(module, emitBuilder(kernel).replace("'loopsmith'", `'${BUILDER}'`));
      const built = (await import(pathToFileURL(module).href)).default;
      const args = sampleArguments(kernel, { n: 5 });
      const again = interpret(await read(emitC(built)), copyArguments(args)).results;
      cases.push({ kernel, code, args }, { kernel: built, code: emitC(built), args, again });
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
  assert.is(cases.length, 2 * COUNT);
  const results = runC(cases, { flags: ['-O0'] });
  for (let k = 0; k < cases.length; k += 2) {
    assertEqualResults(results[k], results[k + 1], 'the C of the builder code', cases[k].kernel);
    assertEqualResults(results[k], cases[k + 1].again, 'that C read again', cases[k].kernel);
  }
});

test('random kernels of the testing kit keep their results through C and back', async () => {
  for (const source of fc.sample(kernels({ streams: false, parameters: false }), {
    seed: 8,
    numRuns: 25,
  })) {
    const args = sampleArguments(source);
    const read = await fromC(emitC(source));
    const [before, after] = [source, read].map((each) => {
      const own = copyArguments(args);
      interpret(each, own);
      return own;
    });
    assertEqualResults(before, after, 'the kernel read back', source);
  }
});

test.run();
