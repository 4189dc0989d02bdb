// All that a kernel's C output must know of the world around the function.
import type { CPragma, CScratch } from '../ir/c-file.js';
import type { CBinding, CInterface } from '../ir/c-interface.js';
import { formatLocation } from '../ir/errors.js';
import { type Kernel } from '../ir/kernel.js';
import { NameSupply } from '../ir/names.js';
import { type BindingPair, overlappable, variableOf } from '../ir/overlap.js';
import { byteSize } from '../ir/types.js';
import { usesVariable } from '../ir/walk.js';
import { nameOf, type Remainder } from './drop-in.js';
import { overlappingCall, type Pair } from './file/callers.js';
import { namesAt, Site, type Source } from './file/index.js';
import type { Context } from './lower/context.js';
import type { Storage } from './lower/places.js';
import type { Draft } from './refine/draft.js';
import { extremesOf, type SizeArgument } from './refine/extremes.js';
import { cppMarks, scopeOf } from './syntax/cpp-marks.js';
import { BASE_TYPES } from './syntax/keywords.js';
import type { Node } from './syntax/parse.js';
import type { Item, Unit } from './syntax/unit.js';

export interface Reading {
  readonly source: Source;
  readonly unit: Unit;
  readonly item: Item;
  readonly parse: (item: Item) => Node;
  /** The items that have been parsed, which are those that the kernel uses. */
  readonly trees: ReadonlyMap<Item, Node>;
  /** The extents of each storage as the source declares them. */
  readonly declared: Map<string, Storage['extents']>;
  readonly overlap?: 'assume' | 'check';
}

function pragmasIn(items: readonly Item[]): CPragma[] {
  return items
    .filter(({ isFunction, system }) => isFunction && !system)
    .flatMap(({ written, tokens }) => {
      // Bambu's interface pragmas stand before the function.
      const start = written.indexOf(tokens[0]);
      return written.filter(
        ({ text }, k) => k >= start || /^#\s*pragma\s+HLS\s+interface\b/i.test(text),
      );
    })
    .filter(
      ({ kind, text }) =>
        kind === 'pragma' &&
        !/^#\s*pragma\s+((end)?scop|GCC diagnostic|clang diagnostic|STDC FP_CONTRACT OFF)\b/.test(
          text,
        ),
    )
    .map(({ text, location }) => ({ text, location }));
}

/** A function of the prologue may repeat the parameters, whose types have lost their namespaces. */
function usingsFor(unit: Unit, { tokens, declares }: Item, globals: readonly string[]): string[] {
  const head = tokens.slice(
    0,
    tokens.findIndex(({ text }) => text === '{'),
  );
  const qualified = head.flatMap((token) => (cppMarks.get(token)?.qualifier ? token.text : []));
  // The prologue of `void detail::f(…)` is outside that namespace.
  const isOutside = qualified.includes(declares[0].name);
  const names = isOutside ? [...unit.mentions(head), ...globals] : qualified;
  return [...new Set(names)].flatMap((name) => {
    const item = unit.definitionOf(name);
    const scope = item && !item.isFunction && scopeOf(item.tokens);
    return scope ? `using ${scope}::${name};` : [];
  });
}

export class Outside {
  readonly prototype: Pick<CInterface, 'typeDefinitions' | 'returnType' | 'parameters'>;
  /** The names that the function's head and the statements that stay declare. */
  private readonly hiding: readonly string[];
  private readonly site: Site;
  private readonly globals: readonly string[];
  private readonly aliases: string[] = [];
  /** The names that new code must not declare. */
  readonly reserved: string[];

  constructor(
    private readonly reading: Reading,
    private readonly cx: Context,
    private readonly remainder: Remainder,
    private readonly draft: Draft,
  ) {
    const storages = [...draft.storages.values()].filter(({ lifetime }) => lifetime === 'global');
    this.globals = [...new Set(storages.map(({ variable }) => variable))];
    const prototype = remainder.prototype(this.globals);
    this.site = new Site(reading.source, cx, reading.item);
    this.reserved = prototype.parameters.map(({ name }) => name);
    this.hiding = [
      ...this.reserved,
      ...this.site.locals,
      ...cx.keeper.variables.declarations.keys(),
    ];
    const supply = new NameSupply(
      this.globals.some((name) => this.hiding.includes(name))
        ? cx.unit.tokens.map(({ text }) => text)
        : [],
    );
    // An inlined helper may use a variable that the function itself cannot name.
    for (const name of this.globals.filter((each) => this.hiding.includes(each))) {
      const alias = supply.fresh(`global_${name}`);
      this.aliases.push(
        `static __typeof__(${name}) *const ${alias} __attribute__((unused)) = &${name};`,
      );
      this.reserved.push(alias);
      for (const storage of storages.filter(({ variable }) => variable === name)) {
        draft.storages.set(storage.name, { ...storage, variable: `(*${alias})` });
      }
    }
    this.prototype = {
      ...prototype,
      typeDefinitions: [...prototype.typeDefinitions, ...this.aliases],
    };
  }

  /** `names` gives the name in `kernel` of each storage. */
  interfaceOf(kernel: Kernel, names: ReadonlyMap<string, string>): CInterface {
    const { item, unit, trees } = this.reading;
    const storages = new Map(
      [...names].flatMap(([from, to]) =>
        this.draft.storages.has(from) ? [[to, this.draft.storages.get(from)!]] : [],
      ),
    );
    const scratch = this.scratchOf(kernel, storages);
    const obstacle = this.obstacle();
    const state = kernel.arrays
      .filter(({ role }) => role === 'state')
      .map(({ name }) => {
        const storage = storages.get(name)!;
        return { storage, binding: { name, parameter: storage.variable, steps: storage.steps } };
      });
    const file = obstacle
      ? undefined
      : {
          ...this.site.describe([...trees.keys()], kernel.body, this.hiding),
          fallback: this.site.fallback(state, this.hiding, {
            functions: [...trees.keys()].filter(({ isFunction, system }) => isFunction && !system),
            parameters: this.prototype.parameters.map(({ name }) => name),
          }),
          sharedState: this.site.sharedState(state, this.hiding),
          weak: this.remainder.weakNames(),
          aliases: [...this.aliases, ...usingsFor(unit, item, this.globals)],
        };
    const overlaps = overlappable(kernel);
    const call = this.reading.overlap ? undefined : this.overlappingCall(overlaps);
    const checksOverlap = !!call || (this.reading.overlap === 'check' && overlaps.length > 0);
    return {
      ...kernel.cInterface!,
      staticScratch:
        scratch.some(({ storage }) => storage === 'static') &&
        scratch.every(({ storage }) => storage !== 'heap'),
      scratch,
      file,
      names: namesAt(unit, item, this.hiding, [...trees.keys()]),
      extremes: extremesOf(kernel, this.sizesOf(kernel, storages)),
      overlaps: this.reading.overlap === 'assume' ? [] : overlaps,
      checksOverlap,
      overlappingCall: call,
      pragmas: pragmasIn([...trees.keys()]),
      warnings: obstacle
        ? [
            `${formatLocation(item.location)}: C output is a preprocessed file of its own, not the source with a new body, because ${obstacle}.`,
          ]
        : [],
    };
  }

  /** Why the body cannot be replaced where it stands. */
  private obstacle(): string | undefined {
    const name = nameOf(this.reading.item);
    if (!this.site.body)
      return `the braces of ${name} come from a macro or a header, or stand under different conditions`;
    const keyword = this.cx.unit.macros.find(
      (macro) => macro.origin !== 'system' && BASE_TYPES.has(macro.name),
    );
    if (keyword) return `${keyword.name} is a macro`;
    const declared = [...this.cx.externals.keys()].filter(
      (each) => this.cx.unit.definitionOf(each)?.system === false,
    );
    const late = [...this.globals, ...declared].find((each) => !this.site.isVisible(each));
    return late && `${late} is declared after ${name}, whose helper uses it`;
  }

  private overlappingCall(overlaps: readonly BindingPair[]): CInterface['overlappingCall'] {
    const side = ({ parameter }: CBinding): number | string => {
      const position = this.prototype.parameters.findIndex(({ name }) => name === parameter);
      return position < 0 ? variableOf(parameter) : position;
    };
    const pairs = overlaps.flatMap((pair): Pair[] => {
      const [a, b] = pair.map(side);
      return a === b
        ? []
        : typeof a === 'number'
          ? [[a, b]]
          : typeof b === 'number'
            ? [[b, a]]
            : [];
    });
    return overlappingCall(this.cx.unit, nameOf(this.reading.item), pairs);
  }

  private scratchOf(kernel: Kernel, storages: ReadonlyMap<string, Storage>): CScratch[] {
    return kernel.arrays
      .filter(({ role, extents }) => role === 'temp' && extents.length)
      .map(({ name, type, extents, location }) => {
        const { lifetime, object, name: key } = storages.get(name)!;
        const storage =
          lifetime === 'static' ? 'static' : this.cx.heapObjects.has(object) ? 'heap' : 'stack';
        const declared = this.reading.declared.get(key) ?? extents;
        const count = declared.reduce(
          (product, extent) => product * (extent?.kind === 'constant' ? Number(extent.value) : NaN),
          1,
        );
        const bytes = count * byteSize(type) || undefined;
        return { name, storage, rank: extents.length, bytes, location };
      });
  }

  private sizesOf(kernel: Kernel, storages: ReadonlyMap<string, Storage>): SizeArgument[] {
    const { parameters, bindings } = kernel.cInterface!;
    const lengths = parameters.flatMap(({ declaration }) =>
      [...declaration.matchAll(/\[\s*(?:(?:static|const|_*restrict_*)\s+)*(\w+)\s*\]/g)].map(
        (match) => match[1],
      ),
    );
    return kernel.params.flatMap((size) => {
      const binding = bindings.find(({ name }) => name === size.name);
      if (!binding || binding.isTest) return [];
      const { type, name } = storages.get(size.name)!;
      const isBounded = kernel.assumptions.some(
        (each) => each.kind === 'binary' && each.operator === '<=' && usesVariable(each, size.name),
      );
      return {
        size,
        type,
        isNarrowed: (byteSize(type) === 8 && isBounded) || !!this.draft.modular?.has(name),
        isLength: !binding.steps.length && lengths.includes(binding.parameter),
      };
    });
  }
}
