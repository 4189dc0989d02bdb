// The random data of a test bench.
import { shapeOf } from '../../ir/evaluate.js';
import type { Element, Expr } from '../../ir/expr.js';
import { type ArrayDecl, findArray, type Kernel, type ParamValues } from '../../ir/kernel.js';
import type { Stmt } from '../../ir/stmt.js';
import { isFloat } from '../../ir/types.js';
import {
  accessesIn,
  eagerElementsIn,
  evaluatedBy,
  isDataIndependent,
  operandsOf,
  someExpr,
  statementsIn,
} from '../../ir/walk.js';

const dividesByData = (node: Expr): boolean =>
  !isFloat(node.type) &&
  ((node.kind === 'binary' && ['/', '%'].includes(node.operator)) ||
    (node.kind === 'call' && ['mod', 'floorDiv'].includes(node.callee))) &&
  !isDataIndependent(operandsOf(node)[1]);

/** The reads and writes that no test guards. */
const unguardedIn = (body: readonly Stmt[]): Element[] =>
  body.flatMap((stmt) => [
    ...evaluatedBy(stmt).flatMap(eagerElementsIn),
    ...(stmt.kind === 'assign'
      ? [stmt.target]
      : stmt.kind === 'loop'
        ? unguardedIn(stmt.body)
        : []),
  ]);

/** Gives the C for a random element. It is no zero for a divisor, and in range for a subscript. */
export function samplerFor(kernel: Kernel, largest: ParamValues): (array: ArrayDecl) => string {
  const { body } = kernel;
  const statements = statementsIn(body);
  const looksUp = accessesIn(body).some(({ indices }) => !indices.every(isDataIndependent));
  const divides = statements.flatMap(evaluatedBy).some((root) => someExpr(root, dividesByData));
  const limits = new Map<string, number>();
  const limit = (index: Expr, extent: number): void => {
    if (index.kind === 'cast') return limit(index.operand, extent);
    if (index.kind !== 'element' || limits.get(index.array)! <= extent) return;
    limits.set(index.array, extent);
    for (const stmt of statements)
      if (stmt.kind === 'assign' && stmt.target.array === index.array) limit(stmt.value, extent);
  };
  for (const { array, indices } of unguardedIn(body))
    indices.forEach((index, k) => limit(index, shapeOf(findArray(kernel, array), largest)[k]));
  return ({ name, type, extents }) => {
    if (isFloat(type)) return 'rand() % 2000 / 256.0 + 1';
    const least = !extents.length || (divides && type !== 'bool') ? 1 : 0;
    const usual = type === 'bool' ? 2 : type === 'u8' && !looksUp ? 256 : 100;
    const count = Math.min(usual, limits.get(name) ?? usual) - least;
    return count > 0 ? `rand() % ${count}${least ? ' + 1' : ''}` : '0';
  };
}
