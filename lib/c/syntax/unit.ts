// An index of the file's top-level declarations. Only those that the kernel uses are ever parsed.
import type { Location } from '../../ir/errors.js';
import { refuse } from '../refuse.js';
import { significant } from './annotations.js';
import { ANNOTATIONS, BASE_TYPES, MODIFIERS, TAGS, TYPEOF } from './keywords.js';
import type { Macro } from './macros.js';
import { closingOf, isOpening, type Token, type Tokens } from './tokens.js';

export interface Declared {
  /** An identifier, or a tag such as `struct pixel`. */
  readonly name: string;
  readonly kind: 'type' | 'constant' | 'function' | 'variable';
  /** It has a body or an initialiser. */
  defined: boolean;
}

/** One declaration or function definition at file scope. */
export interface Item {
  /** As written. */
  readonly written: readonly Token[];
  /** Without pragmas and annotations. */
  readonly tokens: readonly Token[];
  readonly declares: readonly Declared[];
  readonly modifiers: ReadonlySet<string>;
  readonly isFunction: boolean;
  readonly system: boolean;
  readonly location: Location;
}

/** The tags that `tokens` define, and the constants of their enums. */
export function definedTags(tokens: readonly Token[]): Declared[] {
  return tokens.flatMap(({ text }, k) => {
    if (!TAGS.has(text)) return [];
    const open = tokens[k + 1]?.kind === 'word' ? k + 2 : k + 1;
    if (tokens[open]?.text !== '{') return [];
    const found: Declared[] = [];
    if (open > k + 1) {
      found.push({ name: `${text} ${tokens[k + 1].text}`, kind: 'type', defined: true });
    }
    for (let at = open + 1, end = closingOf(tokens, open); text === 'enum' && at < end; at++) {
      if (isOpening(tokens[at])) at = closingOf(tokens, at);
      else if (at === open + 1 || tokens[at - 1].text === ',') {
        found.push({ name: tokens[at].text, kind: 'constant', defined: true });
      }
    }
    return found;
  });
}

/** What the declaration that starts at `from` declares, told from its tokens alone. */
export function declaratorsOf(
  tokens: readonly Token[],
  typeNames: Pick<ReadonlySet<string>, 'has'>,
  from = 0,
): { declared: Declared[]; modifiers: Set<string> } {
  const declared: Declared[] = [];
  const modifiers = new Set<string>();
  let [typed, named] = [false, false];
  for (let k = from; k < tokens.length && tokens[k].text !== ';'; k++) {
    const { text, kind } = tokens[k];
    if (named && (text === '=' || text === '{')) declared.at(-1)!.defined = true;
    if (text === ',') named = false;
    else if (text === '{' || (named && isOpening(tokens[k]))) k = closingOf(tokens, k);
    else if (named || kind !== 'word') continue;
    else if (MODIFIERS.has(text)) modifiers.add(text);
    else if (TAGS.has(text) || TYPEOF.has(text)) {
      typed = true;
      if (TYPEOF.has(text)) k = closingOf(tokens, k + 1);
      else if (tokens[k + 1]?.kind === 'word') k++;
    } else if (BASE_TYPES.has(text) || (!typed && typeNames.has(text))) typed = true;
    else {
      const value = tokens[k + 1]?.text === '(' ? 'function' : 'variable';
      declared.push({
        name: text,
        kind: modifiers.has('typedef') ? 'type' : value,
        defined: false,
      });
      named = true;
    }
  }
  return { declared, modifiers };
}

/** Where the item that starts at `from` ends, and whether it does so with a function's body. */
function extentOf(tokens: readonly Token[], from: number): { end: number; isFunction: boolean } {
  let [previous, initialised] = ['', false];
  for (let k = from; k < tokens.length; k++) {
    const { text, kind } = tokens[k];
    if (text === ';') return { end: k, isFunction: false };
    if (text === '{' && previous === '') {
      const remedy = 'Give the types inside the parentheses: void f(int n, float a[n]).';
      refuse(tokens[k], 'a function has an old-style parameter list', remedy);
    }
    if (ANNOTATIONS.has(text)) k = closingOf(tokens, k + 1);
    else if (kind !== 'pragma') {
      if (isOpening(tokens[k])) k = closingOf(tokens, k);
      if (text === '{' && previous === '(' && !initialised) return { end: k, isFunction: true };
      initialised ||= text === '=';
      previous = text;
    }
  }
  return { end: tokens.length - 1, isFunction: false };
}

export class Unit {
  readonly items: Item[] = [];
  readonly typeNames = new Set<string>();
  readonly includes: readonly string[];
  readonly tokens: readonly Token[];
  readonly macros: readonly Macro[];
  private readonly byName = new Map<string, Item[]>();

  constructor({ tokens, includes, macros }: Tokens) {
    this.tokens = tokens;
    this.macros = macros;
    this.includes = includes;
    for (let from = 0; from < tokens.length;) {
      const { end, isFunction } = extentOf(tokens, from);
      this.add(tokens.slice(from, end + 1), isFunction);
      from = end + 1;
    }
  }

  /** Every item that declares `name`, in order. */
  declarationsOf(name: string): readonly Item[] {
    return this.byName.get(name) ?? [];
  }

  /** The item that says most about `name`. */
  definitionOf(name: string): Item | undefined {
    const items = this.declarationsOf(name);
    return (
      items.find(({ declares }) => declares.some((d) => d.name === name && d.defined)) ??
      items.find(({ modifiers }) => !modifiers.has('extern')) ??
      items[0]
    );
  }

  isTypeWord(word: string): boolean {
    return [BASE_TYPES, MODIFIERS, TAGS, this.typeNames].some((words) => words.has(word));
  }

  isStatic(name: string): boolean {
    return this.declarationsOf(name).some(({ modifiers }) => modifiers.has('static'));
  }

  /** The file-scope names that `tokens` may refer to. */
  mentions(tokens: readonly Token[]): Set<string> {
    const names = tokens.flatMap(({ text, kind }, k) => {
      const before = tokens[k - 1]?.text;
      if (kind !== 'word' || before === '.' || before === '->') return [];
      return TAGS.has(before) ? `${before} ${text}` : text;
    });
    return new Set(names.filter((name) => this.byName.has(name)));
  }

  private add(written: readonly Token[], isFunction: boolean): void {
    const tokens = significant(written);
    if (tokens.length < 2) return;
    const { declared, modifiers } = declaratorsOf(tokens, this.typeNames);
    const declares = isFunction ? declared : [...declared, ...definedTags(tokens)];
    const { system, location } = tokens[0];
    const item = { written, tokens, declares, modifiers, isFunction, system, location };
    this.items.push(item);
    for (const { name, kind } of declares) {
      if (kind === 'type') this.typeNames.add(name);
      if (!this.byName.get(name)?.push(item)) this.byName.set(name, [item]);
    }
  }
}
