// Tests that need an optional system package. Where it is missing they are skipped and named with
// its install command; under CI=true they fail instead.
//
//   needs(test, CLANG)('clang gives the same bits', () => runC(cases, { compiler: CLANG.path }));
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

function onPath(...names) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

function program(name, commands, debianPackage) {
  const path = onPath(...commands);
  return { name, path, found: !!path, install: `apt-get install ${debianPackage}` };
}

export const CLANG = program('clang', ['clang-19', 'clang'], 'clang-19');
export const GXX = program('g++', ['g++'], 'g++');
export const CHROMIUM = program(
  'Chromium',
  ['chromium', 'chromium-browser', 'google-chrome'],
  'chromium',
);
export const ISL_HEADERS = {
  name: "isl's headers",
  install: 'apt-get install libisl-dev',
  get found() {
    return spawnSync('gcc', ['-E', '-'], { input: '#include <isl/ctx.h>\n' }).status === 0;
  },
};

/** Stands for uvu's `test`, for a test that needs all of `packages`. */
export function needs(test, ...packages) {
  const missing = packages.filter(({ found }) => !found);
  if (!missing.length) return test;
  const reason = `needs ${missing.map(({ name, install }) => `${name} (${install})`).join(' and ')}`;
  return (title) => {
    if (process.env.CI === 'true')
      return test(title, () => {
        throw new Error(`This test ${reason}.`);
      });
    // spec/run.ts repeats the lines that start with this word.
    console.log(`skip "${title}" ${reason}`);
    test.skip(title);
  };
}
