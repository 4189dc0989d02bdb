// The text of a file as its author wrote it, before the preprocessor: comments, directives and code.

export interface Piece {
  readonly kind: 'comment' | 'directive' | 'code';
  /** Without line splices; a directive also without its comments. */
  readonly text: string;
  readonly from: number;
  readonly to: number;
  readonly line: number;
}

/** Also as Latin-1 shows that of UTF-8. */
export const BYTE_ORDER_MARK = /^(?:\ufeff|\xef\xbb\xbf)*/;

const LINE_END = /\r*\n|\r/g;
const SPLICE = String.raw`\\[ \t]*(?:\r*\n|\r)`;
const COMMENT = String.raw`/\*[^]*?(?:\*/|$)|//(?:${SPLICE}|[^\r\n])*`;
const QUOTED = String.raw`"(?:${SPLICE}|\\.|[^"\\\r\n])*"|'(?:\\.|[^'\\\r\n])*'`;
const RAW_STRING = String.raw`(?:u8|[LuU])?R"(?<tag>[^\s()\\]{0,16})\([^]*?\)\k<tag>"`;
const NUMBER = String.raw`\.?\d(?:[eEpP][+-]|'\w|[\w.])*`;
const WORD = String.raw`[\w$\u0080-\ufefe](?:(?:${SPLICE})*[\w$\u0080-\ufefe])*`;
const BLANK = new RegExp(String.raw`(?:\s|${SPLICE})*`, 'y');
const DIRECTIVE = new RegExp(String.raw`#(?:${SPLICE}|${COMMENT}|${QUOTED}|[^\r\n])*`, 'y');
const OTHER = new RegExp(`(${COMMENT})|${RAW_STRING}|${QUOTED}|${NUMBER}|${WORD}|[^]`, 'y');
const SPLICES = new RegExp(SPLICE, 'g');
const IN_DIRECTIVE = new RegExp(`(${QUOTED})|${COMMENT}`, 'g');

export const lineEndsIn = (text: string): number => text.match(LINE_END)?.length ?? 0;

export function piecesOf(source: string): Piece[] {
  const pieces: Piece[] = [];
  const take = (pattern: RegExp, at: number): RegExpExecArray => {
    pattern.lastIndex = at;
    return pattern.exec(source)!;
  };
  for (let [at, line, startsLine] = [BYTE_ORDER_MARK.exec(source)![0].length, 1, true]; ;) {
    const [blank] = take(BLANK, at);
    at += blank.length;
    if (at >= source.length) return pieces;
    line += lineEndsIn(blank);
    startsLine ||= /[\r\n]/.test(blank.replace(SPLICES, ''));
    const isDirective = startsLine && source[at] === '#';
    const [written, comment] = take(isDirective ? DIRECTIVE : OTHER, at);
    const joined = written.replace(SPLICES, '');
    pieces.push({
      kind: isDirective ? 'directive' : comment ? 'comment' : 'code',
      text: isDirective ? joined.replace(IN_DIRECTIVE, (_, quoted = ' ') => quoted).trim() : joined,
      from: at,
      to: (at += written.length),
      line,
    });
    line += lineEndsIn(written);
    startsLine &&= !!comment;
  }
}

/** The identifiers in a piece of code or a directive, apart from those in strings and numbers. */
export function wordsIn(text: string): string[] {
  const code = text.replace(IN_DIRECTIVE, ' ');
  return (code.match(/\.?\d[\w.]*|[A-Za-z_$][\w$]*/g) ?? []).filter((word) => !/^[.\d]/.test(word));
}

/** The word after a directive's `#`. */
export const keywordOf = ({ kind, text }: Piece): string =>
  kind === 'directive' ? /^#\s*(\w*)/.exec(text)![1] : '';

export const MARK = /__loopsmith_at_(\d+) ?/g;

export const isTerminator = ({ text }: { readonly text: string }): boolean =>
  text === ';' || text === '{' || text === '}';

/**
 * Puts a word that holds its offset before each brace, semicolon and start of a statement. The
 * preprocessor passes these on, which tells where a token came from whatever macros and `#if` did.
 */
export function marked(source: string, pieces: readonly Piece[]): string {
  const parts: string[] = [];
  let [copied, starts] = [0, true];
  let previous: Piece | undefined;
  for (const piece of pieces) {
    starts ||= piece.kind === 'directive';
    if (piece.kind !== 'code') continue;
    const mayBeArguments = piece.text === '(' && previous && !isTerminator(previous);
    if (isTerminator(piece) || (starts && !mayBeArguments)) {
      const joins = previous?.to === piece.from && /[\w$.'"\u0080-\uffff]$/.test(previous.text);
      parts.push(source.slice(copied, piece.from), joins ? ' ' : '');
      parts.push(`__loopsmith_at_${piece.from} `);
      copied = piece.from;
    }
    [previous, starts] = [piece, isTerminator(piece)];
  }
  return parts.join('') + source.slice(copied);
}
