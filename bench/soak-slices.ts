// Runs a soak test in slices of seeds, each in a process of its own, so that even a crash inside
// isl is reported. The code is bundled first: that starts sooner than tsx, runs faster, and lets
// the sources change meanwhile. The bundle's hash names the folder that keeps the tallies.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

import { buildSync } from 'esbuild';

export const SLICE_OPTIONS = {
  seed: { type: 'string', default: '0' },
  jobs: { type: 'string', default: String(availableParallelism()) },
  resume: { type: 'boolean', default: false },
} as const;

/** The passes make much short-lived garbage. */
const LARGE_NURSERY = '--max-semi-space-size=64';

export interface Soak<Tally> {
  /** A module, and its function `(from, to, ...args)` that resolves to a tally. */
  readonly entry: readonly [path: string, name: string];
  readonly args?: readonly unknown[];
  readonly slice: number;
  readonly onTally: (tally: Tally, count: number) => void;
  readonly onCrash: (message: string) => void;
}

interface Options {
  readonly count: string;
  readonly seed: string;
  readonly jobs: string;
  /** Takes over the tallies that a stopped run of the same code has left. */
  readonly resume: boolean;
}

function bundled({ entry: [path, name], args = [] }: Pick<Soak<never>, 'entry' | 'args'>): string {
  const contents = `import { ${name} } from '${path}';
    const [from, to] = process.argv.slice(2).map(Number);
    console.log(JSON.stringify(await ${name}(from, to, ...${JSON.stringify(args)})));`;
  const [{ text }] = buildSync({
    stdin: { contents, resolveDir: '.' },
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    write: false,
  }).outputFiles;
  const folder = join('.soak', createHash('sha256').update(text).digest('hex').slice(0, 12));
  mkdirSync(folder, { recursive: true });
  writeWhole(join(folder, 'slice.mjs'), text);
  return folder;
}

function writeWhole(path: string, text: string): void {
  writeFileSync(`${path}.part`, text);
  renameSync(`${path}.part`, path);
}

export async function runSlices<Tally>(soak: Soak<Tally>, options: Options): Promise<void> {
  const folder = bundled(soak);
  console.error(`The code under test and its tallies are in ${folder}`);
  let next = Number(options.seed);
  const end = next + Number(options.count);

  async function tallyOf(from: number, to: number): Promise<Tally> {
    const kept = join(folder, `${from}-${to}.json`);
    if (!options.resume || !existsSync(kept)) {
      const args = [LARGE_NURSERY, join(folder, 'slice.mjs'), String(from), String(to)];
      writeWhole(kept, (await promisify(execFile)(process.execPath, args)).stdout);
    }
    return JSON.parse(readFileSync(kept, 'utf8')) as Tally;
  }

  async function work(): Promise<void> {
    while (next < end) {
      const [from, to] = [next, (next = Math.min(next + soak.slice, end))];
      await tallyOf(from, to).then(
        (tally) => soak.onTally(tally, to - from),
        (error: Error) => soak.onCrash(`seeds ${from} to ${to}: ${error.message}`),
      );
    }
  }

  await Promise.all(Array.from({ length: Number(options.jobs) }, work));
}
