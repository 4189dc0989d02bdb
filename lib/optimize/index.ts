// One call from the obvious program to the lean one.
import { typicalParams } from '../analysis/typical.js';
import { isKernel, requireKernel, requireKnownOptions } from '../ir/arguments.js';
import { LoopsmithError } from '../ir/errors.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import type { Pass, PassResult } from '../ir/pass.js';
import { validateKernel } from '../ir/validate.js';
import { keepTapsInScalars } from '../passes/reuse/index.js';
import { verify } from '../verify/index.js';
import { Flow, type Step } from './flow.js';
import { leastMemory } from './memory.js';
import { isPassName, namedPass, PASS_NAMES, type PassName } from './passes.js';
import { type Report, reportOn } from './report.js';
import { OptimizerRun } from './run.js';
import { mostSpeed } from './speed.js';

export interface OptimizeOptions {
  /** `memory`, the default, is the least scratch; `speed` is the shortest time. */
  readonly goal?: 'memory' | 'speed';
  /** Replaces the automatic choice with these passes, in this order. */
  readonly passes?: readonly (PassName | Pass)[];
  /** Values of symbolic sizes, for the counts and the choices. The result works for all sizes. */
  readonly params?: ParamValues;
  /** How much arithmetic the memory goal may add, as a fraction of the source's. The default is 0.1. */
  readonly extraWork?: number;
  /** `powerOfTwo` rounds windows up, so that a mask addresses them. The default is `exact`. */
  readonly sizes?: 'exact' | 'powerOfTwo';
  /** Lets the speed goal use OpenMP threads. */
  readonly threads?: boolean;
  /** Checks every step with `verify`, and throws with the name of a pass that changes the results. */
  readonly verify?: boolean;
  /** For the whole run, apart from `verify`: passes that do not fit are skipped and named. The default is 60,000. */
  readonly timeLimitMs?: number;
  /** Called as each pass starts. */
  readonly onPass?: (name: string) => void;
}

export interface Optimized<K extends Kernel = Kernel> {
  readonly kernel: K;
  readonly report: Report;
}

function checkOptions({ goal, passes, extraWork, threads }: OptimizeOptions): void {
  const refuse = (reason: string, remedy: string): never => {
    throw new LoopsmithError(reason, { remedy });
  };
  if (goal !== undefined && goal !== 'memory' && goal !== 'speed') {
    refuse(`there is no goal "${String(goal)}"`, 'Choose memory or speed.');
  }
  for (const pass of passes ?? []) {
    if (typeof pass === 'string' ? isPassName(pass) : typeof pass?.run === 'function') continue;
    refuse(
      `there is no pass "${String(pass)}"`,
      `Choose from ${PASS_NAMES.join(', ')}, or give { name, run }.`,
    );
  }
  if (extraWork !== undefined && !(extraWork >= 0)) {
    refuse(
      `extraWork cannot be ${extraWork}`,
      'Give a fraction from 0 up: 0.5 allows half as much again.',
    );
  }
  if (threads && (goal !== 'speed' || passes))
    refuse('threads belong to the speed goal', 'Choose that goal, without a list of passes.');
}

function stepOf({ name }: Pass, result: PassResult | Kernel): Step {
  const {
    kernel,
    notes = [],
    skipped,
  }: Partial<PassResult> = isKernel(result) ? { kernel: result } : (result ?? {});
  requireKernel(kernel, `what the pass ${name} returned`);
  validateKernel(kernel);
  return { name, kernel, notes, skipped };
}

async function chosenFlow(source: Flow, options: OptimizeOptions): Promise<Flow> {
  const { goal, passes, extraWork = 0.1, sizes, threads = false } = options;
  const settings = { params: options.params, extraWork, sizes };
  if (goal === 'speed' && !passes) return mostSpeed(source, threads);
  if (!passes)
    return (await leastMemory(source, settings)).throughAll([
      { name: 'reuse', run: keepTapsInScalars },
      namedPass('hoist', settings),
    ]);
  let flow = source;
  for (const pass of passes) {
    flow =
      typeof pass === 'string'
        ? await flow.through(namedPass(pass, settings))
        : await flow.through(
            { name: pass.name, run: async (kernel) => stepOf(pass, await pass.run(kernel)) },
            { isUsers: true },
          );
  }
  return flow;
}

function verified(source: Kernel, { kernel, setting, steps }: Flow, params?: ParamValues): Flow {
  const checked = steps.map((step, k) => {
    const before = k ? steps[k - 1].kernel : source;
    if (step.kernel === before) return step;
    setting.onPass?.(`verifying ${step.name}`);
    const { verdict, reason } = verify(before, step.kernel, { params });
    if (verdict !== 'different') return { ...step, verified: verdict };
    throw new LoopsmithError(`the pass ${step.name} changed the results: ${reason}`, {
      location: source.location,
      remedy: 'Leave that pass out, and report it to its author.',
    });
  });
  return new Flow(kernel, setting, checked);
}

/**
 * Checks the kernel, then removes the memory and the accesses that it does not need. The result
 * takes the same arguments and computes the same bits.
 */
export async function optimize<K extends Kernel>(
  kernel: K,
  options: OptimizeOptions = {},
): Promise<Optimized<K>> {
  requireKnownOptions('optimize', options, {
    goal: 0,
    passes: 0,
    params: 0,
    extraWork: 0,
    sizes: 0,
    threads: 0,
    verify: 0,
    timeLimitMs: 0,
    onPass: 0,
  });
  checkOptions(options);
  validateKernel(kernel);
  const { params, onPass, timeLimitMs } = options;
  const run = new OptimizerRun(timeLimitMs);
  run.check(kernel);
  const before = run.measure(kernel, params);
  const flow = await chosenFlow(
    new Flow(kernel, { params: typicalParams(kernel, params), onPass, run }),
    options,
  );
  const checked = options.verify ? verified(kernel, flow, params) : flow;
  return { kernel: flow.kernel as K, report: reportOn(kernel, before, checked, params) };
}
