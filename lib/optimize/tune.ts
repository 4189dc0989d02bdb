// Lets measurement choose among the schedules that the estimate finds good.
import { typicalParams } from '../analysis/typical.js';
import { requireKernel, requireKnownOptions } from '../ir/arguments.js';
import { LoopsmithError } from '../ir/errors.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import { type MachineName, machineNamed } from '../ir/machine.js';
import type { TypedArray } from '../ir/typed-arrays.js';
import { validateKernel } from '../ir/validate.js';
import type { Values } from '../run/arguments.js';
import { build, type BuildOptions, type Built } from '../run/build.js';
import type { Schedule } from '../schedule/format.js';
import { copyArguments, firstDifference, sampleArguments } from '../verify/inputs.js';
import { millisecondsOf } from './estimate.js';
import { fastest } from './fastest.js';
import { Flow } from './flow.js';
import { mostSpeed } from './goals.js';
import { OptimizerRun } from './run.js';
import { scheduleOf } from './steps.js';

export interface TuneOptions {
  /** No further candidate is started after this long. The default is 10. */
  readonly seconds?: number;
  /** What runs the candidates, as in `build`. */
  readonly backend?: BuildOptions['backend'];
  /** The machine to choose for. The default is the back end's own. */
  readonly machine?: MachineName;
  /** The sizes to time at; those not given are taken to be large. */
  readonly params?: ParamValues;
  /** The arguments to time with, sizes included, in the place of random ones. They are not changed. */
  readonly args?: Readonly<Values>;
  readonly maxScratch?: number;
  /** Called after each candidate, with all so far. */
  readonly onTrial?: (trials: readonly Trial[]) => void;
}

export interface Trial {
  readonly schedule: Schedule;
  /** The shortest time of a call, without copies. */
  readonly ms: number;
  readonly estimatedMs: number;
}

export interface Tuned<K extends Kernel = Kernel> extends Trial {
  readonly kernel: K;
  /** In the order in which they ran. The first is the speed goal's own choice. */
  readonly trials: readonly Trial[];
}

/** Each candidate runs at least this often and this long: WebAssembly is optimised while it runs. */
const LEAST = { calls: 5, ms: 120 };
/** A later candidate must beat the first by more than timings vary. */
const MARGIN = 0.97;
/** After this many variants in a row that bring nothing new, there is nothing more to try. */
const MOST_REPEATS = 8;

async function shortestTime(run: Built, args: Values, sizes: ParamValues): Promise<number> {
  const own = { ...args, ...run.allocate(sizes) };
  let shortest = Infinity;
  for (
    let [calls, started] = [0, performance.now()];
    calls < LEAST.calls || performance.now() - started < LEAST.ms;
    calls++
  ) {
    for (const [name, given] of Object.entries(args))
      if (own[name] !== given && ArrayBuffer.isView(given))
        (own[name] as TypedArray).set(given as never);
    const before = performance.now();
    run(own);
    shortest = Math.min(shortest, performance.now() - before);
    if (calls < LEAST.calls) await new Promise((resume) => setTimeout(resume));
  }
  return shortest;
}

/** Times the speed goal's choice and others near it, checks their bits, and returns the fastest. */
export async function tune<K extends Kernel>(
  kernel: K,
  options: TuneOptions = {},
): Promise<Tuned<K>> {
  requireKernel(kernel);
  requireKnownOptions('tune', options, {
    seconds: 0,
    backend: 0,
    machine: 0,
    params: 0,
    args: 0,
    maxScratch: 0,
    onTrial: 0,
  });
  const { seconds = 10, backend = 'wasm', maxScratch = Infinity, onTrial } = options;
  if (!(seconds > 0 && seconds < Infinity))
    throw new LoopsmithError(`tune cannot take ${seconds} seconds`, {
      remedy: 'Give a number above 0.',
    });
  const deadline = Date.now() + 1000 * seconds;
  validateKernel(kernel);
  const machine = machineNamed(options.machine ?? (backend === 'wasm' ? 'wasm' : 'host'));
  const given = kernel.params.flatMap(({ name }) =>
    typeof options.args?.[name] === 'number' ? [[name, options.args[name]] as const] : [],
  );
  const params = typicalParams(kernel, { ...options.params, ...Object.fromEntries(given) });
  new OptimizerRun().check(kernel);
  const args = options.args ?? sampleArguments(kernel, params);
  const expected = (await build(kernel, { backend, machine: 'scalar' }))(
    copyArguments(args) as never,
  ) as Values;

  const tried = new Map<string, Trial & { kernel: K }>();
  const attempt = async (source: Flow, flow: Flow): Promise<boolean> => {
    const schedule = scheduleOf(source, flow, machine)!;
    const key = JSON.stringify(schedule.steps);
    if (tried.has(key)) return false;
    const result = { ...flow.kernel, machine: machine.name };
    const run = await build(result, { backend });
    const difference = firstDifference(expected, run(copyArguments(args)));
    if (difference)
      throw new LoopsmithError(
        `a schedule changes ${difference.array}[${difference.index}] of ${kernel.name}: ${key}`,
        {
          location: kernel.location,
          remedy:
            'Give args on which interpret() finds no fault. If these are such, report it as a bug.',
        },
      );
    tried.set(key, {
      kernel: result as K,
      schedule,
      ms: await shortestTime(run, args, params),
      estimatedMs: millisecondsOf(flow, machine),
    });
    onTrial?.(trials());
    return true;
  };
  const trials = (): Trial[] =>
    [...tried.values()].map(({ schedule, ms, estimatedMs }) => ({ schedule, ms, estimatedMs }));

  const first = new Flow(kernel, { params });
  await attempt(
    first,
    await mostSpeed(first, { machine, maxScratch }, { extraWork: 0.1, threads: false }),
  );
  for (
    let [variant, repeats] = [1, 0];
    Date.now() < deadline && repeats < MOST_REPEATS;
    variant++
  ) {
    const source = new Flow(kernel, { params, run: new OptimizerRun(deadline - Date.now()) });
    repeats++;
    for (const { flow } of await fastest(source, { machine, maxScratch, variant }))
      if (flow.scratch <= maxScratch && Date.now() < deadline && (await attempt(source, flow)))
        repeats = 0;
  }
  const [chosen, ...others] = tried.values();
  const best = others.reduce((a, b) => (b.ms < Math.min(a.ms, MARGIN * chosen.ms) ? b : a), chosen);
  return { ...best, trials: trials() };
}
