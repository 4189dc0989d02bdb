// The text of kept code, and of the declarations that it needs.
import { isBalanced, type Text } from '../file/places.js';
import { annotated } from '../syntax/annotations.js';
import { asWritten, cppMarks } from '../syntax/cpp-marks.js';
import type { Node } from '../syntax/parse.js';
import { keywordOf } from '../syntax/pieces.js';
import { spell, type Token } from '../syntax/tokens.js';
import { nodesIn, type Variable, withoutValue } from './outline.js';

/** Code in parts: every second one is a `return` statement, before which scratch must be freed. */
export type Parts = readonly string[];

const count = (list: readonly { text: string }[], text: string): number =>
  list.filter((each) => each.text === text).length;

/** As the file has it, unless macros or directives blur where the statement is. */
function written(source: Text, node: Node): Parts | undefined {
  const [first, last] = [node.first, node.tokens.at(-1)!];
  if (first.offset === undefined || source.text[last.offset!] !== last.text) return undefined;
  const span = { from: first.offset, to: last.offset! + 1 };
  const pieces = source.pieces.filter(({ from }) => from >= span.from && from < span.to);
  const isWhole = ['()', '{}'].every(
    ([open, close]) => count(pieces, open) === count(pieces, close),
  );
  const isPlain = !pieces.some((piece) => /^(define|undef|include)$/.test(keywordOf(piece)));
  const returnsShow = count(pieces, 'return') === count(node.tokens, 'return');
  if (!isWhole || !isPlain || !returnsShow || !isBalanced(source, span)) return undefined;
  const cuts = pieces.flatMap(({ text, from }, k) =>
    text === 'return' ? [from, pieces.slice(k).find((piece) => piece.text === ';')!.to] : [],
  );
  const margin = /[ \t]*$/.exec(source.text.slice(Math.max(0, span.from - 200), span.from))![0];
  return [span.from, ...cuts].map((from, k) =>
    source.text
      .slice(from, cuts[k] ?? span.to)
      .replace(/\r*\n|\r/g, '\n')
      .replaceAll(`\n${margin}`, '\n'),
  );
}

function spelt(node: Node): Parts {
  const { tokens } = node;
  const cuts = nodesIn(node)
    .filter(({ kind }) => kind === 'return_statement')
    .flatMap((each) => [tokens.indexOf(each.first), tokens.indexOf(each.tokens.at(-1)!) + 1]);
  return [0, ...cuts].map(
    (from, k) => `${k ? ' ' : ''}${spell(asWritten(annotated(tokens.slice(from, cuts[k]))), true)}`,
  );
}

/** The new body has none of the function's `using` lines, which decide what names mean. */
function underUsings(parts: Parts, statement: Node): Parts {
  const usings = cppMarks.get(statement.tokens.at(-1)!)?.usings;
  if (!usings) return parts;
  const opened = parts.with(0, `{ ${usings}${parts[0]}`);
  return opened.with(-1, `${opened.at(-1)} }`);
}

/** `keepsMacros` unless the function itself defines some, which the new body does only at its end. */
export function statementText(source: Text, node: Node, keepsMacros: boolean): Parts {
  return underUsings((keepsMacros ? written(source, node) : undefined) ?? spelt(node), node);
}

export function initialisationText({ name, declarator, declaration }: Variable): Parts {
  return underUsings(
    [`${name} = ${spell(asWritten(declarator.get('value').tokens))};`],
    declaration,
  );
}

/** `tokens` with the length `size` as 1 if one of the `exits` holds. */
function withGuard(tokens: readonly Token[], size: Node, exits: readonly Node[]): Token[] {
  const tests = exits.map((test) => spell(asWritten(test.tokens))).join(' || ');
  const guarded = { ...size.first, text: `${tests} ? 1 : ${spell(asWritten(size.tokens))}` };
  return tokens.toSpliced(tokens.indexOf(size.first), size.tokens.length, guarded);
}

/**
 * Without its initialiser it cannot be `const`, since it is assigned later. A call that leaves by one
 * of the `exits` never declares it, so its `lengths` may then be anything.
 */
export function declarationText(
  { declaration, declarator, name }: Variable,
  isWhole: boolean,
  { lengths, exits }: Record<'lengths' | 'exits', readonly Node[]>,
): string {
  const all = declaration.tokens;
  const specifiers = annotated(all.slice(0, all.indexOf(declaration.get('declarator').first)));
  const own = (exits.length ? lengths : []).reduce<readonly Token[]>(
    (tokens, size) => withGuard(tokens, size, exits),
    annotated((isWhole ? declarator : withoutValue(declarator)).tokens),
  );
  const at = own.findIndex(({ text }) => text === name);
  const isPointer = own.slice(0, at).some(({ text }) => text === '*');
  const star = own.slice(0, at).findLastIndex(({ text }) => text === '*');
  const isOwnConst = ({ text }: Token, k: number): boolean =>
    !isWhole &&
    text === 'const' &&
    (isPointer
      ? k > specifiers.length + star && k < specifiers.length + at
      : k < specifiers.length);
  const tokens = [...specifiers, { ...own[0], gap: ' ' }, ...own.slice(1)].filter(
    (token, k) => !isOwnConst(token, k),
  );
  return spell(asWritten(tokens), isWhole);
}
