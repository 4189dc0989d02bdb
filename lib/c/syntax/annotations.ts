// Attributes and `_Alignas`. The parser never sees them, but they decide where variables lie and how
// large structs are, so each is remembered beside a token of the declaration that it belongs to.
import { ANNOTATIONS, TAGS } from './keywords.js';
import { closingOf, type Token } from './tokens.js';

const leading = new WeakMap<Token, Token[]>();
const trailing = new WeakMap<Token, Token[]>();

const isStatement = ({ text }: Token): boolean => /^(_Static_assert|_*fallthrough_*)$/.test(text);

/** Without pragmas and annotations. */
export function significant(written: readonly Token[]): Token[] {
  const tokens: Token[] = [];
  const braces: boolean[] = [];
  let [pending, endsTag] = [[] as Token[], false];
  for (let k = 0; k < written.length; k++) {
    const token = written[k];
    if (ANNOTATIONS.has(token.text)) {
      const annotation = written.slice(k, closingOf(written, k + 1) + 1);
      if (!annotation.some(isStatement)) pending.push(...annotation);
      k += annotation.length - 1;
      continue;
    }
    if (token.kind === 'pragma' || token.text === '__extension__') continue;
    if (pending.length) {
      const trails = tokens.length > 0 && (endsTag || /^[;,=)]$/.test(token.text));
      (trails ? trailing : leading).set(trails ? tokens.at(-1)! : token, pending);
      pending = [];
    }
    if (token.text === '{') braces.push(tokens.slice(-2).some(({ text }) => TAGS.has(text)));
    endsTag = token.text === '}' && !!braces.pop();
    tokens.push(token);
  }
  return tokens;
}

/** With their annotations back in place. */
export const annotated = (tokens: readonly Token[]): Token[] =>
  tokens.flatMap((token) => [...(leading.get(token) ?? []), token, ...(trailing.get(token) ?? [])]);

/** The greatest alignment that is asked for beside the tokens: 0 if none is, NaN unless by a plain number. */
export function alignmentBeside(tokens: readonly Token[]): number {
  const words = tokens.flatMap((token) =>
    [leading, trailing].flatMap((side) => side.get(token) ?? []),
  );
  const asked = words.map(({ text }, k) => {
    if (!/^(_Alignas|_*aligned_*)$/.test(text)) return 0;
    const argument = words[k + 1].text === '(' ? words.slice(k + 1, closingOf(words, k + 1)) : [];
    const number = /^\(+([1-9]\d*)[uUlL]*\)*$/.exec(argument.map((each) => each.text).join(''));
    return Number(number?.[1]);
  });
  return asked.reduce((a, b) => Math.max(a, b), 0);
}
