#!/usr/bin/env node
import { createRequire } from 'node:module';
import { LoopsmithError } from '../ir/errors.js';
import { aligned, type Command, helpFor, parseInvocation, UsageError } from './command.js';
import { importCommand } from './import.js';
import { optimizeCommand } from './optimize.js';
import { reportCommand } from './report.js';
import { tuneCommand } from './tune.js';
import { verifyCommand } from './verify.js';

const COMMANDS: readonly Command[] = [
  optimizeCommand,
  tuneCommand,
  reportCommand,
  verifyCommand,
  importCommand,
];

const OVERVIEW = `Usage: loopsmith COMMAND FILE [options]

Removes the memory and the accesses that a loop kernel does not need, and keeps its results.
FILE is a .c, .h or .cpp file, or a .ts module whose default export is a kernel.

Commands:
${aligned(COMMANDS.map(({ name, summary }) => [name, summary]))}

\`loopsmith COMMAND --help\` explains a command; \`loopsmith --version\` prints the version.
Exit status: 0 done, 1 the input is refused or the kernels differ, 2 wrong usage.`;

const asksForHelp = (word: string): boolean => word === '--help' || word === '-h';

async function dispatch([name, ...args]: readonly string[]): Promise<number> {
  const command = COMMANDS.find((candidate) => candidate.name === name);
  if (command && !args.some(asksForHelp)) return command.run(parseInvocation(command, args));
  if (command) {
    console.log(helpFor(command));
  } else if (name === '--version') {
    const manifest = createRequire(import.meta.url)('loopsmith/package.json') as {
      version: string;
    };
    console.log(manifest.version);
  } else if (name === 'help' || asksForHelp(name)) {
    console.log(OVERVIEW);
  } else {
    const known = COMMANDS.map((candidate) => candidate.name).join(', ');
    throw new UsageError(
      `${name ? `unknown command "${name}"` : 'no command'}; use one of ${known}`,
    );
  }
  return 0;
}

function fail(error: unknown, name: string): number {
  if (error instanceof UsageError) {
    const topic = COMMANDS.some((command) => command.name === name) ? `${name} ` : '';
    console.error(`loopsmith: ${error.message}\nSee \`loopsmith ${topic}--help\`.`);
    return 2;
  }
  if (error instanceof LoopsmithError) {
    console.error(error.location ? error.message : `loopsmith: ${error.message}`);
  } else {
    console.error(
      `loopsmith: internal error: ${error instanceof Error ? error.message : String(error)}`,
    );
    console.error(
      process.env.LOOPSMITH_DEBUG ? error : 'This is a bug. LOOPSMITH_DEBUG=1 shows where.',
    );
  }
  return 1;
}

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? 0 : 1),
);

const words = process.argv.slice(2);
void dispatch(words)
  .catch((error: unknown) => fail(error, words[0]))
  .then((status) => (process.exitCode = status));
