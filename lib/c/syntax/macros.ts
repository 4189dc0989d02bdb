// The macros that the preprocessor reports, and what they say of the compiler's target.

export interface Macro {
  readonly name: string;
  /** Such as `(a,b)`; empty for a macro without arguments. */
  readonly parameters: string;
  /** Undefined for an `#undef`. */
  readonly body?: string;
  readonly origin: 'system' | 'command' | 'user';
  /** How many tokens come before it. */
  readonly position: number;
}

export function readMacro(
  line: string,
  origin: Macro['origin'],
  position: number,
): Macro | undefined {
  const [, verb, name, parameters = '', body] =
    /^#(define|undef) ([^\s(]+)(\([^)]*\))?(.*)$/.exec(line) ?? [];
  if (!verb) return undefined;
  return { name, parameters, body: verb === 'define' ? body.trim() : undefined, origin, position };
}

export const directiveOf = ({ name, parameters, body }: Macro): string =>
  body === undefined ? `#undef ${name}` : `#define ${name}${parameters} ${body}`.trim();

/** The macros that are defined when the token at `position` is read. */
export function macrosAt(history: readonly Macro[], position: number): Map<string, Macro> {
  const defined = new Map<string, Macro>();
  for (const macro of history) {
    if (macro.position > position) break;
    if (macro.body === undefined) defined.delete(macro.name);
    else defined.set(macro.name, macro);
  }
  return defined;
}
