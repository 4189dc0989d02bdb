// Puts random C files through the goals, and compares each output with its source under gcc and clang.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromC } from '../../lib/c/index.js';
import { emitC } from '../../lib/emit/c/index.js';
import { LoopsmithError } from '../../lib/ir/errors.js';
import { formatBody } from '../../lib/ir/print.js';
import { optimize } from '../../lib/optimize/index.js';
import { inTemporaryFolder, runTool, SANITIZERS } from '../support/gcc.js';
import { CLANG } from '../support/optional.js';
import { writeFiles } from './programs.js';
import { randomFile } from './random-file.js';

const SUPPORT = `#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
static void show(const void *cells, size_t size) {
  unsigned hash = 0;
  for (size_t k = 0; k < size; k++) hash = hash * 31 + ((const unsigned char *)cells)[k];
  printf("%x\\n", hash);
}`;

const CHECKED = ['gcc', '-O0', ...SANITIZERS];
// Without -ffp-contract=off: the output must see to that itself.
const FAST = [
  '-O2',
  '-march=native',
  '-Wall',
  '-Werror',
  // These guess at paths, and the sanitizers see the real ones.
  '-Wno-stringop-overflow',
  '-Wno-alloc-size-larger-than',
  '-Wno-maybe-uninitialized',
  '-Wno-array-bounds',
  '-Wno-unknown-warning-option',
  '-Wno-unknown-pragmas',
];

/** What each command prints, or `{ error }`. One shell runs them, as this large process is slow to fork. */
function runAll(folder, commands) {
  const lines = commands.map(
    (words, k) => `${words.map((word) => `'${word}'`).join(' ')} >${k}.out 2>${k}.err; echo $?`,
  );
  const statuses = String(
    runTool('sh', ['-c', ['ulimit -t 60', ...lines].join('\n')], folder),
  ).split('\n');
  const text = (name) => readFileSync(join(folder, name), 'utf8');
  return commands.map((_, k) =>
    statuses[k] === '0'
      ? text(`${k}.out`)
      : { error: text(`${k}.err`) || 'it crashed or did not finish' },
  );
}

/** What each case prints, or `{ error }`. The cases share one program, and each runs in its own process. */
function outcomes(cases, textOf, [compiler, ...flags], flagsFor = () => []) {
  return inTemporaryFolder((folder) => {
    writeFiles(folder, Object.fromEntries(cases.map((each) => [`${each.name}.c`, textOf(each)])));
    const complaints = runAll(
      folder,
      cases.map((each) => [compiler, ...flags, ...flagsFor(each), '-c', `${each.name}.c`]),
    ).map(({ error }) => error);
    const built = cases.filter((_, k) => !complaints[k]);
    const choices = built.map(({ seed }) => `if (atoi(argv[1]) == ${seed}) run_${seed}();`);
    const main = `int main(int argc, char **argv) { ${choices.join('\n')} return argc - 2; }`;
    writeFiles(folder, {
      'main.c': [SUPPORT, ...built.map(({ driver }) => driver), main].join('\n'),
    });
    const sanitizers = flags.filter((flag) => flag.includes('sanitize'));
    const objects = built.map(({ name }) => `${name}.o`);
    runTool(compiler, ['-w', ...sanitizers, 'main.c', ...objects, '-lm', '-o', 'run'], folder);
    return runAll(
      folder,
      cases.map(({ seed }) => ['./run', seed]),
    ).map((outcome, k) => (complaints[k] ? { error: complaints[k] } : outcome));
  });
}

async function translated(file, tally) {
  const goal = file.seed % 2 ? 'speed' : 'memory';
  const count = (feature, applies) =>
    (tally.features[feature] = (tally.features[feature] ?? 0) + Number(!!applies));
  try {
    const source = await fromC(file.code, {
      file: `${file.name}.c`,
      functionName: file.name,
      overlap: file.overlap,
    });
    const { kernel, report } = await optimize(source, { goal });
    const crash = report.steps.find(({ skipped }) => skipped?.includes('a bug'));
    if (crash) tally.failures.push(`seed ${file.seed}: ${crash.name}: ${crash.skipped}`);
    const output = emitC(kernel);
    count('loops changed', formatBody(source.body) !== formatBody(kernel.body));
    count('test at entry', output.includes('Otherwise'));
    count('size limited', /no bound overflows|\) (return|break);\n\n/.test(output));
    count(
      'state',
      source.arrays.some(({ role }) => role === 'state'),
    );
    count('hidden global', output.includes('global_scale'));
    count('kept code', source.cInterface.kept);
    count('scop region', output.includes('#pragma scop'));
    return [{ ...file, goal, output }];
  } catch (error) {
    const list = error instanceof LoopsmithError ? tally.refusals : tally.failures;
    list.push(`seed ${file.seed}: ${error instanceof LoopsmithError ? error.reason : error.stack}`);
    return [];
  }
}

export async function soakFiles(from, to) {
  const tally = { compared: 0, undefined: 0, refusals: [], failures: [], features: {} };
  const files = Array.from({ length: to - from }, (_, k) => ({
    seed: from + k,
    ...randomFile(from + k),
  }));
  const truths = outcomes(files, ({ code }) => code, CHECKED);
  const cases = [];
  for (const [k, file] of files.entries()) {
    // The generator does not keep clear of every overflow.
    if (truths[k].error) tally.undefined++;
    else cases.push(...(await translated({ ...file, truth: truths[k] }, tally)));
  }
  // clang may contract the source's own statements, where they stay, as it would in the source.
  const asSource = ({ output }) => (output.includes('Otherwise') ? ['-ffp-contract=off'] : []);
  const builds = [
    [CHECKED],
    [['gcc', ...FAST]],
    ...(CLANG.found ? [[[CLANG.path, ...FAST], asSource]] : []),
  ];
  for (const [command, flagsFor] of builds) {
    outcomes(cases, ({ output }) => output, command, flagsFor).forEach((outcome, k) => {
      const { seed, goal, truth } = cases[k];
      if (outcome !== truth)
        tally.failures.push(
          `seed ${seed}, ${goal}, ${command.slice(0, 2).join(' ')}: ${outcome.error?.slice(0, 600) ?? 'the results differ'}`,
        );
    });
  }
  tally.compared = cases.length;
  return tally;
}
