import type { Expr, Variable } from './expr.js';
import type { Kernel } from './kernel.js';
import { mapExpr, mapRoots, mapStmts } from './walk.js';

/** Renames the parameters, arrays and iterators, all at once. `nameFor` must keep them distinct. */
export function renamed(kernel: Kernel, nameFor: (name: string) => string): Kernel {
  const named = <T extends { name: string }>(thing: T): T => ({
    ...thing,
    name: nameFor(thing.name),
  });
  const inExpr = (root: Expr): Expr =>
    mapExpr(root, (node) => {
      if (node.kind === 'variable') return named<Variable>(node);
      return node.kind === 'element' ? { ...node, array: nameFor(node.array) } : node;
    });
  return {
    ...kernel,
    params: kernel.params.map(named),
    assumptions: kernel.assumptions.map(inExpr),
    arrays: kernel.arrays.map((array) => ({
      ...named(array),
      extents: array.extents.map(inExpr),
      origin: undefined,
    })),
    body: mapStmts(mapRoots(kernel.body, inExpr), (stmt) => {
      if (stmt.kind !== 'loop') return stmt;
      const parallel = stmt.hints?.parallel && {
        private: stmt.hints.parallel.private.map(nameFor),
      };
      return {
        ...stmt,
        iterator: named(stmt.iterator),
        ...(parallel && { hints: { ...stmt.hints, parallel } }),
      };
    }),
  };
}
