// Which of a C function's extreme sizes could make the rewritten code overflow.
import type { CExtreme } from '../ir/c-file.js';
import type { Expr } from '../ir/expr.js';
import type { Kernel } from '../ir/kernel.js';
import { evaluatedBy, operandsOf, statementsIn, usesVariable, writesIn } from '../ir/walk.js';

function mayOverflow(expr: Expr, extreme: CExtreme): boolean {
  const { name, side, kind } = extreme;
  // Where the size only empties loops, the accesses that use it are never made.
  if (
    !usesVariable(expr, name) ||
    (expr.kind === 'element' && side === 'low' && kind !== 'fallback')
  )
    return false;
  const operator = expr.kind === 'call' ? expr.callee : 'operator' in expr ? expr.operator : '';
  if (!/^([-+*]|<<|abs)$/.test(operator))
    return operandsOf(expr).some((operand) => mayOverflow(operand, extreme));
  const [size, amount] = operandsOf(expr);
  const movesInward =
    size.kind === 'variable' &&
    amount?.kind === 'constant' &&
    amount.value > 0 &&
    operator === (side === 'low' ? '+' : '-');
  return !movesInward;
}

export function riskyExtremes(kernel: Kernel): CExtreme[] {
  const extents = kernel.arrays.flatMap(({ role, extents }) => (role === 'temp' ? extents : []));
  const roots = [
    ...statementsIn(kernel.body).flatMap(evaluatedBy),
    ...writesIn(kernel.body),
    ...extents,
  ];
  return (kernel.cInterface?.extremes ?? []).filter(
    (extreme) =>
      (extreme.kind === 'fallback' && extreme.always) ||
      (extreme.side === 'high' && extents.some((extent) => usesVariable(extent, extreme.name))) ||
      roots.some((root) => mayOverflow(root, extreme)),
  );
}
