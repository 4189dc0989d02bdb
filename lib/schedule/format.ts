// A schedule as plain data, in the form in which users store it.
import { LoopsmithError } from '../ir/errors.js';
import type { ParamValues } from '../ir/kernel.js';
import { type MachineName, machineNamed } from '../ir/machine.js';

export interface ScheduleStep {
  /** With a target, a function of `transform`; without, a pass over the whole kernel. */
  readonly op: string;
  /** The address of a loop, or of each of several. */
  readonly target?: string | readonly string[];
  readonly args?: Readonly<Record<string, unknown>>;
}

export interface Schedule {
  readonly version: 1;
  /** The machine that the code is written for. */
  readonly machine?: MachineName;
  /** The typical sizes by which passes weigh their choices. */
  readonly params?: ParamValues;
  readonly steps: readonly ScheduleStep[];
}

export const SCHEDULE_VERSION = 1;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function requireSchedule(value: unknown): asserts value is Schedule {
  const refuse = (
    reason: string,
    remedy = 'Start from what report.schedule or --save-schedule gives.',
  ): never => {
    throw new LoopsmithError(reason, { remedy });
  };
  if (!isRecord(value) || !Array.isArray(value.steps))
    return refuse('the schedule has no list of steps');
  const { version, machine, params = {} } = value;
  if (typeof version === 'number' && version > SCHEDULE_VERSION)
    refuse(
      `the schedule has version ${version}, and this Loopsmith reads up to ${SCHEDULE_VERSION}`,
      'Update Loopsmith.',
    );
  if (version !== SCHEDULE_VERSION)
    refuse(
      `the schedule's version is ${JSON.stringify(version)}`,
      `Give "version": ${SCHEDULE_VERSION}.`,
    );
  const stray = Object.keys(value).find(
    (key) => !['version', 'machine', 'params', 'steps'].includes(key),
  );
  if (stray)
    refuse(
      `a schedule has no field ${stray}`,
      'Its fields are version, machine, params and steps.',
    );
  if (machine !== undefined) machineNamed(machine as MachineName);
  if (!isRecord(params) || !Object.values(params).every(Number.isSafeInteger))
    refuse("the schedule's params are not whole numbers by name", 'Write them as { "N": 100 }.');
}

/** One step a line, so that it is easy to edit and to compare. */
export function formatSchedule({ steps, ...head }: Schedule): string {
  const inline = (value: unknown): string =>
    JSON.stringify(value, undefined, 1).replace(/\n */g, ' ');
  const list = (each: readonly ScheduleStep[], margin: string): string => {
    const lines = each.map((step) => {
      const inner = step.args?.steps as readonly ScheduleStep[] | undefined;
      const text = inline(inner ? { ...step, args: { ...step.args, steps: [] } } : step);
      return `\n${margin}  ${inner ? text.replace('"steps": []', () => `"steps": ${list(inner, `${margin}  `)}`) : text}`;
    });
    return `[${lines.join(',')}\n${margin}]`;
  };
  const fields = Object.entries(head).flatMap(([key, value]) =>
    value === undefined ? [] : `  "${key}": ${inline(value)},\n`,
  );
  return `{\n${fields.join('')}  "steps": ${list(steps, '  ')}\n}\n`;
}
