// Estimated time: the cycles that the processor computes, plus those that it waits for its caches.
import { contiguityInC } from '../../analysis/layout.js';
import { Place } from '../../analysis/place.js';
import { ValueRanges } from '../../analysis/value-ranges.js';
import type { ArrayDecl, Kernel, ParamValues } from '../../ir/kernel.js';
import type { Machine } from '../../ir/machine.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { byteSize } from '../../ir/types.js';
import { isLate } from '../../isl/time-limit.js';
import { Vectoriser } from '../../lower/lanes/index.js';
import { Compute, type LoopCost } from './compute.js';
import { Footprints } from './footprints.js';
import { Planner } from './plan.js';
import { type Span, spanOf, type Values } from './spans.js';
import { Traffic } from './traffic.js';

export interface Estimate {
  readonly cycles: number;
  /** Of those, the ones spent on traffic between the caches. */
  readonly traffic: number;
  costOf(loop: Loop): LoopCost;
}

interface Part {
  readonly compute: number;
  /** The bytes that come into each level of cache. */
  readonly bytes: readonly number[];
  readonly loops: ReadonlyMap<Loop, LoopCost>;
}

/** The share of a cache that data can have before it starts to be evicted. */
const USABLE = 0.75;
const VISIT_EFFORT = 0.3;

export class Estimator {
  private readonly values: Values;
  private readonly planner: Planner;
  private readonly parts = new WeakMap<Stmt, Part>();
  private readonly shapes = new WeakMap<ArrayDecl, number[]>();
  private readonly capacities: readonly number[];

  private kernel: Kernel;
  private arrays = new Map<string, ArrayDecl>();
  private readonly compute: Compute;
  private readonly traffic: Traffic;

  /** It estimates `source`, and what steps on loops make of it. */
  constructor(
    source: Kernel,
    readonly machine: Machine,
    readonly params: ParamValues,
  ) {
    this.kernel = source;
    this.values = new Map(
      Object.entries(params).map(([name, value]): [string, Span] => [name, [value, value]]),
    );
    const footprints = new Footprints(
      (name) => ({ array: this.arrays.get(name)!, shape: this.shapeOf(this.arrays.get(name)!) }),
      machine.lineBytes,
    );
    this.capacities = machine.caches.map(({ bytes }) => USABLE * bytes);
    this.compute = new Compute(machine);
    this.traffic = new Traffic(footprints, this.capacities);
    const target = {
      vectorBytes: machine.vectorBytes,
      contiguity: contiguityInC(source),
      rounds: machine.name === 'wasm',
    };
    let [count, stored]: [number, ValueRanges?] = [0];
    const names = { fresh: (): string => `%${count++}` };
    this.planner = new Planner(machine, (loop, place) => {
      if (!machine.vectorBytes || isLate()) return [];
      stored ??= new ValueRanges(source);
      return new Vectoriser(place.kernel, target, names, stored).forms(loop, place);
    });
  }

  /** The work that it has done, in the nodes of loops that it lowered, or as much time. */
  get effort(): number {
    return this.planner.effort + VISIT_EFFORT * this.compute.visits;
  }

  private bytesOf(array: ArrayDecl): number {
    return this.shapeOf(array).reduce((product, extent) => product * extent, byteSize(array.type));
  }

  /** Each loop must stand only once in the kernel. */
  of(kernel: Kernel): Estimate {
    this.kernel = kernel;
    const parts = kernel.body.map(
      (stmt) => this.parts.get(stmt) ?? this.parts.set(stmt, this.part(stmt)).get(stmt)!,
    );
    const total = kernel.arrays.reduce((sum, array) => sum + this.bytesOf(array), 0);
    // Between calls, data that fits a cache stays there.
    const levels = this.machine.caches.map(({ bytesPerCycle }, k) =>
      total <= this.capacities[k]
        ? 0
        : parts.reduce((sum, { bytes }) => sum + bytes[k], 0) / bytesPerCycle,
    );
    const compute = parts.reduce((sum, part) => sum + part.compute, 0);
    // The first level fills behind the arithmetic, as long as that takes longer.
    levels[0] *= levels[0] / (levels[0] + compute || 1);
    // The levels work at the same time, and partly while the processor computes.
    const traffic = (Math.max(...levels) + levels.reduce((a, b) => a + b)) / 2;
    return {
      cycles: compute + traffic,
      traffic,
      costOf: (loop) =>
        parts.find(({ loops }) => loops.has(loop))?.loops.get(loop) ?? {
          cycles: 0,
          waiting: 0,
          runs: 0,
          iterations: 0,
        },
    };
  }

  private shapeOf(array: ArrayDecl): number[] {
    if (!this.shapes.has(array))
      this.shapes.set(
        array,
        array.extents.map((extent) =>
          Math.min(2 ** 40, Math.max(1, spanOf(extent, this.values)[1])),
        ),
      );
    return this.shapes.get(array)!;
  }

  private part(stmt: Stmt): Part {
    this.arrays = new Map(this.kernel.arrays.map((array) => [array.name, array]));
    const plan = this.planner.block([stmt], new Set(), Place.of(this.kernel));
    return { ...this.compute.of(plan, this.values), bytes: this.traffic.of(plan, this.values) };
  }
}
