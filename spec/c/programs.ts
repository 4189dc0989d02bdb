// Whole programs as the oracle: a file and its replacement, each linked with the same `main`.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { inTemporaryFolder, runTool } from '../support/gcc.js';

export const CLEAN = ['-Wall', '-Wextra', '-Werror'];

export function writeFiles(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text, { mode: 0o755 });
  }
}

/** Calls `work` with a folder that holds `files`, and with `CC` set to what `compiler` makes of it. */
export async function withFiles(files, work, compiler = () => process.env.CC ?? '') {
  const folder = mkdtempSync(join(tmpdir(), 'loopsmith-'));
  const before = process.env.CC ?? '';
  try {
    writeFiles(folder, files);
    process.env.CC = compiler(folder);
    return await work(folder);
  } finally {
    process.env.CC = before;
    rmSync(folder, { recursive: true });
  }
}

/** What `main`, the statements of a function that follows `code`, prints. */
export function printed(code, main, { compiler = 'gcc', flags = ['-O1', ...CLEAN] } = {}) {
  return inTemporaryFolder((folder) => {
    const driver = `int printf(const char *, ...);\nint main(void) {\n${main}\nreturn 0; }\n`;
    writeFiles(folder, { 'all.c': `${code}\n${driver}` });
    runTool(compiler, [...flags, 'all.c', '-lm', '-o', 'run'], folder);
    return String(runTool(join(folder, 'run'), [], folder));
  });
}

/** The compiler's complaint, or the empty string. */
export function complaint(code, { compiler = 'gcc', flags = CLEAN, files = {} } = {}) {
  return inTemporaryFolder((folder) => {
    writeFiles(folder, { ...files, 'out.c': code });
    try {
      runTool(compiler, [...flags, '-c', 'out.c'], folder);
      return '';
    } catch (error) {
      return error.message;
    }
  });
}
