// What changes while a loop runs, and what depends on that.
import type { Expr } from './expr.js';
import type { Loop } from './stmt.js';
import { someExpr, statementsIn, writesIn } from './walk.js';

/** The iterators, arrays and scalars that change while the loop runs. */
export function changedBy(loop: Loop): Set<string> {
  return new Set([
    ...statementsIn([loop]).flatMap((stmt) => (stmt.kind === 'loop' ? stmt.iterator.name : [])),
    ...writesIn(loop.body).map(({ array }) => array),
  ]);
}

export const dependsOn = (expr: Expr, names: ReadonlySet<string>): boolean =>
  someExpr(
    expr,
    (node) =>
      (node.kind === 'variable' && names.has(node.name)) ||
      (node.kind === 'element' && names.has(node.array)),
  );
