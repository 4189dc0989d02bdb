// What is valid, but almost surely not what its author meant.
import { formatLocation } from '../lib/ir/errors.js';
import type { Expr } from '../lib/ir/expr.js';
import type { Stmt } from '../lib/ir/stmt.js';
import { isFloat } from '../lib/ir/types.js';
import { operandsOf, subexpressions } from '../lib/ir/walk.js';

/** Warnings about integer literals such as `1 / 9` that stand where a fraction would. */
export function truncatedFractions(value: Expr, { location }: Pick<Stmt, 'location'>): string[] {
  return subexpressions(value).flatMap((user) =>
    operandsOf(user).flatMap((node) => {
      if (node.kind !== 'binary' || node.operator !== '/' || isFloat(node.type)) return [];
      const { left, right } = node;
      if (left.kind !== 'constant' || right.kind !== 'constant' || !right.value) return [];
      const [a, b] = [BigInt(left.value), BigInt(right.value)];
      const scales = user.kind === 'binary' && user.operator === '*' && a / b === 0n;
      if (a % b === 0n || !(scales || (user.kind === 'cast' && isFloat(user.type)))) return [];
      const where = location ? `${formatLocation(location)}: ` : '';
      return `${where}${a} / ${b} divides integers, so it is ${a / b}. Write f32(${a}) / ${b} for the fraction.`;
    }),
  );
}
