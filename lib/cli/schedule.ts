// Schedules in files.
import { LoopsmithError, locating } from '../ir/errors.js';
import { formatSchedule, requireSchedule, type Schedule } from '../schedule/format.js';
import { scheduleAsTypeScript } from '../schedule/typescript.js';
import { type Flag, type Invocation, UsageError } from './command.js';
import { readInput } from './files.js';

export const SAVE_SCHEDULE_FLAG: Flag = {
  value: 'FILE',
  help: 'write the steps that were taken: as JSON, or as calls if FILE ends in .ts',
};

export const MAX_SCRATCH_FLAG: Flag = {
  value: 'BYTES',
  help: 'the fastest program with no more scratch, such as 16384 or 16K',
};

const isTypeScript = (path: string): boolean => /\.[cm]?ts$/.test(path);

export const scheduleText = (schedule: Schedule, path: string): string =>
  (isTypeScript(path) ? scheduleAsTypeScript : formatSchedule)(schedule);

export function readSchedule(path: string): Schedule {
  if (isTypeScript(path))
    throw new UsageError(`--schedule reads JSON; a program of your own can import ${path}`);
  const bytes = readInput(path);
  // The decoders drop a byte-order mark. Windows PowerShell writes UTF-16.
  const text = new TextDecoder(
    bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8',
  ).decode(bytes);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const { message } = error as Error;
    const position = Number(/position (\d+)/.exec(message)?.[1] ?? 0);
    throw new LoopsmithError(`the schedule is not JSON: ${message.split('\n')[0]}`, {
      location: { file: path, line: text.slice(0, position).split('\n').length },
      remedy: 'Look for a missing quote, or a comma too many.',
    });
  }
  return locating({ file: path, line: 1 }, () => {
    requireSchedule(value);
    return value;
  });
}

export function maxScratchOf(invocation: Invocation): number | undefined {
  const text = invocation.text('max-scratch');
  if (text === undefined) return undefined;
  const [, digits, unit] = /^(\d+(?:\.\d+)?) ?(?:([KMG])i?)?B?$/i.exec(text) ?? [];
  if (!digits)
    throw new UsageError(`--max-scratch takes bytes, such as 16384 or 16K, not "${text}"`);
  return Math.floor(Number(digits) * 1024 ** ' KMG'.indexOf(unit?.toUpperCase() ?? ' '));
}
