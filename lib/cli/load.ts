// From a file name to a kernel.
import { register } from 'node:module';
import { extname, relative, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { FromCOptions } from '../c/index.js';
import { decodeSource } from '../c/syntax/decode.js';
import { overriddenMacros } from '../c/syntax/overrides.js';
import { isCppFile } from '../c/syntax/cpp-marks.js';
import { isKernel } from '../ir/arguments.js';
import { type Location, LoopsmithError } from '../ir/errors.js';
import type { Kernel } from '../ir/kernel.js';
import { OutOfTime, withTimeLimit } from '../isl/time-limit.js';
import { type Flag, type Invocation, UsageError } from './command.js';
import { readInput } from './files.js';
import { asWarning } from './summary.js';

/** The flags of every command that reads a kernel. */
export const INPUT_FLAGS = {
  include: { short: 'I', value: 'DIR', repeatable: true, help: 'C input: search DIR for headers' },
  define: { short: 'D', value: 'NAME[=TEXT]', repeatable: true, help: 'C input: define a macro' },
  function: { value: 'NAME', help: 'C input: the function to read' },
} satisfies Record<string, Flag>;

export const PARAM_FLAG: Flag = {
  value: 'NAME=N',
  repeatable: true,
  help: 'the value of a symbolic size',
};

export const HTML_FLAG: Flag = { value: 'OUT', help: 'also write the report as one web page' };

export const isCFile = (path: string): boolean => /\.[ch]$/.test(path) || isCppFile(path);

async function loadC(path: string, invocation: Invocation): Promise<Kernel[]> {
  const source = readInput(path);
  const { fromC } = await import('../c/index.js');
  const defines = invocation.list('define').map((text) => {
    const [name, ...value] = text.split('=');
    return [name, value.length ? value.join('=') : '1'];
  });
  const settings = {
    file: path,
    includeDirectories: invocation.list('include'),
    defines: Object.fromEntries(defines) as Record<string, string>,
  };
  const overlap = invocation.text('overlap') as FromCOptions['overlap'];
  const listed = invocation
    .text('function')
    ?.split(',')
    .map((name) => name.trim());
  const kernels: Kernel[] = [];
  for (const functionName of new Set(listed ?? [undefined])) {
    kernels.push(await fromC(source, { ...settings, functionName, overlap }));
  }
  for (const warning of await overriddenMacros(decodeSource(source, path), settings))
    console.error(asWarning(warning));
  return kernels;
}

/** There is no result without a kernel, so reading may go on for this long after the limit. */
const READING_GRACE_MS = 800;

function loadCInTime(path: string, invocation: Invocation, timeLeft: number): Promise<Kernel[]> {
  return withTimeLimit(timeLeft + READING_GRACE_MS, () => loadC(path, invocation)).catch(
    (error) => {
      if (!(error instanceof OutOfTime)) throw error;
      throw new LoopsmithError('reading the file takes longer than the time limit', {
        location: { file: path, line: 1 },
        remedy: 'Give --time-limit more seconds.',
      });
    },
  );
}

let ready = false;

/** Lets Node import TypeScript, and find `loopsmith` from a file outside any project. */
async function prepareImports(): Promise<void> {
  if (ready) return;
  ready = true;
  (await import('tsx/esm/api')).register();
  (await import('tsx/cjs/api')).register();
  const library = new URL(`../index${extname(import.meta.url)}`, import.meta.url).href;
  const hook = `export const resolve = (name, context, next) =>
    next(name === 'loopsmith' ? ${JSON.stringify(library)} : name, context);`;
  register(`data:text/javascript,${encodeURIComponent(hook)}`);
}

/** Where in the user's file an error from running it arose. */
function locationIn(path: string, error: Error): Location {
  const text = `${error.message}\n${error.stack}`.replace(/file:\/\/[^\s:)?]+/g, (url) =>
    fileURLToPath(url),
  );
  const line = /^[^:\s]*:(\d+)/.exec(text.split(resolve(path)).find((_, k) => k > 0) ?? '')?.[1];
  return { file: relative('.', path), line: Number(line ?? 1) };
}

async function loadModule(path: string): Promise<Kernel> {
  readInput(path);
  await prepareImports();
  let exported: unknown;
  try {
    exported = ((await import(pathToFileURL(resolve(path)).href)) as { default?: unknown }).default;
    // A module that was compiled to CommonJS has its exports one level down.
    if (!isKernel(exported)) exported = (exported as { default?: unknown } | undefined)?.default;
  } catch (thrown) {
    const error = thrown instanceof Error ? thrown : new Error(String(thrown));
    // The file may use another copy of the library, with its own error class.
    const { reason, location, remedy } = error as Partial<LoopsmithError>;
    throw new LoopsmithError(reason ?? error.message, {
      location: location ?? locationIn(path, error),
      remedy: reason ? remedy : 'The file must run without error to give its kernel.',
    });
  }
  if (isKernel(exported)) return exported;
  throw new LoopsmithError('the default export is not a kernel', {
    location: { file: path, line: 1 },
    remedy: "End the file with `export default kernel('name', { … })`.",
  });
}

/** One kernel, or one for each name in `--function`. */
export async function loadKernels(
  path: string,
  invocation: Invocation,
  timeLeft?: number,
): Promise<Kernel[]> {
  if (isCFile(path))
    return timeLeft === undefined
      ? loadC(path, invocation)
      : loadCInTime(path, invocation, timeLeft);
  if (/^\.[cm]?[jt]s$/.test(extname(path))) return [await loadModule(path)];
  throw new UsageError(`${path} is neither a .ts module nor a C or C++ file`);
}

export async function loadKernel(path: string, invocation: Invocation): Promise<Kernel> {
  if (invocation.text('function')?.includes(','))
    throw new UsageError('--function takes one name here; only optimize takes several');
  return (await loadKernels(path, invocation))[0];
}
