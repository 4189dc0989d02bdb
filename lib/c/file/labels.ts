// What ties the new body to the source for a reader: the names of its numbers, and its stages.
import type { CMacro, CNamedNumber, CSpan, CStage } from '../../ir/c-file.js';
import type { Stmt } from '../../ir/stmt.js';
import { childrenOf, statementsIn } from '../../ir/walk.js';
import { literal } from '../lower/literals.js';
import type { Piece } from '../syntax/pieces.js';
import type { Source } from './index.js';

const LITERAL = /^(?:0x[\da-f]{1,7}|[1-9]\d{0,8}|(?:\d+\.\d*|\.\d+|\d+(?=e))(?:e[-+]?\d+)?f?)$/i;

export function namedNumbers(
  macros: readonly CMacro[],
  pieces: readonly Piece[],
  span: CSpan,
): CNamedNumber[] {
  const code = pieces.filter(
    ({ kind, from }) => kind === 'code' && from >= span.from && from < span.to,
  );
  const sizes = new Set<string>();
  // For each open bracket, whether it is that of a subscript or of a loop's header.
  const open: boolean[] = [];
  code.forEach(({ text }, k) => {
    if (text === '[' || text === '(')
      open.push(text === '[' || /^(for|while)$/.test(code[k - 1]?.text));
    else if (text === ']' || text === ')') open.pop();
    else if (open.includes(true)) sizes.add(text);
  });
  return macros.flatMap(({ name, parameters, body = '' }) => {
    const text = body.replace(/^\(\s*(\S+)\s*\)$/, '$1');
    if (parameters || !LITERAL.test(text)) return [];
    const location = { file: '', line: 0 };
    const value = literal({ kind: 'literal', text, gap: '', location, system: false });
    const lines = [...new Set(code.flatMap((piece) => (piece.text === name ? piece.line : [])))];
    return { name, value, lines, isSize: sizes.has(name) };
  });
}

const loopsIn = (body: readonly Stmt[]): Stmt[] =>
  body.flatMap((stmt) => (stmt.kind === 'loop' ? stmt : loopsIn(childrenOf(stmt))));

/** The nests at the top, and within a loop that only repeats several nests, such as one over time. */
function nestsIn(body: readonly Stmt[]): Stmt[] {
  const loops = loopsIn(body);
  const inner = loops.length === 1 ? nestsIn(childrenOf(loops[0])) : [];
  return inner.length > 1 ? inner : loops;
}

export function stagesOf(
  body: readonly Stmt[],
  { text, path, pieces }: Source,
  span: CSpan,
): CStage[] {
  const own = pieces.filter(
    ({ kind, from }) => kind === 'code' && from >= span.from && from < span.to,
  );
  const [top, bottom] = [own[0]?.line, own.at(-1)?.line ?? 0];
  const isOwn = ({ location }: Stmt): boolean =>
    location?.file === path && location.line >= top && location.line <= bottom;
  return nestsIn(body).flatMap((nest) => {
    const statements = statementsIn([nest]).filter(isOwn);
    const work =
      statements.findLast((stmt) => stmt.kind === 'assign' && stmt.target.indices.length) ??
      statements.at(-1);
    const { line } = work?.location ?? {};
    const code = own.filter((piece) => piece.line === line);
    if (!line || !code.length) return [];
    const lines = statements.map(({ location }) => location!.line);
    // A loop on one line is known by its body.
    const header = code.findLastIndex((piece) => piece.text === 'for');
    let start = header < 0 ? 0 : header + 2;
    for (let depth = 1; header >= 0 && depth && start < code.length; start++)
      depth += Number(code[start].text === '(') - Number(code[start].text === ')');
    const quoted = text.slice(code[start < code.length ? start : 0].from, code.at(-1)!.to);
    return {
      first: Math.min(...lines),
      last: Math.max(...lines),
      line,
      text: quoted.replace(/\s+/g, ' '),
    };
  });
}
