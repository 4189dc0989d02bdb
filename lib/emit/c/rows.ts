// Names the rows of a circular buffer that an innermost loop walks.
//
//   for (x…) … t[(y + 1) % 3][x] …   becomes   float *t_row = t[(y + 1) % 3]; for (x…) … t_row[x] …
import type { Element, Expr } from '../../ir/expr.js';
import type { Loop } from '../../ir/stmt.js';
import {
  eagerElementsIn,
  exprKey,
  isDataIndependent,
  someExpr,
  statementsIn,
  usesVariable,
} from '../../ir/walk.js';

export const rowKey = ({ array, indices }: Element): string =>
  `${array} ${indices.slice(0, -1).map(exprKey).join()}`;

const wraps = (node: Expr): boolean =>
  (node.kind === 'binary' && (node.operator === '%' || node.operator === '&')) ||
  (node.kind === 'call' && node.callee === 'mod');

/** An element of each such row that every iteration uses, so that the row is sure to exist. */
export function rowsWalkedBy({ body, iterator }: Loop): Element[] {
  if (statementsIn(body).some(({ kind }) => kind === 'loop')) return [];
  const certain = body.flatMap((stmt) =>
    stmt.kind === 'assign' ? [...eagerElementsIn(stmt.value), stmt.target] : [],
  );
  const walked = certain.filter(({ indices }) => {
    const leading = indices.slice(0, -1);
    const isSteady = leading.every(
      (index) => isDataIndependent(index) && !usesVariable(index, iterator.name),
    );
    return isSteady && leading.some((index) => someExpr(index, wraps));
  });
  return [...new Map(walked.map((element) => [rowKey(element), element])).values()];
}
