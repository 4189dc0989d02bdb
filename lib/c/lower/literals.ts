// The type and the exact value of a number or character literal.
import { constant } from '../../ir/build.js';
import type { Constant } from '../../ir/expr.js';
import { type ElementType, integerRange } from '../../ir/types.js';
import { refuse } from '../refuse.js';
import { target } from '../syntax/target.js';
import type { Token } from '../syntax/tokens.js';

const INTEGER = /^(0x[\da-f]+|0b[01]+|\d+)(u?l{0,2}|l{1,2}u)$/;
const DECIMAL = /^(\d*)\.?(\d*)(?:e([+-]?\d+))?([fl]?)$/;
const HEXADECIMAL = /^0x([\da-f]*)\.?([\da-f]*)p([+-]?\d+)([fl]?)$/;
const ESCAPES: Record<string, number> = {
  a: 7,
  b: 8,
  t: 9,
  n: 10,
  v: 11,
  f: 12,
  r: 13,
  e: 27,
  E: 27,
};

/** Significant bits, and the exponent of the least positive value. */
const FORMATS = { f: [24, -149], '': [53, -1074], l: [64, -16445] } as const;

type Ratio = readonly [bigint, bigint];

function scaled([top, bottom]: Ratio, base: bigint, exponent: number): Ratio {
  // Far beyond the range of any float, a larger exponent changes nothing.
  const factor = base ** BigInt(Math.min(Math.abs(exponent), 20_000));
  return exponent < 0 ? [top, bottom * factor] : [top * factor, bottom];
}

/** The nearest `significand * 2 ** exponent`; going through a double would round a float twice. */
function rounded(ratio: Ratio, suffix: keyof typeof FORMATS): [bigint, number] {
  const [bits, least] = FORMATS[suffix];
  const length = (value: bigint): number => value.toString(2).length;
  for (let exponent = Math.max(least, length(ratio[0]) - length(ratio[1]) - bits); ; exponent++) {
    const [top, bottom] = scaled(ratio, 2n, -exponent);
    const [whole, twiceRest] = [top / bottom, 2n * (top % bottom)];
    if (length(whole) > bits) continue;
    const up = twiceRest > bottom || (twiceRest === bottom && whole % 2n === 1n);
    return [up ? whole + 1n : whole, exponent];
  }
}

function floatLiteral(token: Token, text: string, castTo?: ElementType): Constant {
  const hex = HEXADECIMAL.exec(text);
  const [, whole, fraction, power = '0', suffix] = hex ?? DECIMAL.exec(text) ?? [];
  if (suffix === undefined || (suffix === 'l' && castTo !== 'f32' && castTo !== 'f64')) {
    refuse(token, `the type of ${token.text} is not supported`, 'Write a float or a double.');
  }
  const ratio = hex
    ? scaled([BigInt(`0x0${whole}${fraction}`), 1n], 2n, Number(power) - 4 * fraction.length)
    : scaled([BigInt(whole + fraction), 1n], 10n, Number(power) - fraction.length);
  const type = suffix === 'l' ? castTo! : suffix === 'f' ? 'f32' : 'f64';
  const [wide, shift] = rounded(ratio, suffix as keyof typeof FORMATS);
  const [significand, exponent] = rounded(scaled([wide, 1n], 2n, shift), type === 'f32' ? 'f' : '');
  const half = Math.trunc(exponent / 2);
  return constant(type, significand ? Number(significand) * 2 ** half * 2 ** (exponent - half) : 0);
}

function characterLiteral(token: Token): Constant {
  const [, octal, hex, escaped, plain] =
    /^'(?:\\([0-7]{1,3})|\\x([\da-fA-F]{1,2})|\\(?![uUNox])([ -~])|([ -~\t]))'$/.exec(token.text) ??
    refuse(token, `${token.text} is not a single ASCII character`, 'Write its value as a number.');
  const code = octal ? parseInt(octal, 8) : hex ? parseInt(hex, 16) : ESCAPES[escaped];
  return constant(
    'i32',
    constant(target().plainChar, code ?? (escaped ?? plain).charCodeAt(0)).value,
  );
}

/** `castTo` is the type of a cast right around it, which lets float.h's long doubles through. */
export function literal(token: Token, castTo?: ElementType): Constant {
  if (token.text.endsWith("'")) return characterLiteral(token);
  if (token.text.length > 2000) refuse(token, 'a number has over 2000 digits', 'Shorten it.');
  const text = token.text.toLowerCase().replaceAll("'", '');
  const [, digits, suffix] = INTEGER.exec(text) ?? [];
  if (!digits) return floatLiteral(token, text, castTo);
  const value = BigInt(digits.replace(/^0(?=\d)/, '0o'));
  const unsigned = suffix.includes('u');
  const type = (['i32', 'u32', 'i64', 'u64'] as const).find((candidate) => {
    const allowed = candidate[0] === 'i' ? !unsigned : unsigned || digits[0] === '0';
    const isWide = suffix.includes('ll') || (suffix.includes('l') && target().longBits === 64);
    const longEnough = !isWide || candidate.endsWith('64');
    return allowed && longEnough && value <= integerRange(candidate)[1];
  });
  if (type) return constant(type, value);
  return refuse(
    token,
    `${token.text} is too large for its type`,
    'Add a suffix u, or use a double.',
  );
}
