import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { assertSameEffects, versionsOf } from './differential.js';
import { readFile } from './support.js';

async function assertFolderDropsIn(name, count) {
  const folder = fileURLToPath(new URL(`${name}/`, import.meta.url));
  const cases = [];
  for (const file of readdirSync(folder)) {
    const versions = await versionsOf(await readFile(folder + file));
    cases.push({
      source: readFileSync(folder + file, 'utf8'),
      versions,
      suffix: file.split('.')[1],
    });
  }
  assert.is(cases.length, count);
  assertSameEffects(cases);
}

test('kernels in the styles of DSP, codec and inference code keep their bits under both goals', () =>
  assertFolderDropsIn('styles', 30));

test('each idiom keeps its bits under both goals', () => assertFolderDropsIn('idioms', 27));

test.run();
