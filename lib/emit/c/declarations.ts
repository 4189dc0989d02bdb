// How arrays are declared in C, set up and disposed of.
import { shapeOf } from '../../ir/evaluate.js';
import type { Expr } from '../../ir/expr.js';
import type { ArrayDecl } from '../../ir/kernel.js';
import { byteSize } from '../../ir/types.js';
import { Allocator } from './allocation.js';
import type { Storage } from './storage.js';

const ALIGNED_FROM_BYTES = 256;

export const alignmentMacro = (name: string): string => `#ifdef __GNUC__
#define ${name} __attribute__((aligned(64)))
#else
#define ${name}
#endif`;

/** The code that sets an array up, and the code that disposes of it. */
export interface Allocation {
  readonly before: readonly string[];
  readonly after: readonly string[];
}

export class Declarations {
  private readonly allocator: Allocator;

  constructor(private readonly storage: Storage) {
    this.allocator = new Allocator(storage.kernel, storage.options.storage);
  }

  /** C++ has no `restrict`, and no parameter with rows of variable length. */
  cppParameter(array: ArrayDecl): { declaration: string; casts: string[] } {
    const { name, type, role, extents } = array;
    if (!extents.length)
      return {
        declaration: this.storage.parameter(array).replace('*restrict', '*__restrict'),
        casts: [],
      };
    const c = `${role === 'input' ? 'const ' : ''}${this.storage.exprs.type(type)}`;
    const { types, declaration, cast: to } = this.pointer(c, name, extents);
    if (!types.length) return { declaration, casts: [] };
    const flat = this.storage.names.fresh(`${name}_cells`);
    return {
      declaration: `${c} *__restrict ${flat}`,
      casts: [...types, `${declaration} = ${to}${flat};`],
    };
  }

  /** A pointer to the rows of an array. To C++, rows of variable length are one type only by a typedef. */
  private pointer(
    c: string,
    name: string,
    [, ...row]: readonly Expr[],
  ): { types: string[]; declaration: string; cast: string } {
    const [id, shape] = [this.storage.names.of(name), this.storage.dimensions(row)];
    if (row.length && row.every(({ kind }) => kind === 'constant'))
      return {
        types: [],
        declaration: `${c} (*__restrict ${id})${shape}`,
        cast: `(${c} (*)${shape})`,
      };
    const type = row.length ? this.storage.names.fresh(`${name}_line`) : c;
    const types = row.length ? [`typedef ${c} ${type}${shape};`] : [];
    return { types, declaration: `${type} *__restrict ${id}`, cast: `(${type} *)` };
  }

  /** For tables, state and temporary arrays. Each thread needs its own of one that is `perThread`. */
  allocate(array: ArrayDecl, perThread = false): Allocation {
    const { type, role, extents } = array;
    const [c, id] = [this.storage.exprs.type(type), this.storage.names.of(array.name)];
    const only = (line: string): Allocation => ({ before: [line], after: [] });
    if (role === 'state' && extents.some(({ kind }) => kind !== 'constant'))
      return this.growing(array);
    if (role !== 'temp') {
      const values = array.values?.length ? ` = ${this.initialiser(array)}` : '';
      return only(
        `static ${role === 'table' ? 'const ' : ''}${c} ${id}${this.storage.dimensions(extents)}${values};`,
      );
    }
    const { storage: home, bytes = 0, isFixed } = this.allocator.homeOf(array, perThread);
    if (home === 'stack' || (home === 'static' && isFixed)) {
      const aligned = isFixed && bytes >= ALIGNED_FROM_BYTES;
      this.storage.aligns ||= aligned;
      const declarator = `${c} ${id}${this.storage.dimensions(extents)}${aligned ? ` ${this.storage.aligned}` : ''}`;
      if (home === 'static') return only(`static ${declarator};`);
      // The zeros are never read, but no compiler can tell.
      const zeros = `${'{'.repeat(extents.length)}0${'}'.repeat(extents.length)}`;
      return only(isFixed ? `${declarator} = ${zeros};` : `${declarator};`);
    }
    const [malloc, free, abort] = ['malloc', 'free', 'abort'].map((name) =>
      this.storage.exprs.library.spell(name, 'stdlib.h'),
    );
    const size = `sizeof(${c}${this.storage.dimensions(extents)})`;
    const pointer = this.pointer(c, array.name, extents);
    const [start, check] = [`${pointer.declaration} = ${pointer.cast}`, `if (!${id}) ${abort}();`];
    if (home === 'heap')
      return {
        before: [...pointer.types, `${start}${malloc}(${size});`, check],
        after: [`${free}(${id});`],
      };
    // The heap gets a pointer of its own, or gcc warns that the static block may be freed.
    const [block, heap] = ['block', 'heap'].map((part) =>
      this.storage.names.fresh(`${array.name}_${part}`),
    );
    return {
      before: [
        `static ${c} ${block}[${Math.ceil(bytes / byteSize(type))}];`,
        ...pointer.types,
        `void *${heap} = 0;`,
        `${start}(${size} <= sizeof ${block} ? ${block} : (${heap} = ${malloc}(${size})));`,
        check,
      ],
      after: [`${free}(${heap});`],
    };
  }

  /** State of a symbolic size. The kernel itself fills it whenever its shape changes. */
  private growing({ name, type, extents }: ArrayDecl): Allocation {
    const c = this.storage.exprs.type(type);
    const pointer = this.pointer(c, name, extents);
    const [realloc, abort] = ['realloc', 'abort'].map((each) =>
      this.storage.exprs.library.spell(each, 'stdlib.h'),
    );
    const [block, bytes] = ['block', 'bytes'].map((part) =>
      this.storage.names.fresh(`${name}_${part}`),
    );
    const size = `sizeof(${c}${this.storage.dimensions(extents)})`;
    const before = [
      `static void *${block};`,
      `static size_t ${bytes};`,
      `if (${bytes} < ${size}) ${block} = ${realloc}(${block}, ${bytes} = ${size});`,
      `if (!${block}) ${abort}();`,
      ...pointer.types,
      `${pointer.declaration} = ${pointer.cast}${block};`,
    ];
    return { before, after: [] };
  }

  private initialiser(array: ArrayDecl): string {
    const items = array.values!.map(
      (value) => this.storage.exprs.code({ kind: 'constant', type: array.type, value }).text,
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
}
