import { type Trial, tune } from '../optimize/tune.js';
import { formatSchedule } from '../schedule/format.js';
import { requireCTarget } from './c-output.js';
import { type Command, UsageError } from './command.js';
import { requireDistinct, writeOutputs } from './files.js';
import { INPUT_FLAGS, loadKernel, PARAM_FLAG } from './load.js';
import { MAX_SCRATCH_FLAG, maxScratchOf, SAVE_SCHEDULE_FLAG, scheduleText } from './schedule.js';
import { codeOf, MACHINE_FLAG, machineOf, OUTPUT_FLAG, targetOf } from './targets.js';

const time = (ms: number): string => `${ms.toPrecision(3)} ms`;

function progressOf(trials: readonly Trial[]): string {
  const { ms, estimatedMs } = trials.at(-1)!;
  const best = Math.min(...trials.map((trial) => trial.ms));
  return `candidate ${trials.length}: ${time(ms)} (estimated ${time(estimatedMs)}); best so far ${time(best)}`;
}

export const tuneCommand: Command = {
  name: 'tune',
  summary: 'Time the most promising schedules of a kernel, and keep the fastest.',
  files: ['FILE'],
  flags: {
    output: { ...OUTPUT_FLAG, help: "write the winner's code here" },
    target: {
      choices: ['c', 'wasm'],
      help: 'what to time and to write (default: wasm if OUT ends in .mjs or .js, else c)',
    },
    seconds: { value: 'N', help: 'start no candidate after this long (default: 10)' },
    'save-schedule': {
      ...SAVE_SCHEDULE_FLAG,
      help: "write the winner's steps here, not to standard output; as calls if FILE ends in .ts",
    },
    param: { ...PARAM_FLAG, help: 'a size to time at; the code stays general' },
    machine: MACHINE_FLAG,
    'max-scratch': MAX_SCRATCH_FLAG,
    ...INPUT_FLAGS,
  },
  example: 'loopsmith tune blur.c --seconds 30 --save-schedule blur.json',

  async run(invocation) {
    const [out, saved, seconds = '10'] = ['output', 'save-schedule', 'seconds'].map((flag) =>
      invocation.text(flag),
    );
    const target = targetOf(invocation);
    if (!(Number(seconds) > 0))
      throw new UsageError(`--seconds takes a number above 0, not "${seconds}"`);
    if (target === 'ts')
      throw new UsageError(
        'tune times C or WebAssembly; give --target, or an OUT that ends in .c or .mjs',
      );
    requireDistinct(invocation.files, [out, saved]);
    requireCTarget(invocation, target);
    const { kernel, schedule, ms, trials } = await tune(
      await loadKernel(invocation.files[0], invocation),
      {
        seconds: Number(seconds),
        backend: target === 'c' ? 'native' : 'wasm',
        machine: machineOf(invocation),
        params: invocation.integers('param'),
        maxScratch: maxScratchOf(invocation),
        onTrial: (sofar) => console.error(progressOf(sofar)),
      },
    );
    const code = out === undefined ? undefined : await codeOf([kernel], invocation);
    writeOutputs(
      new Map<string, string | Uint8Array>([
        ...(code ? [[out!, code.bytes] as const, ...code.beside] : []),
        ...(saved === undefined ? [] : [[saved, scheduleText(schedule, saved)] as const]),
      ]),
    );
    if (saved === undefined) process.stdout.write(formatSchedule(schedule));
    console.error(
      `${kernel.name}: ${time(ms)}; the speed goal's own choice took ${time(trials[0].ms)}. All gave the source's bits.`,
    );
    return 0;
  },
};
