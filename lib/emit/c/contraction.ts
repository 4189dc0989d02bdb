// Compilers may fuse a product and a sum into one rounding. Fusing loops brings together pairs
// that the source kept apart, so the kernel switches that off for itself, and for nothing else.
import type { Expr } from '../../ir/expr.js';
import type { Kernel } from '../../ir/kernel.js';
import { isFloat } from '../../ir/types.js';
import { evaluatedBy, someExpr, statementsIn } from '../../ir/walk.js';

const forGcc = (...pragmas: string[]): string[] => [
  '#if defined(__GNUC__) && !defined(__clang__)',
  ...pragmas.map((pragma) => `#pragma GCC ${pragma}`),
  '#endif',
];

export interface Exactness {
  readonly before: readonly string[];
  /** The first lines of a block. */
  readonly inside: readonly string[];
  readonly after: readonly string[];
}

/** Compilers turn some quotients and powers into products. */
const multiplies = (node: Expr): boolean =>
  isFloat(node.type) &&
  ((node.kind === 'binary' && '*/'.includes(node.operator)) ||
    (node.kind === 'call' && node.callee === 'pow'));

export const UNCHANGED: Exactness = { before: [], inside: [], after: [] };

export function exactnessOf({ body }: Kernel): Exactness {
  if (
    !statementsIn(body)
      .flatMap(evaluatedBy)
      .some((root) => someExpr(root, multiplies))
  )
    return UNCHANGED;
  return {
    before: forGcc('push_options', 'optimize("fp-contract=off")'),
    inside: ['#ifdef __clang__', '#pragma STDC FP_CONTRACT OFF', '#endif'],
    after: forGcc('pop_options'),
  };
}
