// Gives each value in a straight run of assignments a scalar of its own. Repeated updates of one
// element then touch memory once, and each scalar can have the narrowest type for its one value.
import { assign, element, select } from '../ir/build.js';
import type { Element, Expr } from '../ir/expr.js';
import { type ArrayDecl, isStream } from '../ir/kernel.js';
import { areApart } from '../ir/linear.js';
import type { NameSupply } from '../ir/names.js';
import { simplify } from '../ir/simplify.js';
import type { Assign, Stmt } from '../ir/stmt.js';
import { accessesIn, exprKey, isDataIndependent, mapExpr, readsIn, sameExpr } from '../ir/walk.js';

function inRegisters(run: readonly Assign[], arrays: ArrayDecl[], names: NameSupply): Stmt[] {
  const accesses = accessesIn(run);
  const isUnambiguous = (target: Element): boolean =>
    !isStream(arrays.find(({ name }) => name === target.array)!) &&
    target.indices.every(isDataIndependent) &&
    accesses.every(
      (other) =>
        other.array !== target.array ||
        sameExpr(other, target) ||
        other.indices.some((index, k) => areApart(index, target.indices[k])),
    );
  const held = new Map<string, Expr>();
  return run.flatMap((stmt, k) => {
    const forward = (expr: Expr): Expr =>
      simplify(
        mapExpr(expr, (node) => (node.kind === 'element' && held.get(exprKey(node))) || node),
      );
    const target = { ...stmt.target, indices: stmt.target.indices.map(forward) };
    const [value, key] = [forward(stmt.value), exprKey(stmt.target)];
    const overwritten = run.slice(k + 1).some((later) => sameExpr(later.target, stmt.target));
    if (!overwritten || !isUnambiguous(stmt.target)) {
      held.delete(key);
      return assign(target, value, stmt);
    }
    if (value.kind === 'constant') {
      held.set(key, value);
      return [];
    }
    const scalar: ArrayDecl = {
      name: names.fresh(target.array),
      type: target.type,
      role: 'temp',
      extents: [],
    };
    arrays.push(scalar);
    held.set(key, element(scalar));
    return assign(element(scalar), value, stmt);
  });
}

/** A guarded update of what the run has assigned, as an assignment. */
function asUpdate(stmt: Stmt, run: readonly Assign[]): Assign | undefined {
  if (stmt.kind !== 'if') return stmt.kind === 'assign' ? stmt : undefined;
  const [only, ...others] = [...stmt.whenTrue, ...stmt.whenFalse];
  const inner = stmt.whenTrue.length && !others.length ? asUpdate(only, run) : undefined;
  if (
    !inner ||
    !isDataIndependent(stmt.condition) ||
    !run.some(({ target }) => sameExpr(target, inner.target))
  )
    return undefined;
  return inner.target.indices.every(isDataIndependent) &&
    readsIn([inner]).some((read) => sameExpr(read, inner.target))
    ? assign(inner.target, select(stmt.condition, inner.value, inner.target), inner)
    : undefined;
}

/** For unrolled taps, whose many writes to one sum would make every later analysis quadratic. */
export function withOneWriteEach(
  block: readonly Stmt[],
  arrays: ArrayDecl[],
  names: NameSupply,
): Stmt[] {
  const result: Stmt[] = [];
  const run: Assign[] = [];
  for (const stmt of block) {
    const update = asUpdate(stmt, run);
    if (update) {
      run.push(update);
      continue;
    }
    const within = (arm: readonly Stmt[]): Stmt[] => withOneWriteEach(arm, arrays, names);
    result.push(
      ...inRegisters(run.splice(0), arrays, names),
      stmt.kind === 'if'
        ? { ...stmt, whenTrue: within(stmt.whenTrue), whenFalse: within(stmt.whenFalse) }
        : stmt,
    );
  }
  return [...result, ...inRegisters(run, arrays, names)];
}
