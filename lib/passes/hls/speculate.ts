// A load under a test costs a branch. One from a memory on the chip can always be made.
//
//   s += x > 0 ? line[x - 1] : 0;   →   t = line[x > 0 ? x - 1 : 0];
//                                       s += x > 0 ? t : 0;
import { allOf, assign, constant, element, select } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { type ArrayDecl, isArgument, type Kernel } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import { negate } from '../../ir/simplify.js';
import type { Stmt } from '../../ir/stmt.js';
import {
  eagerOperands,
  isDataIndependent,
  mapStmts,
  operandsOf,
  withOperands,
} from '../../ir/walk.js';

/** The arrays have static extents. Such a load may find a cell with no value yet, so its array becomes state. */
export function withSpeculativeLoads(kernel: Kernel): Kernel {
  const names = NameSupply.avoiding(kernel);
  const onChip = new Set(
    kernel.arrays.filter((a) => a.extents.length && !isArgument(a)).map(({ name }) => name),
  );
  const [scalars, speculated] = [new Array<ArrayDecl>(), new Set<string>()];
  const body = mapStmts(kernel.body, (stmt) => {
    if (stmt.kind !== 'assign') return stmt;
    const loads: Stmt[] = [];
    const visit = (expr: Expr, guard: readonly Expr[]): Expr => {
      if (expr.kind === 'element') {
        if (!guard.length || !onChip.has(expr.array) || !expr.indices.every(isDataIndependent))
          return expr;
        const indices = expr.indices.map((index) =>
          select(allOf(guard), index, constant(index.type, 0)),
        );
        scalars.push({
          name: names.fresh(`${expr.array}_cell`),
          type: expr.type,
          role: 'temp',
          extents: [],
        });
        speculated.add(expr.array);
        loads.push(
          assign(element(scalars.at(-1)!), { ...expr, indices }, { location: stmt.location }),
        );
        return element(scalars.at(-1)!);
      }
      const operands = operandsOf(expr).map((operand, k) => {
        if (k < eagerOperands(expr)) return visit(operand, guard);
        if (expr.kind !== 'select' || !isDataIndependent(expr.condition)) return operand;
        return visit(operand, [...guard, k === 1 ? expr.condition : negate(expr.condition)]);
      });
      return withOperands(expr, operands);
    };
    const value = visit(stmt.value, []);
    return [...loads, { ...stmt, value }];
  });
  const arrays = kernel.arrays.map((array): ArrayDecl =>
    array.role === 'temp' && speculated.has(array.name) ? { ...array, role: 'state' } : array,
  );
  return scalars.length ? { ...kernel, arrays: [...arrays, ...scalars], body } : kernel;
}
