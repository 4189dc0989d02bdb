import { emitC } from '../emit/c/index.js';
import { emitTypeScript } from '../emit/typescript/index.js';
import type { Kernel } from '../ir/kernel.js';
import { timeLimitOf } from '../isl/time-limit.js';
import { type Hardware, toHls } from '../optimize/hardware.js';
import { optimize, type Optimized, type OptimizeOptions } from '../optimize/index.js';
import { isPassName, PASS_NAMES, type PassName } from '../optimize/passes.js';
import { type Report, reportToJson } from '../optimize/report.js';
import { renderHtml } from '../report/html/index.js';
import { C_FLAGS, cOptionsOf, paramsFor, requireCTarget } from './c-output.js';
import { type Command, type Invocation, UsageError } from './command.js';
import { requireDistinct, writeOutputs } from './files.js';
import { estimatesSummary, HLS_FLAGS, hlsOptionsOf, projectOutputs } from './hardware.js';
import { HTML_FLAG, INPUT_FLAGS, loadKernels, PARAM_FLAG } from './load.js';
import { progress, summaryOf } from './summary.js';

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
  if (invocation.has('threads') && (goal !== 'speed' || list !== undefined)) {
    throw new UsageError('--threads needs --goal speed, and no --passes');
  }
  const seconds = invocation.text('time-limit');
  if (seconds !== undefined && !(Number(seconds) > 0))
    throw new UsageError(`--time-limit takes seconds, not "${seconds}"`);
  const forHardware = invocation.text('target') === 'hls';
  const foreign = forHardware
    ? ['threads', 'verify', 'extra-work', 'power-of-two']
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
    params: invocation.integers('param'),
    extraWork: extra === undefined ? undefined : parseFloat(extra) / 100,
    sizes: invocation.has('power-of-two') ? 'powerOfTwo' : undefined,
    threads: invocation.has('threads'),
    timeLimitMs: timeLimitOf(seconds === undefined ? undefined : 1000 * Number(seconds)),
    verify: invocation.has('verify'),
  };
}

const targetOf = (invocation: Invocation): string =>
  invocation.text('target') ?? (/\.[cm]?ts$/.test(invocation.text('output') ?? '') ? 'ts' : 'c');

interface Translation {
  write(): string;
  readonly reports: readonly Report[];
  readonly hardware?: Hardware;
}

async function translate(
  sources: readonly Kernel[],
  invocation: Invocation,
  options: OptimizeOptions,
): Promise<Translation> {
  // Starting up and reading the input count too.
  const timeLeft = (): number => Math.max(0, options.timeLimitMs! - performance.now());
  const target = targetOf(invocation);
  if (target === 'hls') {
    const hardware = await toHls(sources[0], {
      ...hlsOptionsOf(invocation),
      timeLimitMs: timeLeft(),
      passes: options.passes as PassName[] | undefined,
    });
    return { write: () => hardware.code, reports: [hardware.report], hardware };
  }
  const results: Optimized[] = [];
  for (const [k, source] of sources.entries()) {
    const { onPass, done } = progress();
    const own = {
      params: paramsFor(source, sources, options.params),
      timeLimitMs: timeLeft() / (sources.length - k),
    };
    results.push(await optimize(source, { ...options, ...own, onPass }).finally(done));
  }
  const kernels = results.map(({ kernel }) => kernel);
  return {
    write: () =>
      target === 'ts' ? emitTypeScript(kernels[0]) : emitC(kernels, cOptionsOf(invocation)),
    reports: results.map(({ report }) => report),
  };
}

export const optimizeCommand: Command = {
  name: 'optimize',
  summary: 'Write a version of a kernel that computes the same bits in less memory or less time.',
  files: ['FILE'],
  flags: {
    output: { short: 'o', value: 'OUT', help: 'write the code here, not to standard output' },
    target: {
      choices: ['c', 'ts', 'hls'],
      help: 'the language to write (default: c, or ts if OUT ends in .ts)',
    },
    goal: { choices: ['memory', 'speed'], help: 'least scratch (default), or shortest time' },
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
    const [out, page, bench] = ['output', 'html', 'testbench'].map((flag) => invocation.text(flag));
    requireDistinct(invocation.files, [out, page, bench]);
    requireCTarget(invocation, targetOf(invocation));
    const sources = await loadKernels(invocation.files[0], invocation);
    const [source] = sources;
    const json = invocation.has('json');
    const { write, reports, hardware } = await translate(sources, invocation, options);
    const code = json && out === undefined && page === undefined ? '' : write();
    const bytes = Buffer.from(
      code,
      (targetOf(invocation) === 'c' && source.cInterface?.file?.encoding) || 'utf8',
    );
    const outputs = new Map<string, string | Uint8Array>(out === undefined ? [] : [[out, bytes]]);
    if (page !== undefined)
      outputs.set(page, renderHtml(source, reports[0], { params: options.params, code }));
    if (bench !== undefined) outputs.set(bench, hardware!.testbench());
    const folder = invocation.text('project');
    const others = [out, page, bench];
    const project =
      folder === undefined ? [] : projectOutputs(hardware!, folder, others, invocation.files);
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
