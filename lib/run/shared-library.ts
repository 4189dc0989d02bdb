// Compiles C to a shared library with the compiler in `CC`, once for each content.
import { execFile } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { compilerCommand } from '../c/syntax/compiler.js';
import { LoopsmithError } from '../ir/errors.js';

const run = promisify(execFile);

const FLAGS = [
  '-O3',
  process.arch === 'arm64' ? '-mcpu=native' : '-march=native',
  '-ffp-contract=off',
  '-w',
  '-shared',
  ...(process.platform === 'win32' ? [] : ['-fPIC']),
];

function cacheFolder(): string {
  const { LOOPSMITH_CACHE, XDG_CACHE_HOME } = process.env;
  return LOOPSMITH_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'loopsmith');
}

/** Machines may share a cache, and code for one may not run on another. */
function processor(): string {
  const info = existsSync('/proc/cpuinfo') ? readFileSync('/proc/cpuinfo', 'latin1') : '';
  return `${process.platform} ${process.arch} ${cpus()[0]?.model} ${/^(flags|Features).*/m.exec(info)?.[0]}`;
}

function failure(program: string, error: unknown, threads: boolean): LoopsmithError {
  const { code, stderr, message } = error as NodeJS.ErrnoException & { stderr?: string };
  const other = "or use the back end 'wasm', which needs no compiler";
  if (code === 'ENOENT' || code === 'EACCES')
    return new LoopsmithError(`cannot run the C compiler ${program}`, {
      remedy: `Install gcc or clang and name it in CC, ${other}.`,
    });
  const lines = (stderr || message).trim().split('\n');
  return new LoopsmithError(
    `${program} failed: ${lines.find((line) => /error/.test(line)) ?? lines[0]}`,
    {
      remedy:
        threads && /omp/i.test(lines.join())
          ? "Install the compiler's OpenMP library, or optimise without threads."
          : `Check the compiler and its flags in CC, ${other}.`,
    },
  );
}

/** The path of the library. */
export async function sharedLibraryOf(code: string, threads: boolean): Promise<string> {
  const {
    program: [command, ...launched],
    flags: own,
  } = compilerCommand();
  const compile = (...args: string[]): Promise<{ stdout: string }> =>
    run(command, [...launched, ...args]).catch((error: unknown) => {
      throw failure(command, error, threads);
    });
  // The user's flags come last, so that they decide.
  const flags = [...FLAGS, ...(threads ? ['-fopenmp'] : []), ...own];
  const { stdout: version } = await compile('--version');
  const key = createHash('sha256').update(JSON.stringify([code, flags, version, processor()]));
  const folder = cacheFolder();
  const path = join(
    folder,
    `${key.digest('hex').slice(0, 32)}.${process.platform === 'win32' ? 'dll' : 'so'}`,
  );
  if (existsSync(path)) return path;
  const draft = join(folder, randomUUID());
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(`${draft}.c`, code);
  } catch (error) {
    throw new LoopsmithError(`cannot write to ${folder}: ${(error as Error).message}`, {
      remedy: 'Set LOOPSMITH_CACHE to a folder that can be written.',
    });
  }
  try {
    await compile(...flags, `${draft}.c`, '-o', draft + '.out', '-lm');
    renameSync(`${draft}.out`, path);
  } finally {
    for (const suffix of ['.c', '.out']) rmSync(draft + suffix, { force: true });
  }
  return path;
}
