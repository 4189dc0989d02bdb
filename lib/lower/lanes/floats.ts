// Functions of floats that lanes compute exactly from their bits.
import type { Builtin } from '../../ir/expr.js';
import { type Rounding, signedType } from './code.js';
import { type Lanes, typeOf, type Vectors, widthOf } from './vectors.js';

function signBit(code: Vectors, like: Lanes): Lanes {
  return code.constant(signedType(widthOf(like)), -(1n << BigInt(8 * widthOf(like) - 1)));
}

export function negated(code: Vectors, x: Lanes): Lanes {
  return code.as(typeOf(x), code.apply('^', x, signBit(code, x)));
}

function magnitude(code: Vectors, x: Lanes): Lanes {
  const rest = code.constant(signedType(widthOf(x)), (1n << BigInt(8 * widthOf(x) - 1)) - 1n);
  return code.as(typeOf(x), code.apply('&', x, rest));
}

/** `size` must not have its sign bit set. */
function withSignOf(code: Vectors, size: Lanes, x: Lanes): Lanes {
  return code.as(typeOf(x), code.apply('|', size, code.apply('&', x, signBit(code, x))));
}

/** Adding a number so large that it has no fraction rounds to even; the other modes correct that. */
function roundedByAddition(code: Vectors, mode: Rounding, x: Lanes): Lanes {
  const type = typeOf(x);
  const [large, one] = [2 ** (type === 'f32' ? 23 : 52), 1].map((n) => code.constant(type, n));
  const size = magnitude(code, x);
  const nearest = code.apply('-', code.apply('+', size, large), large);
  const corrected = (operator: '+' | '-', value: Lanes, less: Lanes, more: Lanes): Lanes => {
    const unit = code.as(type, code.apply('&', one, code.apply('<', less, more)));
    return magnitude(code, code.apply(operator, value, unit));
  };
  const signed = withSignOf(code, nearest, x);
  const whole = {
    rint: () => nearest,
    trunc: () => corrected('-', nearest, size, nearest),
    floor: () => corrected('-', signed, x, signed),
    ceil: () => corrected('+', signed, signed, x),
  }[mode]();
  return code.select(code.apply('<', size, large), withSignOf(code, whole, x), x);
}

/** Undefined for a function that only the library computes. `args` gives the operands. */
export function floatFunction(
  code: Vectors,
  callee: Builtin,
  args: () => Lanes[],
  rounds: boolean,
): Lanes | undefined {
  const rounded = (mode: Rounding, x: Lanes): Lanes =>
    rounds ? code.apply(mode, x) : roundedByAddition(code, mode, x);
  switch (callee) {
    case 'min':
    case 'max':
    case 'sqrt':
      return code.apply(callee, ...args());
    case 'abs':
      return magnitude(code, args()[0]);
    case 'floor':
    case 'ceil':
    case 'trunc':
    case 'rint':
      return rounded(callee, args()[0]);
    case 'round': {
      const [x] = args();
      const almostHalf = code.constant(typeOf(x), 0.5 - 2 ** (typeOf(x) === 'f32' ? -25 : -54));
      return rounded('trunc', code.apply('+', x, withSignOf(code, almostHalf, x)));
    }
    case 'copysign': {
      const [size, sign] = args();
      return withSignOf(code, magnitude(code, size), sign);
    }
    case 'fmin':
    case 'fmax': {
      const [x, y] = args();
      return code.select(
        code.apply('!=', y, y),
        x,
        code.apply(callee === 'fmin' ? 'min' : 'max', x, y),
      );
    }
    default:
      return undefined;
  }
}
