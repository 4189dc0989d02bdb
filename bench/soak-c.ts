// Compares random C files with what Loopsmith makes of them: `npm run soak:c -- --count 5000 --seed 0`.
// `--show SEED` prints one file and its caller.
import { execFile } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { parseArgs, promisify } from 'node:util';

interface Tally {
  compared: number;
  /** Files whose own behaviour is undefined. */
  undefined: number;
  refusals: string[];
  failures: string[];
  features: Record<string, number>;
}

const SLICE = 25;
const { values } = parseArgs({
  options: {
    count: { type: 'string', default: '5000' },
    seed: { type: 'string', default: '0' },
    jobs: { type: 'string', default: String(availableParallelism()) },
    show: { type: 'string' },
  },
});
const [count, first] = [Number(values.count), Number(values.seed)];
const empty = (): Tally => ({
  compared: 0,
  undefined: 0,
  refusals: [],
  failures: [],
  features: {},
});
const total = empty();
let next = first;

async function evaluated(script: string): Promise<string> {
  const args = ['--import', 'tsx', '--input-type=module', '-e', script];
  return (await promisify(execFile)(process.execPath, args)).stdout;
}

// A slice runs in a process of its own, so that even a crash inside isl is reported.
async function work(): Promise<void> {
  while (next < first + count) {
    const [from, to] = [next, (next = Math.min(next + SLICE, first + count))];
    const tally = await evaluated(
      `import { soakFiles } from './spec/c/random-run.ts'; console.log(JSON.stringify(await soakFiles(${from}, ${to})));`,
    ).then(
      (text) => JSON.parse(text) as Tally,
      (error: Error): Tally => ({
        ...empty(),
        failures: [`seeds ${from} to ${to}: ${error.message}`],
      }),
    );
    total.compared += tally.compared;
    total.undefined += tally.undefined;
    total.refusals.push(...tally.refusals);
    total.failures.push(...tally.failures);
    for (const [name, times] of Object.entries(tally.features))
      total.features[name] = (total.features[name] ?? 0) + times;
    for (const line of [...tally.failures, ...tally.refusals.map((text) => `refused ${text}`)])
      console.log(line);
    console.error(
      `${total.compared} files compared, ${total.undefined} undefined, ${total.refusals.length} refused, ${total.failures.length} failures`,
    );
  }
}

if (values.show === undefined) {
  await Promise.all(Array.from({ length: Number(values.jobs) }, work));
  for (const [name, times] of Object.entries(total.features))
    console.log(`${name.padEnd(14)} ${Math.round((100 * times) / total.compared)}%`);
  process.exitCode = total.failures.length ? 1 : 0;
} else {
  console.log(
    await evaluated(
      `import { randomFile } from './spec/c/random-file.ts'; const { code, driver } = randomFile(${Number(values.show)}); console.log(code + '#if 0\\n' + driver + '\\n#endif');`,
    ),
  );
}
