// Whether a new order of a region's instances computes the same.
import { Dataflow, finalReader, type Flow } from '../analysis/dataflow.js';
import { type Dependence, dependencesOf, findViolation } from '../analysis/dependences.js';
import { LoopView } from '../analysis/parallel.js';
import { type ArrayDecl, isStream } from '../ir/kernel.js';
import { attempt, isl } from '../isl/index.js';
import type { Model } from '../model/model.js';
import type { ScheduledLoop } from '../model/statement.js';
import type { Region } from './region.js';

const BUDGET_PER_ARRAY = 5_000_000;

/** The dependences on one array that stand in the way, cut down to the offending pairs. */
export type Obstacle = readonly Dependence[];

function haveSameSources(a: Flow, b: Flow): boolean {
  const same = ({ writer, instances }: Flow['sources'][number]): boolean =>
    b.sources.some(
      (other) => other.writer.id === writer.id && isl.map_is_equal(other.instances, instances),
    );
  return (
    a.sources.length === b.sources.length &&
    a.sources.every(same) &&
    isl.map_is_equal(a.fromEntry, b.fromEntry)
  );
}

/** Whether both ends of some pair may supply one read, so that their order decides its value. */
function competeFor({ sources, exact }: Flow, { from, to, pairs }: Dependence): boolean {
  const [first, second] = [from, to].map((end) => sources.find(({ writer }) => writer === end));
  if (exact || !first || !second) return false;
  const rivals = isl.map_apply_range(isl.map_reverse(first.instances), second.instances);
  return !isl.map_is_disjoint(rivals, pairs);
}

/** Judges edits of `before`, which is the region's model or has more arrays than that. */
export class Referee {
  private readonly dependences: readonly Dependence[];

  constructor(
    private readonly region: Region,
    private readonly before: Model = region.model,
  ) {
    this.dependences = dependencesOf(before);
  }

  /** None if the order of `after` is legal. */
  obstacles(after: Model): Obstacle[] {
    const broken = this.dependences.flatMap((each) => findViolation([each], after) ?? []);
    return [...new Set(broken.map(({ array }) => array))]
      .map((array) => broken.filter((each) => each.array === array))
      .filter((obstacle) => !attempt(BUDGET_PER_ARRAY, () => this.keepsValues(obstacle, after)));
  }

  /** Uses of one cell may change places, as those of a private scalar do, if no read can tell. */
  private keepsValues(obstacle: Obstacle, after: Model): boolean {
    const { array } = obstacle[0];
    if (isStream(array)) return false;
    const overwrites = obstacle.filter(({ kind }) => kind === 'write after write');
    const isKept = (old: Flow, now: Flow): boolean =>
      haveSameSources(old, now) && !overwrites.some((each) => competeFor(old, each));
    const later = new Map(after.statements.map((statement) => [statement.id, statement]));
    const readsAreKept = new Dataflow().flowsOf(this.before, array).every((flow) => {
      const reader = later.get(flow.reader.id)!;
      const access = reader.reads[flow.reader.reads.indexOf(flow.access)];
      return isKept(flow, new Dataflow().flow(after, reader, access));
    });
    if (!readsAreKept) return false;
    const last = finalReader(this.before, array);
    const [old, now] = [this.before, after].map((model) =>
      new Dataflow().flow(model, last, last.reads[0]),
    );
    return isKept(old, now) || this.region.confines(array);
  }
}

/** Whether each iteration of the region's loop could have a copy of the array to itself. */
export function isPrivate(region: Region, loop: ScheduledLoop, array: ArrayDecl): boolean {
  const dataflow = new Dataflow();
  const holds = (): boolean =>
    new LoopView(region.model, loop, dataflow).isPrivate(array) && region.confines(array, dataflow);
  return attempt(BUDGET_PER_ARRAY, holds) ?? false;
}

export interface Independence {
  /** The arrays that iterations reuse without handing values on. */
  readonly privates: readonly ArrayDecl[];
  readonly obstacles: readonly Obstacle[];
}

/** What keeps the iterations of the region's loop from running at the same time. */
export function independence(
  region: Region,
  loop: ScheduledLoop,
  mayCopy: (array: ArrayDecl) => boolean,
): Independence {
  const view = new LoopView(region.model, loop);
  const reused = view.written.map((array) => view.carried(array)).filter((all) => all.length);
  const harmless = reused.filter(([{ array }]) => mayCopy(array) && isPrivate(region, loop, array));
  return {
    privates: harmless.map(([{ array }]) => array),
    obstacles: reused.filter((all) => !harmless.includes(all)),
  };
}
