// Reads that may fall outside their array.
//
//   clamped(a[i - 1])   is   a[max(i - 1, 0)]   in a loop over all of a
import { allOf, binary, call, cast, integer, select } from '../lib/ir/build.js';
import { LoopsmithError } from '../lib/ir/errors.js';
import type { Expr } from '../lib/ir/expr.js';
import type { ArrayDecl } from '../lib/ir/kernel.js';
import { isIndexType, linearForm, minus, plus, times } from '../lib/ir/linear.js';
import { isDataIndependent } from '../lib/ir/walk.js';
import type { Scope } from './scope.js';

export const BORDERS = ['clamped', 'mirrored', 'wrapped', 'padded'] as const;
export type Border = (typeof BORDERS)[number];

/** Whether the bounds of the loops alone show that `expr` is never negative. */
function isNeverNegative(expr: Expr, scope: Scope): boolean {
  if (!isIndexType(expr.type) || !isDataIndependent(expr)) return false;
  let least = expr;
  for (const { iterator, start, end, step } of scope.loops.toReversed()) {
    const term = linearForm(least).terms.find(
      ({ atom }) => atom.kind === 'variable' && atom.name === iterator.name,
    );
    if (!term) continue;
    const extreme = term.coefficient > 0n === step > 0 ? start : minus(end, Math.sign(step));
    least = plus(least, times(minus(extreme, iterator), term.coefficient));
  }
  const { terms, offset } = linearForm(least);
  return !terms.length && offset >= 0n;
}

/** `outside` is the value of a padded read beyond the border. */
export function withBorder(
  scope: Scope,
  border: Border,
  read: Expr,
  outside: Expr = integer(0),
): Expr {
  if (read.kind !== 'element' || !read.indices.length)
    throw new LoopsmithError(`${border} takes an element of an array`, {
      remedy: `Write ${border}(a[i - 1]).`,
    });
  const { extents } = scope.get(read.array) as ArrayDecl;
  // The check of the whole kernel explains a wrong rank.
  if (extents.length !== read.indices.length) return read;
  const axes = read.indices.map((given, k) => {
    const index = isIndexType(given.type)
      ? given
      : cast(given.type === 'u32' || given.type === 'u64' ? 'i64' : 'i32', given);
    const last = minus(extents[k], 1);
    const [below, above] = [index, minus(last, index)].map((room) => !isNeverNegative(room, scope));
    return { index, extent: extents[k], last, below, above };
  });
  const at = (position: (axis: (typeof axes)[0]) => Expr): Expr => ({
    ...read,
    indices: axes.map((axis) => (axis.below || axis.above ? position(axis) : axis.index)),
  });
  const tests = axes.flatMap(({ index, extent, below, above }) => [
    ...(below ? [binary('>=', index, integer(0))] : []),
    ...(above ? [binary('<', index, extent)] : []),
  ]);
  if (!tests.length) return read;
  switch (border) {
    case 'padded':
      return select(
        allOf(tests),
        at(({ index }) => index),
        cast(read.type, outside),
      );
    case 'clamped':
      return at(({ index, last, below, above }) => {
        const raised = below ? call('max', index, integer(0)) : index;
        return above ? call('min', raised, last) : raised;
      });
    case 'mirrored':
      return at(({ index, last, below }) => {
        const distance = below ? call('abs', index) : index;
        return call('max', call('min', distance, minus(times(last, 2), distance)), integer(0));
      });
    case 'wrapped': {
      const wrapped = at(({ index, extent }) => call('mod', index, extent));
      // A remainder by a size is slow and not affine, so only the borders take it.
      const isAffine = axes.every(
        ({ extent, below, above }) => extent.kind === 'constant' || !(below || above),
      );
      return isAffine
        ? wrapped
        : select(
            allOf(tests),
            at(({ index }) => index),
            wrapped,
          );
    }
  }
}
