// `npm run bench -- [--goal memory] [--only c|node] [--symbolic] [--threads] [SUITE | NAME | FILE.c]…`
// Results are checked before anything is timed.
import { emitC, optimize, type OptimizeOptions } from 'loopsmith';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { CLANG, timeInC, type Variant, works } from './in-c.js';
import { HAS_WASI, timeInNode } from './in-node.js';
import {
  argumentsOf,
  pathsOf,
  sizesOf,
  type Subject,
  subjectAt,
  withSymbolicSizes,
} from './suite.js';
import { type Column, rankCorrelation, type Row, tableOf } from './tables.js';

const { values: flags, positionals } = parseArgs({
  options: {
    goal: { type: 'string', default: 'speed' },
    only: { type: 'string' },
    symbolic: { type: 'boolean' },
    threads: { type: 'boolean' },
  },
  allowPositionals: true,
});
const goal = flags.goal as OptimizeOptions['goal'];
const wanted = { gcc: ['gcc'], clang: [CLANG], Polly: [CLANG, '-mllvm', '-polly'] };
const peers = Object.entries(wanted).filter(([, command]) => works(command));
const compilers = peers.filter(([name]) => name !== 'Polly');

const underEach = (
  prefix: string,
  text: string | undefined,
  among = compilers,
): [string, Variant][] =>
  text === undefined ? [] : among.map(([name, command]) => [`${prefix}${name}`, { command, text }]);

async function inSymbolicSizes(constant: Subject): Promise<Row> {
  const subject = await withSymbolicSizes(constant);
  if (!subject) return {};
  const code = emitC((await optimize(subject.kernel, { goal })).kernel, { storage: 'heap' });
  return timeInC(subject, argumentsOf(subject), Object.fromEntries(underEach('symbolic ', code)));
}

async function measured(subject: Subject): Promise<Row> {
  const [args, params, started] = [argumentsOf(subject), sizesOf(subject), performance.now()];
  const { kernel, report } = await optimize(subject.kernel, { goal, params });
  const seconds = (performance.now() - started) / 1000;
  const threaded =
    flags.threads &&
    emitC((await optimize(subject.kernel, { goal, params, threads: true })).kernel);
  const variants = Object.fromEntries([
    ...underEach('', subject.text, peers),
    ...underEach('ours ', emitC(kernel)),
    ...underEach('expert ', goal === 'speed' ? subject.expert : undefined),
    ...(threaded
      ? [['threads', { command: ['gcc', '-fopenmp'], text: threaded }] as [string, Variant]]
      : []),
  ]);
  return {
    seconds,
    scratch: Number(report.after.scratchBytes),
    estimatedBefore: report.before.estimatedMs!,
    estimatedAfter: report.after.estimatedMs!,
    ...(flags.only === 'node'
      ? {}
      : timeInC(subject, args, variants, threaded ? ['-fopenmp'] : [])),
    ...(flags.symbolic && (await inSymbolicSizes(subject))),
    ...(flags.only === 'c' ? {} : await timeInNode(subject, kernel, args)),
  };
}

const least = (row: Row, prefix: string): number =>
  Math.min(...Object.keys(wanted).map((name) => row[prefix + name] ?? Infinity));
const time = (title: string, key = title): Column => ({ title, of: (row) => row[key] });
const ratio = (title: string, of: Column['of']): Column => ({ title, of, isRatio: true });
const spread = (prefix: string) => (row: Row) =>
  Math.max(row[`${prefix}gcc`], row[`${prefix}clang`]) / least(row, prefix);

const IN_C: Column[] = [
  ...Object.keys(wanted).map((name) => time(name)),
  time('Ours, gcc', 'ours gcc'),
  time('Ours, clang', 'ours clang'),
  ratio('Against gcc', (row) => row.gcc / row['ours gcc']),
  ratio('Against clang', (row) => row.clang / row['ours clang']),
  ratio('Against the best peer', (row) => least(row, '') / least(row, 'ours ')),
  ratio('Of the rewrite', (row) => least(row, 'ours ') / least(row, 'expert ') || NaN),
  ratio('Between compilers', spread('ours ')),
  ratio('…with symbolic sizes', spread('symbolic ')),
  ratio('Symbolic to constant', (row) => least(row, 'symbolic ') / least(row, 'ours ')),
  ratio('Two threads', (row) => row['ours gcc'] / row.threads),
];

const IN_NODE: Column[] = [
  time('JavaScript', 'javascript'),
  time('`compile`', 'compile'),
  time('clang, wasm', 'clangWasm'),
  time('`build`', 'wasm'),
  time('Native', 'native'),
  ratio('`build` against JavaScript', (row) => row.javascript / row.wasm),
  ratio('…against clang', (row) => row.clangWasm / row.wasm),
  ratio('Native to C', (row) => row.native / row['ours gcc']),
];

console.log(`${cpus()[0].model}, Node ${process.version}, goal ${goal}. Times in ms.`);
if (peers.length < 3 || !HAS_WASI)
  console.log(
    'Some peers are missing. On Debian: apt-get install gcc clang-19 libpolly-19-dev lld-19 wasi-libc libclang-rt-19-dev-wasm32',
  );
const rows = new Map<string, Row>();
for (const path of pathsOf(positionals)) {
  const subject = await subjectAt(path);
  const row = await measured(subject);
  rows.set(subject.name, row);
  console.error(
    `${subject.name}: ${row.scratch} bytes after ${row.seconds.toFixed(1)} s, estimated ${row.estimatedAfter} ms`,
  );
}
if (flags.only !== 'node') console.log(`\n${tableOf(rows, IN_C)}`);
if (flags.only !== 'c') console.log(`\n${tableOf(rows, IN_NODE)}`);
if (flags.only !== 'node' && rows.size > 2) {
  const pairs = [...rows.values()].flatMap((row): [number, number][] => [
    [row.estimatedBefore, Math.min(row.gcc, row.clang ?? Infinity)],
    [row.estimatedAfter, least(row, 'ours ')],
  ]);
  const gains = [...rows.keys()].map((_, k): [number, number] => [
    pairs[2 * k][0] / pairs[2 * k + 1][0],
    pairs[2 * k][1] / pairs[2 * k + 1][1],
  ]);
  const [times, speedups] = [pairs, gains].map((each) => rankCorrelation(each).toFixed(2));
  console.log(
    `\nRank correlation of estimate and measurement: ${times} for times, ${speedups} for gains.`,
  );
}
