// A `while` loop is a loop whose whole body is one `if`. With no bound known, it runs to ENDLESS,
// and whatever runs it must stop when the condition fails.
//
//   while (a[i]) i++;   is   for (k = 0; k < ENDLESS; k++) if (a[i]) i = i + 1;
import { constant } from './build.js';
import type { Expr } from './expr.js';
import type { If, Loop, Stmt } from './stmt.js';
import { evaluatedBy, someExpr, statementsIn, usesVariable } from './walk.js';

export const ENDLESS = constant('i64', Number.MAX_SAFE_INTEGER);

export function isEndless({ end }: Pick<Loop, 'end'>): boolean {
  return end.kind === 'constant' && end.value === ENDLESS.value;
}

/** The `if` of a `while`: once it fails, nothing can make it hold again in this loop. */
export function whileGuard(loop: Loop): If | undefined {
  const { body, iterator, hints } = loop;
  const [only, ...others] = body;
  if (others.length || only?.kind !== 'if' || only.whenFalse.length) return undefined;
  const readsData = someExpr(only.condition, (node) => node.kind === 'element');
  const isFree = isEndless(loop) || (readsData && !hints);
  return isFree && !usesVariable(only.condition, iterator.name) ? only : undefined;
}

/** A loop that is no longer a plain `while`, and so would run to its bound. */
export function brokenWhileIn(body: readonly Stmt[]): Stmt | undefined {
  const isEndlessBound = (node: Expr): boolean => isEndless({ end: node });
  return statementsIn(body).find((stmt) => {
    if (stmt.kind !== 'loop') return false;
    if (isEndless(stmt)) return !whileGuard(stmt);
    return evaluatedBy(stmt).some((bound) => someExpr(bound, isEndlessBound));
  });
}
