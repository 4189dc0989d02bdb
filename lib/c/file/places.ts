// Where new code can go in the user's text.
import type { CSpan } from '../../ir/c-file.js';
import type { Node } from '../syntax/parse.js';
import {
  BYTE_ORDER_MARK,
  isTerminator,
  keywordOf,
  lineEndsIn,
  type Piece,
} from '../syntax/pieces.js';
import { declaratorsOf, type Item, type Unit } from '../syntax/unit.js';

export interface Text {
  readonly text: string;
  readonly pieces: readonly Piece[];
}

const within = ({ pieces }: Text, { from, to }: CSpan): Piece[] =>
  pieces.filter((piece) => piece.from >= from && piece.from < to);

/** Whether each `#if` that opens or closes in the span does both. */
export function isBalanced(source: Text, span: CSpan): boolean {
  let depth = 0;
  for (const keyword of within(source, span).map(keywordOf)) {
    if (!depth && /^(el|endif)/.test(keyword)) return false;
    depth += Number(keyword.startsWith('if')) - Number(keyword === 'endif');
  }
  return !depth;
}

/** Between the function's braces; undefined if a macro or a header supplies them. */
export function bodySpan(source: Text, item: Item, body: Node): CSpan | undefined {
  const [start, open, close] = [item.tokens[0], body.first, item.tokens.at(-1)!].map(
    ({ offset }) => offset,
  );
  if (start === undefined || source.text[open!] !== '{' || source.text[close!] !== '}')
    return undefined;
  const head = within(source, { from: start, to: open! });
  const count = (bracket: string): number => head.filter(({ text }) => text === bracket).length;
  const span = { from: open! + 1, to: close! };
  return count('(') <= count(')') && isBalanced(source, span) ? span : undefined;
}

function lineEndsBetween({ text }: Text, a: Piece, b: Piece): number {
  return lineEndsIn(text.slice(a.to, b.from));
}

/** After the comments that open the file, such as its licence. */
export function topOf(source: Text): number {
  const { text, pieces } = source;
  let first = pieces.findIndex(({ kind }) => kind !== 'comment');
  // The last of several comments belongs to a declaration that follows at once.
  const isAttached = (k: number): boolean =>
    k > 0 && lineEndsBetween(source, pieces[k - 1], pieces[k]) < 2;
  let start = first;
  while (pieces[first].kind === 'code' && isAttached(start)) start--;
  if (start > 0) first = start;
  return first ? pieces[first].from : BYTE_ORDER_MARK.exec(text)![0].length;
}

/** Before the function and what belongs to it: its comment, its pragmas, and words under `#if`. */
export function prologueOf(source: Text, item: Item): number {
  const { pieces } = source;
  let at = pieces.findIndex(
    ({ from }) => from === item.written.find(({ offset }) => offset !== undefined)!.offset,
  );
  for (let k = at - 1; k >= 0; k--) {
    const piece = pieces[k];
    if (keywordOf(piece) === 'endif') {
      const opening = pieces
        .slice(0, k)
        .findLastIndex((each) => /^(if|endif)/.test(keywordOf(each)));
      const inside = pieces.slice(opening + 1, k);
      const isPrefix = inside.every(
        (each) => !isTerminator(each) && /^(|el.*)$/.test(keywordOf(each)),
      );
      if (!isPrefix || keywordOf(pieces[opening]) === 'endif') break;
      at = k = opening;
      continue;
    }
    const startsLine = !k || lineEndsBetween(source, pieces[k - 1], piece) > 0;
    const isComment =
      piece.kind === 'comment' && startsLine && lineEndsBetween(source, piece, pieces[k + 1]) < 2;
    if (
      !isComment &&
      !/^#\s*pragma\s+(omp\s+declare\s+(simd|variant)|acc\s+routine)/.test(piece.text)
    )
      break;
    at = k;
  }
  return Math.max(pieces[at].from, topOf(source));
}

export function namesDeclaredBy(statements: readonly Node[], unit: Unit): string[] {
  return statements
    .filter(({ kind }) => kind === 'declaration')
    .flatMap(({ tokens }) => declaratorsOf(tokens, unit.typeNames).declared)
    .flatMap(({ name, kind }) => (kind === 'variable' ? name : []));
}

const calleeOf = (call: Node): string => call.get('function').first.text;

/** Whether running the statements, apart from `kept` ones, does nothing but declare and set automatic variables of their own. */
export function areInert(
  statements: readonly Node[],
  unit: Unit,
  kept: readonly Node[] = [],
): boolean {
  const automatic = statements.filter(({ tokens }) =>
    tokens.every(({ text }) => text !== 'static' && text !== 'extern'),
  );
  // New code sets a variable again that it shares with kept code, which only an initialiser allows.
  const locals = kept.length ? [] : namesDeclaredBy(automatic, unit);
  const isInert = (node: Node): boolean => {
    if (kept.includes(node)) return true;
    if (node.kind === 'call_expression' && !/^(malloc|calloc|assert)$/.test(calleeOf(node)))
      return false;
    if (node.kind === 'assignment_expression' || node.kind === 'update_expression') {
      const [target] = node.children;
      if (target.kind !== 'identifier' || !locals.includes(target.first.text)) return false;
    }
    const isFlow = node.kind.endsWith('_statement') && node.kind !== 'expression_statement';
    return !isFlow && node.children.every(isInert);
  };
  return statements.every(isInert);
}

function onlyCleansUp({ kind, children: [inner], tokens }: Node): boolean {
  if (kind === 'return_statement') return !inner || inner.kind === 'number_literal';
  const frees =
    inner?.kind === 'call_expression' && calleeOf(inner) === 'free' && tokens.length === 5;
  return kind === 'expression_statement' && (!inner || frees);
}

export interface Region {
  readonly span: CSpan;
  /** The statements before it. */
  readonly before: readonly Node[];
}

/**
 * The `scop` region, if what stands around it can stay: each statement there is among the `kept`
 * ones, or has no effect that could happen twice. `shared` are the declarations that kept code uses.
 */
export function regionOf(
  source: Text,
  whole: CSpan,
  body: Node,
  unit: Unit,
  { kept, shared }: Record<'kept' | 'shared', readonly Node[]>,
): Region | undefined {
  const [opening, closing, ...more] = within(source, whole).filter(({ text }) =>
    /^#\s*pragma\s+(end)?scop\b/.test(text),
  );
  if (!closing || more.length || /endscop/.test(opening.text)) return undefined;
  const span = { from: opening.to, to: closing.from };
  const endOf = (node: Node): number =>
    node.tokens.findLast(({ offset }) => offset !== undefined)?.offset ?? NaN;
  const before = body.children.filter((node) => endOf(node) < span.from);
  const after = body.children.filter(({ first }) => first.offset! > span.to);
  const inside = body.children.filter(
    (node) => node.first.offset! > span.from && endOf(node) < span.to,
  );
  const isWhole = before.length + inside.length + after.length === body.children.length;
  const declaresInside = namesDeclaredBy(inside, unit).some((name) =>
    after.some(({ tokens }) => tokens.some(({ text }) => text === name)),
  );
  const isKept = (node: Node): boolean =>
    kept.includes(node) ||
    (node.kind === 'declaration' &&
      node.all('declarator').every((each) => kept.includes(each) || !each.find('value')));
  const sharesInside = shared.some((node) => endOf(node) > span.from && endOf(node) < span.to);
  const canStay =
    isWhole &&
    !declaresInside &&
    !sharesInside &&
    areInert(before, unit, kept) &&
    after.every((node) => isKept(node) || onlyCleansUp(node));
  return canStay && isBalanced(source, span) ? { span, before } : undefined;
}
