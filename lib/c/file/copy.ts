// New code and the source's statements must share their state, but a static variable can be named only
// within its block. The source's statements then run in a copy, with the variable at file scope.
//
//   int tick(void) { static int n; return n++; }   static int f_n;
//   void f(int *y) { *y = tick(); }                static int f_tick(void) { return f_n++; }
//                                                  static void f_source(int *y) { *y = f_tick(); }
import type { CFallback } from '../../ir/c-file.js';
import type { CBinding } from '../../ir/c-interface.js';
import { NameSupply } from '../../ir/names.js';
import { LINKAGE, nameOf } from '../drop-in.js';
import { nodesIn, Outline, type Variable } from '../keep/outline.js';
import type { Context } from '../lower/context.js';
import type { Storage } from '../lower/places.js';
import { annotated } from '../syntax/annotations.js';
import type { Node } from '../syntax/parse.js';
import { spell, type Token } from '../syntax/tokens.js';
import type { Item } from '../syntax/unit.js';

export interface State {
  readonly storage: Storage;
  readonly binding: CBinding;
}

/** The declarator of the static variable, unless that is at file scope. */
function declaratorOf({ statics }: Context, { object }: Storage): Node | undefined {
  return [...statics].find(
    ([, entity]) => 'address' in entity && entity.address!().aims[0].base!.object === object,
  )?.[0];
}

class Copy {
  private readonly outlines = new Map<Item, Outline>();
  private readonly supply: NameSupply;
  /** The variables that go to file scope, with their new names. */
  private readonly lifted = new Map<Variable, string>();
  /** The functions that are copied, by name, with their new names. */
  readonly functions = new Map<string, string>();

  /** `items` are the functions that were read, and `state` the declarators to lift. */
  constructor(
    private readonly cx: Context,
    private readonly kernel: Item,
    private readonly items: readonly Item[],
    state: readonly Node[],
  ) {
    const { tokens, macros } = cx.unit;
    this.supply = new NameSupply([...tokens.map(({ text }) => text), ...macros.map((m) => m.name)]);
    for (const item of items) {
      const { variables } = new Outline(cx.parse(item), false);
      if (state.some((node) => variables.has(node))) this.add(item);
    }
    for (const outline of this.outlines.values()) {
      const declarations = state.flatMap((node) => outline.variables.get(node)?.declaration ?? []);
      for (const variable of outline.variables.values()) {
        if (declarations.includes(variable.declaration))
          this.lifted.set(variable, this.fresh(variable.name));
      }
    }
  }

  nameFor(state: Node): string {
    return [...this.lifted].find(([{ declarator }]) => declarator === state)![1];
  }

  /** Whether all that the copy names is in scope before the kernel, and means there what it did. */
  canStand(isVisible: (name: string) => boolean, macros: readonly string[]): boolean {
    const { unit } = this.cx;
    return [...this.outlines].every(([item, outline]) => {
      const locals = [...outline.variables.values()];
      const isLocal = (name: string): boolean => locals.some((each) => each.name === name);
      const types = outline.definitions.flatMap(({ tokens }) => tokens.map(({ text }) => text));
      const isLocalType = ({ kind, text }: Token): boolean =>
        kind === 'word' && types.includes(text) && !unit.isTypeWord(text);
      const canLift = ({ declaration }: Variable): boolean =>
        !declaration.tokens.some(isLocalType) &&
        outline.freeIn(declaration).every((each) => this.lifted.has(each));
      return (
        locals.filter((each) => this.lifted.has(each)).every(canLift) &&
        !item.tokens.some(({ text }) => macros.includes(text)) &&
        [...unit.mentions(item.tokens)].every(
          (name) => this.functions.has(name) || isLocal(name) || isVisible(name),
        )
      );
    });
  }

  get lines(): string[] {
    const names = new Map<Token, string>();
    for (const [{ declarator, uses, name }, fresh] of this.lifted) {
      const declared = declarator.tokens.find(({ text }) => text === name)!;
      for (const token of [declared, ...uses.map(({ first }) => first)]) names.set(token, fresh);
    }
    for (const [item, outline] of this.outlines) {
      for (const node of nodesIn(this.cx.parse(item))) {
        const fresh = node.kind === 'identifier' && this.functions.get(node.first.text);
        if (fresh && !outline.meaningOf(node) && !outline.isDeclared(node))
          names.set(node.first, fresh);
      }
    }
    const text = (tokens: readonly Token[]): string =>
      spell(
        tokens.map((token) => ({ ...token, text: names.get(token) ?? token.text })),
        true,
      );
    const declarations = [...new Set([...this.lifted.keys()].map((each) => each.declaration))];
    const moved = new Set(declarations.flatMap(({ tokens }) => tokens));
    const parts = [...this.outlines].map(([{ tokens }, { body }]) => {
      const head = tokens.slice(0, tokens.indexOf(body.first));
      return [
        `static ${text(head.filter((token) => !LINKAGE.test(token.text)))}`,
        text(annotated(body.tokens.filter((token) => !moved.has(token)))),
      ];
    });
    return [
      ...declarations.map(({ tokens }) => text(annotated(tokens))),
      ...(parts.length > 1 ? parts.map(([head]) => `${head};`) : []),
      ...parts.map((each) => each.join(' ')),
    ].flatMap((each) => each.split('\n'));
  }

  private fresh(name: string): string {
    return this.supply.fresh(`${nameOf(this.kernel)}_${name}`);
  }

  /** Its callers must call the copy, so they are copied too. */
  private add(item: Item): void {
    if (this.outlines.has(item)) return;
    const name = nameOf(item);
    this.outlines.set(item, new Outline(this.cx.parse(item), false));
    this.functions.set(name, this.fresh(item === this.kernel ? 'source' : name));
    for (const caller of this.items) {
      if (this.cx.unit.mentions(caller.tokens).has(name)) this.add(caller);
    }
  }
}

export interface Surroundings {
  /** The functions that were read. */
  readonly functions: readonly Item[];
  readonly parameters: readonly string[];
  /** The user's macros without arguments that are in force at the kernel. */
  readonly macros: readonly string[];
  readonly isVisible: (name: string) => boolean;
}

/** Undefined if no copy can stand before the kernel. The tokens of C++ are no longer C++. */
export function copiedSource(
  cx: Context,
  kernel: Item,
  state: readonly State[],
  { functions, parameters, macros, isVisible }: Surroundings,
): Pick<CFallback, 'state' | 'copy'> | undefined {
  const nodes = state.map(({ storage }) => declaratorOf(cx, storage));
  const copy = new Copy(
    cx,
    kernel,
    functions,
    nodes.flatMap((node) => node ?? []),
  );
  const name = copy.functions.get(nameOf(kernel));
  if (cx.isCpp || !name || !copy.canStand(isVisible, macros)) return undefined;
  return {
    state: state.map(({ binding }, k) =>
      nodes[k] ? { ...binding, parameter: copy.nameFor(nodes[k]) } : binding,
    ),
    copy: { lines: copy.lines, call: `${name}(${parameters.join(', ')});` },
  };
}
