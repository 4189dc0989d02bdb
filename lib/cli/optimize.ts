import type { Kernel } from '../ir/kernel.js';
import { timeLimitOf } from '../isl/time-limit.js';
import { type Hardware, toHls } from '../optimize/hardware.js';
import { optimize, type Optimized, type OptimizeOptions } from '../optimize/index.js';
import { isPassName, PASS_NAMES, type PassName } from '../optimize/passes.js';
import { type Report, reportToJson } from '../optimize/report.js';
import { C_FLAGS, paramsFor, requireCTarget } from './c-output.js';
import { type Command, type Invocation, UsageError } from './command.js';
import { requireDistinct, writeOutputs } from './files.js';
import { estimatesSummary, HLS_FLAGS, hlsOptionsOf, projectOutputs } from './hardware.js';
import { HTML_FLAG, INPUT_FLAGS, loadKernels, PARAM_FLAG } from './load.js';
import { pageOf } from './page.js';
import {
  MAX_SCRATCH_FLAG,
  maxScratchOf,
  readSchedule,
  SAVE_SCHEDULE_FLAG,
  scheduleText,
} from './schedule.js';
import { progress, summaryOf } from './summary.js';
import {
  type Code,
  codeOf,
  MACHINE_FLAG,
  machineOf,
  OUTPUT_FLAG,
  plainText,
  TARGET_HELP,
  targetOf,
} from './targets.js';

function passesIn(list: string): PassName[] {
  return list === 'none'
    ? []
    : list.split(',').map((word) => {
        const name = word.trim();
        if (isPassName(name)) return name;
        throw new UsageError(
          `--passes takes none, or a list of ${PASS_NAMES.join(', ')}, not "${name}"`,
        );
      });
}

function optionsOf(invocation: Invocation): OptimizeOptions {
  const [list, extra] = [invocation.text('passes'), invocation.text('extra-work')];
  const goal = invocation.text('goal') as OptimizeOptions['goal'];
  if (extra !== undefined && !/^\d+(\.\d+)?%?$/.test(extra)) {
    throw new UsageError(`--extra-work takes a percentage, such as 50, not "${extra}"`);
  }
  const [maxScratch, path] = [maxScratchOf(invocation), invocation.text('schedule')];
  const [given, other] = ['passes', 'schedule', 'max-scratch'].filter((flag) =>
    invocation.has(flag),
  );
  if (other) throw new UsageError(`--${given} does not go with --${other}`);
  if (invocation.has('threads') && maxScratch === undefined && (goal !== 'speed' || given)) {
    throw new UsageError('--threads needs --goal speed, and no --passes or --schedule');
  }
  if (invocation.text('function')?.includes(',') && (path ?? invocation.text('save-schedule')))
    throw new UsageError('a schedule is for one function at a time');
  const seconds = invocation.text('time-limit');
  if (seconds !== undefined && !(Number(seconds) > 0))
    throw new UsageError(`--time-limit takes seconds, not "${seconds}"`);
  const forHardware = invocation.text('target') === 'hls';
  const foreign = forHardware
    ? [
        'threads',
        'verify',
        'extra-work',
        'power-of-two',
        'machine',
        'max-scratch',
        'schedule',
        'save-schedule',
      ]
    : Object.keys(HLS_FLAGS);
  const misplaced =
    foreign.find((flag) => invocation.has(flag)) ??
    (forHardware && goal === 'speed' ? 'goal speed' : undefined);
  if (misplaced)
    throw new UsageError(
      `--${misplaced} ${forHardware ? 'does not go with' : 'needs'} --target hls`,
    );
  return {
    goal,
    passes: list === undefined ? undefined : passesIn(list),
    schedule: path === undefined ? undefined : readSchedule(path),
    machine: machineOf(invocation),
    maxScratch,
    params: invocation.integers('param'),
    extraWork: extra === undefined ? undefined : parseFloat(extra) / 100,
    sizes: invocation.has('power-of-two') ? 'powerOfTwo' : undefined,
    threads: invocation.has('threads'),
    timeLimitMs: timeLimitOf(seconds === undefined ? undefined : 1000 * Number(seconds)),
    verify: invocation.has('verify'),
  };
}

/** Starting up and reading the input count too. */
const timeLeftOf = ({ timeLimitMs }: OptimizeOptions): number =>
  Math.max(0, timeLimitMs! - performance.now());

interface Translation {
  write(): Code | Promise<Code>;
  readonly reports: readonly Report[];
  readonly hardware?: Hardware;
}

async function translate(
  sources: readonly Kernel[],
  invocation: Invocation,
  options: OptimizeOptions,
): Promise<Translation> {
  const target = targetOf(invocation);
  if (target === 'hls') {
    const hardware = await toHls(sources[0], {
      ...hlsOptionsOf(invocation),
      timeLimitMs: timeLeftOf(options),
      passes: options.passes as PassName[] | undefined,
    });
    return { write: () => plainText(hardware.code), reports: [hardware.report], hardware };
  }
  const results: Optimized[] = [];
  for (const [k, source] of sources.entries()) {
    const { onPass, done } = progress();
    const own = {
      params: paramsFor(source, sources, options.params),
      timeLimitMs: timeLeftOf(options) / (sources.length - k),
    };
    results.push(await optimize(source, { ...options, ...own, onPass }).finally(done));
  }
  const kernels = results.map(({ kernel }) => kernel);
  return {
    write: () => codeOf(kernels, invocation),
    reports: results.map(({ report }) => report),
  };
}

export const optimizeCommand: Command = {
  name: 'optimize',
  summary: 'Write a version of a kernel that computes the same bits in less memory or less time.',
  files: ['FILE'],
  flags: {
    output: OUTPUT_FLAG,
    target: { choices: ['c', 'wasm', 'ts', 'hls'], help: TARGET_HELP },
    goal: {
      choices: ['memory', 'speed'],
      help: 'close to the least scratch (default), or shortest time',
    },
    'max-scratch': MAX_SCRATCH_FLAG,
    machine: MACHINE_FLAG,
    schedule: { value: 'FILE', help: 'instead of a goal: the steps in this JSON file' },
    'save-schedule': SAVE_SCHEDULE_FLAG,
    passes: { value: 'LIST', help: `instead of a goal: none, or some of ${PASS_NAMES.join(',')}` },
    param: {
      ...PARAM_FLAG,
      help: 'a typical size, for counts and choices; the code stays general',
    },
    'extra-work': {
      value: 'PERCENT',
      help: 'arithmetic that may be added to save memory (default: 10)',
    },
    'power-of-two': { help: 'round windows up to powers of two' },
    threads: { help: 'with --goal speed: use OpenMP' },
    verify: { help: 'check the result of every pass against the kernel before it' },
    'time-limit': {
      value: 'SECONDS',
      help: 'for the whole run; passes that do not fit are skipped (default: 60)',
    },
    html: HTML_FLAG,
    json: { help: 'print the report as one JSON object; code goes only to OUT' },
    ...INPUT_FLAGS,
    ...C_FLAGS,
    ...HLS_FLAGS,
  },
  example: 'loopsmith optimize blur.c -o fast.c --goal speed',

  async run(invocation) {
    const options = optionsOf(invocation);
    const paths = ['output', 'html', 'testbench', 'save-schedule'].map((flag) =>
      invocation.text(flag),
    );
    const [out, page, bench, saved] = paths;
    const given = invocation.text('schedule');
    requireDistinct([...invocation.files, ...(given === undefined ? [] : [given])], paths);
    requireCTarget(invocation, targetOf(invocation));
    const sources = await loadKernels(invocation.files[0], invocation, timeLeftOf(options));
    const [source] = sources;
    const json = invocation.has('json');
    const { write, reports, hardware } = await translate(sources, invocation, options);
    const {
      text: code,
      bytes,
      beside,
    } = json && out === undefined && page === undefined ? plainText('') : await write();
    const outputs = new Map<string, string | Uint8Array>(
      out === undefined ? [] : [[out, bytes], ...beside],
    );
    if (saved !== undefined) outputs.set(saved, scheduleText(reports[0].schedule!, saved));
    if (page !== undefined)
      outputs.set(page, await pageOf(source, reports[0], code, invocation, options));
    if (bench !== undefined) outputs.set(bench, hardware!.testbench());
    const folder = invocation.text('project');
    const project =
      folder === undefined ? [] : projectOutputs(hardware!, folder, paths, invocation.files);
    writeOutputs(new Map([...outputs, ...project]));
    const estimates = hardware?.estimates;
    if (json) {
      const [first, ...others] = reports.map(reportToJson);
      const whole = others.length ? { functions: [first, ...others] } : { ...first, estimates };
      console.log(JSON.stringify(whole, undefined, 2));
    } else {
      if (out === undefined && folder === undefined) process.stdout.write(bytes);
      console.error(
        [...reports.map(summaryOf), ...(estimates ? [estimatesSummary(estimates)] : [])].join('\n'),
      );
    }
    return 0;
  },
};
