// Splits the preprocessor's output into tokens that know their original line.
import type { Location } from '../../ir/errors.js';
import { refuse } from '../refuse.js';
import { userPath } from './compiler.js';
import { type Macro, readMacro } from './macros.js';
import { isTerminator, MARK } from './pieces.js';
import { WRAPPER_FOLDER } from './standard-headers.js';

export interface Token {
  readonly kind: 'word' | 'literal' | 'punctuation' | 'pragma';
  readonly text: string;
  /** The white space before it. */
  readonly gap: string;
  readonly location: Location;
  /** It stands in a system header. */
  readonly system: boolean;
  /** For a brace, a semicolon or the start of a statement: where the file has it, or its macro. */
  readonly offset?: number;
}

export interface Tokens {
  readonly tokens: readonly Token[];
  /** The `#include` lines by which the user's files take in system headers. */
  readonly includes: readonly string[];
  /** Every `#define` and `#undef`, in order. */
  readonly macros: readonly Macro[];
}

const MOST_TOKENS = 600_000;
const MOST_BRACKETS = 256;
const TOKEN = new RegExp(
  String.raw`(\s*)(?:((?:u8|[LuU])?(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\.?\d(?:[eEpP][+-]|'\w|[\w.])*)` +
    String.raw`|((?:[\w$\u0080-\uffff]|\\[uU])+)|(\.\.\.|<<=?|>>=?|->|\+\+|--|&&|\|\||<[:%]|[:%]>|[-+*/%&|^<>=!]=|\S))`,
  'gy',
);
const SPELLINGS = new Map([
  ['<:', '['],
  [':>', ']'],
  ['<%', '{'],
  ['%>', '}'],
]);

export const isOpening = ({ text }: Token): boolean => text === '(' || text === '[' || text === '{';
const isClosing = ({ text }: Token): boolean => text === ')' || text === ']' || text === '}';

/** The position of the bracket that closes the one at `open`. */
export function closingOf(tokens: readonly Token[], open: number): number {
  for (let k = open, depth = 0; k < tokens.length; k++) {
    if (isOpening(tokens[k])) depth++;
    else if (isClosing(tokens[k]) && --depth === 0) return k;
  }
  return tokens.length - 1;
}

export function tokenize(preprocessed: string, file: string): Tokens {
  const tokens: Token[] = [];
  const includes = new Set<string>();
  // A marker also says "system" for a system macro in the user's file, so entering a file decides.
  const systemFiles = new Set<string>();
  let [current, line, depth] = [file, 1, 0];
  let directive: string | undefined;
  const macros: Macro[] = [];
  let pseudoFile = '';
  let marks: { offset: number; gap: string }[] = [];
  for (const text of preprocessed.split('\n')) {
    const marker = /^# (\d+) "(.*)"([ \d]*)$/.exec(text);
    if (marker) {
      [line, current] = [Number(marker[1]), userPath(unescapePath(marker[2]), file)];
      pseudoFile = /^<(built-in|command)/.exec(marker[2])?.[1] ?? '';
      if (!marker[3].includes('1')) continue;
      marks = [];
      const isSystem = marker[3].includes('3') || marker[2].startsWith(WRAPPER_FOLDER);
      if (isSystem && !marker[2].startsWith('<')) systemFiles.add(current);
      if (directive && systemFiles.has(current)) includes.add(directive);
      directive = undefined;
      continue;
    }
    const place = { location: { file: current, line: line++ }, system: systemFiles.has(current) };
    if (/^\s*#/.test(text)) {
      directive = place.system ? undefined : /^#include\s*[<"].*?[>"]/.exec(text)?.[0];
      const isSystem = place.system || pseudoFile === 'built-in';
      const macro = readMacro(
        text,
        isSystem ? 'system' : pseudoFile ? 'command' : 'user',
        tokens.length,
      );
      if (macro) macros.push(macro);
      const isPragma = /^\s*#\s*pragma\b/.test(text);
      if (isPragma)
        tokens.push({ kind: 'pragma', text: text.replace(MARK, '').trim(), gap: '', ...place });
      continue;
    }
    for (const [, gap, literal, word, other] of text.trimEnd().matchAll(TOKEN)) {
      if (word?.startsWith('__loopsmith_at_')) {
        marks.push({ offset: Number(word.replace(MARK, '$1')), gap });
        continue;
      }
      const kind = literal ? 'literal' : word ? 'word' : 'punctuation';
      const spelt = literal?.replace(MARK, '') ?? word ?? SPELLINGS.get(other) ?? other;
      // Several marks come together where a macro expands to nothing.
      const mark = marks.at(isTerminator({ text: spelt }) ? -1 : 0);
      const spacing = !mark ? gap : /^[;}]$/.test(spelt) && mark.gap === ' ' ? '' : mark.gap;
      const token: Token = { kind, text: spelt, gap: spacing, ...place, offset: mark?.offset };
      if (mark) marks = [];
      depth += Number(isOpening(token)) - Number(isClosing(token));
      if (depth > MOST_BRACKETS) {
        const cause = `brackets nest more than ${MOST_BRACKETS} deep`;
        refuse(token, cause, 'Give the inner parts names of their own.');
      }
      if (tokens.push(token) > MOST_TOKENS) {
        const remedy = 'Move the kernel to a file of its own, and pass large tables as parameters.';
        refuse(token, `the source has more than ${MOST_TOKENS} tokens`, remedy);
      }
    }
  }
  return { tokens, includes: [...includes], macros };
}

function unescapePath(path: string): string {
  return path.replace(/\\(.)/g, '$1');
}

/** Tokens as source text; `lines` keeps the line breaks and the indentation. */
export function spell(tokens: readonly Token[], lines = false): string {
  const pieces = tokens.map((token, k) => {
    const before = tokens[k - 1];
    if (!before) return token.text;
    const moved = before.location.line !== token.location.line;
    const breaks = moved || before.kind === 'pragma' || token.kind === 'pragma';
    if (lines && breaks) return `\n${token.gap}${token.text}`;
    return token.gap || before.location !== token.location ? ` ${token.text}` : token.text;
  });
  return pieces.join('');
}
