// How the kernel's arrays are declared and reached in C.
import { binary, call, cast, integer } from '../../ir/build.js';
import type { CBinding } from '../../ir/c-interface.js';
import { elementCount, shapeOf } from '../../ir/evaluate.js';
import type { Element, Expr } from '../../ir/expr.js';
import { withoutConversion } from '../../ir/implicit.js';
import { type ArrayDecl, findArray, isArgument, type Kernel } from '../../ir/kernel.js';
import { simplifyIndex } from '../../ir/simplify.js';
import { byteSize, holdsAll } from '../../ir/types.js';
import { type Code, prefix, primary, Spelling } from '../text.js';
import { ExprWriter, type Places } from './expr.js';
import { isReserved, isReservedGlobally } from './names.js';

/** Beyond this many bytes in all, temporaries leave the stack. */
const STACK_BYTES = 64 * 1024;
const ALIGNED_FROM_BYTES = 256;

export const ALIGNMENT = `#ifdef __GNUC__
#define ALIGNED __attribute__((aligned(64)))
#else
#define ALIGNED
#endif`;

/** The code that sets an array up, and the code that disposes of it. */
export interface Allocation {
  readonly before: readonly string[];
  readonly after: readonly string[];
}

export class Storage implements Places {
  readonly exprs = new ExprWriter(this);
  readonly names: Spelling;
  readonly functionName: string;
  /** The C names of all that the code has used so far. */
  readonly used = new Set<string>();
  aligns = false;
  private readonly bindings: ReadonlyMap<string, CBinding>;
  private readonly arrays: Map<string, ArrayDecl>;
  private stackLeft = STACK_BYTES;

  constructor(readonly kernel: Kernel) {
    const { cInterface, externals } = kernel;
    this.arrays = new Map(kernel.arrays.map((array) => [array.name, array]));
    this.bindings = new Map(cInterface?.bindings.map((binding) => [binding.name, binding]));
    const functions = new Set(cInterface ? [] : externals.map(({ name }) => name));
    const parameters = new Set([
      ...(cInterface?.parameters ?? []).map(({ name }) => name),
      ...(cInterface?.bindings ?? []).map(({ parameter }) => parameter),
    ]);
    this.names = new Spelling(kernel, (name) =>
      functions.has(name) ? isReservedGlobally(name) : isReserved(name) || parameters.has(name),
    );
    const clashes = isReservedGlobally(kernel.name) || functions.has(kernel.name);
    this.functionName =
      !cInterface && clashes ? this.names.fresh(`kernel_${kernel.name}`) : kernel.name;
  }

  /** Makes known the registers and scalars that vector code declares for itself. */
  declare(locals: readonly ArrayDecl[]): void {
    for (const local of locals) this.arrays.set(local.name, local);
  }

  external(name: string): string {
    return this.kernel.cInterface ? name : this.names.of(name);
  }

  variable(name: string): Code {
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
    const name = isTarget && !isArgument(array) ? this.names.of(array.name) : this.use(array.name);
    if (array.role === 'instream') return primary(`${name}()`);
    const indirect = !array.extents.length && (array.role === 'output' || array.role === 'inout');
    if (indirect && !this.kernel.cInterface) return prefix('*', primary(name));
    return primary(name + node.indices.map((index) => this.subscript(index)).join(''));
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
    const { type, role, extents } = array;
    const [c, id] = [this.exprs.type(type), this.names.of(array.name)];
    const only = (line: string): Allocation => ({ before: [line], after: [] });
    if (role !== 'temp') {
      const values = array.values?.length ? ` = ${this.initialiser(array)}` : '';
      return only(
        `static ${role === 'table' ? 'const ' : ''}${c} ${id}${this.dimensions(extents)}${values};`,
      );
    }
    const fixed = extents.every((extent) => simplifyIndex(extent).kind === 'constant');
    const bytes = fixed ? elementCount(array) * byteSize(type) : Infinity;
    const fits = bytes <= this.stackLeft;
    if (fits || (fixed && !perThread && this.kernel.cInterface?.staticScratch)) {
      const aligned = bytes >= ALIGNED_FROM_BYTES;
      this.aligns ||= aligned;
      const declarator = `${c} ${id}${this.dimensions(extents)}${aligned ? ' ALIGNED' : ''}`;
      if (!fits) return only(`static ${declarator};`);
      this.stackLeft -= bytes;
      // The zeros are never read, but no compiler can tell.
      return only(`${declarator} = {0};`);
    }
    this.exprs.headers.add('stdlib.h');
    const pointer =
      extents.length > 1
        ? `(*restrict ${id})${this.dimensions(extents.slice(1))}`
        : `*restrict ${id}`;
    const size = `sizeof(${c}${this.dimensions(extents)})`;
    return {
      before: [`${c} ${pointer} = malloc(${size});`, `if (!${id}) abort();`],
      after: [`free(${id});`],
    };
  }

  private use(name: string): string {
    const spelt = this.names.of(name);
    this.used.add(spelt);
    return spelt;
  }

  private subscript(index: Expr): string {
    const widens =
      index.kind === 'cast' &&
      index.operand.type[0] === 'u' &&
      holdsAll(index.type, index.operand.type);
    const plain = index.kind === 'constant' || widens ? withoutConversion(index) : index;
    return `[${this.exprs.code(plain).text}]`;
  }

  /** C has no arrays without elements. */
  dimensions(extents: readonly Expr[]): string {
    return extents
      .map((extent) => this.subscript(simplifyIndex(call('max', extent, integer(1)))))
      .join('');
  }

  private initialiser(array: ArrayDecl): string {
    const items = array.values!.map(
      (value) => this.exprs.code({ kind: 'constant', type: array.type, value }).text,
    );
    const nested = shapeOf(array).reduceRight(
      (parts, length) =>
        Array.from(
          { length: parts.length / length },
          (_, k) => `{${parts.slice(k * length, (k + 1) * length).join(', ')}}`,
        ),
      items,
    );
    return nested[0];
  }

  private bound(
    { parameter, steps }: CBinding,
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
      const [first, ...rest] = indices.slice(next, next + step.dimensions);
      const wide = (expr: Expr): Expr => cast('i64', expr);
      const offset = rest.reduce(
        (sum, index, k) => binary('+', binary('*', wide(sum), extents[next + k + 1]), index),
        first ?? integer(0),
      );
      text += this.subscript(offset);
      next += step.dimensions;
    }
    return primary(text);
  }

  declarationOf(name: string): ArrayDecl {
    return this.arrays.get(name) ?? findArray(this.kernel, name);
  }
}
