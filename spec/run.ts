// Runs the spec files whose path contains one of the arguments (all, with none), a process a core.
import { spawn } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

/** These start first, so that no core is idle at the end. */
const LONGEST = /\b(goals|soak|kit)\.spec/;
/** The passes make much short-lived garbage, which a larger nursery collects less often. */
const NODE_FLAGS = ['--expose-gc', '--max-semi-space-size=64', '--import', 'tsx'];
const filters = process.argv.slice(2);
const queue = readdirSync('spec', { recursive: true })
  .map((name) => join('spec', name))
  .filter((path) => path.endsWith('.spec.ts'))
  .filter((path) => !filters.length || filters.some((filter) => path.includes(filter)))
  .sort((a, b) => Number(LONGEST.test(b)) - Number(LONGEST.test(a)) || a.localeCompare(b));
const totals = { passed: 0, failed: 0, skipped: 0 };

function runFile(path) {
  return new Promise((resolve) => {
    const started = Date.now();
    const child = spawn(process.execPath, [...NODE_FLAGS, path], {
      env: { ...process.env, NO_COLOR: '1' },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (s) => (output += s));
    child.on('close', (status) => {
      const figure = (name) => Number(output.match(new RegExp(`${name}: +(\\d+)`))?.[1] ?? 0);
      const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map(figure);
      // A file that crashes, or never reaches its tests, fails too.
      const failed = Math.max(total - passed, status === 0 && total + skipped > 0 ? 0 : 1);
      totals.passed += passed;
      totals.failed += failed;
      totals.skipped += skipped;
      const seconds = ((Date.now() - started) / 1000).toFixed(1);
      console.log(`${failed ? 'FAIL' : 'ok  '} ${path} (${passed} of ${total}, ${seconds} s)`);
      if (failed) console.log(output);
      else for (const line of output.match(/^skip .*/gm) ?? []) console.log(line);
      resolve();
    });
  });
}

async function work() {
  while (queue.length) await runFile(queue.shift());
}

await Promise.all(Array.from({ length: availableParallelism() }, work));
console.log(`${totals.passed} passed, ${totals.failed} failed, ${totals.skipped} skipped`);
process.exitCode = totals.failed || !(totals.passed + totals.skipped) ? 1 : 0;
