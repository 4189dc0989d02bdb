// Lines the writes up. Each read becomes a choice among values that are a constant number of rows
// and columns old, and each write is shifted by whole rows until all that it needs has been made.
import { integer, variable } from '../../ir/build.js';
import type { Expr, Variable } from '../../ir/expr.js';
import { minus, plus, times } from '../../ir/linear.js';
import { formatExpr } from '../../ir/print.js';
import {
  Dim,
  fromVal,
  greatestValue,
  isl,
  type IslMap,
  type IslSet,
  leastValue,
  unionOfSets,
} from '../../isl/index.js';
import type { Frame } from '../../model/frame.js';
import type { Read, Write } from './blocks.js';
import { Obstacle } from './obstacle.js';
import type { Timing } from './timing.js';

/** The instances of a write that have one position within their iterations. */
export interface Lane {
  readonly write: Write;
  readonly phase: readonly number[];
  /** The iterations in which it has an instance, before it is shifted. */
  readonly frame: Frame;
  /** From an iteration to that instance. */
  readonly instance: IslMap;
  readonly choices: Map<Read, Choice[]>;
}

/** Where a read gets its value in some iterations. */
export type Choice = { readonly where: IslSet } & (
  | { readonly kind: 'lane'; readonly lane: Lane; readonly ahead: readonly number[] }
  | { readonly kind: 'fixed'; readonly write: Write }
  | { readonly kind: 'port' }
);

const MOST_CHOICES = 64;
const MOST_LANES = 1000;
/** For each lane that the user asked for. */
const MOST_TAPS = 600;
const MOST_ROWS = 64;

const withoutParameters = (set: IslSet): IslSet =>
  isl.set_project_out(set, Dim.param, 0, isl.set_dim(set, Dim.param));

/** The points of a small set, in order, for any values of the parameters. */
function pointsOf(set: IslSet): number[][] | undefined {
  let left = withoutParameters(set);
  const points: number[][] = [];
  for (const length = isl.set_dim(set, Dim.set); !isl.set_is_empty(left);) {
    if (points.length === MOST_CHOICES) return undefined;
    const sample = isl.set_sample_point(left);
    const point = Array.from({ length }, (_, k) =>
      Number(fromVal(isl.point_get_coordinate_val(sample, Dim.set, k))),
    );
    points.push(point);
    left = isl.set_subtract(left, isl.set_read_from_str(`{ [${point.join()}] }`));
  }
  return points.sort((a, b) => a.map((x, k) => x - b[k]).find(Boolean) ?? 0);
}

export class Schedule {
  /** The loop's position in the frame, outermost axis first. */
  readonly coordinates: readonly Variable[];
  readonly lanes: Lane[] = [];
  /** The lanes whose values the caller sees, or whose elements must be taken from a stream. */
  readonly roots: Lane[];
  readonly everywhere: Frame;
  private readonly shifts = new Map<object, number[]>();

  constructor(
    readonly timing: Timing,
    ordered: ReadonlySet<string>,
    lanes: number,
  ) {
    const { network, spans, inputs } = timing;
    this.coordinates = spans.map((_, axis) => variable(`@${axis}`));
    this.everywhere = network.root.extend(this.coordinates);
    const ports = [...network.outputs, ...inputs.filter(({ target }) => ordered.has(target.array))];
    this.roots = ports.flatMap((port) => this.phasesOf(port).map((at) => this.laneAt(port, at)));
    let room = MOST_TAPS * lanes;
    for (const lane of this.lanes) {
      for (const read of network.readsOf(lane.write)) {
        lane.choices.set(read, this.choicesOf(lane, read));
        room -= lane.choices.get(read)!.length;
        if (room < 0) throw new Obstacle('one iteration would be too large', undefined, 'fine');
      }
    }
    for (const { write } of this.lanes)
      this.shifts.set(
        timing.groupOf(write),
        spans.map(() => 0),
      );
    this.shiftRows();
    if (spans.length > 1) this.shiftColumns();
    this.startAtZero();
  }

  /** What is added to the write's own iterations, along each axis. */
  shiftOf({ write }: Lane): number[] {
    return this.shifts.get(this.timing.groupOf(write))!;
  }

  /** From a lane's own iterations to the loop's. */
  shifting(lane: Lane): IslMap {
    return this.moving(this.shiftOf(lane));
  }

  /** From an iteration to the one that is some columns on, as if the row had no end. */
  advancing(columns: number): IslMap {
    return this.moving([...this.coordinates.slice(1).map(() => 0), columns]);
  }

  private moving(by: readonly number[]): IslMap {
    return this.everywhere.mapTo(this.coordinates.map((each, axis) => plus(each, by[axis]))).map;
  }

  /** All iterations in which anything happens. */
  get busy(): IslSet {
    const sets = this.lanes.map((lane) => isl.set_apply(lane.frame.domain, this.shifting(lane)));
    return unionOfSets(sets);
  }

  /** From an iteration to the place that lies `offset` from its first one. */
  private placeAt(offset: readonly number[]): IslMap {
    const { spans } = this.timing;
    const place = offset.map((by, k): Expr =>
      k < spans.length ? plus(times(this.coordinates[k], spans[k]), by) : integer(by),
    );
    return this.everywhere.mapTo(place).map;
  }

  private phasesOf(write: Write): number[][] {
    const place = this.timing.placeOf(write);
    const names = Array.from({ length: isl.map_dim(place, Dim.out) }, (_, k) => `i${k}`);
    const { spans } = this.timing;
    const phases = names.map((name, k) => (k < spans.length ? `${name} mod ${spans[k]}` : name));
    const wrap = isl.map_read_from_str(`{ [${names.join()}] -> [${phases.join()}] }`);
    const found = pointsOf(isl.set_apply(isl.map_range(place), wrap));
    if (found) return found;
    throw new Obstacle(
      `too much of ${write.target.array} falls in one iteration`,
      write.location,
      'fine',
    );
  }

  private laneAt(write: Write, phase: readonly number[]): Lane {
    const known = this.lanes.find((l) => l.write === write && l.phase.join() === phase.join());
    if (known) return known;
    if (this.lanes.length === MOST_LANES)
      throw new Obstacle('one iteration would be too large', undefined, 'fine');
    const instance = isl.map_apply_range(
      this.placeAt(phase),
      isl.map_reverse(this.timing.placeOf(write)),
    );
    const frame = this.everywhere.restrict(isl.set_coalesce(isl.map_domain(instance)));
    this.lanes.push({ write, phase, frame, instance, choices: new Map() });
    return this.lanes.at(-1)!;
  }

  private choicesOf(lane: Lane, read: Read): Choice[] {
    const { timing } = this;
    const { spans } = timing;
    const { writes, entry } = timing.network.originsOf(read);
    const choices = writes.flatMap(({ write, instances }): Choice[] => {
      const sources = isl.map_apply_range(lane.instance, instances);
      if (isl.map_is_empty(sources)) return [];
      if (timing.isFixed(write)) return [{ kind: 'fixed', write, where: isl.map_domain(sources) }];
      const places = isl.map_apply_range(sources, timing.placeOf(write));
      const origin = this.placeAt(Array<number>(isl.map_dim(places, Dim.out)).fill(0));
      const offsets = pointsOf(isl.map_deltas(isl.map_apply_domain(places, origin)));
      if (
        !offsets ||
        offsets.some((at) => spans.slice(0, -2).some((n, k) => at[k] < 0 || at[k] >= n))
      )
        throw new Obstacle(
          `${formatExpr(read.element).replace(/%\d+/g, '…')} is not a fixed distance from where it is made`,
          read.location,
          timing.inputs.includes(write) ? 'direct' : undefined,
        );
      return offsets.map((offset) => {
        const ahead = spans.map((span, k) => Math.floor(offset[k] / span));
        const phase = offset.map((by, k) => (k < spans.length ? by - ahead[k] * spans[k] : by));
        const pairs = offsets.length > 1 ? isl.map_intersect(places, this.placeAt(offset)) : places;
        return {
          kind: 'lane',
          lane: this.laneAt(write, phase),
          ahead,
          where: isl.map_domain(pairs),
        };
      });
    });
    const fromPort = entry && isl.map_domain(isl.map_intersect_range(lane.instance, entry));
    if (fromPort && !isl.set_is_empty(fromPort)) choices.push({ kind: 'port', where: fromPort });
    return choices;
  }

  /** Outputs as early as they can be, then all else as late: a value is stored as briefly as it can be. */
  private shiftRows(): void {
    // A frame of one axis is a column of rows that have one element each.
    const axis = Math.max(0, this.coordinates.length - 2);
    const edges = this.lanes.flatMap((lane) =>
      [...lane.choices.values()].flat().flatMap((choice) => {
        if (choice.kind !== 'lane') return [];
        const [from, to] = [choice.lane, lane].map((each) => this.shiftOf(each));
        return { from, to, rows: choice.ahead[axis] };
      }),
    );
    const relax = (mend: (edge: (typeof edges)[0]) => unknown): void => {
      for (let round = 0; round <= this.shifts.size; round++) {
        const broken = edges.filter(({ from, to, rows }) => to[axis] < from[axis] + rows);
        if (!broken.length) return;
        broken.forEach(mend);
      }
      throw new Obstacle('a value is needed before the row that makes it');
    };
    relax(({ from, to, rows }) => (to[axis] = Math.max(to[axis], from[axis] + rows)));
    for (const { from } of edges) from[axis] = Number.MAX_SAFE_INTEGER;
    relax(({ from, to, rows }) => (from[axis] = Math.min(from[axis], to[axis] - rows)));
    const waits = edges.map(({ from, to, rows }) => to[axis] - from[axis] - rows);
    if (this.coordinates.length > 1 && waits.some((rows) => rows > MOST_ROWS))
      throw new Obstacle(`a value would wait for more than ${MOST_ROWS} rows`, undefined, 'direct');
  }

  private extentOf(group: object, axis: number): [number, number] {
    const lanes = this.lanes.filter(({ write }) => this.timing.groupOf(write) === group);
    const all = lanes.map(({ frame }) => frame.domain).reduce((a, b) => isl.set_union(a, b));
    const least = leastValue(all, axis);
    if (least === undefined)
      throw new Obstacle('a loop has no least start', lanes[0].write.location);
    return [Number(least), Number(greatestValue(all, axis) ?? Infinity)];
  }

  /** Moves each write into the columns of the widest, so that one row's end overlaps the next's start. */
  private shiftColumns(): void {
    const axis = this.coordinates.length - 1;
    const extents = new Map([...this.shifts.keys()].map((w) => [w, this.extentOf(w, axis)]));
    const [first, last] = [...extents.values()].reduce((a, b) =>
      b[1] - b[0] > a[1] - a[0] ? b : a,
    );
    for (const [group, [least, most]] of extents)
      this.shifts.get(group)![axis] =
        (least < first ? first - least : Math.min(0, last - most) || 0) - first;
  }

  private startAtZero(): void {
    for (let axis = 0; axis < Math.max(1, this.coordinates.length - 1); axis++) {
      const starts = [...this.shifts].map(
        ([group, by]) => this.extentOf(group, axis)[0] + by[axis],
      );
      for (const shift of this.shifts.values()) shift[axis] -= Math.min(...starts);
    }
  }

  /** The lane's own coordinates, in terms of the loop's. */
  unshifted(lane: Lane): Map<string, Expr> {
    const shift = this.shiftOf(lane);
    return new Map(this.coordinates.map((each, axis) => [each.name, minus(each, shift[axis])]));
  }
}
