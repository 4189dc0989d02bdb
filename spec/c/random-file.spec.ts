import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { soakFiles } from './random-run.js';

const [FIRST, COUNT] = (process.env.C_SEEDS ?? '0,8').split(',').map(Number);

test('random C files, optimised, print what their sources print', async () => {
  const { compared, failures, refusals } = await soakFiles(FIRST, FIRST + COUNT);
  assert.equal([...failures, ...refusals], []);
  assert.ok(compared > 0.75 * COUNT, `only ${compared} files are defined`);
});

test('a pitch of INT_MIN does not overflow the test for overlap', async () => {
  const { failures, compared } = await soakFiles(9008, 9009);
  assert.equal([failures, compared], [[], 1]);
});

test.run();
