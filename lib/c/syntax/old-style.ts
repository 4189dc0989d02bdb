// Old-style definitions are read as if they had prototypes.
//
//   scale(v, n) float *v; { … }   becomes   int scale(float *v, int n) { … }
import { refuse } from '../refuse.js';
import { ANNOTATIONS, ASSEMBLY, BASE_TYPES, MODIFIERS, TAGS } from './keywords.js';
import { Rewriting } from './rewriting.js';
import { closingOf, isOpening, type Token, type Tokens } from './tokens.js';

/** The names between the parentheses, if they hold nothing else. */
function namesIn(edit: Rewriting, open: number, close: number): string[] | undefined {
  const inside = edit.tokens.slice(open + 1, close);
  const isName = ({ kind, text }: Token): boolean => kind === 'word' && !BASE_TYPES.has(text);
  const isList = inside.every((token, k) => (k % 2 ? token.text === ',' : isName(token)));
  return isList ? inside.filter(isName).map(({ text }) => text) : undefined;
}

/** Each parameter's declaration, and where the body opens; undefined if no body follows. */
function declarationsAfter(
  edit: Rewriting,
  close: number,
  names: readonly string[],
): { declarations: Map<string, Token[]>; body: number } | undefined {
  const declarations = new Map<string, Token[]>();
  const isNamed = ({ text }: Token, k: number, all: readonly Token[]): boolean =>
    names.includes(text) && !TAGS.has(all[k - 1]?.text);
  let at = close + 1;
  while (edit.text(at) !== '{') {
    if (ANNOTATIONS.has(edit.text(at)) || ASSEMBLY.has(edit.text(at))) return undefined;
    const end = edit.next(at, ';');
    const whole = edit.tokens.slice(at, end);
    const start = whole.findIndex(
      (token, k) => /^[*(]$/.test(token.text) || isNamed(token, k, whole),
    );
    if (start < 1) return undefined;
    for (let from = at + start; from < end;) {
      const to = edit.next(from, ',', ';');
      const declarator = edit.tokens.slice(from, to);
      const name = declarator.find(isNamed)?.text;
      if (!name || declarations.has(name)) return undefined;
      declarations.set(name, typed(edit, at, whole.slice(0, start)).concat(declarator));
      from = to + 1;
    }
    at = end + 1;
  }
  return { declarations, body: at };
}

/** Specifiers that name no type mean `int`. */
function typed(edit: Rewriting, at: number, specifiers: readonly Token[]): Token[] {
  const own = specifiers.map((token) => ({ ...token, gap: ' ' }));
  return own.every(({ text }) => MODIFIERS.has(text)) ? [...own, ...edit.made(at, 'int')] : own;
}

/** A length sees the parameters declared before it, which a prototype must not change. */
function checkOrder(names: readonly string[], declarations: Map<string, Token[]>): void {
  const declared = [...declarations.keys()];
  for (const [name, tokens] of declarations) {
    const lengths = tokens.filter(
      (_, k) =>
        !/^(\.|->)$/.test(tokens[k - 1]?.text) &&
        tokens.slice(0, k).some(({ text }) => text === '['),
    );
    for (const token of lengths) {
      const isBeforeIn = (order: readonly string[]): boolean =>
        order.slice(0, order.indexOf(name)).includes(token.text);
      if (isBeforeIn(names) === isBeforeIn(declared)) continue;
      refuse(
        token,
        `${name} and its length ${token.text} are declared in another order than the old-style parameter list has them`,
        'Give the types inside the parentheses, with the length first: void f(int n, float a[][n]).',
      );
    }
  }
}

export function withPrototypes(source: Tokens): Tokens {
  const edit = new Rewriting(source);
  const { tokens } = edit;
  for (let [k, start] = [0, 0]; k < tokens.length; k++) {
    const token = tokens[k];
    if (token.text === ';' || (token.kind === 'pragma' && k === start)) start = k + 1;
    if (!isOpening(token)) continue;
    const [open, close] = [k, closingOf(tokens, k)];
    k = close;
    const isCall = token.text === '(' && tokens[open - 1]?.kind === 'word' && !token.system;
    if (!isCall || ANNOTATIONS.has(edit.text(open - 1))) continue;
    const names = namesIn(edit, open, close);
    const found = names?.length ? declarationsAfter(edit, close, names) : undefined;
    const body = found?.body ?? close + 1;
    if (edit.text(body) !== '{') continue;
    if (found) {
      checkOrder(names!, found.declarations);
      const list = names!.flatMap((name, at) => [
        ...(at ? edit.made(open, ',') : []),
        ...(found.declarations.get(name) ?? edit.made(open, `int ${name}`)),
      ]);
      edit.replace(
        open + 1,
        body,
        [...list, tokens[close]].map((each) => ({ ...each, offset: undefined })),
      );
    }
    if (tokens.slice(start, open - 1).every(({ text }) => MODIFIERS.has(text))) {
      edit.prepend(open - 1, 'int');
    }
    k = closingOf(tokens, body);
    start = k + 1;
  }
  return edit.finish();
}
