// Which arrays a block uses, apart from the copies that the threads of a loop have for themselves.
import type { Stmt } from '../../ir/stmt.js';
import { childrenOf, elementsIn, evaluatedBy } from '../../ir/walk.js';

/** The arrays that are used other than as a thread's own copy. */
export function sharedArrays(body: readonly Stmt[], hidden: readonly string[] = []): string[] {
  return body.flatMap((stmt) => {
    const own = [...evaluatedBy(stmt), ...(stmt.kind === 'assign' ? [stmt.target] : [])].flatMap(
      elementsIn,
    );
    const names = own.map(({ array }) => array).filter((name) => !hidden.includes(name));
    return [...names, ...sharedArrays(childrenOf(stmt), [...hidden, ...privatesOf(stmt)])];
  });
}

const privatesOf = (stmt: Stmt): readonly string[] =>
  (stmt.kind === 'loop' && stmt.hints?.parallel?.private) || [];

/** Compilers see no use in a read that only updates the variable itself. */
export function usesIn(body: readonly Stmt[]): string[] {
  return body.flatMap((stmt) => {
    const names = evaluatedBy(stmt)
      .flatMap(elementsIn)
      .map(({ array }) => array);
    if (stmt.kind === 'assign') return names.filter((name) => name !== stmt.target.array);
    return [
      ...names,
      ...usesIn(childrenOf(stmt)).filter((name) => !privatesOf(stmt).includes(name)),
    ];
  });
}
