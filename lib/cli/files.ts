// Reading inputs and writing outputs, so that a failure leaves nothing half written.
import {
  chmodSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { LoopsmithError } from '../ir/errors.js';
import { UsageError } from './command.js';

const CAUSES: Record<string, string | undefined> = {
  ENOENT: 'no such file or directory',
  EISDIR: 'it is a directory',
  ENOTDIR: 'part of the path is not a directory',
  EACCES: 'permission denied',
  ENOSPC: 'the disk is full',
};

function failure(action: string, path: string, error: unknown): LoopsmithError {
  const { code, message } = error as NodeJS.ErrnoException;
  return new LoopsmithError(`cannot ${action} ${path}: ${CAUSES[code ?? ''] ?? message}`, {
    remedy: 'Check the path.',
  });
}

export function readInput(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw failure('read', path, error);
  }
}

function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return resolve(path);
  }
}

/** Refuses outputs that would overwrite an input or each other. */
export function requireDistinct(
  inputs: readonly string[],
  outputs: readonly (string | undefined)[],
): void {
  const seen = new Set(inputs.map(realPath));
  for (const path of outputs.filter((output) => output !== undefined)) {
    if (seen.has(realPath(path)))
      throw new UsageError(`${path} would be overwritten; name another file`);
    seen.add(realPath(path));
  }
}

/** Writes each text beside its file, and moves them all into place once all are written. */
export function writeOutputs(outputs: ReadonlyMap<string, string | Uint8Array>): void {
  const drafts: string[] = [];
  const commits: [string, () => void][] = [];
  let current = '';
  try {
    for (const [path, text] of outputs) {
      current = path;
      const target = realPath(path);
      const existing = statSync(target, { throwIfNoEntry: false });
      if (existing?.isDirectory()) throw Object.assign(new Error(), { code: 'EISDIR' });
      // A device or a pipe must be written to, not replaced.
      if (existing && !existing.isFile()) {
        commits.push([path, () => writeFileSync(path, text)]);
        continue;
      }
      const draft = join(dirname(target), `.${basename(target)}.${process.pid}.tmp`);
      writeFileSync(draft, '');
      drafts.push(draft);
      writeFileSync(draft, text);
      if (existing) chmodSync(draft, existing.mode);
      commits.push([path, () => renameSync(draft, target)]);
    }
    for (const [path, commit] of commits) {
      current = path;
      commit();
    }
  } catch (error) {
    for (const draft of drafts) rmSync(draft, { force: true });
    throw failure('write', current, error);
  }
}
