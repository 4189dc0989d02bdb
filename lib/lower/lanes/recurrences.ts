// What waits for an earlier iteration runs lane by lane, after all that does not has run in lanes.
//
//   s = s + sqrt(x[i])      →      term = sqrt(x[i]) in lanes;  s = s + term, for each lane in order
import { loopsIn } from '../../analysis/trips.js';
import { assign } from '../../ir/build.js';
import { dependsOn } from '../../ir/changes.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { Stmt } from '../../ir/stmt.js';
import type { ElementType } from '../../ir/types.js';
import { usageOf, usageOfStmt } from '../../ir/usage.js';
import {
  eagerOperands,
  isDataIndependent,
  operandsOf,
  withOperands,
  writesIn,
} from '../../ir/walk.js';

const writtenBy = (body: readonly Stmt[]): Set<string> =>
  new Set(writesIn(body).map(({ array }) => array));

/** Whether it is more than a load, which costs no more than reading a lane. */
function isWork(expr: Expr): boolean {
  if (expr.kind === 'cast') return isWork(expr.operand);
  return expr.kind !== 'element' && !isDataIndependent(expr);
}

/** `carried` names what passes between iterations, and `own` the scalars that each has to itself. */
export function aroundRecurrences(
  body: readonly Stmt[],
  carried: ReadonlySet<string>,
  own: ReadonlySet<string>,
  scalarFor: (wish: string, type: ElementType) => Element,
): { parallel: Stmt[]; inOrder: Stmt[] } | undefined {
  const [parallel, late]: Stmt[][] = [[], []];
  for (const stmt of body) {
    const [waitsFor, { mentioned }] = [
      new Set([...carried, ...writtenBy(late)]),
      usageOf([...late]),
    ];
    const waits =
      [...usageOfStmt(stmt).mentioned].some((name) => waitsFor.has(name)) ||
      [...writtenBy([stmt])].some((name) => mentioned.has(name));
    (waits ? late : parallel).push(stmt);
  }
  const [early, changing] = [writtenBy(parallel), writtenBy(late)];
  if (loopsIn(late).length || [...changing].some((name) => own.has(name) && early.has(name)))
    return undefined;
  const ahead = (expr: Expr): Expr => {
    if (dependsOn(expr, changing) || !isWork(expr))
      return withOperands(
        expr,
        operandsOf(expr).map((operand, k) => (k < eagerOperands(expr) ? ahead(operand) : operand)),
      );
    const term = scalarFor('term', expr.type);
    parallel.push(assign(term, expr));
    return term;
  };
  const inOrder = late.map((stmt) =>
    stmt.kind === 'assign'
      ? assign(ahead(stmt.target) as Element, ahead(stmt.value), stmt)
      : stmt.kind === 'if'
        ? { ...stmt, condition: ahead(stmt.condition) }
        : stmt,
  );
  return parallel.length ? { parallel, inOrder } : undefined;
}
