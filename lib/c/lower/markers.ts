// Conversions that must wait until local variables have been replaced by their values. They travel
// as calls of externals that no kernel declares, and refine/signed.ts resolves them.
import { cast, integer } from '../../ir/build.js';
import type { Expr, ExternalCall } from '../../ir/expr.js';
import { promote } from '../../ir/types.js';
import { someExpr } from '../../ir/walk.js';

export const AS_SIGNED = '$signed';
export const AS_WRAPPED = '$wrapped';
export const LIMIT = '$limit';
export const EXACT_QUOTIENT = '$quotient';
export const AIMED = '$aimed';
export const IN_ELEMENTS = '$elements';

/** A condition that chooses a pointer's base; refine/swaps.ts moves it out of loops. */
export function aimed(condition: Expr): Expr {
  return { kind: 'external', type: 'bool', callee: AIMED, args: [condition] };
}

/** An offset in bytes as one in elements, which refine/offsets.ts must show to be whole. */
export function inElements(bytes: Expr, size: Expr): Expr {
  return { kind: 'external', type: 'i64', callee: IN_ELEMENTS, args: [bytes, size] };
}

export const isMarker = (node: Expr, callee: string): node is ExternalCall =>
  node.kind === 'external' && node.callee === callee;

/** An integer as an index type. An unsigned value that wrapped below zero may come out negative. */
export function asSigned(value: Expr): Expr {
  const type = promote(value.type);
  if (type === 'i32' || type === 'i64') return cast(type, value);
  if (value.kind === 'constant') return cast('i64', value);
  return { kind: 'external', type: 'i64', callee: AS_SIGNED, args: [value] };
}

/** As `asSigned`, but an `unsigned` from 2³¹ up is surely negative, also if it comes from data. */
export function asWrapped(value: Expr): Expr {
  if (value.type !== 'u32') return asSigned(value);
  if (value.kind === 'constant') return cast('i64', cast('i32', value));
  return { kind: 'external', type: 'i64', callee: AS_WRAPPED, args: [value] };
}

/**
 * As `asSigned`, for the bound of a loop that has other ways to end. It may stand for "no limit", as
 * `SIZE_MAX` does, and must then stay far off in the direction of `step`.
 */
export function asLimit(value: Expr, step: number): Expr {
  const signed = asSigned(value);
  if (value.kind === 'constant') return signed;
  return { kind: 'external', type: signed.type, callee: LIMIT, args: [value, integer(step)] };
}

/** How many elements of `size` make up `bytes`. */
export function exactQuotient(bytes: Expr, size: Expr): Expr {
  if (bytes.kind === 'constant' && size.kind === 'constant' && size.value) {
    const [total, each] = [BigInt(bytes.value), BigInt(size.value)];
    if (total % each === 0n) return integer(total / each);
  }
  const args = [bytes, size].map((operand) => cast('i64', asSigned(operand)));
  return { kind: 'external', type: 'i64', callee: EXACT_QUOTIENT, args };
}

/** Whether only iterators and parameters decide the value, markers or not. */
export function isKnown(expr: Expr): boolean {
  return !someExpr(
    expr,
    (node) => node.kind === 'element' || (node.kind === 'external' && node.callee[0] !== '$'),
  );
}
