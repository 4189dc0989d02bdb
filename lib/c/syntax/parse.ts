// Parses one item with tree-sitter. Its grammar guesses which names are types, and guesses wrongly
// for `(real) -x`, so it is shown a skeleton in which each token has a stand-in that leaves no doubt.
import { createRequire } from 'node:module';
import type { Parser, TreeCursor } from 'web-tree-sitter';
import type { Location } from '../../ir/errors.js';
import { refuse } from '../refuse.js';
import { cppMarks } from './cpp-marks.js';
import {
  ASSEMBLY,
  BASE_TYPES,
  MODIFIERS,
  POTENT_ATTRIBUTE,
  STATEMENT_WORDS,
  TAGS,
  TYPEOF,
} from './keywords.js';
import { closingOf, spell, type Token } from './tokens.js';
import { declaratorsOf, type Item, type Unit } from './unit.js';

const MOST_DEPTH = 700;
export const FOREIGN = 'the kernel uses C++ that has no form in C';

/** A node of tree-sitter-c's grammar, over the real tokens. */
export class Node {
  readonly children: Node[] = [];
  /** The token of its `operator` field. */
  operator = '';

  constructor(
    readonly kind: string,
    readonly role: string | undefined,
    private readonly source: readonly Token[],
    private readonly from: number,
    private readonly to: number,
  ) {}

  get first(): Token {
    return this.source[this.from];
  }

  get tokens(): readonly Token[] {
    return this.source.slice(this.from, this.to);
  }

  get location(): Location {
    return this.first.location;
  }

  /** For messages: shortened, and in backquotes. */
  get quoted(): string {
    const text = spell(this.tokens.slice(0, 40));
    return `\`${text.length > 60 ? `${text.slice(0, 57)}...` : text}\``;
  }

  /** The child in a field that the grammar requires. */
  get(role: string): Node {
    return this.find(role)!;
  }

  find(role: string): Node | undefined {
    return this.children.find((child) => child.role === role);
  }

  all(role: string): Node[] {
    return this.children.filter((child) => child.role === role);
  }
}

export function withoutParentheses(node: Node): Node {
  return node.kind === 'parenthesized_expression' ? withoutParentheses(node.children[0]) : node;
}

let loading: Promise<Parser> | undefined;

export function loadParser(): Promise<Parser> {
  return (loading ??= (async () => {
    const { Language, Parser } = await import('web-tree-sitter');
    await Parser.init();
    const grammar = createRequire(import.meta.url).resolve('tree-sitter-c/tree-sitter-c.wasm');
    return new Parser().setLanguage(await Language.load(grammar));
  })());
}

/** One stand-in a token. The first word of a type is `int`; every other specifier is `const`. */
function skeleton(tokens: readonly Token[], unit: Unit): string[] {
  const localTypes = new Set<string>();
  const typeNames = { has: (name: string) => localTypes.has(name) || unit.typeNames.has(name) };
  const tagBodyEnds = new Set<number>();
  let typed = false;
  return tokens.map(({ text, kind }, k) => {
    const [before, after] = [tokens[k - 1]?.text, tokens[k + 1]?.text];
    if (text === 'typedef') {
      for (const { name } of declaratorsOf(tokens, typeNames, k).declared) localTypes.add(name);
    }
    if (text === '{' && (TAGS.has(before) || TAGS.has(tokens[k - 2]?.text))) {
      tagBodyEnds.add(closingOf(tokens, k));
    }
    if (MODIFIERS.has(text)) return 'const';
    const wasTyped = typed;
    // A reference of C++ is parsed as a pointer, and told from one by its token.
    const opensDeclarator =
      before === '(' && (BASE_TYPES.has(tokens[k - 2]?.text) || typeNames.has(tokens[k - 2]?.text));
    if (text === '&' && (wasTyped || opensDeclarator)) {
      typed = false;
      return '*';
    }
    const isMember = before === '.' || before === '->';
    const isType = BASE_TYPES.has(text) || (!typed && !isMember && typeNames.has(text));
    typed = isType || TAGS.has(text) || (kind === 'word' && TAGS.has(before)) || tagBodyEnds.has(k);
    if (isType) return wasTyped ? 'const' : 'int';
    if (kind === 'literal') return text.endsWith('"') ? '""' : '0';
    if (kind !== 'word' || STATEMENT_WORDS.has(text) || TAGS.has(text)) return text;
    // A number cannot start the type of a cast, as the name in `(a[i]) * b` could.
    const inDeclarator = BASE_TYPES.has(tokens[k - 2]?.text) || typeNames.has(tokens[k - 2]?.text);
    return before === '(' && !inDeclarator && [')', '[', '(', '*'].includes(after) ? '0' : 'x';
  });
}

function refuseExtensions({ written, tokens, isFunction }: Item): void {
  const attribute = written.find(
    ({ text }, k) => POTENT_ATTRIBUTE.test(text) && !tokens.includes(written[k]),
  );
  if (attribute) {
    refuse(attribute, `the attribute ${attribute.text} is not supported`, 'Write it in plain C.');
  }
  for (const token of tokens) {
    const foreign = cppMarks.get(token)?.foreign;
    if (foreign) {
      const where = token === tokens.at(-1) ? tokens[0] : token;
      const remedy =
        'Write the kernel as plain functions on numbers, arrays and structs: templates and classes are not read.';
      refuse(where, `${FOREIGN}: ${foreign}`, remedy);
    }
    if (isFunction && ASSEMBLY.has(token.text)) {
      refuse(token, 'inline assembly has unknown effects', 'Write it in plain C.');
    }
    if (TYPEOF.has(token.text) || ['_Generic', '_Alignof', '__alignof__'].includes(token.text)) {
      refuse(token, `${token.text} is not supported`, 'Spell out the type or the value.');
    }
  }
}

function refusePacking({ tokens }: Item, unit: Unit): void {
  const definesStruct = tokens.some(
    ({ text }, k) => text === 'struct' && [1, 2].some((n) => tokens[k + n]?.text === '{'),
  );
  const open: Token[] = [];
  for (const token of definesStruct ? unit.tokens : []) {
    if (token === tokens.at(-1)) break;
    const words =
      token.kind === 'pragma' && /^#\s*pragma\s+pack\s*\((.*)\)/.exec(token.text)?.[1].trim();
    if (typeof words !== 'string') continue;
    if (words === '' || words.startsWith('pop')) open.pop();
    else open.push(token);
  }
  if (open.length)
    refuse(open[0], '#pragma pack is not supported', 'Use structs of natural layout.');
}

export function parseItem(parser: Parser, item: Item, unit: Unit): Node {
  refuseExtensions(item);
  refusePacking(item, unit);
  const { tokens } = item;
  // With one token a line, a row number is a position in `tokens`.
  const tree = parser.parse(skeleton(tokens, unit).join('\n'))!;
  const cursor = tree.walk();
  const convert = (at: TreeCursor, depth: number): Node => {
    const from = Math.min(at.startPosition.row, tokens.length - 1);
    const isName = at.nodeType === 'number_literal' && tokens[from].kind === 'word';
    const kind = isName ? 'identifier' : at.nodeType;
    const role = at.currentFieldName ?? undefined;
    const node = new Node(kind, role, tokens, from, at.endPosition.row + 1);
    if (depth > MOST_DEPTH) {
      const cause = `an expression or statement nests more than ${MOST_DEPTH} deep`;
      refuse(node, cause, 'Break it up, or write it as a loop.');
    }
    const unreadable = (): never =>
      refuse(node, `cannot read the syntax at ${node.quoted}`, 'Write it in standard C99.');
    if (kind === 'ERROR') unreadable();
    if (!at.gotoFirstChild()) return node;
    do {
      if (at.nodeIsMissing) unreadable();
      if (at.nodeIsNamed) node.children.push(convert(at, depth + 1));
      else if (at.currentFieldName === 'operator') node.operator = at.nodeType;
    } while (at.gotoNextSibling());
    at.gotoParent();
    return node;
  };
  try {
    return convert(cursor, 0).children[0];
  } finally {
    cursor.delete();
    tree.delete();
  }
}
