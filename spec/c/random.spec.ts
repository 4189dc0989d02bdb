import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { KernelFault } from '../../lib/ir/errors.js';
import { interpret } from '../../lib/run/interpret.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import { randomC } from './random-c.js';
import { assertDropsIn, read } from './support.js';

const [FIRST, COUNT] = (process.env.C_SEEDS ?? '0,12').split(',').map(Number);

test('random C gives the bytes that gcc gives', async () => {
  const cases = [];
  for (let seed = FIRST; seed < FIRST + COUNT; seed++) {
    const code = randomC(seed).replace('void f(', `void seed${seed}(`);
    const kernel = await read(code, { file: `seed${seed}.c` });
    const params = { n: 2 + (seed % 6) };
    try {
      interpret(kernel, sampleArguments(kernel, params));
      cases.push({ kernel, code, params });
    } catch (error) {
      // The generator does not keep clear of signed overflow.
      if (!(error instanceof KernelFault) || !/overflow/.test(error.reason)) throw error;
    }
  }
  assert.ok(cases.length > 0.75 * COUNT, `only ${cases.length} programs are defined`);
  assertDropsIn(cases, { flags: ['-O0'] });
});

test.run();
