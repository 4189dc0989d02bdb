// Applies the steps of a schedule. The goals, `tune`, replays and the random tests all come here.
import { typicalParams } from '../analysis/typical.js';
import { requireKernel } from '../ir/arguments.js';
import { LoopsmithError } from '../ir/errors.js';
import { evaluate } from '../ir/evaluate.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import type { Note, PassResult } from '../ir/pass.js';
import { sitesIn, withDistinctNodes } from './address.js';
import { isRecord, type ScheduleStep } from './format.js';
import {
  type Arguments,
  LOOP_OPERATIONS,
  type LoopOperation,
  PASS_OPERATIONS,
  type PassOperation,
} from './operations.js';
import { allStrips, oneStrip, type Strip } from './steps/strips.js';

export interface StripArguments {
  readonly dimension: number;
  readonly size: number;
  readonly parallel?: boolean;
  readonly steps?: readonly ScheduleStep[];
}

/** The sizes at which a strip in the middle runs. */
export function paramsOfStrip({ number, count }: Strip, params: ParamValues): ParamValues {
  return { ...params, [number.name]: Math.max(0, Number(evaluate(count, params)) - 1) >> 1 };
}

export function noteOnStrips({ name, location }: Kernel, { size, parallel }: StripArguments): Note {
  const message = `${parallel ? 'each thread runs' : 'runs'} the whole pipeline for one strip of ${size} at a time`;
  return { subject: name, changed: true, message, location };
}

const STRIPS: PassOperation = {
  options: { dimension: 'number!', size: 'number!', parallel: 'boolean', steps: 'list' },
  async run(kernel, args: StripArguments, params) {
    const { dimension, size, parallel = false, steps = [] } = args;
    if (
      ![dimension, size - 1].every(
        (value) => Number.isInteger(value) && value >= 0 && value < 2 ** 30,
      )
    )
      refuse(
        `there are no strips of ${size} along dimension ${dimension}`,
        'Give a size from 1 up, and a dimension from 0 up.',
      );
    const strip = oneStrip(kernel, dimension, size);
    let inner: PassResult = { kernel: strip.kernel, notes: [noteOnStrips(kernel, args)] };
    for (const [k, step] of steps.entries()) {
      const { kernel: next, notes } = await numbered(k, step, () =>
        applyStep(inner.kernel, step, paramsOfStrip(strip, params)),
      );
      inner = { kernel: next, notes: [...inner.notes, ...notes] };
    }
    return { ...inner, kernel: allStrips(kernel, strip, inner.kernel, parallel) };
  },
};

const PASSES: Readonly<Record<string, PassOperation>> = { ...PASS_OPERATIONS, strips: STRIPS };

function refuse(reason: string, remedy: string): never {
  throw new LoopsmithError(reason, { remedy });
}

function operationOf<T>(table: Readonly<Record<string, T>>, op: unknown, kind: string): T {
  if (typeof op === 'string' && Object.hasOwn(table, op)) return table[op];
  return refuse(
    `there is no step ${JSON.stringify(op)} ${kind}`,
    `Choose from ${Object.keys(table).sort().join(', ')}.`,
  );
}

function checkedArguments(step: ScheduleStep, types: Arguments): Record<string, unknown> {
  const { op, args = {} } = step;
  const names = Object.keys(types);
  const field = Object.keys(step).find((key) => !['op', 'target', 'args'].includes(key));
  if (field || !isRecord(args))
    refuse(
      `a step has no ${field ? `field ${field}` : 'such args'}`,
      'Write it as { op, target, args: { … } }.',
    );
  const stray = Object.keys(args).find((name) => !names.includes(name));
  if (stray)
    refuse(
      `${op} has no argument ${stray}`,
      names.length ? `Its arguments are ${names.join(', ')}.` : 'It takes none.',
    );
  for (const [name, type] of Object.entries(types)) {
    const value = args[name];
    const kind = Array.isArray(value) ? 'list' : typeof value;
    const fits =
      typeof type === 'string' ? type.replace('!', '') === kind : type.includes(value as string);
    if (fits || (value === undefined && !type.includes('!'))) continue;
    refuse(
      `the argument ${name} of ${op} is ${JSON.stringify(value)}`,
      typeof type === 'string'
        ? `Give a ${type.replace('!', '')}.`
        : `Choose from ${type.join(', ')}.`,
    );
  }
  return args;
}

/** What follows the kernel in the call of `transform` that makes the step. */
export function callOf(
  step: ScheduleStep,
  params: ParamValues,
): { operation: LoopOperation; rest: unknown[] } {
  const operation = operationOf(LOOP_OPERATIONS, step.op, 'on a loop');
  const { loops = 1, positional = {}, options = {}, weighs } = operation;
  const args = checkedArguments(step, { ...positional, ...options });
  const targets = [step.target!].flat();
  const sizes = loops === Infinity ? (args.sizes as number[]) : undefined;
  if (targets.length !== (sizes?.length ?? loops))
    refuse(
      `${step.op} is given ${targets.length} loops`,
      `Give ${sizes?.length ?? loops}, as the target.`,
    );
  if (sizes)
    return {
      operation,
      rest: [Object.fromEntries(targets.map((target, k) => [target, sizes[k]]))],
    };
  const named = Object.entries({ ...args, ...(weighs && { params }) }).filter(
    ([name]) => !Object.hasOwn(positional, name),
  );
  const values = Object.keys(positional).flatMap((name) => args[name] ?? []);
  return {
    operation,
    rest: [...targets, ...values, ...(named.length ? [Object.fromEntries(named)] : [])],
  };
}

export function applyToLoop(kernel: Kernel, step: ScheduleStep, params: ParamValues): Kernel {
  const { operation, rest } = callOf(step, params);
  return operation.run(kernel, ...(rest as never[]));
}

export function noteOn(kernel: Kernel, { op, target }: ScheduleStep): Note {
  const [address] = [target!].flat();
  const loop = sitesIn(withDistinctNodes(kernel)).find((site) => site.address === address)?.loop;
  const subject = `loop ${loop?.label ?? loop?.iterator.name ?? address}`;
  return { subject, changed: true, message: LOOP_OPERATIONS[op].note, location: loop?.location };
}

/** `params` are typical values of all the kernel's sizes. A pass starts at once, within the caller's time limit. */
export function applyStep(
  kernel: Kernel,
  step: ScheduleStep,
  params: ParamValues,
): PassResult | Promise<PassResult> {
  if (!isRecord(step))
    refuse(`a step is ${JSON.stringify(step)}`, 'Write it as { op, target, args }.');
  if (step.target !== undefined)
    return { kernel: applyToLoop(kernel, step, params), notes: [noteOn(kernel, step)] };
  const operation = operationOf(PASSES, step.op, 'without a target');
  return operation.run(kernel, checkedArguments(step, operation.options ?? {}) as never, params);
}

/** Gives a refusal the position of its step, which counts from one. */
export async function numbered<T>(
  index: number,
  step: ScheduleStep,
  action: () => T | Promise<T>,
): Promise<T> {
  try {
    return await action();
  } catch (error) {
    if (error instanceof LoopsmithError) {
      const reason = `step ${index + 1} (${String(step?.op)}): ${error.reason}`;
      Object.assign(error, { reason, message: error.message.replace(error.reason, () => reason) });
    }
    throw error;
  }
}

/** Runs a step of a schedule that has no target, such as `fuse` or `strips`. `params` are typical sizes. */
export async function pass<K extends Kernel>(
  kernel: K,
  op: string,
  args: Readonly<Record<string, unknown>> = {},
  params: ParamValues = {},
): Promise<K> {
  requireKernel(kernel, 'the first argument of a transformation');
  return (await applyStep(kernel, { op, args }, typicalParams(kernel, params))).kernel as K;
}
