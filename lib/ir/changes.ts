// What changes while a loop runs, and what depends on that.
import type { Expr } from './expr.js';
import type { Loop } from './stmt.js';
import { someExpr, statementsIn, writesIn } from './walk.js';

const known = new WeakMap<Loop, ReadonlySet<string>>();

/** The iterators, arrays and scalars that change while the loop runs. */
export function changedBy(loop: Loop): ReadonlySet<string> {
  if (!known.has(loop)) {
    const iterators = statementsIn([loop]).flatMap((stmt) =>
      stmt.kind === 'loop' ? stmt.iterator.name : [],
    );
    known.set(loop, new Set([...iterators, ...writesIn(loop.body).map(({ array }) => array)]));
  }
  return known.get(loop)!;
}

export const dependsOn = (expr: Expr, names: ReadonlySet<string>): boolean =>
  someExpr(
    expr,
    (node) =>
      (node.kind === 'variable' && names.has(node.name)) ||
      (node.kind === 'element' && names.has(node.array)),
  );
