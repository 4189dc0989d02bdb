// Finds the values that are the same in all iterations, such as a border of zeros or a coefficient.
import type { Expr } from '../../ir/expr.js';
import { isFloat } from '../../ir/types.js';
import { subexpressions } from '../../ir/walk.js';
import type { Block, Read, Write } from './blocks.js';
import type { Network } from './network.js';

/** Whether the operation can fault in a way that wrapping or masking does not cure. */
export function needsValidOperands(expr: Expr): boolean {
  if (expr.kind === 'external') return true;
  if (isFloat(expr.type) || expr.type === 'bool') return false;
  if (expr.kind === 'cast') return isFloat(expr.operand.type);
  const divisor =
    expr.kind === 'binary' && (expr.operator === '/' || expr.operator === '%')
      ? expr.right
      : expr.kind === 'call' && (expr.callee === 'floorDiv' || expr.callee === 'mod')
        ? expr.args[1]
        : undefined;
  return !!divisor && !(divisor.kind === 'constant' && divisor.value > 0);
}

export class Invariants {
  private readonly known = new Map<object, boolean>();

  constructor(private readonly network: Network) {}

  holdsFor(write: Write): boolean {
    return this.remembered(write, () => this.isFixed(write.value, write.block));
  }

  /** Whether it can be loaded once, before the loop. */
  isFixedLoad({ element }: Read): boolean {
    const { extents } = this.network.array(element.array);
    return element.indices.every((index, k) => {
      const extent = extents[k];
      if (index.kind !== 'constant' || extent.kind !== 'constant') return false;
      return index.value >= 0 && index.value < extent.value;
    });
  }

  private remembered(key: object, find: () => boolean): boolean {
    // A value that depends on itself changes.
    if (!this.known.has(key)) this.known.set(key, false).set(key, find());
    return this.known.get(key)!;
  }

  private isFixed(expr: Expr, block: Block): boolean {
    const { iterators } = block.frame;
    return subexpressions(expr).every((node) => {
      if (node.kind === 'variable') return iterators.every(({ name }) => name !== node.name);
      if (node.kind !== 'element') return !iterators.length || !needsValidOperands(node);
      const value = block.values.get(node.array)!;
      return this.remembered(value, () => {
        if (!iterators.length && !value.guard.every((test) => this.isFixed(test, block)))
          return false;
        if (value.kind === 'computed') return this.isFixed(value.expr, block);
        const { writes, entry } = this.network.originsOf(value);
        if (entry) return !writes.length && this.isFixedLoad(value);
        return writes.length === 1 && this.holdsFor(writes[0].write);
      });
    });
  }
}
