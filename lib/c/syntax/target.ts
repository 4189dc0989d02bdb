// What the compiler in `CC` makes of the types whose width and sign C leaves open.
import type { ElementType } from '../../ir/types.js';
import { type Located, refuse } from '../refuse.js';
import { type Macro, macrosAt } from './macros.js';

export interface Target {
  readonly plainChar: ElementType;
  readonly longBits: 32 | 64;
  /** Also those of `size_t`. */
  readonly pointerBits: 32 | 64;
  /** An enum takes the narrowest type that holds its constants. */
  readonly shortEnums: boolean;
}

export function targetOf(history: readonly Macro[], where: Located): Target {
  const predefined = macrosAt(history, 0);
  const bits = (type: string, usual: number, other = usual): 32 | 64 => {
    const found = 8 * Number(predefined.get(`__SIZEOF_${type.toUpperCase()}__`)?.body ?? usual / 8);
    if (found === usual || found === other) return found as 32 | 64;
    const cause = `the C compiler has ${found} bits in ${type === 'pointer' ? 'a pointer' : type}`;
    return refuse(where, cause, 'Name a compiler for a 32-bit or 64-bit processor in CC.');
  };
  bits('int', 32);
  bits('double', 64);
  return {
    plainChar: predefined.has('__CHAR_UNSIGNED__') ? 'u8' : 'i8',
    longBits: bits('long', 64, 32),
    pointerBits: bits('pointer', 64, 32),
    shortEnums:
      predefined.get('__ARM_SIZEOF_MINIMAL_ENUM')?.body === '1' ||
      /\s-fshort-enums\b/.test(process.env.CC ?? ''),
  };
}

let current: Target | undefined;

/** The target of the file that is being lowered. */
export const target = (): Target => current!;

export function withTarget<T>(chosen: Target, work: () => T): T {
  const outer = current;
  current = chosen;
  try {
    return work();
  } finally {
    current = outer;
  }
}
