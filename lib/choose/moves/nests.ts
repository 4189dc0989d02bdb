// The moves that reorder a nest.
import { hotLoopsIn, isSmall, largeLoopsIn, loopsIn, tripCount } from '../../analysis/trips.js';
import { isScratch } from '../../ir/kernel.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { exprKey, readsIn, sameExpr, sizeOf, writesIn } from '../../ir/walk.js';
import { joinsHotLoop } from '../../schedule/steps/jam.js';
import { scalingOf } from '../../schedule/steps/scaling.js';
import { walkedBy } from '../../schedule/steps/stage-copy.js';
import type { Candidate } from '../candidate.js';
import {
  cellsIn,
  crossesRows,
  depthOf,
  innermostLoopsIn,
  isTriangle,
  lanesOf,
  movesWith,
  perfectNestOf,
  rewritesCells,
} from '../shape.js';
import {
  LARGEST_BODY,
  onwards,
  climb,
  tripsOf,
  waitingIn,
  isServed,
  vectorBytesOf,
  arraysToStage,
  isStrided,
  staged,
  inBody,
  within,
  type Move,
} from './turn.js';

/** Copies of a loop that have not become one loop share nothing. */
const longestBodyIn = (body: readonly Stmt[]): number =>
  Math.max(...hotLoopsIn(body).map((loop) => writesIn(loop.body).length));

export const NEST_MOVES = {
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
      climb(turn, arrays.length ? sizes : [], (size) => {
        const panels = start.after('panel', [outer, inner], { size });
        const args = { along: inner.iterator.name, within: true };
        const packed =
          panels?.loop?.kind === 'loop' ? (staged(panels, arrays, args) ?? panels) : undefined;
        return within(packed, without('panel', 'stage', 'block', 'collapse', 'distribute'));
      });
    }
  },

  /** Several iterations at once share their loads, and fill the time that each would wait. */
  jam(turn) {
    const { start, without } = turn;
    const { loop } = start;
    const waits = waitingIn(turn.best()) > 0.2;
    const reuses = largeLoopsIn(loop.body).some((inner) =>
      cellsIn(inner.body).some((cell) => movesWith(cell, inner) && !movesWith(cell, loop)),
    );
    if (!largeLoopsIn(loop.body).length || !(waits || reuses)) return;
    const sizes = (reuses ? [4, 6, 8] : [4, 8]).filter(
      (size) => size <= tripsOf(start, loop) && size * sizeOf([loop]) <= LARGEST_BODY,
    );
    const jammed = (size: number, lag?: number): Candidate | undefined => {
      if (!joinsHotLoop(loop, { size, lag })) return undefined;
      const next = start.after('jam', loop, { size, ...(lag && { lag }) });
      if (!next || longestBodyIn(next.statements) <= longestBodyIn([loop])) return undefined;
      const moves = without('jam', 'panel', 'distribute', 'collapse', 'shareSums');
      // Only the pivots of a factorisation come into being inside the loop.
      if (!rewritesCells(loop)) moves.delete('stage');
      // Both the loop over groups and the one over the rest keep their own iterators.
      return next.statements.reduce((sofar, stmt, k) => {
        const from = next.range.from + k;
        const one = sofar.within({ ...next.range, from, to: from + 1 });
        return stmt.kind === 'assign' ? sofar : sofar.search.inside(one, moves).within(next.range);
      }, next);
    };
    climb(turn, sizes, (size) => jammed(size));
    const isInPlace = writesIn(loop.body).some((target) =>
      cellsIn(loop.body).some((cell) => cell.array === target.array && !sameExpr(cell, target)),
    );
    if (waitingIn(turn.best()) > 0.2 && depthOf([loop]) === 2 && isInPlace)
      for (const lag of [1, 2]) climb(turn, sizes, (size) => jammed(size, lag));
  },

  /** An outer loop in lanes, where that needs private arrays, a triangle cut, or a copy of its rows. */
  block(turn) {
    const { start, without } = turn;
    const { loop } = start;
    const { name } = loop.iterator;
    if (!vectorBytesOf(start) || !largeLoopsIn(loop.body).length) return;

    const rows = isServed(turn.best()) ? [] : arraysToStage(loop, loop, isStrided);
    const hasBuffer = writesIn(loop.body).some(
      (target) => target.indices.length && !movesWith(target, loop),
    );
    const walksRows = hotLoopsIn(loop.body).every(
      ({ body }) => !cellsIn(body).some((access) => crossesRows(access, loop)),
    );
    if (
      !(rows.length || hasBuffer || isTriangle(loop)) ||
      !(walksRows || waitingIn(start) > 0.2 || rows.length)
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
      const next = within(copied, moves);
      const isInLanes = ({ iterator, hints }: Loop): boolean =>
        iterator.name === name && !!hints?.vectorize;
      return next && loopsIn(next.statements).some(isInLanes) ? next : undefined;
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
    // The stages of a fused pipeline rewrite their buffers too, but add nothing to them.
    const buffers = start.kernel.arrays.filter(isScratch).map(({ name }) => name);
    const stages = hotLoopsIn(loop.body).filter(({ body }) =>
      writesIn(body).some((target) => buffers.includes(target.array) && !movesWith(target, loop)),
    );
    if (stages.length > 2) return;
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
      const isShort =
        isSmall(lane) &&
        ((!isSmall(loop) && tripCount(lane)! < 8) ||
          !targets.some((target) => movesWith(target, lane)));
      const arrays = isShort ? [] : arraysToStage(loop, lane, isStrided);
      const isOutermost =
        !start.range.path.length ||
        writesIn(start.kernel.body).some(({ array }) => arrays.includes(array));
      const scatters = targets.some(
        (target) => crossesRows(target, lane) && !arrays.includes(target.array),
      );
      if (arrays.length && isOutermost && !scatters)
        offer(onwards(staged(start, arrays, { along }), without('stage', 'panel')));
    }
  },

  /** An operand that is scaled each time that it is used is scaled once. */
  scale({ start, offer }) {
    if (start.range.path.length || depthOf([start.loop]) < 3) return;
    const iterators = new Set(loopsIn(start.loop.body).map(({ iterator }) => iterator.name));
    const next = [...iterators].reduce((sofar, along) => {
      const reads = new Map(readsIn([sofar.loop]).map((read) => [exprKey(read), read]));
      const arrays = [...reads.values()]
        .filter((read) => walkedBy(read, along) === read.indices.length - 1)
        .filter((read) => scalingOf(sofar.loop, [read]))
        .map(({ array }) => array);
      return staged(sofar, [...new Set(arrays)], { along, scaled: true }) ?? sofar;
    }, start);
    const copies = next.within({ ...next.range, to: next.range.to - 1 });
    if (next !== start) offer(onwards(copies, new Set(['lanes']))?.within(next.range));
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
} satisfies Record<string, Move>;
