// The ways in which a random kernel reads beyond the ends of an array.
import { allOf, binary, call, constant, element, integer, select } from '../ir/build.js';
import type { Expr } from '../ir/expr.js';
import type { ArrayDecl } from '../ir/kernel.js';
import { minus, times } from '../ir/linear.js';

export const BORDERS = ['clamp', 'mirror', 'fold', 'wrap', 'zero'] as const;
export type Border = (typeof BORDERS)[number];

function inside(index: Expr, extent: Expr, border: Border, reach: number): Expr {
  const last = minus(extent, 1);
  const clamped = (position: Expr): Expr => call('min', call('max', position, integer(0)), last);
  const length = extent.kind === 'constant' ? Number(extent.value) : 0;
  if (border === 'wrap' && length > 0) return call('mod', index, extent);
  if (border !== 'mirror' && border !== 'fold') return clamped(index);
  // Two spellings of one mirror.
  const mirrored =
    border === 'fold'
      ? minus(last, call('abs', minus(last, call('abs', index))))
      : select(
          binary('<', index, integer(0)),
          times(index, -1),
          select(binary('>', index, last), minus(times(last, 2), index), index),
        );
  return length > reach ? mirrored : clamped(mirrored);
}

/** The element at `indices`, which lie at most `reach` outside the array, and only along `axes`. */
export function readWithBorder(
  array: ArrayDecl,
  indices: readonly Expr[],
  axes: readonly number[],
  border: Border,
  reach: number,
): Expr {
  if (border !== 'zero')
    return element(
      array,
      indices.map((index, k) =>
        axes.includes(k) ? inside(index, array.extents[k], border, reach) : index,
      ),
    );
  const tests = axes.flatMap((k) => [
    binary('>=', indices[k], integer(0)),
    binary('<', indices[k], array.extents[k]),
  ]);
  return select(allOf(tests), element(array, indices), constant(array.type, 0));
}
