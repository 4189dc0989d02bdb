// Drops the assignments to local scalars that nothing reads.
import type { Element } from '../../ir/expr.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { elementsIn, evaluatedBy } from '../../ir/walk.js';
import type { Draft } from './draft.js';

export function isLocalScalar(draft: Draft, { array, indices }: Element): boolean {
  return !indices.length && draft.storages.get(array)!.lifetime === 'automatic';
}

/** An assignment that reads memory stays, so that the accesses are those of the source. */
export function dropUnreadScalars(draft: Draft): void {
  // What a loop needs only grows, so its last answer is a head start when it is asked again.
  const needs = new Map<Loop, Set<string>>();
  const sweep = (body: readonly Stmt[], live: Set<string>): Stmt[] => {
    const kept: Stmt[] = [];
    for (const original of body.toReversed()) {
      const stmt = swept(original, live);
      if (!stmt) continue;
      kept.push(stmt);
      for (const { array } of evaluatedBy(stmt).flatMap(elementsIn)) live.add(array);
    }
    return kept.reverse();
  };
  const swept = (stmt: Stmt, live: Set<string>): Stmt | undefined => {
    if (stmt.kind === 'assign') {
      if (!isLocalScalar(draft, stmt.target) || live.delete(stmt.target.array)) return stmt;
      return elementsIn(stmt.value).some(({ indices }) => indices.length) ? stmt : undefined;
    }
    if (stmt.kind === 'if') {
      const other = new Set(live);
      const [whenTrue, whenFalse] = [sweep(stmt.whenTrue, live), sweep(stmt.whenFalse, other)];
      for (const name of other) live.add(name);
      return whenTrue.length || whenFalse.length ? { ...stmt, whenTrue, whenFalse } : undefined;
    }
    for (const name of needs.get(stmt) ?? []) live.add(name);
    for (;;) {
      const [known, inside] = [live.size, new Set(live)];
      const body = sweep(stmt.body, inside);
      for (const name of inside) live.add(name);
      needs.set(stmt, inside);
      if (live.size === known) return body.length ? { ...stmt, body } : undefined;
    }
  };
  draft.body = sweep(draft.body, new Set());
}
