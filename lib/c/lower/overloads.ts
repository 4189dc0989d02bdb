// In C++ a name or an operator may have several meanings. Only one is read, so it must be the one
// that the compiler picks.
import { refuse } from '../refuse.js';
import { cppMarks, isInScope, scopeOf } from '../syntax/cpp-marks.js';
import { type Node, withoutParentheses } from '../syntax/parse.js';
import { closingOf, isOpening, type Token } from '../syntax/tokens.js';
import type { Item, Unit } from '../syntax/unit.js';
import type { Context } from './context.js';
import { evaluate, type Operand } from './expressions.js';
import { sameElements } from './places.js';
import { type CType, isIndexable } from './types.js';

/** The functions of the name that a call sees: those of the innermost namespace that has some. */
export function candidatesFor(cx: Context, callee: Token, name: string): Item[] {
  const all = cx.unit.declarationsOf(name).filter((item) => scopeOf(item.tokens) !== undefined);
  if (!all.length) return [];
  const qualifier = cppMarks.get(callee)?.qualifier;
  const caller = cx.unit.definitionOf(cx.callers.at(-1) ?? name)!;
  const seen = all.filter(({ tokens }) =>
    qualifier
      ? `::${scopeOf(tokens)}`.endsWith(`::${qualifier}`)
      : isInScope(tokens, caller.tokens),
  );
  const depth = ({ tokens }: Item): number => scopeOf(tokens)!.length;
  const nearest = seen.filter((item) => depth(item) === Math.max(...seen.map(depth)));
  return nearest.length || qualifier === 'std' ? nearest : all;
}

/** Its parameters without names and default values, an array as a pointer. */
function typesOf(cx: Context, { tokens }: Item, name: string): string {
  const open = tokens.findIndex(({ text }) => text === name) + 1;
  const words: string[] = [];
  for (let [k, end, isValue] = [open + 1, closingOf(tokens, open), false]; k < end; k++) {
    const { text, kind } = tokens[k];
    isValue = text === '=' || (isValue && text !== ',');
    if (isOpening(tokens[k]) && (isValue || text === '[')) k = closingOf(tokens, k);
    const isType = kind !== 'word' || cx.unit.isTypeWord(text);
    if (!isValue && isType && !/^(const|_*restrict_*|struct|enum)$/.test(text))
      words.push(text === '[' ? '*' : text);
  }
  return words.join(' ').replace(/^void$/, '');
}

export const isOverloaded = (cx: Context, name: string): boolean =>
  cx.isCpp &&
  new Set(
    cx.unit
      .declarationsOf(name)
      .filter(
        ({ tokens, declares }) => declares[0].kind === 'function' && scopeOf(tokens) !== undefined,
      )
      .map((item) => typesOf(cx, item, name)),
  ).size > 1;

function isExactly(type: CType, argument: Operand): boolean {
  if (argument.kind === 'value')
    return type.kind === 'scalar' && type.element === argument.value.type;
  if (!('type' in argument)) return false;
  if (argument.kind !== 'array') return sameElements(type, argument.type);
  return isIndexable(type) && sameElements(type.of, argument.type.of);
}

/** Refuses the call unless it surely means `item`, whose parameters have the `types`. */
export function requireMeant(
  cx: Context,
  node: Node,
  item: Item,
  types: () => readonly CType[],
  args: readonly Operand[],
): void {
  const { name } = item.declares[0];
  if (!cx.isCpp || cx.unit.declarationsOf(name).length < 2) return;
  const candidates = candidatesFor(cx, withoutParentheses(node.get('function')).first, name);
  const own = typesOf(cx, item, name);
  const isAlone = candidates.every((each) => typesOf(cx, each, name) === own);
  const isBest = (): boolean => types().every((type, k) => isExactly(type, args[k]));
  if (candidates.includes(item) && (isAlone || isBest())) return;
  refuse(node, `${node.quoted} may call another ${name}`, 'Give each a name of its own.');
}

export function operatorsOnEnums(unit: Unit): Set<string> {
  const isEnum = ({ text }: Token): boolean =>
    text === 'enum' ||
    (unit.typeNames.has(text) && unit.definitionOf(text)!.tokens[1].text === 'enum');
  return new Set(
    unit.items.flatMap(({ tokens }) => {
      const operator = cppMarks.get(tokens.at(-1)!)?.operator;
      return operator && tokens.some(isEnum) ? operator : [];
    }),
  );
}

/** Refuses an operator on an enumeration, if the file has its own version of that operator. */
export function requireBuiltIn(cx: Context, node: Node): void {
  if (!cx.ownOperators.has(node.operator)) return;
  for (const child of node.children.map(withoutParentheses)) {
    if (/^(binary|unary|update|assignment)_|^field_identifier/.test(child.kind)) continue;
    const [, operand] = cx.capture(() => evaluate(cx, child));
    if ('isEnum' in (operand.kind === 'scalar' ? operand.type : operand)) {
      const cause = `${node.quoted} may call the file's own operator${node.operator}`;
      refuse(node, cause, 'Convert the enumeration to int, or call a function.');
    }
  }
}
