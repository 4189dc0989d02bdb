// Gives each instance of each write a place in one raster scan of the frame.
import { call, integer } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { type ArrayDecl, isReadOnly } from '../../ir/kernel.js';
import { plus, times } from '../../ir/linear.js';
import {
  Dim,
  isl,
  type IslMap,
  type IslSet,
  leastValue,
  unionOfMaps,
  unionOfSets,
} from '../../isl/index.js';
import type { Block, Read, Write } from './blocks.js';
import { Invariants } from './invariants.js';
import type { Network } from './network.js';
import { Obstacle } from './obstacle.js';
import type { PortRules } from './ports.js';
import { type AllRates, isClose, type Rates, ratesOf, ratesThrough, sameRates } from './rates.js';

export interface Scan {
  /** Runs the second loop from the inside fastest, which interleaves the recurrences along rows. */
  readonly interchanged?: boolean;
  /** An iteration takes one element of the fastest array, not one of the slowest. */
  readonly fine?: boolean;
  /** Each read of an input goes to the port, not through a delay line. */
  readonly direct?: boolean;
}

const MOST_SCALE = 256;

function leastMultiple(holds: (k: number) => boolean): number {
  for (let k = 1; k <= MOST_SCALE; k++) if (holds(k)) return k;
  throw new Obstacle('the rates of the arrays are too far apart');
}

const isWhole = (x: number): boolean => isClose(x, Math.round(x));

export class Timing {
  readonly axes: number;
  /** Along each axis, the places that one iteration covers. */
  readonly spans: readonly number[];
  readonly invariants: Invariants;
  /** The ports that are read in raster order. */
  readonly inputs: Write[] = [];
  private readonly rates: AllRates;
  private readonly scales: readonly number[];
  private readonly together = new Set<Block>();
  private readonly places = new Map<Write, IslMap>();

  /** All of each ordered input is read, whether it is needed or not. */
  constructor(
    readonly network: Network,
    scan: Scan,
    lanes: number,
    rules: PortRules,
  ) {
    this.invariants = new Invariants(network);
    const moving = network.needed().filter((write) => !this.isFixed(write));
    const blocks = network.blocks.filter((block) => moving.some((write) => write.block === block));
    this.rates = ratesOf(blocks.length ? blocks : network.blocks, !!scan.interchanged);
    this.axes = this.rates.axes;
    const along = (all: Iterable<Rates>, axis: number): number[] =>
      [...all].flatMap((rates) => rates[axis]).filter(Boolean);
    const { arrays } = this.rates;
    this.scales = Array.from({ length: this.axes }, (_, axis) => {
      const rates = along([...arrays.values(), ...this.rates.blocks.values()], axis);
      return leastMultiple((k) => rates.every((rate) => isWhole(k * rate)));
    });
    this.spans = this.scales.map((scale, axis) => {
      const rates = along(arrays.size ? arrays.values() : this.rates.blocks.values(), axis);
      const span = scan.fine ? 1 : leastMultiple((k) => rates.every((r) => isWhole(k / scale / r)));
      return axis === this.axes - 1 ? span * lanes : span;
    });
    this.addInputs(moving, rules, scan);
    this.placeAll([...moving, ...this.inputs]);
  }

  /** Whether the value is the same in all iterations, and so needs no place. */
  isFixed(write: Write): boolean {
    return !this.network.outputs.includes(write) && this.invariants.holdsFor(write);
  }

  /** Writes with the same group are shifted as one. */
  groupOf(write: Write): object {
    return this.together.has(write.block) ? write.block : write;
  }

  /** From an instance to its place along each axis, and then its channels, if it is a port's. */
  placeOf(write: Write): IslMap {
    return this.places.get(write)!;
  }

  /** Along each dimension, the elements of a port that one iteration moves side by side. */
  wordOf({ name, extents }: ArrayDecl): number[] | undefined {
    const rates = this.rates.arrays.get(name);
    const last = this.axes - 1;
    return rates?.[last].map((rate, k) => {
      if (rate)
        return Math.max(1, Math.round(this.spans[last] / this.scales[last] / Math.abs(rate)));
      const extent = extents[k];
      return extent.kind === 'constant' && rates.every((row) => !row[k]) ? Number(extent.value) : 1;
    });
  }

  private addInputs(moving: readonly Write[], { ordered, isSized }: PortRules, scan: Scan): void {
    const { network, rates } = this;
    const keepsStep = (read: Read): boolean => {
      const [own, array] = [rates.blocks.get(read.block), rates.arrays.get(read.element.array)];
      const wanted = own && array && ratesThrough(read.block, read.element, array);
      return !!wanted && sameRates(own, wanted);
    };
    const entryOf = (read: Read): { map: IslMap; exact: boolean } =>
      read.frame.restrict(network.originsOf(read).entry!).mapTo(read.element.indices);
    const reads = [...new Set(moving.flatMap((write) => network.readsOf(write)))]
      .filter((read) => network.originsOf(read).entry)
      .map((read) => ({ read, ...entryOf(read) }))
      .filter(({ exact }) => exact);
    for (const name of new Set(reads.map(({ read }) => read.element.array))) {
      const array = network.array(name);
      const all = reads.filter(({ read }) => read.element.array === name);
      const elementsOf = (some: typeof all): IslSet =>
        unionOfSets(some.map(({ map }) => isl.map_range(map)));
      // Behind a pointer, what only the data can ask for may not be there.
      const sure = all.filter(({ read }) => isSized(array) || read.frame.exact);
      const there = sure.length && sure.length < all.length ? elementsOf(sure) : undefined;
      const safe = all.filter(
        (each) =>
          sure.includes(each) || (there && isl.set_is_subset(isl.map_range(each.map), there)),
      );
      const doubtful = all.find((each) => !safe.includes(each));
      if (doubtful && !isReadOnly(array))
        throw new Obstacle(`the data decide how much of ${name} is used`, doubtful.read.location);
      const own = safe.filter(({ read }) => !scan.direct && keepsStep(read));
      if (!own.length) continue;
      const whole = ordered.has(name) && array.role === 'input';
      const port = network.copyOf(
        array,
        whole ? network.root.overElements(array).domain : elementsOf(own),
      );
      for (const { read, map } of own) network.reroute(read, port, map);
      this.inputs.push(port);
    }
  }

  private scaled(rates: Rates, coordinates: readonly Expr[]): Expr[] {
    return rates.map((row, axis) =>
      coordinates.reduce(
        (sum, each, k) =>
          row[k] ? plus(sum, times(each, Math.round(row[k] * this.scales[axis]))) : sum,
        integer(0),
      ),
    );
  }

  /** `frame` holds the write's instances. Those of a port keep their place within a word. */
  private tryPlace(write: Write, place: readonly Expr[], frame = write.frame): boolean {
    const { map, exact } = frame.mapTo(place);
    if (!exact || !isl.map_is_injective(map)) return false;
    // A row that starts within a word would need one iteration more.
    const last = this.axes - 1;
    const isFree = this.spans[last] > 1 && this.network.blocks.includes(write.block);
    const odd = isFree ? Number(leastValue(isl.map_range(map), last) ?? 0) % this.spans[last] : 0;
    this.places.set(write, write.frame.mapTo(place.with(last, plus(place[last], -odd))).map);
    return true;
  }

  /** Where its target lies in the frame, or else where its block is. */
  private placeByRates(write: Write): boolean {
    const { block } = write;
    const { arrays, blocks } = this.rates;
    const isPort = !this.network.blocks.includes(block);
    const placesOf = ({ target }: Write): Expr[][] => {
      const rates = arrays.get(target.array);
      const channels = target.indices.filter((_, k) => isPort && rates?.every((row) => !row[k]));
      return rates ? [[...this.scaled(rates, target.indices), ...channels]] : [];
    };
    const own = blocks.has(block) ? [this.scaled(blocks.get(block)!, block.frame.iterators)] : [];
    // The writes of one loop body share their logic if they stay together.
    const common =
      block.nest.length >= this.axes ? [...block.writes.flatMap(placesOf), ...own] : [];
    if (!common.some((place) => this.tryPlace(write, place, block.frame)))
      return [...placesOf(write), ...own].some((place) => this.tryPlace(write, place));
    this.together.add(block);
    return true;
  }

  /** A statement outside the inner loop goes with the last value that it needs, or its first use. */
  private placeByNeighbours(write: Write, all: readonly Write[]): boolean {
    const links = (reader: Write): ReturnType<Network['originsOf']>['writes'] =>
      this.network.readsOf(reader).flatMap((read) => this.network.originsOf(read).writes);
    const through = (instances: IslMap, other: Write): IslMap[] => {
      const place = this.places.get(other);
      return place ? [isl.map_apply_range(instances, withoutChannels(place, this.axes))] : [];
    };
    const before = links(write).flatMap((link) => through(link.instances, link.write));
    const after = all.flatMap((reader) =>
      links(reader).flatMap((link) =>
        link.write === write ? through(isl.map_reverse(link.instances), reader) : [],
      ),
    );
    if (!before.length && !after.length) return false;
    const place = before.length
      ? isl.map_lexmax(unionOfMaps(before))
      : isl.map_lexmin(unionOfMaps(after));
    if (!isl.map_is_injective(place)) return false;
    // The sum of no elements has no neighbour. At n - 1 it would have no first place, since n may be negative.
    const bounded = write.frame.toExprs(place).map((along, axis) => {
      const least = leastValue(isl.map_range(place), axis);
      const isOpen = leastValue(isl.map_range(write.frame.mapTo([along]).map), 0) === undefined;
      return isOpen && least !== undefined ? call('max', along, integer(least)) : along;
    });
    return this.tryPlace(write, bounded);
  }

  private placeAll(all: readonly Write[]): void {
    let left = all.filter((write) => !this.placeByRates(write));
    while (left.length) {
      const rest = left.filter((write) => !this.placeByNeighbours(write, all));
      if (rest.length === left.length) {
        const [{ target, location }] = rest;
        throw new Obstacle(`${target.array} is not written in step with the other loops`, location);
      }
      left = rest;
    }
  }
}

function withoutChannels(place: IslMap, axes: number): IslMap {
  return isl.map_project_out(place, Dim.out, axes, isl.map_dim(place, Dim.out) - axes);
}
