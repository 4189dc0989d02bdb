// What the tokens of a C++ file still tell, once they have been brought to C.
import type { Token } from './tokens.js';

export interface CppMark {
  /** It names a function of the standard library that has a version for each type. */
  readonly isOverloaded?: boolean;
  /** It is part of something that C has no form for, such as "a template". */
  readonly foreign?: string;
  /** It ends the definition of a method, whose name is not one of the file. */
  readonly isMember?: boolean;
  /** It ends a declaration in these namespaces. */
  readonly scope?: string;
}

export const cppMarks = new WeakMap<Token, CppMark>();

/** Whether code in the second declaration can name the first without a qualifier. */
export function isInScope(declaration: readonly Token[], user: readonly Token[]): boolean {
  const [own, other] = [declaration, user].map((tokens) => cppMarks.get(tokens.at(-1)!));
  return !own?.isMember && (!own?.scope || `${other?.scope}::`.startsWith(`${own.scope}::`));
}

export const isCppFile = (file: string): boolean =>
  /\.(C|cc|cp|cpp|CPP|cxx|c\+\+|H|hh|hpp|hxx)$/.test(file);
