// Chooses the function to read, and works out how the rest of the file bears on it.
import { basename, extname } from 'node:path';
import type { CInterface } from '../ir/c-interface.js';
import { refuse } from './refuse.js';
import type { Node } from './syntax/parse.js';
import { spell, type Token } from './syntax/tokens.js';
import type { Declared, Item, Unit } from './syntax/unit.js';

/** The C target includes the headers for these by itself. */
const STANDARD_TYPE = /^(u?int\w+_t|size_t|ptrdiff_t)$/;
export const LINKAGE = /^(static|extern|_*inline_*)$/;
/** Attributes by which code runs, or data is reached, without any mention of its name. */
const UNSEEN_USE = /^_*(constructor|destructor|used|section|retain)_*$/;

export const nameOf = (item: Item): string => item.declares[0].name;

export function chooseFunction(unit: Unit, file: string, wanted?: string): Item {
  const functions = unit.items.filter(
    (item) => item.isFunction && !item.system && item.declares.length,
  );
  const top = { location: { file, line: 1 } };
  const listed = (items: readonly Item[]): string => items.slice(0, 20).map(nameOf).join(', ');
  if (!functions.length) {
    refuse(top, 'the file defines no function', 'Write the kernel as a function with a body.');
  }
  if (wanted !== undefined) {
    return (
      functions.find((item) => nameOf(item) === wanted) ??
      refuse(top, `the file defines no function ${wanted}`, `It defines: ${listed(functions)}.`)
    );
  }
  const called = new Set(
    functions
      .filter((item) => nameOf(item) !== 'main')
      .flatMap((item) => [...unit.mentions(item.tokens)].filter((name) => name !== nameOf(item))),
  );
  const preferences: ((item: Item) => boolean)[] = [
    ({ written }) => written.some(({ text }) => /^#\s*pragma\s+scop\b/.test(text)),
    (item) => nameOf(item) !== 'main',
    (item) => !called.has(nameOf(item)),
    (item) => !unit.isStatic(nameOf(item)),
    (item) => nameOf(item) === basename(file, extname(file)),
  ];
  const candidates = preferences.reduce(
    (left, prefers) => (left.some(prefers) ? left.filter(prefers) : left),
    functions,
  );
  if (candidates.length === 1) return candidates[0];
  const cause = `the kernel could be any of ${listed(candidates)}`;
  return refuse(candidates[0], cause, 'Choose one with --function NAME.');
}

/** The rest of the file: what it shares with the kernel, and what a file of its own must carry. */
export class Remainder {
  private readonly kept = new Set<Item>();
  private readonly names = new Set<string>();
  private readonly shared: ReadonlySet<string>;
  private readonly headEnd: number;

  constructor(
    private readonly unit: Unit,
    private readonly kernel: Item,
    private readonly syntax: Node,
  ) {
    this.headEnd = kernel.tokens.indexOf(syntax.get('body').first);
    for (const item of unit.items) {
      if (item === kernel || item.system) continue;
      const annotations = item.written.length > item.tokens.length ? item.written : [];
      const runsUnseen = annotations.some(
        (token) => UNSEEN_USE.test(token.text) && !item.tokens.includes(token),
      );
      for (const name of aliasedBy(annotations)) this.need(name);
      if (runsUnseen || this.exportsOf(item).length) this.keep(item);
    }
    // A file that is included elsewhere may have callers for its static functions too.
    const helpers = this.reachedFrom([kernel]).items;
    const others = unit.items.filter((item) => item.isFunction && !helpers.has(item));
    this.shared = new Set([...this.names, ...this.reachedFrom(others, kernel).names]);
  }

  /** Whether code other than the kernel can reach a file-scope variable or function. */
  shares(name: string): boolean {
    return !this.unit.isStatic(name) || this.shared.has(name);
  }

  /** `globals` are the file-scope variables that the kernel works on. */
  prototype(
    globals: readonly string[],
  ): Pick<CInterface, 'typeDefinitions' | 'returnType' | 'parameters'> {
    const head = this.kernel.tokens.slice(0, this.headEnd);
    const isCalled = this.names.has(nameOf(this.kernel));
    const nameAt = head.findIndex(({ text }) => text === nameOf(this.kernel));
    const declarator = this.syntax.get('declarator');
    const listed =
      declarator.find('parameters')?.children.filter((p) => p.find('declarator')) ?? [];
    const parameters = listed.map((node) => ({
      name: declaredName(node),
      declaration: spell(node.tokens),
    }));
    const own = new Set([nameOf(this.kernel), ...parameters.map(({ name }) => name)]);
    // A parameter may be named like its type.
    const typesInHead = [...this.unit.mentions(head)].filter(
      (name) => !own.has(name) || this.unit.typeNames.has(name),
    );
    for (const name of [...globals, ...typesInHead]) this.need(name);
    const items = this.unit.items.flatMap((item) => {
      if (item === this.kernel)
        return isCalled
          ? `${spell(head.filter(({ text }) => !/inline/.test(text) || !LINKAGE.test(text)))};`
          : [];
      return this.kept.has(item) ? spell(withoutLeadingPragmas(item), true) : [];
    });
    const needsHeaders = [...this.names].some(
      (name) => this.unit.declarationsOf(name)[0]?.system && !STANDARD_TYPE.test(name),
    );
    return {
      typeDefinitions: [
        ...(needsHeaders ? this.unit.includes : []),
        ...this.weakNames().map((name) => `#pragma weak ${name}`),
        ...items,
      ],
      returnType: spell(head.slice(0, nameAt).filter(({ text }) => !LINKAGE.test(text))),
      parameters,
    };
  }

  private exportsOf({ declares, modifiers }: Item): string[] {
    const defines = ({ kind, defined }: Declared): boolean =>
      kind === 'function' ? defined : kind === 'variable' && (defined || !modifiers.has('extern'));
    return declares
      .filter((d) => defines(d) && !this.unit.isStatic(d.name))
      .map(({ name }) => name);
  }

  /**
   * Weak copies let the outputs for several functions of one file be linked together. With a
   * static variable each output would have its own, so then the linker must object.
   */
  weakNames(): string[] {
    const kept = [...this.kept];
    const hasStaticVariable = kept.some(
      ({ modifiers, declares }) =>
        modifiers.has('static') &&
        !modifiers.has('const') &&
        declares.some(({ kind }) => kind === 'variable'),
    );
    const plain = kept.filter(({ modifiers }) => !modifiers.has('inline'));
    const names = new Set(hasStaticVariable ? [] : plain.flatMap((item) => this.exportsOf(item)));
    return [...names].filter((name) => name !== 'main');
  }

  private reachedFrom(
    roots: readonly Item[],
    barrier?: Item,
  ): { items: Set<Item>; names: Set<string> } {
    const [items, names] = [new Set<Item>(), new Set<string>()];
    const pending = [...roots];
    for (let next; (next = pending.pop());) {
      if (next === barrier || next.system || items.has(next) || (barrier && this.kept.has(next)))
        continue;
      items.add(next);
      for (const name of this.unit.mentions(next.tokens)) {
        names.add(name);
        pending.push(...this.unit.declarationsOf(name));
      }
    }
    return { items, names };
  }

  private keep(item: Item): void {
    const { items, names } = this.reachedFrom([item], this.kernel);
    for (const each of items) this.kept.add(each);
    for (const name of names) this.names.add(name);
  }

  private need(name: string): void {
    this.names.add(name);
    for (const item of this.unit.declarationsOf(name)) this.keep(item);
  }
}

/** The attribute `alias("table")` names a variable in a string. */
function aliasedBy(written: readonly Token[]): string[] {
  return written.flatMap(({ text }, k) =>
    /^_*alias_*$/.test(written[k - 2]?.text) && text.startsWith('"') ? text.slice(1, -1) : [],
  );
}

function withoutLeadingPragmas({ written }: Item): readonly Token[] {
  return written.slice(written.findIndex(({ kind }) => kind !== 'pragma'));
}

function declaredName(node: Node): string {
  const inner =
    node.find('declarator') ?? (node.kind.endsWith('parenthesized_declarator') && node.children[0]);
  return inner ? declaredName(inner) : node.first.text;
}
