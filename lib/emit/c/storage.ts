// How the kernel's arrays are named and reached in C.
import { binary, call, cast, integer } from '../../ir/build.js';
import type { CFallback, CNames, StorageClass } from '../../ir/c-file.js';
import type { CBinding } from '../../ir/c-interface.js';
import type { Element, Expr } from '../../ir/expr.js';
import { withoutConversion } from '../../ir/implicit.js';
import { type ArrayDecl, findArray, isArgument, type Kernel } from '../../ir/kernel.js';
import { simplify, simplifyIndex } from '../../ir/simplify.js';
import { ELEMENT_TYPES, holdsAll } from '../../ir/types.js';
import { type Code, prefix, primary, Spelling } from '../text.js';
import { type Allocation, Declarations } from './declarations.js';
import { withSafeDivisors } from './divisors.js';
import { ExprWriter, type Places } from './expr.js';
import { Library } from './library.js';
import { isReserved, isReservedGlobally } from './names.js';
import { NumberNames } from './numbers.js';
import { rowKey } from './rows.js';
import { ScalarNames } from './scalars.js';

export interface StorageOptions {
  readonly storage?: StorageClass;
  /** The names in force, if the code goes into the user's file. */
  readonly inPlace?: CNames;
  /** The source's statements stay, and share their state with the new code. */
  readonly fallback?: CFallback;
}

export class Storage implements Places {
  readonly exprs: ExprWriter;
  readonly names: Spelling;
  readonly scalars: ScalarNames;
  /** The pointers that are in scope, by the `rowKey` of their rows. */
  readonly rows = new Map<string, string>();
  readonly functionName: string;
  /** The C names of all that the code has used so far. */
  readonly used = new Set<string>();
  /** Sizes that are read from a local copy, with its name. */
  readonly copies = new Map<string, string>();
  /** The macro that aligns an array. */
  readonly aligned: string;
  aligns = false;
  private readonly bindings: ReadonlyMap<string, CBinding>;
  private readonly arrays: Map<string, ArrayDecl>;
  readonly declarations: Declarations;

  constructor(
    readonly kernel: Kernel,
    readonly options: StorageOptions = {},
  ) {
    const { cInterface, externals } = kernel;
    const { inPlace, fallback } = options;
    this.exprs = new ExprWriter(
      this,
      new Library(inPlace ?? cInterface?.names, !!inPlace),
      new NumberNames(inPlace && cInterface!.file!.numbers),
    );
    this.declarations = new Declarations(this);
    this.aligned = cInterface ? 'LOOPSMITH_ALIGNED' : 'ALIGNED';
    const bindings = [
      ...(cInterface?.bindings ?? []),
      ...(fallback?.state ?? (inPlace && cInterface!.file!.sharedState) ?? []),
    ];
    this.arrays = new Map(kernel.arrays.map((array) => [array.name, array]));
    this.bindings = new Map(bindings.map((binding) => [binding.name, binding]));
    const functions = new Set(cInterface ? [] : externals.map(({ name }) => name));
    const taken = new Set([
      ...(cInterface?.parameters ?? []).map(({ name }) => name),
      ...bindings.map(({ parameter }) => parameter),
      ...(inPlace ? cInterface!.names!.macros : []),
    ]);
    // Kept statements may use any name of the file, and stand among our declarations.
    const { own = [], written = [] } = (cInterface?.kept && cInterface.names) || {};
    this.names = new Spelling(
      kernel,
      (name) =>
        functions.has(name) ? isReservedGlobally(name) : isReserved(name) || taken.has(name),
      new Set([...own, ...written]),
    );
    this.scalars = new ScalarNames(kernel, this.names);
    const clashes = isReservedGlobally(kernel.name) || functions.has(kernel.name);
    this.functionName =
      !cInterface && clashes ? this.names.fresh(`kernel_${kernel.name}`) : kernel.name;
  }

  /** Makes known the registers and scalars that vector code declares for itself. */
  declare(locals: readonly ArrayDecl[]): void {
    for (const local of locals) this.arrays.set(local.name, local);
  }

  external(name: string): string {
    const { inPlace } = this.options;
    const { definition } = this.kernel.externals.find((each) => each.name === name)!;
    if (definition) this.exprs.helpers.set(name, definition);
    if (definition) return name;
    if (!this.kernel.cInterface) return this.names.of(name);
    // The source may have called it as a builtin, without its header.
    return inPlace && !inPlace.own.includes(name) ? this.exprs.library.spell(name, 'math.h') : name;
  }

  /** Whether C code outside the new statements declares it. */
  isBound(name: string): boolean {
    return this.bindings.has(name);
  }

  /** A scalar argument in its own C type. */
  argument(binding: CBinding): string {
    return this.bound(binding, [], []).text;
  }

  variable(name: string): Code {
    if (this.copies.has(name)) return primary(this.copies.get(name)!);
    const param = this.kernel.params.find((candidate) => candidate.name === name);
    const binding = param && this.bindings.get(name);
    if (!binding) return primary(this.use(name));
    const value = this.bound(binding, [], []);
    return binding.convert ? prefix(`(${this.exprs.type(param.type)})`, value) : value;
  }

  element(node: Element, isTarget = false): Code {
    const array = this.arrays.get(node.array)!;
    const binding = this.bindings.get(array.name);
    if (binding) {
      const place = this.bound(binding, node.indices, array.extents);
      return binding.convert && !isTarget
        ? prefix(`(${this.exprs.type(array.type)})`, place)
        : place;
    }
    const name =
      isTarget && !isArgument(array) ? this.scalars.of(array.name) : this.use(array.name);
    const row = this.rows.size && node.indices.length > 1 && this.rows.get(rowKey(node));
    if (row) return primary(row + this.subscript(node.indices.at(-1)!));
    if (array.role === 'instream') return primary(`${name}()`);
    const indirect = !array.extents.length && (array.role === 'output' || array.role === 'inout');
    if (indirect && !this.kernel.cInterface) return prefix('*', primary(name));
    return primary(name + node.indices.map((index) => this.subscript(index)).join(''));
  }

  isEnum(name: string): boolean {
    return !!this.bindings.get(name)?.isEnum;
  }

  /** The statement that stores a value in an element. */
  store(target: Element, value: Expr): string {
    const place = this.element(target, true).text;
    const stored = this.isEnum(target.array)
      ? prefix(`(__typeof__(${place}))`, this.exprs.code(value))
      : this.exprs.stored(value);
    return `${place} = ${stored.text};`;
  }

  /** The declaration of an argument, for a kernel that brings no prototype. */
  parameter({ name, type, role, extents }: ArrayDecl): string {
    const [c, id] = [this.exprs.type(type), this.names.of(name)];
    if (role === 'instream') return `${c} (*${id})(void)`;
    if (role === 'outstream') return `void (*${id})(${c})`;
    if (!extents.length) return role === 'input' ? `${c} ${id}` : `${c} *restrict ${id}`;
    const rows =
      extents[0].kind === 'constant' && extents[0].value > 0 ? ` ${extents[0].value}` : '';
    return `${role === 'input' ? 'const ' : ''}${c} ${id}[restrict${rows}]${this.dimensions(extents.slice(1))}`;
  }

  /** For tables, state and temporary arrays. Each thread needs its own of one that is `perThread`. */
  allocate(array: ArrayDecl, perThread = false): Allocation {
    return this.declarations.allocate(array, perThread);
  }

  private use(name: string): string {
    const spelt = this.scalars.of(name);
    this.used.add(spelt);
    return spelt;
  }

  private subscript(index: Expr): string {
    const widens =
      index.kind === 'cast' &&
      index.operand.type[0] === 'u' &&
      holdsAll(index.type, index.operand.type);
    const plain = index.kind === 'constant' || widens ? withoutConversion(index) : index;
    const text = (): string => `[${this.exprs.code(plain).text}]`;
    return plain.kind === 'constant' ? this.exprs.numbers.asSize(text) : text();
  }

  /** C has no arrays without elements. */
  dimensions(extents: readonly Expr[]): string {
    return extents
      .map((extent) => withSafeDivisors(simplifyIndex(call('max', extent, integer(1)))))
      .map((extent) => this.exprs.numbers.asSize(() => this.subscript(extent)))
      .join('');
  }

  private bound(
    { name, parameter, steps, isTest }: CBinding,
    indices: readonly Expr[],
    extents: readonly Expr[],
  ): Code {
    this.used.add(parameter);
    let [text, next] = [parameter, 0];
    for (const step of steps) {
      if (step.kind === 'field') {
        text =
          text.endsWith('[0]') && !indices.length
            ? `${text.slice(0, -3)}->${step.name}`
            : `${text}.${step.name}`;
        continue;
      }
      if (step.as)
        text = `((${this.pointee(name, step.as, step === steps.findLast((s) => s.kind === 'subscript' && s.indirect))} *)${text})`;
      const [row = integer(0), ...rest] = indices.slice(next, next + step.dimensions);
      const first = step.origin ? simplifyIndex(binary('-', row, step.origin)) : row;
      const wide = (expr: Expr): Expr => cast('i64', expr);
      const offset = rest.reduce(
        (sum, index, k) => binary('+', binary('*', wide(sum), extents[next + k + 1]), index),
        first,
      );
      const hasZero = [first, ...rest].some((index) => index.kind === 'constant' && !index.value);
      text += this.subscript(hasZero ? simplify(offset) : offset);
      next += step.dimensions;
    }
    return primary(isTest ? `(${text} != 0)` : text);
  }

  private pointee(name: string, type: string, isLast: boolean): string {
    const isConstant = isLast && (this.arrays.get(name)?.role ?? 'input') === 'input';
    const element = ELEMENT_TYPES.find((each) => each === type);
    return `${isConstant ? 'const ' : ''}${element ? this.exprs.type(element) : type}`;
  }

  declarationOf(name: string): ArrayDecl {
    return this.arrays.get(name) ?? findArray(this.kernel, name);
  }
}
