// Time tiling: several steps of an iterated stencil pass over the rows together, each a few rows
// behind the one before, so that a row is fetched from memory once for all of them.
//
//   for t:  for y:  step(t, y)      →      for front:  for t:  step(t, front - t)
import { type Dependence, dependencesOf, findViolation } from '../../analysis/dependences.js';
import { call, integer, variable } from '../../ir/build.js';
import { bytesOf } from '../../ir/evaluate.js';
import type { Expr } from '../../ir/expr.js';
import { type ArrayDecl, isMemory, type ParamValues } from '../../ir/kernel.js';
import { plus, times } from '../../ir/linear.js';
import { usesVariable } from '../../ir/walk.js';
import { isl, type IslMap, type IslSet, leastValue } from '../../isl/index.js';
import type { Access } from '../../model/accesses.js';
import type { Model } from '../../model/model.js';
import { groupsAt, tupleOfTimes } from '../../model/schedule.js';
import type { Level, ScheduledLoop, Statement } from '../../model/statement.js';
import { type Clock, Ruler } from '../../passes/fuse/distance.js';
import { taskFor } from '../../passes/fuse/survey.js';
import type { Journal } from '../../passes/model-pass.js';

/** Short rows are grouped into tiles of about this size. */
const TILE_BYTES = 8 * 1024;
const FEWEST_STEPS = 2;
const MOST_STEPS = 32;
const MOST_PLANES = 3;
const STEEPEST_LAG = 16;

/** The row that an instance works on: that of its loop, or for a border, the one that it writes. */
const rowOf: Clock = ({ nest, iterators, writes }) => {
  const first = writes
    .flatMap(({ node }) => node.indices)
    .find((index) => !usesVariable(index, iterators[0].name));
  const isBorder = first && iterators.every(({ name }) => !usesVariable(first, name));
  return isBorder ? first : (nest[1]?.time ?? integer(0));
};

/** How many steps and rows lie between the ends of one statement's dependences on another. */
interface DistancesBetween extends Pick<Dependence, 'from' | 'to'> {
  readonly distances: IslSet;
}

function distancesOf(dependences: readonly Dependence[]): DistancesBetween[] {
  const place = (each: Statement): IslMap => tupleOfTimes(each, [each.nest[0].time, rowOf(each)]);
  const edges = new Map<string, DistancesBetween>();
  for (const { from, to, pairs } of dependences) {
    const moves = isl.map_apply_range(isl.map_apply_domain(pairs, place(from)), place(to));
    const [own, before] = [isl.map_deltas(moves), edges.get(from.id + to.id)?.distances];
    edges.set(from.id + to.id, {
      from,
      to,
      distances: before ? isl.set_union(before, own) : own,
    });
  }
  return [...edges.values()];
}

/** By how many rows each statement must trail, if every step trails the one before by `lag`. */
function delaysFor(
  { root, statements }: Model,
  edges: readonly DistancesBetween[],
  lag: number,
): Map<Statement, bigint> | undefined {
  const [step, row] = [variable('$0'), variable('$1')];
  const fronts = root.extend([step, row]).mapTo([plus(row, times(step, lag))]).map;
  const gaps: bigint[] = [];
  for (const { from, to, distances } of edges) {
    const gap = leastValue(isl.set_apply(distances, fronts), 0);
    if (gap === undefined || gap < (from === to ? 0 : -STEEPEST_LAG)) return undefined;
    gaps.push(gap);
  }
  const delays = new Map(statements.map((statement) => [statement, 0n]));
  for (let round = 0; round <= statements.length; round++) {
    let settled = true;
    edges.forEach(({ from, to }, k) => {
      const needed = delays.get(from)! - gaps[k];
      if (needed <= delays.get(to)!) return;
      delays.set(to, needed);
      settled = false;
    });
    if (settled) return delays;
  }
  return undefined;
}

/** Whether every step comes back to the same elements, or to those of a few planes in turn. */
function isSwept({ array, node }: Access, { iterators }: Statement): boolean {
  const isFew = (extent: Expr): boolean =>
    extent.kind === 'constant' && extent.value <= MOST_PLANES;
  return (
    isMemory(array) &&
    node.indices.every(
      (index, k) => !usesVariable(index, iterators[0].name) || isFew(array.extents[k]),
    )
  );
}

/** Whether each instance of a step writes an element of its own of a grid. A loop over rows has no such step. */
function isSweep(statement: Statement): boolean {
  const inner = statement.iterators.slice(1);
  const covers = (write: Access): boolean =>
    isSwept(write, statement) && inner.every(({ name }) => usesVariable(write.node, name));
  return inner.length > 0 && statement.writes.some(covers);
}

function gridsOf(statements: readonly Statement[]): ArrayDecl[] {
  const swept = statements.flatMap((s) =>
    [...s.reads, ...s.writes].filter((access) => isSwept(access, s)),
  );
  return [...new Set(swept.map(({ array }) => array))];
}

/** The statements of one outermost loop in their new order, if that is legal and the grid is larger than the cache. */
function inWavefront(
  model: Model,
  statements: readonly Statement[],
  params: ParamValues,
  cacheBytes: number,
): Statement[] | undefined {
  if (!statements.some(isSweep)) return undefined;
  const bytes = gridsOf(statements).reduce((sum, grid) => sum + bytesOf(grid, params), 0);
  if (bytes <= cacheBytes || statements.some((s) => !s.frame.affine(rowOf(s)))) return undefined;
  const ruler = new Ruler(model.root, params);
  const axes = statements
    .filter(isSweep)
    .map((statement) => taskFor(statement, ruler, params).axes);
  const [steps, rows] = [0, 1].map((k) => Math.max(...axes.map((each) => each[k].length)));
  if (steps < FEWEST_STEPS) return undefined;

  const part = model.with(statements);
  const dependences = dependencesOf(part);
  const edges = distancesOf(dependences);
  let [lag, delays] = [0, delaysFor(part, edges, 0)];
  while (!delays && lag < STEEPEST_LAG) delays = delaysFor(part, edges, ++lag);
  const rowBytes = bytes / rows;
  const height = 2 ** Math.max(0, Math.round(Math.log2(TILE_BYTES / rowBytes)));
  const depth = Math.min(
    MOST_STEPS,
    Math.floor((cacheBytes / rowBytes - height) / Math.max(1, lag)),
  );
  if (!delays || !lag || depth < FEWEST_STEPS) return undefined;

  const { name, type, location } = statements[0].nest[0].loop;
  const [batches, front]: ScheduledLoop[] = [`${name}_batch`, 'front'].map((wish) => ({
    name: wish,
    type,
    location,
  }));
  const tile = (time: Expr, size: number): Expr =>
    size > 1 ? call('floorDiv', time, integer(size)) : time;
  const tiled = statements.map((statement) => {
    const step = statement.nest[0].time;
    const position = plus(plus(rowOf(statement), times(step, lag)), delays.get(statement)!);
    const outer: Level[] = [
      ...(steps > depth
        ? [{ loop: batches, time: tile(step, Math.ceil(steps / Math.ceil(steps / depth))) }]
        : []),
      { loop: front, time: tile(position, height) },
    ];
    return statement.with({ nest: [...outer, ...statement.nest] });
  });
  return findViolation(dependences, part.with(tiled)) ? undefined : tiled;
}

/** The model must still have the schedule that it was extracted with. */
export function tileTime(
  model: Model,
  journal: Journal,
  params: ParamValues,
  cacheBytes: number,
): Model {
  let changed = false;
  const statements = groupsAt(model.statements, 0).flatMap((group) => {
    const tiled = inWavefront(model, group, params, cacheBytes);
    if (!tiled) return group;
    changed = true;
    const { name, location } = group[0].nest[0].loop;
    journal.did(
      { name: `loop ${name}`, location },
      'takes several steps in one sweep over the rows',
    );
    return tiled;
  });
  return changed ? model.with(statements) : model;
}
