// Puts random kernels through random pass orders: `npm run soak -- --count 20000 --seed 0`.
// With `--goal memory`, `speed` or `hardware`, every kernel goes through that instead.
import { execFile } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { parseArgs, promisify } from 'node:util';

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
  /** For each rewrite, how many kernels it changed. */
  rewrites: Record<string, number>;
}

const SLICE = 250;
/** From this many kernels on, a pass or a rewrite that changed none fails the run. */
const FULL_RUN = 10_000;
const { values } = parseArgs({
  options: {
    count: { type: 'string', default: '20000' },
    seed: { type: 'string', default: '0' },
    goal: { type: 'string' },
    jobs: { type: 'string', default: String(availableParallelism()) },
  },
});
const [count, first] = [Number(values.count), Number(values.seed)];
const NOTHING = (): Tally => ({
  compiled: 0,
  built: 0,
  vectorised: 0,
  failures: [],
  skips: [],
  passes: {},
  rewrites: {},
});
const total = NOTHING();
let [next, done] = [first, 0];

// A slice runs in a process of its own, so that even a crash inside isl is reported.
async function work(): Promise<void> {
  while (next < first + count) {
    const [from, to] = [next, (next = Math.min(next + SLICE, first + count))];
    const script = `import { soak } from './spec/support/soak.ts'; console.log(JSON.stringify(await soak(${from}, ${to}, ${JSON.stringify(values.goal)})));`;
    const tally = await promisify(execFile)(process.execPath, [
      '--import',
      'tsx',
      '--input-type=module',
      '-e',
      script,
    ]).then(
      ({ stdout }) => JSON.parse(stdout) as Tally,
      (error: Error): Tally => ({
        ...NOTHING(),
        failures: [`seeds ${from} to ${to}: ${error.message}`],
      }),
    );
    for (const key of ['compiled', 'built', 'vectorised'] as const) total[key] += tally[key];
    total.failures.push(...tally.failures);
    for (const [name, [ran, changed]] of Object.entries(tally.passes)) {
      const [ranBefore, changedBefore] = total.passes[name] ?? [0, 0];
      total.passes[name] = [ranBefore + ran, changedBefore + changed];
    }
    total.skips.push(...tally.skips);
    for (const [name, changed] of Object.entries(tally.rewrites))
      total.rewrites[name] = (total.rewrites[name] ?? 0) + changed;
    for (const line of [...tally.failures, ...tally.skips.map((skip) => `skipped: ${skip}`)])
      console.log(line);
    console.error(
      `${(done += to - from)} kernels, ${total.compiled} compiled, ${total.failures.length} failures`,
    );
  }
}

await Promise.all(Array.from({ length: Number(values.jobs) }, work));
const percent = (part: number, whole: number): string =>
  `${((100 * part) / whole).toFixed(2).padStart(6)}%`;
for (const [name, [ran, changed]] of Object.entries(total.passes).sort())
  console.log(
    `${name.padEnd(30)} ran ${String(ran).padStart(6)} times, changed ${percent(changed, ran)}`,
  );
for (const [name, changed] of Object.entries(total.rewrites))
  console.log(
    `${name.padEnd(30)} changed ${String(changed).padStart(6)} kernels, ${percent(changed, count)}`,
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
