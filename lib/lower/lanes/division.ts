// Integer division on lanes, which no processor has: by shifts, by a reciprocal, or in floats.
import { hull, isWithin, type Range } from '../../analysis/intervals.js';
import { isPowerOfTwo } from '../../ir/integers.js';
import { byteSize } from '../../ir/types.js';
import { signedType, unsignedType } from './code.js';
import { type Lanes, typeHolding, type Vectors } from './vectors.js';

/** A multiplier of that many bits, and a shift, that divide every number up to `greatest`. */
function reciprocal(
  divisor: bigint,
  greatest: bigint,
  bits: number,
): { multiplier: bigint; shift: number } | undefined {
  for (let shift = bits; shift < 2 * bits; shift++) {
    const scale = 1n << BigInt(shift);
    const multiplier = (scale + divisor - 1n) / divisor;
    if (multiplier >> BigInt(bits)) break;
    if ((multiplier * divisor - scale) * greatest < scale) return { multiplier, shift };
  }
  return undefined;
}

/**
 * The quotient by a constant above zero, in lanes that hold it exactly. `dividend` gives the low
 * bytes of a value in `range`. Undefined if no lanes are wide enough.
 */
export function quotientByConstant(
  code: Vectors,
  dividend: (bytes: number) => Lanes,
  range: Range,
  divisor: bigint,
  floors: boolean,
): Lanes | undefined {
  const signed = range[0] < 0n;
  const greatest = hull([-range[0], range[1]])[1];
  const least = byteSize(typeHolding(hull([...range, signed ? divisor - 1n : 0n])) ?? 'u64');
  const typed = (bytes: number): Lanes =>
    code.as((signed ? signedType : unsignedType)(bytes), dividend(bytes));
  if (divisor > greatest + 1n && !signed) return code.constant('u8', 0);
  if (isPowerOfTwo(divisor)) {
    const [bits, x] = [divisor.toString(2).length - 1, typed(Math.max(least, 2))];
    if (bits >= 8 * Math.max(least, 2)) return undefined;
    if (!signed || floors) return code.shift('>>', x, bits);
    const negative = code.apply('<', x, code.constant(x[0].type, 0));
    const bias = code.apply('&', negative, code.constant(x[0].type, divisor - 1n));
    return code.shift('>>', code.as(x[0].type, code.apply('+', x, bias)), bits);
  }
  for (const bytes of [2, 4].filter((each) => each >= least && !(divisor >> BigInt(8 * each)))) {
    const found = reciprocal(divisor, greatest, 8 * bytes);
    if (!found) continue;
    const x = typed(bytes);
    const divide = (natural: Lanes): Lanes =>
      code.as(unsignedType(bytes), natural).map((part) => {
        const { type, lanes } = part;
        return code.compute({ kind: 'quotient', type, lanes, divisor, ...found, operands: [part] });
      });
    if (!signed) return divide(x);
    const sign = code.shift('>>', x, 8 * bytes - 1);
    const flip = (value: Lanes): Lanes => code.apply('^', value, sign);
    const negate = (value: Lanes): Lanes => code.apply('-', flip(value), sign);
    return code.as(signedType(bytes), floors ? flip(divide(flip(x))) : negate(divide(negate(x))));
  }
  return undefined;
}

/** The float type whose quotients of such integers are close enough to truncate. */
export function floatForDivision(ranges: readonly Range[]): 'f32' | 'f64' | undefined {
  const within = (limit: bigint): boolean =>
    ranges.every((range) => isWithin(range, [-limit, limit - 1n]));
  return within(2n ** 23n) ? 'f32' : within(2n ** 31n) ? 'f64' : undefined;
}
