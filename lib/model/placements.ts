// Checks the loops that isl has generated against the model that they should run.
import { unary } from '../ir/build.js';
import type { Expr } from '../ir/expr.js';
import type { Loop, Stmt } from '../ir/stmt.js';
import { statementsIn } from '../ir/walk.js';
import { Dim, isl, type IslMap } from '../isl/index.js';
import type { Frame } from './frame.js';
import type { Model } from './model.js';
import { precedes } from './schedule.js';
import type { Statement } from './statement.js';
import { visitBody } from './visit.js';

/** What a statement of the generated tree runs: an instance of a statement of the model. */
export interface Call {
  readonly statement: Statement;
  readonly args: readonly Expr[];
}

/** Generated loops, with the statements that they should run. */
export interface Nest {
  readonly model: Model;
  readonly body: Stmt[];
  readonly calls: ReadonlyMap<Stmt, Call>;
}

interface Placement {
  readonly statement: Statement;
  readonly frame: Frame;
  /** The generated loops around it, outermost first. */
  readonly loops: readonly Loop[];
  /** From a point of the frame to the instance that runs there. */
  readonly instance: IslMap;
}

/** In the order of the text. */
function placementsIn({ model, body, calls }: Nest): Placement[] {
  const placements: Placement[] = [];
  const around = new Map<Stmt, Loop[]>();
  const note = (stmt: Stmt, frame: Frame): void => {
    const loops = around.get(stmt) ?? [];
    if (stmt.kind === 'loop')
      for (const inner of statementsIn(stmt.body)) around.set(inner, [...loops, stmt]);
    if (!calls.has(stmt)) return;
    const { statement, args } = calls.get(stmt)!;
    const instance = isl.map_set_tuple_name(frame.mapTo(args).map, Dim.out, statement.id);
    placements.push({ statement, frame, loops, instance });
  };
  visitBody(body, model.root, { statement: note });
  return placements;
}

/** Whether exactly the instances of the model run. */
export function runsAll(nest: Nest): boolean {
  const placements = placementsIn(nest);
  return nest.model.statements.every((member) => {
    const runs = placements
      .filter(({ statement }) => statement === member)
      .reduce(
        (union, { instance }) => isl.set_union(union, isl.map_range(instance)),
        isl.set_empty(isl.set_get_space(member.domain)),
      );
    return isl.set_is_equal(runs, member.domain);
  });
}

/** Relates the instances that `a` runs to those that `b` runs later. */
function runsLater(a: Placement, b: Placement, standsFirst: boolean): IslMap {
  const counters = a.loops
    .filter((loop, depth) => loop === b.loops[depth])
    .map(({ iterator, step }) => (step > 0 ? iterator : unary('-', iterator)));
  const [first, second] = [a, b].map(({ frame, instance }) =>
    isl.map_apply_range(isl.map_reverse(instance), frame.mapTo(counters).map),
  );
  return (standsFirst ? isl.map_lex_le_map : isl.map_lex_lt_map)(first, second);
}

/** Whether the instances run in the order of the model. */
export function keepsOrder(nest: Nest): boolean {
  const placements = placementsIn(nest);
  return placements.every((a, k) =>
    placements.every((b, l) => {
      const overtaken = isl.map_reverse(precedes(nest.model, b.statement, a.statement));
      return isl.map_is_empty(isl.map_intersect(runsLater(a, b, k < l), overtaken));
    }),
  );
}
