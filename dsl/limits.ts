// Values that are kept within limits: clamps and saturating casts.
import { binary, call, cast, constant, select } from '../lib/ir/build.js';
import { LoopsmithError } from '../lib/ir/errors.js';
import type { Expr } from '../lib/ir/expr.js';
import { type ElementType, integerRange, isFloat } from '../lib/ir/types.js';

/** A NaN gives `low`. */
export const clamped = (value: Expr, low: Expr, high: Expr): Expr =>
  call('min', call('max', value, low), high);

/** The nearest value of the integer type, towards zero; a NaN gives 0. */
export function saturated(type: ElementType, value: Expr): Expr {
  if (isFloat(type) || type === 'bool')
    throw new LoopsmithError(`a cast to ${type} cannot saturate`, {
      remedy: `Write ${type}(x), or clamp(x, low, high).`,
    });
  const [low, high] = integerRange(type);
  const limit = (bound: bigint): Expr => constant(value.type, bound);
  if (!isFloat(value.type)) {
    const [least, most] = integerRange(value.type);
    const above = least < low ? call('max', value, limit(low)) : value;
    return cast(type, most > high ? call('min', above, limit(high)) : above);
  }
  const above = call('max', value, limit(low));
  // A float cannot hold the greatest value of a wide type, but it can hold the next.
  const isExact = high < (value.type === 'f32' ? 2n ** 24n : 2n ** 53n);
  const converted = isExact
    ? cast(type, call('min', above, limit(high)))
    : select(binary('>=', value, limit(high + 1n)), constant(type, high), cast(type, above));
  return low ? select(binary('==', value, value), converted, constant(type, 0)) : converted;
}
