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
  /** It ends a declaration of this operator. */
  readonly operator?: string;
  /** The namespaces that stood before it. */
  readonly qualifier?: string;
  /** What C++ has in its place. */
  readonly written?: string;
  /** It ends a statement under these `using` lines of its function. */
  readonly usings?: string;
}

export const cppMarks = new WeakMap<Token, CppMark>();

/** The namespaces of a declaration; undefined for a method. */
export function scopeOf(declaration: readonly Token[]): string | undefined {
  const { isMember, scope = '' } = cppMarks.get(declaration.at(-1)!) ?? {};
  return isMember ? undefined : scope;
}

/** The tokens as a C++ compiler must see them. */
export const asWritten = (tokens: readonly Token[]): Token[] =>
  tokens.map((token) => {
    const { qualifier, written = token.text } = cppMarks.get(token) ?? {};
    return { ...token, text: qualifier ? `${qualifier}::${written}` : written };
  });

/** Whether code in the second declaration can name the first without a qualifier. */
export function isInScope(declaration: readonly Token[], user: readonly Token[]): boolean {
  const [own, other] = [declaration, user].map((tokens) => cppMarks.get(tokens.at(-1)!));
  return !own?.isMember && (!own?.scope || `${other?.scope}::`.startsWith(`${own.scope}::`));
}

export const isCppFile = (file: string): boolean =>
  /\.(C|cc|cp|cpp|CPP|cxx|c\+\+|H|hh|hpp|hxx)$/.test(file);
