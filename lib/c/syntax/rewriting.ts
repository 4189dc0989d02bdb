// Edits to the tokens of a file, which bring other dialects to the C that the reader parses.
import { closingOf, isOpening, type Token, type Tokens } from './tokens.js';

export class Rewriting {
  /** What each token has become. */
  private readonly parts: Token[][];
  readonly tokens: readonly Token[];

  constructor(private readonly source: Tokens) {
    this.tokens = source.tokens;
    this.parts = source.tokens.map((token) => [token]);
  }

  text(k: number): string {
    return this.tokens[k]?.text ?? '';
  }

  /** New tokens on the line of token `k`. */
  made(k: number, text: string): Token[] {
    const { location, system } = this.tokens[k];
    return text.split(' ').map((word) => {
      const kind = /^\d/.test(word) ? 'literal' : /^\w/.test(word) ? 'word' : 'punctuation';
      return { kind, text: word, gap: ' ', location, system };
    });
  }

  /** What the tokens from `from` up to `to` are now. */
  current(from: number, to: number): Token[] {
    return this.parts.slice(from, to).flat();
  }

  replace(from: number, to: number, tokens: readonly Token[] | string = []): void {
    const made = typeof tokens === 'string' ? this.made(from, tokens) : tokens;
    for (let k = from; k < to; k++) this.parts[k] = k === from ? [...made] : [];
  }

  prepend(k: number, text: string): void {
    this.parts[k].unshift(...this.made(k, text));
  }

  append(k: number, text: string): void {
    this.parts[k].push(...this.made(k, text));
  }

  /** The first token from `from` on, outside brackets, that is one of `texts`. */
  next(from: number, ...texts: string[]): number {
    let k = from;
    for (; k < this.tokens.length && !texts.includes(this.text(k)); k++) {
      if (isOpening(this.tokens[k])) k = closingOf(this.tokens, k);
    }
    return k;
  }

  /** A statement still starts where it did in the file, even if its first token is gone. */
  finish(copied: (from: Token, to: Token) => void = () => {}): Tokens {
    const [tokens, positions]: [Token[], number[]] = [[], []];
    let offset: number | undefined;
    this.parts.forEach((part, k) => {
      positions.push(tokens.length);
      const original = this.tokens[k];
      const isBoundary = /^[;{}]$/.test(original.text);
      offset = isBoundary ? undefined : (offset ?? original.offset);
      for (const token of part) {
        const moved =
          offset === undefined || token.offset === offset ? token : { ...token, offset };
        copied(token, moved);
        tokens.push(moved);
        offset = undefined;
      }
    });
    const macros = this.source.macros.map((macro) => {
      return { ...macro, position: positions[macro.position] ?? tokens.length };
    });
    return { ...this.source, tokens, macros };
  }
}
