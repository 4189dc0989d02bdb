// Runs the spec files whose path contains one of the arguments (all, with none), a process a core.
import { spawn } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';

/** These start first, so that no core is idle at the end. */
const LONGEST = /\b(goals|soak|kit)\.spec/;
/** Loading and warming up the library takes seconds, so this many files of a folder share a process. */
const BATCH = 6;
/** The passes make much short-lived garbage, which a larger nursery collects less often. */
const NODE_FLAGS = ['--expose-gc', '--max-semi-space-size=64', '--import', 'tsx'];
const filters = process.argv.slice(2);
const paths = readdirSync('spec', { recursive: true })
  .map((name) => join('spec', name))
  .filter((path) => path.endsWith('.spec.ts'))
  .filter((path) => !filters.length || filters.some((filter) => path.includes(filter)))
  .sort();
const queue = [
  ...paths.filter((path) => LONGEST.test(path)).map((path) => [path]),
  ...batchesOf(paths.filter((path) => !LONGEST.test(path))),
];
const totals = { passed: 0, failed: 0, skipped: 0 };

function batchesOf(files) {
  return [...new Set(files.map(dirname))].flatMap((folder) => {
    const own = files.filter((path) => dirname(path) === folder);
    const count = Math.ceil(own.length / BATCH);
    return Array.from({ length: count }, (_, k) => own.filter((_, at) => at % count === k));
  });
}

function record(path, output, milliseconds, hasEnded) {
  const figure = (name) => Number(output.match(new RegExp(`${name}: +(\\d+)`))?.[1] ?? 0);
  const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map(figure);
  // A file that crashes, or never reaches its tests, fails too.
  const isSound = hasEnded && total + skipped > 0 && output.includes('Exit code: 0\n');
  const failed = Math.max(total - passed, isSound ? 0 : 1);
  totals.passed += passed;
  totals.failed += failed;
  totals.skipped += skipped;
  const seconds = (milliseconds / 1000).toFixed(1);
  console.log(`${failed ? 'FAIL' : 'ok  '} ${path} (${passed} of ${total}, ${seconds} s)`);
  if (failed) console.log(output);
  else for (const line of output.match(/^skip .*/gm) ?? []) console.log(line);
}

function runBatch(batch) {
  return new Promise((resolve) => {
    const child = spawn(process.execPath, [...NODE_FLAGS, 'spec/run-batch.ts', ...batch], {
      env: { ...process.env, NO_COLOR: '1' },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const left = [...batch];
    let [output, started] = ['', Date.now()];
    const finish = (hasEnded) => {
      record(left.shift(), output, Date.now() - started, hasEnded);
      [output, started] = ['', Date.now()];
    };
    child.stderr.setEncoding('utf8').on('data', (text) => (output += text));
    child.stdout.setEncoding('utf8').on('data', (text) => {
      for (const [k, part] of text.split('\f').entries()) {
        if (k) finish(true);
        output += part;
      }
    });
    child.on('close', (status) => {
      if (status !== 0 && !left.length) left.push(batch.at(-1));
      if (left.length) finish(false);
      // The files after a crash get a new process.
      if (left.length) queue.unshift(left);
      resolve();
    });
  });
}

async function work() {
  while (queue.length) await runBatch(queue.shift());
}

await Promise.all(Array.from({ length: availableParallelism() }, work));
console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed || !(totals.passed + totals.skipped) ? 1 : 0;
