import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { GXX, needs } from '../support/optional.js';
import { assertSameEffects, versionsOf } from './differential.js';
import { readFile } from './support.js';

const GOALS = ['memory', 'speed'];

/** To save time the kernels take the goals in turn, unless BOTH_GOALS is set. */
async function assertFolderDropsIn(name, count, suffix = 'c') {
  const folder = fileURLToPath(new URL(`${name}/`, import.meta.url));
  const cases = [];
  for (const [k, file] of readdirSync(folder).entries()) {
    if (!file.endsWith(`.${suffix}`)) continue;
    const goals = process.env.BOTH_GOALS ? GOALS : [GOALS[k % 2]];
    const versions = await versionsOf(await readFile(folder + file), goals);
    const source = readFileSync(folder + file, 'utf8');
    cases.push({ source, versions, suffix });
  }
  assert.is(cases.length, count);
  assertSameEffects(cases);
}

test('kernels in the styles of DSP, codec and inference code keep their bits', () =>
  assertFolderDropsIn('styles', 30));

test('each idiom keeps its bits', () => assertFolderDropsIn('idioms', 26));

needs(test, GXX)('and so does the one in C++', () => assertFolderDropsIn('idioms', 1, 'cpp'));

test.run();
