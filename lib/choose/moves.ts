// The moves of the search. Each says where it could help and which steps it takes; whether it does
// help is for the estimate to say.
import {
  hotLoopsIn,
  isSmall,
  largeLoopsIn,
  loopsIn,
  outerLoopsIn,
  tripCount,
} from '../analysis/trips.js';
import { positionOf } from '../analysis/layout.js';
import { findArray } from '../ir/kernel.js';
import type { Element } from '../ir/expr.js';
import type { Loop } from '../ir/stmt.js';
import {
  evaluatedBy,
  readsIn,
  sameExpr,
  sizeOf,
  someExpr,
  statementsIn,
  usesVariable,
  writesIn,
} from '../ir/walk.js';
import { hasTests } from '../passes/address/shape.js';
import { pivotOf } from '../schedule/steps/cut.js';
import { holdsSmallLoop } from '../schedule/steps/flatten.js';
import { windowSumOf } from '../schedule/steps/share-sums.js';
import { walkedBy } from '../schedule/steps/stage.js';
import type { Candidate } from './search.js';
import {
  cellsIn,
  crossesRows,
  depthOf,
  innermostLoopsIn,
  lanesOf,
  movesWith,
  perfectNestOf,
    rewritesCells,
} from './shape.js';

export type MoveName =
  | 'lanes'
  | 'collapse'
  | 'cut'
  | 'shareSums'
  | 'unfold'
  | 'block'
  | 'panel'
  | 'jam'
  | 'sink'
  | 'stage'
  | 'distribute'
  | 'peel'
  | 'turn';

export interface Turn {
  /** Its range is the one loop. */
  readonly start: Candidate;
  best(): Candidate;
  /** Whether the candidate is the best so far. */
  offer(next: Candidate | undefined): boolean;
  /** The moves for the loops that a move leaves. */
  without(...names: MoveName[]): Set<MoveName>;
  /** False for a loop that takes too little time to be worth more than one try. */
  readonly thorough: boolean;
}

/** In nodes: the most that unrolling may make of a loop. */
const LARGEST_BODY = 1500;
/** From this many iterations, starting and ending a vector loop hardly counts. */
const LONG_LOOP = 128;

const onwards = (
  next: Candidate | undefined,
  moves: ReadonlySet<MoveName>,
): Candidate | undefined =>
  next && next.search.fits(next) ? next.search.improved(next, moves) : undefined;

/** Offers one size after another, for as long as each does better than the one before. */
function climb(
  turn: Turn,
  sizes: readonly number[],
  make: (size: number) => Candidate | undefined,
): void {
  let last = Infinity;
  for (const size of sizes) {
    const next = make(size);
    turn.offer(next);
    if (
      !next ||
      next.estimate.cycles >= last ||
      next.estimate.cycles > 1.5 * turn.best().estimate.cycles
    )
      return;
    last = next.estimate.cycles;
  }
}

function tripsOf({ estimate }: Candidate, loop: Loop): number {
  const { iterations, runs } = estimate.costOf(loop);
  return tripCount(loop) ?? iterations / (runs || 1);
}

/** The share of the range's time in which it waits for recurrences. */
function waitingIn({ estimate, statements }: Candidate): number {
  const costs = outerLoopsIn(statements).map((loop) => estimate.costOf(loop));
  return (
    costs.reduce((sum, { waiting }) => sum + waiting, 0) /
    costs.reduce((sum, { cycles }) => sum + cycles, 1)
  );
}

/** Whether most of the range's time is in long loops that run in lanes, and wait for nothing. */
function isServed(candidate: Candidate): boolean {
  const { estimate, statements } = candidate;
  const timeOf = (loops: readonly Loop[]): number =>
    loops.reduce((sum, loop) => sum + estimate.costOf(loop).cycles, 0);
  const served = hotLoopsIn(statements).filter(
    (loop) => loop.hints?.vectorize && tripsOf(candidate, loop) >= LONG_LOOP,
  );
  return timeOf(served) > 0.7 * timeOf(outerLoopsIn(statements)) && waitingIn(candidate) < 0.2;
}

const vectorBytesOf = ({ search }: Candidate): number => search.estimator.machine.vectorBytes;

/** The arrays that `lane` reads as `wanted` says, where some other loop of `scope` comes back to the same cells. */
function arraysToStage(
  scope: Loop,
  lane: Loop,
  wanted: (read: Element, dimension: number) => boolean,
): string[] {
  const isAround = (loop: Loop): boolean => statementsIn(loop.body).includes(lane);
  const reads = [lane, ...loopsIn(lane.body)].flatMap((inner) => {
    const depth = loopsIn([scope]).filter(
      (loop) => loop === inner || isAround(loop) || statementsIn(loop.body).includes(inner),
    );
    return readsIn(inner.body.filter((stmt) => !loopsIn([stmt]).length)).filter((read) => {
      const dimension = walkedBy(read, lane.iterator.name);
      const moving = read.indices.filter((index) =>
        depth.some(({ iterator }) => usesVariable(index, iterator.name)),
      );
      return dimension !== undefined && depth.length > moving.length && wanted(read, dimension);
    });
  });
  return [...new Set(reads.map(({ array }) => array))];
}

const isStrided = ({ indices }: Element, dimension: number): boolean =>
  dimension < indices.length - 1;

/** Stages the arrays before the last loop of the range; undefined unless one of them can be. */
function staged(start: Candidate, arrays: readonly string[], args: object): Candidate | undefined {
  const result = arrays.reduce(
    (sofar, array) => sofar.after('stage', sofar.loop, { array, ...args }) ?? sofar,
    start,
  );
  return result === start ? undefined : result;
}

/** Runs `work` on the body of the range's last loop, if that is one loop. */
function inBody(
  start: Candidate | undefined,
  work: (inner: Candidate) => Candidate | undefined,
): Candidate | undefined {
  if (start?.loop?.kind !== 'loop' || perfectNestOf(start.loop).length < 2) return undefined;
  const { path, to } = start.range;
  return work(start.within({ path: [...path, [to - 1, 0]], from: 0, to: 1 }))?.within(start.range);
}

/** In the order in which they are tried. */
export const MOVES: Record<MoveName, (turn: Turn) => void> = {
  lanes(turn) {
    const { start, offer } = turn;
    const isOuter = largeLoopsIn(start.loop.body).length > 0;
    if (tripsOf(start, start.loop) < 2 || sizeOf([start.loop]) > 4 * LARGEST_BODY) return;
    const inner = isOuter ? hotLoopsIn(start.loop.body).flatMap(({ body }) => cellsIn(body)) : [];
    const gathers = inner.filter((access) => crossesRows(access, start.loop)).length;
    // An outer loop in lanes keeps values in registers or hides latency; it is no gain beside inner ones in lanes.
    const mayGather = (): boolean =>
      turn.thorough &&
      !hotLoopsIn(turn.best().statements).every(({ hints }) => hints?.vectorize) &&
      (waitingIn(turn.best()) > 0.2 || gathers <= inner.length / 2);
    if (gathers && !mayGather()) return;

    const flat =
      holdsSmallLoop(start.loop.body) && !(isSmall(start.loop) && tripsOf(start, start.loop) < 4)
        ? start.after('flatten', start.loop)
        : start;
    if (flat?.loop?.kind !== 'loop' || (flat === start && holdsSmallLoop(start.loop.body))) return;
    if (flat !== start && !isOuter) offer(flat);
        const moving = cellsIn(start.loop.body).filter((cell) => movesWith(cell, start.loop));
    const onlyGathers = isSmall(start.loop) && moving.length && moving.every((cell) => crossesRows(cell, start.loop));
    if (!vectorBytesOf(start) || onlyGathers) return;
    const lanes = lanesOf(flat.loop, vectorBytesOf(start));
    const counts = [1, 2, 4].filter(
      (count) => count === 1 || (isOuter && count * lanes <= tripsOf(start, start.loop)),
    );
    climb(turn, counts, (interleave) =>
      flat.after('inLanes', flat.loop, interleave > 1 ? { interleave } : undefined),
    );
  },

  /** A short loop over channels or a block's columns makes one run with the loop around it. */
  collapse({ start, offer }) {
    const [outer, inner] = perfectNestOf(start.loop);
    const length = inner && isSmall(inner) ? tripCount(inner)! : 0;
    if (!length || !vectorBytesOf(start) || length >= lanesOf(inner, vectorBytesOf(start))) return;
    const isOneRun = (cell: Element): boolean => {
      const array = findArray(start.kernel, cell.array);
      const { terms } = positionOf(cell, array, array.extents.length).cell;
      const [across, along] = [outer, inner].map(({ iterator }) => terms.find(({ atom }) => sameExpr(atom, iterator))?.coefficient);
      return along === 1n && across === BigInt(length);
    };
    if (cellsIn(inner.body).some(isOneRun)) offer(onwards(start.after('collapse', outer), new Set(['lanes'])));
  },

  cut({ start, offer }) {
    if (!loopsIn(start.loop.body).length && pivotOf(start.loop))
      offer(onwards(start.after('cut', start.loop), new Set(['lanes'])));
  },

  /** Where the sum stands in a further loop, such as one over candidates, the loop first sinks to it. */
  shareSums({ start, offer, thorough }) {
    const { loop } = start;
    const isNear = !!windowSumOf(loop);
    if (!thorough || !(isNear || largeLoopsIn(loop.body).some(({ body }) => windowSumOf({ ...loop, body })))) return;
    const share = (each?: Candidate): Candidate | undefined => {
      const sums = each && loopsIn(each.statements).find((inner) => inner.iterator.name === loop.iterator.name && windowSumOf(inner));
      return sums && each.after('shareSums', sums);
    };
    const size = start.search.estimator.machine.caches[0].bytes / 64;
    const inStrips = start.after.bind(start, isNear ? 'block' : 'sink', loop);
    const isShort = (tripCount(loop) ?? Infinity) <= 4 * size;
    offer(onwards(share(!isShort ? inStrips({ size }) : isNear ? start : inStrips()), new Set(['lanes'])));
  },

  /** The shifted blocks of a search, each in one piece, so that a block is one long sum. */
  unfold({ start, offer, thorough }) {
    const nest = loopsIn(start.loop.body);
    const [rows, lane] = nest.slice(-2);
    if (!thorough || !vectorBytesOf(start) || nest.length !== 3 || perfectNestOf(rows)[1] !== lane || !isSmall(lane)) return;
    if (writesIn(lane.body).some((target) => movesWith(target, lane))) return;
    const along = lane.iterator.name;
    const reads = readsIn(lane.body).filter((read) => movesWith(read, rows) && walkedBy(read, along) !== undefined);
    // One block stays while the other shifts.
    if (reads.length < 2 || !reads.some((read) => !movesWith(read, start.loop))) return;
    const blocks = [...new Set(reads.map(({ array }) => array))];
    offer(onwards(staged(start, blocks, { along, unfold: true }), new Set(['lanes', 'collapse'])));
  },

  peel({ start, offer, without }) {
    const { loop } = start;
    const isBorder =
      hasTests(loop.body) && !cellsIn(loop.body).some((access) => crossesRows(access, loop));
    const testsIterator = statementsIn(loop.body)
      .flatMap(evaluatedBy)
      .some((root) =>
        someExpr(
          root,
          (node) =>
            (node.type === 'bool' || node.kind === 'call') &&
            usesVariable(node, loop.iterator.name),
        ),
      );
    if (largeLoopsIn(loop.body).length && isBorder && testsIterator)
      offer(onwards(start.after('peel', loop), without('peel')));
  },

  /** Nests of their own can each take their own order. */
  distribute({ start, offer, without }) {
    const { loop, kernel } = start;
    const buffers = kernel.arrays
      .filter(({ role, extents }) => role === 'temp' && extents.length)
      .map(({ name }) => name);
    // That would undo fusion.
    const isFused = writesIn(loop.body).some(
      (target) => buffers.includes(target.array) && !movesWith(target, loop),
    );
    if (
      loop.body.length > 1 &&
      loop.body.length <= 4 &&
      depthOf([loop]) >= 3 &&
      !isFused &&
      !hasTests(loop.body)
    )
      offer(onwards(start.after('distribute', loop), without('distribute')));
  },

  /** One strip of an inner loop for all iterations of this one, over a packed copy of what they share. */
  panel(turn) {
    const { start, without } = turn;
    const [outer, ...nest] = perfectNestOf(start.loop);
    if (depthOf([outer]) < 3 || start.estimate.traffic === 0) return;
    for (const inner of nest.filter((loop) =>
      writesIn(loop.body).some((target) => movesWith(target, loop) && !crossesRows(target, loop)),
    )) {
      const arrays = arraysToStage(outer, inner, (read) => !movesWith(read, outer));
      const lanes = lanesOf(inner, vectorBytesOf(start));
      const sizes = [4, 8]
        .map((count) => count * lanes)
        .filter((size) => 2 * size <= tripsOf(start, inner));
      climb(turn, arrays.length ? sizes : [], (size) =>
        inBody(start.after('panel', [outer, inner], { size }), (body) => {
          const packed = staged(body, arrays, { along: inner.iterator.name }) ?? body;
          return onwards(packed, without('panel', 'stage', 'block', 'collapse', 'distribute'));
        }),
      );
    }
  },

  /** Several iterations at once share their loads, and fill the time that each would wait. */
  jam(turn) {
    const { start, without } = turn;
    const { loop } = start;
    const waits = waitingIn(turn.best()) > 0.2;
    const reuses = largeLoopsIn(loop.body).some((inner) => cellsIn(inner.body).some((cell) => movesWith(cell, inner) && !movesWith(cell, loop)));
    if (!largeLoopsIn(loop.body).length || !(waits || reuses)) return;
    const sizes = [4, 8].filter(
      (size) => size <= tripsOf(start, loop) && size * sizeOf([loop]) <= LARGEST_BODY,
    );
    const jammed = (size: number, lag?: number): Candidate | undefined => {
      const next = start.after('jam', loop, { size, ...(lag && { lag }) });
      const moves = without('jam', 'panel', 'stage', 'distribute', 'collapse', 'shareSums');
      // Both the loop over groups and the one over the rest keep their own iterators.
      return next?.statements.reduce((sofar, stmt, k) => {
        const one = sofar.within({
          ...next.range,
          from: next.range.from + k,
          to: next.range.from + k + 1,
        });
        return stmt.kind === 'assign' ? sofar : sofar.search.inside(one, moves).within(next.range);
      }, next);
    };
    let isLegal = false;
    climb(turn, sizes, (size) => {
      const next = jammed(size);
      isLegal ||= !!next;
      return next;
    });
    if (!isLegal && waits && depthOf([loop]) === 2)
      for (const lag of [1, 2]) climb(turn, sizes, (size) => jammed(size, lag));
  },

  /** An outer loop in lanes, where that needs private arrays, a triangle cut, or a copy of its rows. */
  block(turn) {
    const { start, without } = turn;
    const { loop } = start;
    const { name } = loop.iterator;
    if (!vectorBytesOf(start) || !largeLoopsIn(loop.body).length) return;
    const isCopyNeedless = isServed(turn.best());
    const rows = arraysToStage(loop, loop, isStrided).filter(
      (array) => !isCopyNeedless && !writesIn(loop.body).some((target) => target.array === array),
    );
    const isTriangle = outerLoopsIn(loop.body).some((inner) =>
      evaluatedBy(inner).some((bound) => usesVariable(bound, name)),
    );
    const hasBuffer = writesIn(loop.body).some(
      (target) => target.indices.length && !movesWith(target, loop),
    );
    const walksRows = hotLoopsIn(loop.body).every(
      ({ body }) => !cellsIn(body).some((access) => crossesRows(access, loop)),
    );
    if (
      !(rows.length || hasBuffer || isTriangle) ||
      !(walksRows || waitingIn(turn.best()) > 0.2 || rows.length)
    )
      return;
    const lanes = lanesOf(loop, vectorBytesOf(start));
    const sizes = [1, 2, 4]
      .map((count) => count * lanes)
      .filter((size) => 2 * size <= tripsOf(start, loop));
    climb(turn, sizes, (size) => {
      const blocks = start.after('block', loop, { size });
      const copied = rows.length
        ? inBody(blocks, (points) => staged(points, rows, { along: name }))
        : blocks;
      const moves = without(
        'block',
        'panel',
        'sink',
        'stage',
        'distribute',
        'peel',
        ...(rows.length ? [] : ['jam' as const]),
      );
      return copied?.loop?.kind === 'loop' && copied.search.fits(copied)
        ? copied.search.inside(copied, moves)
        : undefined;
    });
  },

  /** Inwards, to walk along rows, to keep a sum in a register, or to come next to a window. */
  sink({ start, offer, without }) {
    const { loop } = start;
    const inner = innermostLoopsIn(loop);
    const crossings = (by: (each: Loop) => Loop): number =>
      inner.reduce(
        (sum, each) =>
          sum + cellsIn(each.body).filter((access) => crossesRows(access, by(each))).length,
        0,
      );
    const moves = without('sink', 'panel', 'stage', 'distribute', 'block', 'peel');
        if (rewritesCells(loop) && !isSmall(loop))
      return void offer(onwards(start.after('sink', loop, { fully: true }), moves));
    if (!largeLoopsIn(loop.body).length || isSmall(loop)) return;
    if (crossings(() => loop) > 0 && crossings(() => loop) >= crossings((each) => each)) return;
    const size = start.search.estimator.machine.caches[0].bytes / 32;
    const isShort = (tripCount(loop) ?? Infinity) <= 2 * size;
    offer(onwards(start.after('sink', loop, isShort ? undefined : { size }), moves));
  },

  /** A transposed copy for a whole nest. */
  stage({ start, offer, without }) {
    const { loop } = start;
    const lanes = new Map(loopsIn(loop.body).map((inner) => [inner.iterator.name, inner]));
    for (const [along, lane] of vectorBytesOf(start) ? lanes : []) {
      const targets = writesIn(lane.body);
      const isShort = isSmall(lane) && ((!isSmall(loop) && tripCount(lane)! < 8) || !targets.some((target) => movesWith(target, lane)));
      const arrays = isShort ? [] : arraysToStage(loop, lane, isStrided);
      const isOutermost =
        !start.range.path.length ||
        writesIn(start.kernel.body).some(({ array }) => arrays.includes(array));
      const scatters = targets.some((target) => crossesRows(target, lane) && !arrays.includes(target.array));
      if (arrays.length && isOutermost && !scatters)
        offer(onwards(staged(start, arrays, { along }), without('stage', 'panel')));
    }
  },

  /** Fusion joins nests by their rows, so one that walks down columns is turned first. */
  turn({ start, offer, without }) {
    const { loop } = start;
    const walksDown = hotLoopsIn(loop.body).some((inner) =>
      writesIn(inner.body).some(
        (target) => crossesRows(target, inner) && !crossesRows(target, loop),
      ),
    );
    if (!without().has('lanes') && walksDown) offer(start.after('sink', loop));
  },
};
