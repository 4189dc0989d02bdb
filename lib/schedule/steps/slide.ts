// A sliding buffer: an array that a tiled loop walks through is kept one tile at a time, and what
// the next tile still needs is copied to the front. Unlike a modulo window, it stays contiguous.
//
//   t[64 * f + i] = …;  … t[64 * f + i - 3]      →      t[i + 3] = …;  … t[i];  then t[0..3] = t[64..67]
import { Dataflow } from '../../analysis/dataflow.js';
import { assign, element, integer } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { ArrayDecl } from '../../ir/kernel.js';
import { minus, plus, times } from '../../ir/linear.js';
import { formatArray } from '../../ir/print.js';
import { mapElements } from '../../ir/walk.js';
import {
  greatestValue,
  isl,
  type IslMap,
  leastValue,
  unionOfMaps,
  unionOfSets,
} from '../../isl/index.js';
import type { Model } from '../../model/model.js';
import { outerTimes } from '../../model/schedule.js';
import { type ScheduledLoop, Statement } from '../../model/statement.js';
import type { Clock } from '../../passes/fuse/distance.js';
import { slope } from '../../passes/fuse/slopes.js';
import type { Journal } from '../../passes/model-pass.js';
import { frameOver } from '../../passes/storage.js';

/** From the tile to the elements that these statements touch in it. */
function touched(
  statements: readonly Statement[],
  kind: 'reads' | 'writes',
  array: string,
  tileOf: Clock,
): IslMap {
  return unionOfMaps(
    statements.map((s) =>
      isl.map_apply_domain(s.relation(kind, array)!, s.frame.mapTo([tileOf(s)]).map),
    ),
  );
}

/** What runs before the loop counts as part of its first tile, and what runs after it of its last. */
function tilesOf(
  model: Model,
  users: readonly Statement[],
  loop: ScheduledLoop,
): Clock | undefined {
  const inside = users.filter(({ nest }) => nest[0]?.loop === loop);
  const tiles = unionOfSets(inside.map((user) => isl.set_apply(user.domain, outerTimes(user, 1))));
  const [first, last] = [leastValue(tiles, 0), greatestValue(tiles, 0)];
  const outside = (user: Statement): bigint | undefined =>
    model.positionOf(user) < model.positionOf(inside[0]) ? first : last;
  if (users.some((user) => !inside.includes(user) && outside(user) === undefined)) return undefined;
  return (user) => (inside.includes(user) ? user.nest[0].time : integer(outside(user)!));
}

/** With a shorter advance than this, a modulo window copies nothing and costs less. */
const LEAST_PACE = 4n;

/** How far the first subscript advances from one tile to the next. */
function paceOf({ writes, iterators }: Statement, array: ArrayDecl): number {
  const own =
    iterators.length > 1 ? writes.filter((access) => access.array.name === array.name) : [];
  return Math.max(0, ...own.map(({ node }) => slope(node.indices[0], iterators[0].name)));
}

function slid(model: Model, array: ArrayDecl, journal: Journal): Model | undefined {
  const [writers, readers] = [model.writersOf(array.name), model.readersOf(array.name)];
  const users = [...writers, ...readers];
  const [fastest] = writers.toSorted((a, b) => paceOf(b, array) - paceOf(a, array));
  const pace = BigInt(fastest ? Math.round(paceOf(fastest, array)) : 0);
  if (pace < LEAST_PACE || !readers.length) return undefined;
  const { loop } = fastest.nest[0];
  const tileOf = tilesOf(model, users, loop);
  if (!tileOf) return undefined;
  const flows = new Dataflow().flowsOf(model, array);
  if (
    loop.descending ||
    flows.some((flow) => !flow.exact) ||
    writers.some((w) => !w.kills.has(array.name))
  )
    return undefined;

  const [written, read] = [
    touched(writers, 'writes', array.name, tileOf),
    touched(readers, 'reads', array.name, tileOf),
  ];
  const pairs = frameOver(model.root, isl.set_flatten(isl.map_wrap(isl.map_union(written, read))));
  const [tile, cell, ...inner] = pairs.iterators;

  const offsets = isl.map_range(pairs.mapTo([minus(cell, times(tile, pace))]).map);
  const [low, high] = [leastValue(offsets, 0), greatestValue(offsets, 0)];
  if (low === undefined || high === undefined || high - low > 4n * pace) return undefined;

  // After a tile, the elements that are written by now and read later move back by one tile.
  const tiles = isl.set_get_space(isl.map_domain(written));
  const soFar = isl.map_apply_range(isl.map_reverse(isl.map_lex_le(tiles)), written);
  const live = isl.map_intersect(soFar, isl.map_apply_range(isl.map_lex_lt(tiles), read));
  const kept = frameOver(model.root, isl.set_flatten(isl.map_wrap(live)));

  const buffer: ArrayDecl = {
    ...array,
    extents: array.extents.with(0, integer(high - low + 1n)),
    origin: undefined,
  };
  const position = (index: Expr, time: Expr): Expr => minus(index, plus(times(time, pace), low));
  model.declarations.add(buffer);
  const from = position(cell, tile);
  const levels = [from, ...inner].map((time, k) => ({
    loop: { name: k ? 'cell' : 'kept', type: cell.type },
    time,
  }));
  const copy = assign(
    element(buffer, [minus(from, pace), ...inner]),
    element(buffer, [from, ...inner]),
    array,
  );
  const slide = new Statement(model.declarations, kept, copy, [{ loop, time: tile }, ...levels]);

  const last = model.statements.findLast((statement) => statement.nest[0]?.loop === loop);
  journal.did(array, `slides through ${formatArray(buffer)}`);
  return model.with(
    model.statements.flatMap((statement) => {
      const relative = (node: Element): Element =>
        node.array === array.name
          ? element(buffer, node.indices.with(0, position(node.indices[0], tileOf(statement))))
          : node;
      const moved = users.includes(statement)
        ? statement.with({ body: mapElements([statement.body], relative)[0] })
        : statement;
      return statement === last && !kept.isEmpty ? [moved, slide] : moved;
    }),
  );
}

/** Applies to the temporaries that live within one outermost loop. */
export function slideSignals(source: Model, journal: Journal): Model {
  return source.declarations.all
    .filter(({ role, extents }) => role === 'temp' && extents.length > 0)
    .reduce((model, array) => slid(model, array, journal) ?? model, source);
}
