// Compares random C files with what Loopsmith makes of them: `npm run soak:c -- --count 5000 --seed 0`.
// `--show SEED` prints one file and its caller.
import { execFileSync } from 'node:child_process';
import { parseArgs } from 'node:util';

import { runSlices, SLICE_OPTIONS } from './soak-slices.js';

interface Tally {
  compared: number;
  /** Files whose own behaviour is undefined. */
  undefined: number;
  refusals: string[];
  failures: string[];
  features: Record<string, number>;
}

const { values } = parseArgs({
  options: {
    ...SLICE_OPTIONS,
    count: { type: 'string', default: '5000' },
    show: { type: 'string' },
  },
});
const total: Tally = { compared: 0, undefined: 0, refusals: [], failures: [], features: {} };

function fail(message: string): void {
  total.failures.push(message);
  console.log(message);
}

function add(tally: Tally): void {
  total.compared += tally.compared;
  total.undefined += tally.undefined;
  for (const [name, times] of Object.entries(tally.features))
    total.features[name] = (total.features[name] ?? 0) + times;
  tally.failures.forEach(fail);
  total.refusals.push(...tally.refusals);
  for (const refusal of tally.refusals) console.log(`refused ${refusal}`);
  console.error(
    `${total.compared} files compared, ${total.undefined} undefined, ${total.refusals.length} refused, ${total.failures.length} failures`,
  );
}

if (values.show === undefined) {
  const entry = ['./spec/c/random-run.ts', 'soakFiles'] as const;
  await runSlices({ entry, slice: 100, onTally: add, onCrash: fail }, values);
  for (const [name, times] of Object.entries(total.features))
    console.log(`${name.padEnd(14)} ${Math.round((100 * times) / total.compared)}%`);
  // A broken sanitizer makes every source look undefined.
  if (total.compared < 0.9 * Number(values.count)) fail('Too few files could be compared.');
  process.exitCode = total.failures.length ? 1 : 0;
} else {
  const script = `import { randomFile } from './spec/c/random-file.ts'; const { code, driver } = randomFile(${Number(values.show)}); console.log(code + '#if 0\\n' + driver + '\\n#endif');`;
  execFileSync(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script], {
    stdio: 'inherit',
  });
}
