// Hands a kernel to isl's scheduler, and reads its answer as a model.
import { dependencesOf } from '../../analysis/dependences.js';
import { ifElse } from '../../ir/build.js';
import { LoopsmithError } from '../../ir/errors.js';
import type { Expr } from '../../ir/expr.js';
import type { ArrayDecl, Kernel } from '../../ir/kernel.js';
import { linearForm } from '../../ir/linear.js';
import type { Stmt } from '../../ir/stmt.js';
import { mapStmts, readsIn, sameExpr } from '../../ir/walk.js';
import { isl } from '../../isl/index.js';
import { computeSchedule, type ScheduleNode } from '../../isl/scheduler.js';
import { IslError } from '../../isl/scope.js';
import type { Model } from '../../model/model.js';
import type { Level, ScheduledLoop, Statement } from '../../model/statement.js';
import { apply, ifLegal } from '../apply.js';
import { isScalar } from '../hints.js';
import { Region } from '../region.js';

/** A condition that the model cannot see through makes one statement of all that it guards. */
const GLUE: Expr = { kind: 'external', type: 'bool', callee: '$glue', args: [] };

/** The last statement of the list that reads the scalar which statement `k` sets. */
function lastUse(body: readonly Stmt[], k: number, scalars: ReadonlySet<string>): number {
  const stmt = body[k];
  if (stmt.kind !== 'assign' || !scalars.has(stmt.target.array)) return k;
  let last = k;
  for (const [offset, next] of body.slice(k + 1).entries()) {
    if (readsIn([next]).some(({ array }) => array === stmt.target.array)) last = k + 1 + offset;
    else if (next.kind === 'assign' && next.target.array === stmt.target.array) break;
  }
  return last;
}

/** Within loops, ties each assignment of a scalar to its uses, so that the scalar orders nothing. */
function glued(kernel: Kernel): Kernel {
  const scalars = new Set(
    kernel.arrays.filter((a) => a.role === 'temp' && isScalar(a)).map(({ name }) => name),
  );
  const tied = (body: readonly Stmt[]): Stmt[] => {
    const result: Stmt[] = [];
    for (let first = 0, last = 0; first < body.length; first = ++last) {
      for (let k = first; k <= last; k++) last = Math.max(last, lastUse(body, k, scalars));
      result.push(
        last > first ? ifElse(GLUE, body.slice(first, last + 1), [], body[first]) : body[first],
      );
    }
    return result;
  };
  const within = (body: readonly Stmt[], inLoop: boolean): Stmt[] => {
    const inner = body.map((stmt): Stmt => {
      if (stmt.kind === 'loop') return { ...stmt, body: within(stmt.body, true) };
      if (stmt.kind === 'assign') return stmt;
      return {
        ...stmt,
        whenTrue: within(stmt.whenTrue, inLoop),
        whenFalse: within(stmt.whenFalse, inLoop),
      };
    });
    return inLoop ? tied(inner) : inner;
  };
  return { ...kernel, body: within(kernel.body, false) };
}

function unglued(kernel: Kernel): Kernel {
  const body = mapStmts(kernel.body, (stmt) =>
    stmt.kind === 'if' && sameExpr(stmt.condition, GLUE) ? stmt.whenTrue : stmt,
  );
  return { ...kernel, body };
}

/** Whether every instance that reads the temporary has written what it reads. */
function isInternal(model: Model, { name, role }: ArrayDecl): boolean {
  const readsNothing = (reader: Statement): boolean =>
    isl.map_is_empty(reader.relation('reads', name)!);
  return role === 'temp' && model.readersOf(name).every(readsNothing);
}

/** A loop that follows an iterator of its first statement takes after that loop; others are `c0`, `c1`, …. */
function loopFor(timed: readonly (readonly [Statement, Expr])[], depth: number): ScheduledLoop {
  for (const [statement, time] of timed) {
    const terms = linearForm(time).terms.map(({ atom, coefficient }) => ({
      place: statement.iterators.findIndex((iterator) => sameExpr(iterator, atom)),
      coefficient,
    }));
    const [only, ...others] = terms.filter(({ place }) => place >= 0);
    if (others.length) break;
    if (only) return { ...statement.nest[only.place].loop, descending: only.coefficient < 0n };
  }
  const isWide = timed.some(([, time]) => time.type === 'i64');
  return { name: `c${depth}`, type: isWide ? 'i64' : 'i32', location: timed[0][0].location };
}

/** The model must be that of a whole kernel. */
function rescheduled(model: Model): Model {
  const byId = new Map(model.statements.map((statement) => [statement.id, statement]));
  const nests = new Map(model.statements.map((statement) => [statement, [] as Level[]]));
  const flatten = ({ tuples, times, parts }: ScheduleNode): Statement[] => {
    const members = tuples.map((id) => byId.get(id)!);
    const vectors = times ? members.map(({ frame, id }) => frame.toExprs(times.get(id)!)) : [];
    for (let k = 0; k < (vectors[0]?.length ?? 0); k++) {
      const timed = members.map((member, m) => [member, vectors[m][k]] as const);
      const loop = loopFor(timed, nests.get(members[0])!.length);
      for (const [member, time] of timed) nests.get(member)!.push({ loop, time });
    }
    return parts.length ? parts.flatMap(flatten) : members;
  };
  const tree = computeSchedule(
    isl.set_params(model.root.domain),
    model.statements.map(({ domain }) => domain),
    dependencesOf(model).flatMap(({ array, pairs }) => (isInternal(model, array) ? [] : [pairs])),
  );
  return model.with(
    flatten(tree).map((statement) => statement.with({ nest: nests.get(statement)! })),
  );
}

/**
 * Lets isl's scheduler choose the loops of the whole kernel. It fuses, shifts and skews so that
 * dependences are short and nests can be tiled.
 */
export function schedule<K extends Kernel>(kernel: K): K {
  return apply(kernel, (source) => {
    const tied = glued(source);
    const region = new Region(tied, tied.body);
    if (!region.model.statements.length) return source;
    const { location } = source;
    const remedy = 'Transform its loops one at a time.';
    try {
      const asked = { action: 'use the schedule that isl found', location, remedy: () => remedy };
      return unglued(ifLegal(region, rescheduled(region.model), asked));
    } catch (error) {
      if (!(error instanceof IslError && error.message.includes('compute_schedule'))) throw error;
      throw new LoopsmithError(`isl finds no schedule for ${source.name}`, { location, remedy });
    }
  });
}
