// Turns a loop that is marked `vectorize` into operations on lanes, for any target.
//
//   for x: y[x] = min(a[2 * x] + a[2 * x + 1], 255)
//
//   for x, 16 at a time:
//     low, high = 16 cells from a[2 * x], and the next 16
//     sum = widen(even lanes of low, high) + widen(odd lanes of low, high)
//     16 cells from y[x] = narrow(min(sum, 255))
//
// A mark is only a wish: the loop is proved parallel here, so no stale mark can change a result.
import { FlowRanges } from '../../analysis/flow-ranges.js';
import { changedBy, dependsOn } from '../../ir/changes.js';
import type { Range } from '../../analysis/intervals.js';
import { Place } from '../../analysis/place.js';
import { hotLoopsIn, tripCount } from '../../analysis/trips.js';
import { ValueRanges } from '../../analysis/value-ranges.js';
import { assign, binary, call, cast } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import type { Kernel } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { byteSize, integerRange, isFloat } from '../../ir/types.js';
import { accessesIn, evaluatedBy, readsIn, statementsIn, subexpressions } from '../../ir/walk.js';
import { laneOf, type Names } from './assembler.js';
import { laneStatementsIn, type LaneType, unsignedType, type VectorLoop } from './code.js';
import { Context, type LaneTarget } from './context.js';
import { type Prepared, prepared, type Reduction } from './prepare.js';
import { Statements } from './statements.js';
import { tidied } from './tidy.js';
import { Vectors } from './vectors.js';

export type { LaneTarget } from './context.js';

/** No value of a loop is spread over more registers than this, unless its mark asks for more. */
const MOST_PARTS = 4;
const LONGEST_STEP = 1024;

function identityOf({ cell, fold }: Reduction): bigint {
  const [least, greatest] = integerRange(cell.type);
  if (fold === '&') return least < 0n ? -1n : greatest;
  return fold === 'min' ? greatest : fold === 'max' ? least : 0n;
}

/** The statement that folds the lanes' result into the reduction's own cell. A sum may wrap on its way. */
function finished({ cell, fold }: Reduction, total: Expr): ReturnType<typeof assign> {
  if (fold === 'min' || fold === 'max')
    return assign(cell, call(fold, cell, cast(cell.type, total)));
  const type = unsignedType(Math.max(4, byteSize(cell.type)));
  return assign(cell, binary(fold, cast(type, cell), cast(type, total)));
}

/** A vector loop that is yet to be written: an estimate can often do without it. */
export interface Form extends Pick<VectorLoop, 'lanes' | 'overlaps'> {
  lowered(): VectorLoop;
}

export class Vectoriser {
  constructor(
    private readonly kernel: Kernel,
    private readonly target: LaneTarget,
    private readonly names: Names = NameSupply.avoiding(kernel),
    private stored?: ValueRanges,
  ) {}

  /** The vector forms of the marked loops. Each loop must stand only once in the kernel. */
  markedLoops(
    wanted: (loop: Loop) => boolean = () => true,
    fills: (loop: Loop, place: Place, lanes: number) => boolean = () => true,
  ): Map<Loop, VectorLoop[]> {
    const found = new Map<Loop, VectorLoop[]>();
    const visit = (body: readonly Stmt[], place: Place): void => {
      for (const stmt of body) {
        if (stmt.kind === 'if') {
          const [taken, other] = place.arms(stmt);
          visit(stmt.whenTrue, taken);
          visit(stmt.whenFalse, other);
        } else if (stmt.kind === 'loop') {
          const all = stmt.hints?.vectorize && wanted(stmt) ? this.forms(stmt, place) : [];
          const forms = all.filter(({ lanes }) => fills(stmt, place, lanes));
          if (forms.length)
            found.set(
              stmt,
              forms.map((form) => form.lowered()),
            );
          else visit(stmt.body, place.enter(stmt));
        }
      }
    };
    visit(this.kernel.body, Place.of(this.kernel));
    return found;
  }

  /**
   * Vector loops of fewer and fewer lanes. Each runs what the one before it has left, and the plain
   * loop runs the rest. There are none if the iterations cannot share a vector.
   */
  forms(source: Loop, place: Place): Form[] {
    const ready = Math.abs(source.step) <= LONGEST_STEP && prepared(source, place, this.names);
    if (!ready) return [];
    const { narrowest, widest } = widthsIn(ready);
    const { vectorBytes } = this.target;
    const natural = Math.min(vectorBytes / narrowest, (MOST_PARTS * vectorBytes) / widest);
    const least = Math.max(2, Math.min(16 / narrowest, natural / 2, 8));
    const forms: Form[] = [];
    let [lanes, left] = [natural * (source.hints?.interleave ?? 1), tripCount(source)];
    // A vector of 16 bytes is the least that is worth a loop of its own after a wider one.
    for (const floor of [Math.min(least, 4), Math.max(least, Math.min(lanes / 4, natural))]) {
      while (lanes > (left ?? Infinity) || (forms.length && left === undefined && lanes > floor))
        lanes /= 2;
      if (lanes < floor || lanes === forms[0]?.lanes) break;
      const even = left !== undefined && left % lanes === 0;
      const overlaps = ready.repeatable && Math.abs(source.step) === 1 && !even;
      forms.push({
        lanes,
        overlaps,
        lowered: this.lowered.bind(this, ready, place, lanes, narrowest, overlaps),
      });
      if (left !== undefined) left = overlaps ? 0 : left % lanes;
      if (left === 0 || (overlaps && lanes <= natural)) break;
    }
    return forms;
  }

  private lowered(
    ready: Prepared,
    place: Place,
    lanes: number,
    maskBytes: number,
    overlaps: boolean,
  ): VectorLoop {
    const { loop, inOrder, scalars, varying, reductions, scans } = ready;
    const own = new Set(scalars.map(({ name }) => name));
    const initial = new Map(
      reductions.map((each): [string, Range] => [
        each.partial.array,
        [identityOf(each), identityOf(each)],
      ]),
    );
    for (const { carry } of scans) initial.set(carry.array, integerRange(carry.type));
    this.stored ??= new ValueRanges(this.kernel);
    const ranges = new FlowRanges(this.stored, loop, place.loops, own, initial);
    const code = new Vectors(
      lanes,
      this.target.vectorBytes,
      this.names,
      changedBy({ ...loop, body: [...loop.body, ...inOrder] }),
    );
    const arrays = new Map([...this.kernel.arrays, ...scalars].map((array) => [array.name, array]));
    const cx = new Context(code, this.target, loop, place.enter(loop), arrays, varying, ranges);
    const writer = new Statements(
      cx,
      maskBytes,
      new Set(reductions.flatMap(({ fold, partial }) => (fold === '+' ? partial.array : []))),
      scans,
    );

    for (const each of reductions)
      cx.values.set(
        each.partial.array,
        code.constant(each.cell.type as LaneType, identityOf(each)),
      );
    for (const { carry, previous } of scans)
      cx.values.set(carry.array, code.splat(carry.type as LaneType, previous));
    const carried = writer.carry([
      ...reductions.map(({ partial }) => partial),
      ...scans.map(({ carry }) => carry),
    ]);
    const body = writer.nested(loop.body, carried, inOrder);
    const after = code.block(() => {
      for (const { carry, previous } of scans)
        if (!previous.indices.length)
          code.emit(assign(previous, code.lane(carried.get(carry)!, 0)));
      for (const each of reductions) {
        const total = code.folded(carried.get(each.partial)!, (a, b) =>
          writer.exprs.fold(each.fold, a, b),
        );
        code.emit(finished(each, laneOf(total, 0)));
      }
    });
    const locals = [...scalars, ...code.scalars];
    const blocks = tidied([code.before, body, after], new Set(locals.map(({ name }) => name)));
    const assigned = blocks
      .flatMap(laneStatementsIn)
      .flatMap((stmt) => (stmt.kind === 'assign' ? stmt.target.array : []));
    return {
      lanes,
      bytes: code.widest,
      overlaps,
      scalars: locals.filter(({ name }) => assigned.includes(name)),
      before: blocks[0],
      body: blocks[1],
      after: blocks[2],
    };
  }
}

/** The sizes of the narrowest element that lanes move, and of the widest value that they compute. */
function widthsIn({ loop, varying }: Prepared): { narrowest: number; widest: number } {
  // Inner loops take the time, and need the registers: a byte that is stored after them does not count.
  const inner = hotLoopsIn(loop.body);
  const body = readsIn(inner).some((node) => dependsOn(node, varying)) ? inner : loop.body;
  const moved = accessesIn(body).filter((node) => node.indices.length && dependsOn(node, varying));
  const data = statementsIn(loop.body)
    .flatMap(evaluatedBy)
    .flatMap((root) => subexpressions(root))
    .filter((node) => (isFloat(node.type) || node.kind === 'element') && dependsOn(node, varying));
  const sizes = (nodes: readonly Expr[]): number[] => nodes.map(({ type }) => byteSize(type));
  const narrowest = Math.min(
    ...sizes(moved.length || body === inner ? moved : data),
    moved.length ? 8 : 4,
  );
  return { narrowest, widest: Math.max(narrowest, ...sizes(data)) };
}
