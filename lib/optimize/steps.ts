// Between the steps of a schedule and the passes of a flow.
import type { ParamValues } from '../ir/kernel.js';
import type { Machine } from '../ir/machine.js';
import type { Pass, PassResult } from '../ir/pass.js';
import { applyStep } from '../schedule/engine.js';
import { type Schedule, SCHEDULE_VERSION, type ScheduleStep } from '../schedule/format.js';
import type { Flow } from './flow.js';

/** The result of a pass that a schedule can repeat. */
export interface Scheduled extends PassResult {
  readonly scheduled: readonly ScheduleStep[];
}

/** `name` is what the report calls it. */
export function passOf(step: ScheduleStep, params: ParamValues, name = String(step?.op)): Pass {
  return {
    name,
    run: async (kernel): Promise<Scheduled> => {
      const result = await applyStep(kernel, step, params);
      const { args = {}, ...rest } = step;
      const given = Object.entries(args).filter(([, value]) => value !== undefined);
      return {
        ...result,
        scheduled: [{ ...rest, ...(given.length && { args: Object.fromEntries(given) }) }],
      };
    },
  };
}

export function through(flow: Flow, ...steps: (string | ScheduleStep)[]): Promise<Flow> {
  return flow.throughAll(
    steps.map((step) =>
      passOf(typeof step === 'string' ? { op: step } : step, flow.setting.params),
    ),
  );
}

/** The steps that changed the kernel of `source`; undefined if one was a user's own pass. */
export function stepsOf(source: Flow, flow: Flow): ScheduleStep[] | undefined {
  const changes = flow.steps
    .slice(source.steps.length)
    .filter(({ kernel }, k, all) => kernel !== (k ? all[k - 1] : source).kernel)
    .map((step) => (step as Partial<Scheduled>).scheduled);
  return changes.includes(undefined) ? undefined : (changes as ScheduleStep[][]).flat();
}

export function scheduleOf(source: Flow, flow: Flow, { name }: Machine): Schedule | undefined {
  const [steps, { params }] = [stepsOf(source, flow), source.setting];
  return (
    steps && {
      version: SCHEDULE_VERSION,
      machine: name,
      ...(Object.keys(params).length && { params }),
      steps,
    }
  );
}
