import type { CInterface } from './c-interface.js';
import type { Location } from './errors.js';
import type { Expr, Variable } from './expr.js';
import type { MachineName } from './machine.js';
import type { Stmt } from './stmt.js';
import type { ElementType, Value } from './types.js';

/**
 * - `input`, `output`, `inout`: the caller's. Elements that are not written keep their values.
 * - `temp`: scratch. Reading an element before it is written is a fault.
 * - `table`: constant `values`.
 * - `state`: kept from call to call; it starts as `values`, or as zeros.
 * - `instream`, `outstream`: ordered ports of rank 0. Reading one takes the next value, and is
 *   always the whole right-hand side of an assignment, casts aside. Assigning to one appends.
 */
export type Role =
  'input' | 'output' | 'inout' | 'temp' | 'table' | 'state' | 'instream' | 'outstream';

/** Where the values of an expanded temporary lived before the expansion. */
export interface Origin {
  readonly array: ArrayDecl;
  /** Subscripts into `array`; the variable `$k` stands for subscript k of the expanded array. */
  readonly indices: readonly Expr[];
}

export interface ArrayDecl {
  readonly name: string;
  readonly type: ElementType;
  readonly role: Role;
  /** Row-major, in terms of the parameters; none for a scalar. Below zero counts as zero. */
  readonly extents: readonly Expr[];
  /** Row-major. */
  readonly values?: readonly Value[];
  /** @internal The dimensions that a C pointer leads into, where a subscript may be negative. */
  readonly openBelow?: readonly number[];
  /** @internal A hint for in-place mapping, which proves it before use. */
  readonly origin?: Origin;
  readonly location?: Location;
}

/** A pure function that the kernel calls and Loopsmith never looks into. */
export interface External {
  readonly name: string;
  readonly parameters: readonly ElementType[];
  readonly returns: ElementType;
  /** What the interpreter and `compile` call. */
  readonly implementation?: (...args: never[]) => Value | boolean;
  /** @internal Its C, for one that the C reader supplies itself. */
  readonly definition?: string;
}

/**
 * A loop tree with its declarations: immutable plain data. Every name is a C-like identifier, and
 * parameters, arrays, externals and the iterators in scope all differ in name.
 *
 * @typeParam Args - What a call of the compiled kernel takes.
 * @typeParam Results - What it returns.
 */
export interface Kernel<Args = unknown, Results = unknown> {
  readonly name: string;
  /** Integer sizes, fixed during a call. */
  readonly params: readonly Variable[];
  /** Conditions on the parameters that every call meets. */
  readonly assumptions: readonly Expr[];
  readonly arrays: readonly ArrayDecl[];
  readonly externals: readonly External[];
  readonly body: readonly Stmt[];
  /** @internal The prototype to keep, for a kernel read from C. */
  readonly cInterface?: CInterface;
  /** @internal Emitters may give up plain spellings for faster ones. */
  readonly favoursSpeed?: boolean;
  /** @internal The machine that it was optimised for. */
  readonly machine?: MachineName;
  readonly location?: Location;
  /** Never set: it carries the types of a call. */
  readonly callTypes?: { readonly args: Args; readonly results: Results };
}

/** Values of size parameters, by name. */
export type ParamValues = Readonly<Record<string, number>>;

export function findArray(kernel: Pick<Kernel, 'arrays'>, name: string): ArrayDecl {
  const array = kernel.arrays.find((candidate) => candidate.name === name);
  if (!array) throw new Error(`the kernel declares no array ${name}`);
  return array;
}

export function isStream(array: ArrayDecl): boolean {
  return array.role === 'instream' || array.role === 'outstream';
}

/** Whether the caller passes it. */
export function isArgument(array: ArrayDecl): boolean {
  return array.role !== 'temp' && array.role !== 'table' && array.role !== 'state';
}

export function isReadOnly(array: ArrayDecl): boolean {
  return array.role === 'input' || array.role === 'table' || array.role === 'instream';
}

/** Whether a use counts as a memory access; scalars are registers. */
export function isMemory(array: ArrayDecl): boolean {
  return array.extents.length > 0 || isStream(array);
}

/** Whether it counts towards scratch bytes. */
export function isScratch(array: ArrayDecl): boolean {
  return (array.role === 'temp' || array.role === 'state') && array.extents.length > 0;
}
