// Which loops have independent iterations.
import type { ArrayDecl } from '../ir/kernel.js';
import type { Loop } from '../ir/stmt.js';
import { isLocalTo } from '../ir/usage.js';
import { isl } from '../isl/index.js';
import type { Model } from '../model/model.js';
import { simultaneous } from '../model/schedule.js';
import type { ScheduledLoop, Statement } from '../model/statement.js';
import { Dataflow, type Source } from './dataflow.js';
import { carriedBy, type Dependence } from './dependences.js';
import { accessesTo } from './nearest-writers.js';

/** One loop of a model, with the statements in it. */
export class LoopView {
  readonly members: readonly Statement[];
  readonly depth: number;

  constructor(
    private readonly model: Model,
    loop: ScheduledLoop,
    private readonly dataflow = new Dataflow(),
    /** The loop of the model's kernel, if the model is still as it was extracted. */
    private readonly source?: Loop,
  ) {
    this.members = model.statements.filter(({ nest }) => nest.some((level) => level.loop === loop));
    this.depth = this.members[0].nest.findIndex((level) => level.loop === loop);
  }

  /** Undefined if the loop is not affine or never runs. It must occur only once in the tree. */
  static of(model: Model, source: Loop, dataflow?: Dataflow): LoopView | undefined {
    const levels = model.statements.flatMap(({ nest }) => nest);
    const level = levels.find(({ loop }) => loop.source === source);
    return level && new LoopView(model, level.loop, dataflow, source);
  }

  get written(): ArrayDecl[] {
    return [...new Set(this.members.flatMap(({ writes }) => writes.map(({ array }) => array)))];
  }

  /** Whether no value of the temporary enters or leaves an iteration. */
  isPrivate(array: ArrayDecl): boolean {
    if (array.role !== 'temp') return false;
    if (this.isPlainlyPrivate(array)) return true;
    const { model, members, depth } = this;
    const staysInIteration = (reader: Statement, { writer, instances }: Source): boolean => {
      const inside = [writer, reader].filter((end) => members.includes(end)).length;
      return inside < 2
        ? !inside
        : isl.map_is_subset(instances, simultaneous(reader, writer, depth + 1));
    };
    return model
      .readersOf(array.name)
      .every((reader) =>
        accessesTo(reader, 'reads', array).every((access) =>
          this.dataflow
            .flow(model, reader, access)
            .sources.every((source) => staysInIteration(reader, source)),
        ),
      );
  }

  /** The dependences on the array between different iterations of one run of the loop. */
  carried(array: ArrayDecl): Dependence[] {
    return [...carriedBy(this.model.with(this.members), array, this.depth)];
  }

  /** Whether `carried` would find any. */
  carries(array: ArrayDecl): boolean {
    return !carriedBy(this.model.with(this.members), array, this.depth).next().done;
  }

  /** The arrays that each iteration needs a copy of to be independent; undefined if that is not enough. */
  privatesIfParallel(): ArrayDecl[] | undefined {
    const privates: ArrayDecl[] = [];
    // An argument can never be private, so it is the quickest way to a no.
    const isTemporary = ({ role }: ArrayDecl): number => Number(role === 'temp');
    for (const array of this.written.toSorted((a, b) => isTemporary(a) - isTemporary(b))) {
      if (!this.isPlainlyPrivate(array) && !this.carries(array)) continue;
      if (!this.isPrivate(array)) return undefined;
      privates.push(array);
    }
    return privates;
  }

  /** An unrolled body assigns a scalar so often that asking isl would take seconds. */
  private isPlainlyPrivate({ name, role, extents }: ArrayDecl): boolean {
    const isScalar = role === 'temp' && !extents.length;
    return isScalar && !!this.source && isLocalTo(this.source, this.model.kernel.body, name);
  }
}
