// What kept code may read and write, told from the names in it.
import { type Node, withoutParentheses } from '../syntax/parse.js';
import { closingOf, type Token } from '../syntax/tokens.js';
import type { Item, Unit } from '../syntax/unit.js';
import { hasWord, isNumeric, nodesIn, type Outline, withoutValue } from './outline.js';

/** They change nothing that a kernel can see. */
const READERS =
  /^(v?f?printf|f?puts|f?putc|putchar|fwrite|fflush|perror|clock|difftime|s?rand|omp_get_wtime|strlen|str(n?)cmp|memcmp|l*abs|(f?abs|sqrt|exp|log(10|2)?|pow|sin|cos|floor|ceil)f?)$/;
/** They change only what their arguments lead to. */
const WRITERS =
  /^(time|gettimeofday|clock_gettime|[sf]?scanf|fread|fgets|f?getc|fopen|fclose|sn?printf|mem(set|cpy|move)|[mc]alloc|aligned_alloc|free)$/;

/** In rising order. Only a call that may do `anything` can also end the program. */
const EFFECTS = ['reads', 'writes', 'anything'] as const;
export type Effect = (typeof EFFECTS)[number];

const worst = (effects: readonly Effect[]): Effect =>
  EFFECTS.findLast((effect) => effects.includes(effect)) ?? 'reads';

const kindOf = (item: Item | undefined, name: string): string | undefined =>
  item?.declares.find((declared) => declared.name === name)?.kind;

const known = new WeakMap<Item, Effect>();

/** Whether the bracket at `k` closes right before the arguments of a call, as in `(*s->done)(s)` or `table[k](s)`. */
function startsCallee(unit: Unit, tokens: readonly Token[], k: number): boolean {
  if (!/^[([]$/.test(tokens[k].text) || tokens[closingOf(tokens, k) + 1]?.text !== '(')
    return false;
  const isHead = /^(if|for|while|switch)$/.test(tokens[k - 1].text);
  return !isHead && !unit.isTypeWord(tokens[k + 1].text);
}

function effectOfHelper(unit: Unit, item: Item): Effect {
  if (known.has(item)) return known.get(item)!;
  // What a recursive call finds.
  known.set(item, 'anything');
  const body = item.tokens.slice(item.tokens.findIndex(({ text }) => text === '{'));
  const effects = body.map(({ text, kind }: Token, k): Effect => {
    const [before, after] = [body[k - 1]?.text, body[k + 1]?.text];
    if (text === 'static' || /^_*asm/.test(text) || startsCallee(unit, body, k)) return 'anything';
    if (kind !== 'word' || /^(if|for|while|switch|return|sizeof)$/.test(text)) return 'reads';
    if (after === '(')
      return before === '.' || before === '->' ? 'anything' : effectOfCall(unit, text);
    const named = unit.definitionOf(text);
    const isShared = kindOf(named, text) === 'variable' && !named!.system;
    return isShared || kindOf(named, text) === 'function' ? 'anything' : 'reads';
  });
  known.set(item, worst([...effects, 'writes']));
  return known.get(item)!;
}

function effectOfCall(unit: Unit, name: string): Effect {
  const item = unit.definitionOf(name);
  if (item?.isFunction && !item.system) return effectOfHelper(unit, item);
  if (item && !item.system) return 'anything';
  const plain = name.replace(/^__builtin_|^__(?=\w+_chk$)|_chk$/g, '');
  return READERS.test(plain) ? 'reads' : WRITERS.test(plain) ? 'writes' : 'anything';
}

/** The worst that the calls in `node` may do. */
export function effectOfCalls(unit: Unit, node: Node, isLocal: (name: Node) => boolean): Effect {
  const effects = nodesIn(node).map((each): Effect => {
    if (each.kind === 'string_literal') return /%[hl]*n/.test(each.first.text) ? 'writes' : 'reads';
    if (each.kind !== 'call_expression') return 'reads';
    const callee = each.get('function');
    const isNamed = callee.kind === 'identifier' && !isLocal(callee);
    return isNamed ? effectOfCall(unit, callee.first.text) : 'anything';
  });
  return worst(effects);
}

/** The identifier from which the target of an assignment is reached. */
export interface Assigned {
  readonly root: Node;
  /** The target is the variable itself, not what it leads to. */
  readonly isWhole: boolean;
}

export function assignedIn(node: Node, outline: Outline): Assigned[] {
  // In `k[a]` the array is between the brackets.
  const isNumber = (base: Node): boolean => {
    const variable = outline.meaningOf(base);
    const isScalar = isNumeric(variable) && !hasWord(withoutValue(variable!.declarator), '[');
    return base.kind === 'number_literal' || isScalar;
  };
  const rootsOf = (target: Node): Node[] =>
    target.kind === 'identifier'
      ? [target]
      : target.children.flatMap((child) =>
          child.role === 'index' && !isNumber(target.children[0]) ? [] : rootsOf(child),
        );
  return nodesIn(node).flatMap(({ kind, children }) => {
    if (kind !== 'assignment_expression' && kind !== 'update_expression') return [];
    const target = withoutParentheses(children[0]);
    return rootsOf(target).map((root) => ({ root, isWhole: root === target }));
  });
}

/** Whether it is a variable of the user's file that may be or hold a pointer. */
export function holdsPointers(unit: Unit, name: string): boolean {
  const item = unit.definitionOf(name);
  if (kindOf(item, name) !== 'variable' || item!.system) return false;
  return [...namesBehind(unit, item!.tokens)]
    .flatMap((each) => unit.declarationsOf(each))
    .some(({ tokens }) => tokens.some(({ text }) => text === '*'));
}

/** The names of the file that the tokens mention, directly or through what they mention. */
export function namesBehind(unit: Unit, tokens: readonly Token[]): Set<string> {
  const names = unit.mentions(tokens);
  for (const name of names) {
    for (const item of unit.declarationsOf(name).filter(({ system }) => !system)) {
      for (const each of unit.mentions(item.tokens)) names.add(each);
    }
  }
  return names;
}
