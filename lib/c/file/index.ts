// Describes the user's file to the C target, which replaces one body in it.
import type { CFallback, CFile, CMacro, CNames, CRegion } from '../../ir/c-file.js';
import type { CBinding } from '../../ir/c-interface.js';
import type { Stmt } from '../../ir/stmt.js';
import { nameOf } from '../drop-in.js';
import { hasWord, isNumeric } from '../keep/outline.js';
import type { Context } from '../lower/context.js';
import type { Storage } from '../lower/places.js';
import { isOverloaded } from '../lower/overloads.js';
import { isInScope } from '../syntax/cpp-marks.js';
import type { Decoded } from '../syntax/decode.js';
import { directiveOf, macrosAt } from '../syntax/macros.js';
import type { Node } from '../syntax/parse.js';
import type { Piece } from '../syntax/pieces.js';
import type { Token } from '../syntax/tokens.js';
import type { Item, Unit } from '../syntax/unit.js';
import { copiedSource, type State, type Surroundings } from './copy.js';
import { macrosBehind, MentionFinder, WrittenFile } from './guards.js';
import { namedNumbers, stagesOf } from './labels.js';
import { areInert, bodySpan, namesDeclaredBy, prologueOf, regionOf, topOf } from './places.js';

export interface Source extends Decoded {
  readonly path: string;
  readonly pieces: readonly Piece[];
  /** The names of the macros that the user passed with `-D`. */
  readonly given: readonly string[];
}

const isFeature = (name: string): boolean =>
  /^_\w+_SOURCE$|^__STDC_WANT|^_(FILE_OFFSET|TIME)_BITS$|^_USE_MATH/.test(name);

export function namesAt(
  unit: Unit,
  item: Item,
  locals: readonly string[],
  used: readonly Item[],
): CNames {
  const open = item.tokens.find(({ text }) => text === '{')!;
  const macros = [...macrosAt(unit.macros, unit.tokens.indexOf(open)).values()];
  const ofUser = macros.filter(({ origin }) => origin !== 'system');
  const declared = (items: readonly Item[]): string[] =>
    items.flatMap(({ declares }) => declares.map(({ name }) => name));
  const earlier = unit.items.slice(0, unit.items.indexOf(item));
  const isPublic = (name: string): boolean => !name.startsWith('__');
  return {
    own: [
      ...declared(unit.items.filter(({ system }) => !system)),
      ...ofUser.map(({ name }) => name),
      ...locals,
    ],
    standard: [
      ...declared(earlier.filter(({ system }) => system)),
      ...macros.flatMap(({ name, origin }) => (origin === 'system' ? name : [])),
    ].filter(isPublic),
    macros: macros.flatMap(({ name, parameters }) => (parameters || !isPublic(name) ? [] : name)),
    written: [
      ...new Set(
        used.flatMap(({ tokens }) =>
          tokens.flatMap(({ kind, text }) => (kind === 'word' ? text : [])),
        ),
      ),
    ],
    features: ofUser.filter(({ name }) => isFeature(name)).map(directiveOf),
  };
}

/** A function of the file, and the places in and around it. */
export class Site {
  /** Undefined if a macro or a header supplies the braces. */
  readonly body;
  readonly region;

  constructor(
    private readonly source: Source,
    private readonly cx: Context,
    private readonly item: Item,
  ) {
    const syntax = cx.parse(item).get('body');
    this.body = bodySpan(source, item, syntax);
    const kept = [...cx.keeper.barriers.values()].map(({ node }) => node);
    const shared = [...cx.keeper.variables.all].flatMap(({ isParameter, declaration }) =>
      isParameter ? [] : declaration,
    );
    this.region = this.body && regionOf(source, this.body, syntax, cx.unit, { kept, shared });
  }

  private get statements(): readonly Node[] {
    return this.cx.parse(this.item).get('body').children;
  }

  /** The locals that may stay in scope around new code. */
  get locals(): string[] {
    const lastStatic = this.statements.findLastIndex(({ tokens }) => tokens[0].text === 'static');
    const ahead = this.statements.slice(
      0,
      Math.max(lastStatic + 1, this.region?.before.length ?? 0),
    );
    return namesDeclaredBy(ahead, this.cx.unit);
  }

  isVisible(name: string): boolean {
    const { items } = this.cx.unit;
    return this.cx.unit
      .declarationsOf(name)
      .some(
        (each) =>
          items.indexOf(each) < items.indexOf(this.item) &&
          isInScope(each.tokens, this.item.tokens),
      );
  }

  private isAtFileScope({ variable, location }: Storage): boolean {
    return this.cx.unit.definitionOf(variable)?.location === location;
  }

  sharedState(state: readonly State[], hidden: readonly string[]): CBinding[] | undefined {
    const outer = state.filter(({ storage }) => this.isAtFileScope(storage));
    const canName = outer.every(
      ({ storage: { variable } }) => this.isVisible(variable) && !hidden.includes(variable),
    );
    return canName ? outer.map(({ binding }) => binding) : undefined;
  }

  /** The source's own statements can run instead of new code only if both use the same `state`. */
  fallback(
    state: readonly State[],
    hidden: readonly string[],
    around: Pick<Surroundings, 'functions' | 'parameters'>,
  ): CFallback | undefined {
    const { statements, cx, item } = this;
    if (!this.sharedState(state, hidden)) return undefined;
    const kept = [...cx.keeper.variables.all].filter(
      ({ declaration, isParameter }) =>
        !isParameter && hasWord(declaration, 'static') && !cx.keeper.plan.isKept(declaration),
    );
    const changing = kept.filter(
      (each) => !(isNumeric(each) && hasWord(each.declaration, 'const')),
    );
    const own = state.filter((each) => !this.isAtFileScope(each.storage));
    const positions = [
      ...changing.map(({ declaration }) => statements.indexOf(declaration)),
      ...own.map(({ storage: { variable, location } }) =>
        statements.findIndex(
          (node) =>
            node.location === location && namesDeclaredBy([node], cx.unit).includes(variable),
        ),
      ),
    ];
    const last = Math.max(-1, ...positions);
    const end = last < 0 ? this.body!.from - 1 : statements[last].tokens.at(-1)!.offset;
    const isAhead = !positions.includes(-1) && areInert(statements.slice(0, last + 1), cx.unit);
    if (isAhead && end !== undefined) {
      const declared = changing.flatMap(
        ({ name }) => cx.keeper.variables.declarations.get(name) ?? [],
      );
      return { at: end + 1, state: state.map(({ binding }) => binding), declared };
    }
    if (changing.length) return undefined;
    const macros = [...macrosAt(cx.unit.macros, cx.unit.tokens.indexOf(item.tokens[0])).values()]
      .filter(({ origin, parameters }) => origin !== 'system' && !parameters)
      .map(({ name }) => name);
    const isVisible = (name: string): boolean => this.isVisible(name);
    const copied = copiedSource(cx, item, state, { ...around, macros, isVisible });
    return copied && { ...copied, at: this.body!.from };
  }

  private directivesBetween(from: number, to: number): string[] {
    return this.cx.unit.macros
      .filter(({ position }) => position > from && position <= to)
      .map(directiveOf);
  }

  private describeRegion(): CRegion | undefined {
    const { region, item, cx } = this;
    if (!region) return undefined;
    const [opening, closing] = item.written.filter(({ text }) =>
      /^#\s*pragma\s+(end)?scop\b/.test(text),
    );
    if (!closing) return undefined;
    const [from, to] = [opening, closing].map((token) => cx.unit.tokens.indexOf(token));
    const keptWhere = (test: (position: number) => boolean): string[] =>
      [...cx.keeper.barriers.values()].flatMap(({ node, callee }) =>
        test(cx.unit.tokens.indexOf(node.first)) ? callee : [],
      );
    return {
      ...region.span,
      line: opening.location.line,
      locals: namesDeclaredBy(region.before, cx.unit),
      directives: this.directivesBetween(from, to),
      keptBefore: keptWhere((position) => position < from),
      keptAfter: keptWhere((position) => position > to),
    };
  }

  /** `items` are those that were read for the kernel, and `body` is what became of them. */
  describe(
    items: readonly Item[],
    body: readonly Stmt[],
    hidden: readonly string[],
  ): Omit<CFile, 'weak' | 'aliases' | 'fallback'> {
    const { source, item, cx, region } = this;
    const { unit } = cx;
    const span = region?.span ?? this.body!;
    const positionOf = (token: Token): number => unit.tokens.indexOf(token);
    const [open, close] = [this.cx.parse(item).get('body').first, item.tokens.at(-1)!].map(
      positionOf,
    );
    const main = new WrittenFile(source.pieces);
    const finder = new MentionFinder(main, source.path, main.conditionsAround(span.from));
    const defined = macrosAt(unit.macros, open);
    const guards = new Map<string, CMacro>();
    const distantGuards: { at: number; macros: CMacro[] }[] = [];
    for (const each of items.filter(({ system }) => !system)) {
      const [start] = each.tokens;
      const seen = each === item ? defined : macrosAt(unit.macros, positionOf(start));
      const macros = macrosBehind(finder.of(each), seen);
      const differs = ({ name }: CMacro): boolean => seen.get(name) !== defined.get(name);
      for (const macro of macros) if (!differs(macro)) guards.set(macro.name, macro);
      if (macros.some(differs) && start.offset !== undefined)
        distantGuards.push({ at: prologueOf(source, each), macros: macros.filter(differs) });
    }
    const own = items.filter(({ system }) => !system).flatMap(({ declares }) => declares);
    const isVisible = (name: string): boolean =>
      this.isVisible(name) && !hidden.includes(name) && !defined.has(name);
    const enumerators = own.flatMap(({ name, kind }) => {
      const entity = kind === 'constant' && isVisible(name) && cx.fileScope.find(name);
      const isUsed = items.some(
        ({ tokens, declares }) =>
          tokens.some(({ text }) => text === name) && declares.every((d) => d.name !== name),
      );
      return entity && isUsed && entity.kind === 'value' && entity.value.kind === 'constant'
        ? { name, value: Number(entity.value.value) }
        : [];
    });
    // What only an assertion or a dead branch names was never read.
    const named = (cx.isCpp ? [] : [...unit.mentions(item.tokens)]).flatMap((name) => {
      const { system, modifiers, declares } = unit.definitionOf(name)!;
      return system || modifiers.has('volatile') ? [] : declares.filter((d) => d.name === name);
    });
    const statics = [...own, ...named].flatMap(({ name, kind }) =>
      /^(function|variable)$/.test(kind) &&
      name !== nameOf(item) &&
      unit.isStatic(name) &&
      !isOverloaded(cx, name) &&
      isVisible(name)
        ? name
        : [],
    );
    const isSteady = ({ name }: CMacro): boolean =>
      !unit.macros.some(
        (macro) =>
          macro.name === name &&
          macro.position > positionOf(item.tokens[0]) &&
          macro.position <= close,
      );
    return {
      text: source.text,
      encoding: source.encoding,
      functionName: nameOf(item),
      top: topOf(source),
      prologue: prologueOf(source, item),
      body: this.body!,
      region: this.describeRegion(),
      directives: this.directivesBetween(open, close),
      guards: [...guards.values()],
      distantGuards,
      enumerators,
      numbers: namedNumbers([...guards.values()].filter(isSteady), source.pieces, span),
      stages: stagesOf(body, source, span),
      defaults: unit.macros
        .filter(({ name, origin }) => origin === 'command' && source.given.includes(name))
        .filter(
          ({ name }) =>
            !unit.macros.some((macro) => macro.name === name && macro.origin === 'user'),
        )
        .map(({ name, parameters, body: text }) => ({ name, parameters, body: text })),
      replacedNames: [...new Set(statics)],
    };
  }
}
