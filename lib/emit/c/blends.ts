// With AVX-512, clang 19 miscompiles a blend of bits by a constant that stands under a select, as in
// `copysign` and the roundings. An empty `asm` keeps it from making one instruction of the two.
//
//   select(on, (x & K) | (y & ~K), x)   becomes   select(on, apart((x & K) | (y & ~K)), x)
import { byteSize } from '../../ir/types.js';
import { type Vector, vectorOperands } from '../../lower/lanes/code.js';

const isSum = (vector: Vector): boolean =>
  vector.kind === 'operation' && (vector.operator === '+' || vector.operator === '-');

/** Whether clang could take `vector` for such a blend. `definitions` has the values of registers. */
export function mayBlendBits(vector: Vector, definitions: ReadonlyMap<string, Vector>): boolean {
  if (vector.kind !== 'operation' || byteSize(vector.type) < 4) return false;
  const resolved = (each: Vector): Vector => {
    if (each.kind === 'register' && definitions.has(each.name))
      return resolved(definitions.get(each.name)!);
    const isCast = each.kind === 'operation' && each.operator === 'reinterpret';
    return isCast ? resolved(each.operands[0]) : each;
  };
  const isMasked = (each: Vector): boolean => {
    const inner = vectorOperands(each).map(resolved);
    // Narrowing and widening again is a mask to clang, as is shifting there and back.
    if (each.kind === 'convert') return byteSize(inner[0].type) < byteSize(each.type);
    if (each.kind === 'shift') return inner[0].kind === 'shift';
    const isAnd = each.kind === 'operation' && each.operator === '&';
    return isAnd && inner.some(({ kind }) => kind === 'constant');
  };
  // clang folds `x - (x & K)` to a mask and reorders sums, so a mask counts anywhere in a sum.
  // A plain widening does not count by itself, or every sum of pixels would.
  const holdsMask = (root: Vector): boolean => {
    const terms = new Set([root]);
    for (const term of terms) {
      const inner = vectorOperands(term).map(resolved);
      if (isMasked(term) && (term.kind !== 'convert' || inner[0].kind === 'convert')) return true;
      if (term.kind === 'convert' || isSum(term)) inner.forEach((each) => terms.add(each));
    }
    return false;
  };
  const parts = vector.operands.map(resolved);
  const isPart = (each: Vector): boolean => isMasked(each) || holdsMask(each);
  if (isSum(vector)) return parts.every(isPart) && parts.some(holdsMask);
  return (vector.operator === '|' || vector.operator === '^') && parts.some(isPart);
}
