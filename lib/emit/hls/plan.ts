// What the model says about each loop and array as hardware.
import { LoopsmithError } from '../../ir/errors.js';
import { type ArrayDecl, isArgument, type Kernel, type ParamValues } from '../../ir/kernel.js';
import type { Loop } from '../../ir/stmt.js';
import { accessesIn, readsIn, statementsIn, writesIn } from '../../ir/walk.js';
import { withIsl } from '../../isl/index.js';
import { VITIS_LATENCIES } from '../../lower/latency.js';
import { type Banking, chooseBanking, loadsOf, PORTS } from './banks.js';
import { CarriedDependences } from './carried.js';
import { depthOfBody } from './cycles.js';
import { type Recurrence, recurrenceOf } from './recurrence.js';
import { type LoopShape, shapesOfLoops } from './trips.js';

/** Choices that replace the derived ones. */
export interface HlsOverrides {
  /** The initiation interval by loop label; 0 leaves the loop unpipelined. */
  readonly intervals?: Readonly<Record<string, number>>;
  /** By array, the number of banks along each dimension. */
  readonly banks?: Readonly<Record<string, readonly number[]>>;
}

/** One loop as hardware. */
export interface LoopPlan extends LoopShape {
  readonly label: string;
  /** Cycles from one iteration's start to the next, for a pipelined loop. */
  readonly interval?: number;
  /** Cycles from an iteration's start to its end, for a pipelined loop. */
  readonly depth?: number;
  /** The cycle of dependences that keeps the iterations more than one clock apart. */
  readonly recurrence?: Recurrence;
  /** The arrays that it reads and writes, with no dependence between its iterations. */
  readonly independent: readonly string[];
  /** For each delay line, the fewest iterations from a write to the read of it. */
  readonly distances?: Readonly<Record<string, number>>;
}

export interface Plan {
  readonly loops: ReadonlyMap<string, LoopPlan>;
  readonly banks: ReadonlyMap<string, Banking>;
}

/** What the lowering knows, and the model cannot see through counters. */
export interface Knowledge {
  /** By the iterator of each flat loop, the distances of its delay lines. */
  readonly flat: ReadonlyMap<string, ReadonlyMap<string, number>>;
  /** The ports that move several elements side by side. */
  readonly words: ReadonlyMap<string, Banking>;
  /** The ports that move one word a cycle. */
  readonly serial: ReadonlySet<string>;
}

function requireKnown(
  kernel: Kernel,
  what: string,
  given: object | undefined,
  known: readonly string[],
): void {
  const stray = Object.keys(given ?? {}).find((name) => !known.includes(name));
  if (!stray) return;
  throw new LoopsmithError(`the result has no ${what} ${stray}`, {
    location: kernel.location,
    remedy: `It has: ${known.join(', ') || 'none'}.`,
  });
}

const given = <T>(choices: Readonly<Record<string, T>> = {}, name: string): T | undefined =>
  Object.hasOwn(choices, name) ? choices[name] : undefined;

export const innermostLoops = ({ body }: Kernel): Loop[] =>
  statementsIn(body)
    .filter((stmt) => stmt.kind === 'loop')
    .filter((loop) => !statementsIn(loop.body).some(({ kind }) => kind === 'loop'));

const onChip = ({ arrays }: Kernel): ArrayDecl[] =>
  arrays.filter((a) => a.extents.length && !isArgument(a));

/** Throws unless the kernel has each loop and array that the overrides name, in that shape. */
export function requireOverridden(kernel: Kernel, { intervals, banks }: HlsOverrides): void {
  requireKnown(
    kernel,
    'innermost loop',
    intervals,
    innermostLoops(kernel).map(({ label }) => label!),
  );
  requireKnown(
    kernel,
    'on-chip array',
    banks,
    onChip(kernel).map(({ name }) => name),
  );
  for (const { name, extents } of onChip(kernel)) {
    const counts = given(banks, name);
    if (
      !counts ||
      (counts.length === extents.length && counts.every((n) => Number.isInteger(n) && n > 0))
    )
      continue;
    throw new LoopsmithError(`${name} needs ${extents.length} bank count(s)`, {
      remedy: 'Give a whole number from 1 for each dimension.',
    });
  }
}

/** Every loop of the kernel has a label of its own. Only Vitis `pipelines` loops and partitions arrays. */
export function planHardware(
  kernel: Kernel,
  largest: ParamValues,
  overrides: HlsOverrides,
  known: Knowledge,
  pipelines: boolean,
): Plan {
  const innermost = pipelines ? innermostLoops(kernel) : [];
  const memories = kernel.arrays.filter(({ extents }) => extents.length);
  const banks = new Map(
    memories.map((array) => [
      array.name,
      given(overrides.banks, array.name) ??
        known.words.get(array.name) ??
        chooseBanking(array, innermost),
    ]),
  );
  const portCycles = (loop: Loop, array: ArrayDecl): number => {
    const banking = banks.get(array.name)!;
    const isSerial = known.serial.has(array.name);
    if (!isSerial && !known.words.has(array.name))
      return Math.ceil(loadsOf(loop, array)(banking) / PORTS);
    const transfers = accessesIn(loop.body).filter((access) => access.array === array.name);
    return Math.ceil(
      banking.reduce((left, n) => left / n, transfers.length) / (isSerial ? 1 : PORTS),
    );
  };
  return withIsl(() => {
    const shapes = shapesOfLoops(kernel, largest);
    const carried = new CarriedDependences(kernel, shapes);
    const plan = (loop: Loop, shape: LoopShape): LoopPlan => {
      const base = { label: loop.label!, independent: [], ...shape };
      if (!innermost.includes(loop)) return base;
      const lines = known.flat.get(loop.iterator.name);
      const [read, written] = [readsIn, writesIn].map(
        (find) => new Set(find(loop.body).map(({ array }) => array)),
      );
      const updated = memories.filter(({ name }) => read.has(name) && written.has(name));
      // A flat loop loads from a port only what it has not stored.
      const found = new Map(
        lines ? [] : updated.map((array) => [array.name, carried.on(array, loop)]),
      );
      const distanceOn = (name: string): number =>
        updated.some((array) => array.name === name)
          ? (lines?.get(name) ?? found.get(name)?.distance ?? Infinity)
          : 1;
      const recurrence = recurrenceOf(loop, VITIS_LATENCIES, distanceOn);
      const derived = Math.max(
        recurrence?.interval ?? 1,
        ...memories.map((array) => portCycles(loop, array)),
      );
      return {
        ...base,
        interval: (given(overrides.intervals, base.label) ?? derived) || undefined,
        depth: depthOfBody(loop.body, VITIS_LATENCIES),
        recurrence:
          recurrence && lines
            ? { ...recurrence, through: sourceName(recurrence.through) }
            : recurrence,
        independent: [...found].filter(([, { none }]) => none).map(([name]) => name),
        distances: lines?.size ? Object.fromEntries(lines) : undefined,
      };
    };
    return {
      loops: new Map([...shapes].map(([loop, shape]) => [loop.label!, plan(loop, shape)])),
      banks,
    };
  });
}

/** The variable that a register of a flat loop holds the past of. */
const sourceName = (register: string): string =>
  register.replace(/(_\d+)+(_up\d+)?(_d\d+)?$|_(word|lines)\d*$/, '');
