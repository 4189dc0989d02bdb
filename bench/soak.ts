// Puts random kernels through random pass orders: `npm run soak -- --count 20000 --seed 0`.
// With `--goal memory`, `speed` or `hardware`, every kernel goes through that instead.
import { parseArgs } from 'node:util';

import { runSlices, SLICE_OPTIONS } from './soak-slices.js';

interface Tally {
  compiled: number;
  /** Kernels that ran as WebAssembly, and those of them that had vector code. */
  built: number;
  vectorised: number;
  failures: string[];
  /** Passes that ran out of budget or time. */
  skips: string[];
  /** For each pass, how often it ran and how often it changed the kernel. */
  passes: Record<string, [number, number]>;
  /** For each rewrite, how many kernels it changed; for each step, how often it was applied. */
  rewrites: Record<string, number>;
}

/** From this many kernels on, a pass or a rewrite that changed none fails the run. */
const FULL_RUN = 10_000;
const { values } = parseArgs({
  options: {
    ...SLICE_OPTIONS,
    count: { type: 'string', default: '20000' },
    goal: { type: 'string' },
  },
});
const count = Number(values.count);
const total: Tally = {
  compiled: 0,
  built: 0,
  vectorised: 0,
  failures: [],
  skips: [],
  passes: {},
  rewrites: {},
};
let done = 0;

function fail(message: string): void {
  total.failures.push(message);
  console.log(message);
}

function add(tally: Tally, kernels: number): void {
  for (const key of ['compiled', 'built', 'vectorised'] as const) total[key] += tally[key];
  for (const [name, [ran, changed]] of Object.entries(tally.passes)) {
    const [ranBefore, changedBefore] = total.passes[name] ?? [0, 0];
    total.passes[name] = [ranBefore + ran, changedBefore + changed];
  }
  for (const [name, changed] of Object.entries(tally.rewrites))
    total.rewrites[name] = (total.rewrites[name] ?? 0) + changed;
  tally.failures.forEach(fail);
  total.skips.push(...tally.skips);
  for (const skip of tally.skips) console.log(`skipped: ${skip}`);
  console.error(
    `${(done += kernels)} kernels, ${total.compiled} compiled, ${total.failures.length} failures`,
  );
}

await runSlices(
  {
    entry: ['./spec/support/soak.ts', 'soak'],
    args: values.goal ? [values.goal] : [],
    slice: 500,
    onTally: add,
    onCrash: fail,
  },
  values,
);
const percent = (part: number, whole: number): string =>
  `${((100 * part) / whole).toFixed(2).padStart(6)}%`;
for (const [name, [ran, changed]] of Object.entries(total.passes).sort())
  console.log(
    `${name.padEnd(30)} ran ${String(ran).padStart(6)} times, changed ${percent(changed, ran)}`,
  );
for (const [name, changed] of Object.entries(total.rewrites))
  console.log(
    name.startsWith('the step ')
      ? `${name.padEnd(30)} applied ${String(changed).padStart(6)} times`
      : `${name.padEnd(30)} changed ${String(changed).padStart(6)} kernels, ${percent(changed, count)}`,
  );
const idle = [
  ...Object.keys(total.passes).filter((name) => !total.passes[name][1]),
  ...Object.keys(total.rewrites).filter((name) => !total.rewrites[name]),
];
console.log(`${total.built} ran as WebAssembly, ${total.vectorised} of them with vector code`);
if (idle.length) console.log(`Changed no kernel: ${idle.join(', ')}`);
console.log(
  `${count} kernels, ${total.failures.length} failures, ${total.skips.length} skipped passes`,
);
process.exitCode =
  total.failures.length || (idle.length && count >= FULL_RUN && !values.goal) ? 1 : 0;
