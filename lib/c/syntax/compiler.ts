// Runs the system's C compiler: to preprocess, and to judge whether the source is C at all.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { LoopsmithError } from '../../ir/errors.js';
import { isIdentifier } from '../../ir/names.js';
import { refuse } from '../refuse.js';
import { isCppFile } from './cpp-marks.js';
import { MARK } from './pieces.js';
import { withWrappers } from './standard-headers.js';

const MOST_OUTPUT = 12 << 20;
const MOST_SECONDS = 10;

export interface CompilerSettings {
  readonly file: string;
  readonly includeDirectories: readonly string[];
  readonly defines: Readonly<Record<string, string | number>>;
}

/** The user's name for a file that the compiler mentions. */
export function userPath(reported: string, file: string): string {
  if (reported.startsWith('<')) return file;
  return isAbsolute(reported) ? reported : join(dirname(file), reported);
}

function diagnosis(messages: string, file: string): LoopsmithError {
  if (/cannot execute .?cc1plus|error trying to exec .?cc1plus/.test(messages)) {
    return new LoopsmithError('reading C++ needs a C++ compiler, and this gcc has only C', {
      location: { file, line: 1 },
      remedy: 'Install g++, or name clang in the CC environment variable.',
    });
  }
  const [, path = '<stdin>', line = 1, cause = messages.trim().split('\n')[0]] =
    /^(.*?):(\d+)(?::\d+)?: (?:fatal )?error: (.*)$/m.exec(messages) ?? [];
  const remedy = /No such file|file not found/.test(cause)
    ? 'Name the directory of the header with -I.'
    : /undeclared|unknown type/.test(cause)
      ? 'Declare it, include its header, or define it with -D.'
      : 'Correct the source so that a C compiler accepts it.';
  const location = { file: userPath(path, file), line: Number(line) };
  return new LoopsmithError(cause || 'the C compiler failed', { location, remedy });
}

const PATH_FLAG =
  /^(-I|-B|-isystem|-iquote|-idirafter|-isysroot|-include|-imacros|--sysroot=?)(.*)$/;

/**
 * The command in `CC`, split as a shell would: the program with any launcher, then the flags. Its
 * paths become absolute, because the compiler runs in the source's folder.
 */
export function compilerCommand(): { program: string[]; flags: string[] } {
  const text = process.env.CC?.trim() || 'cc';
  const quoted = text.match(/(?:"[^"]*"|'[^']*'|\S)+/g)!;
  const words =
    text.includes('/') && existsSync(text)
      ? [text]
      : quoted.map((word) => word.replace(/(["'])(.*?)\1/g, '$2'));
  const firstFlag = words.findIndex((word) => word.startsWith('-'));
  const absolute = words.map((word, k) => {
    if (firstFlag < 0 || k < firstFlag) return word.includes('/') ? resolve(word) : word;
    const [, flag = '', path = word] = PATH_FLAG.exec(word) ?? [];
    const isPath = flag || PATH_FLAG.exec(words[k - 1] ?? '')?.[2] === '';
    return isPath && path && existsSync(path) ? flag + resolve(path) : word;
  });
  const split = firstFlag < 1 ? words.length : firstFlag;
  return { program: absolute.slice(0, split), flags: absolute.slice(split) };
}

/** The `early` arguments go before the flags in `CC`. */
function runCompiler(
  args: readonly string[],
  input: string,
  file: string,
  early: readonly string[] = [],
): Promise<string> {
  const { program, flags: own } = compilerCommand();
  const [command, ...flags] = [...program, ...early, ...own];
  const location = { file, line: 1 };
  return new Promise((succeed, fail) => {
    // The source comes on standard input, so `#include "x.h"` looks in the working directory.
    const cwd = existsSync(dirname(file)) ? dirname(file) : undefined;
    const env = { ...process.env, LC_ALL: 'C' };
    const child = spawn(command, [...flags, '-w', ...args, '-'], { cwd, env, detached: true });
    const stop = (cause: string): void => {
      try {
        // The whole group: the driver's own child does the work.
        process.kill(-child.pid!, 'SIGKILL');
      } catch {
        child.kill('SIGKILL');
      }
      const remedy = 'Look for a macro or an #include that expands without measure.';
      fail(new LoopsmithError(cause, { location, remedy }));
    };
    const late = `the C compiler needs more than ${MOST_SECONDS} s to read the file`;
    const timer = setTimeout(() => stop(late), 1000 * MOST_SECONDS);
    let [output, messages] = ['', ''];
    child.stdout.setEncoding('utf8').on('data', (text: string) => {
      output += text;
      if (output.length > MOST_OUTPUT + input.length)
        stop(`the file expands to over ${MOST_OUTPUT >> 20} MB`);
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => (messages += text));
    child.on('error', (error) => {
      clearTimeout(timer);
      const remedy = 'Install gcc or clang, or name the compiler in the CC environment variable.';
      const cause = `reading C needs a C compiler, and ${command} does not run (${error.message})`;
      fail(new LoopsmithError(cause, { location, remedy }));
    });
    child.on('close', (status) => {
      clearTimeout(timer);
      if (status === 0) succeed(output);
      else fail(diagnosis(messages, file));
    });
    // A compiler that stops early closes its input; its status tells why.
    child.stdin.on('error', () => {}).end(input);
  });
}

/** The source with macros expanded, line markers, and its `#include` and `#define` lines still in place. */
export function preprocess(
  text: string,
  settings: CompilerSettings,
  isCpp = isCppFile(settings.file),
): Promise<string> {
  const { file, includeDirectories, defines } = settings;
  const definitions = Object.entries(defines).map(([name, value]) => {
    if (!isIdentifier(name.replace(/\([\w\s,.]*\)$/, '')) || /[\n\r\0]/.test(String(value))) {
      refuse({}, `cannot define the macro ${JSON.stringify(name)}`, 'Write NAME=TEXT on one line.');
    }
    return `-D${name}=${value}`;
  });
  const directories = includeDirectories.map((directory) => `-I${resolve(directory)}`);
  const args = [
    '-E',
    '-dI',
    '-dD',
    '-Wfatal-errors',
    ...directories,
    ...definitions,
    '-x',
    isCpp ? 'c++' : 'c',
  ];
  return withWrappers((folder) => runCompiler(args, `${text}\n`, file, [`-I${folder}`]));
}

/** Rejects with the compiler's first error, so that the lowering may count on valid C. */
export async function checkSyntax(
  preprocessed: string,
  file: string,
  isCpp: boolean,
): Promise<void> {
  const input = preprocessed
    .replace(/^#\s*(include|import|define|undef).*$/gm, '')
    .replace(MARK, '');
  await runCompiler(
    ['-fsyntax-only', '-Wfatal-errors', '-x', isCpp ? 'c++-cpp-output' : 'cpp-output'],
    input,
    file,
  );
}
