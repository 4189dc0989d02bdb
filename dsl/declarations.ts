// Arrays, parameters and external functions.
import { callExternal } from '../lib/ir/build.js';
import type { Location } from '../lib/ir/errors.js';
import type { External, Role } from '../lib/ir/kernel.js';
import type { ElementType, IndexType, Value } from '../lib/ir/types.js';
import { requireIdentifier } from '../lib/ir/validate.js';
import {
  atCaller,
  Declaration,
  deferred,
  Expression,
  type Operand,
  refuseHere,
  requireType,
} from './expression.js';
import { callerLocation } from './location.js';
import type { Deferred } from './scope.js';

/** The extents of an array, outermost first; none for a scalar. */
export type Extents = readonly Operand[];

/** What JavaScript calls a value of the type. */
export type ValueOf<Type extends ElementType> = Type extends 'i64' | 'u64' ? bigint : number;

/** An array, a scalar or a stream. It gets its name from its key in the kernel's `arrays`. */
export class ArraySpec<
  Type extends ElementType = ElementType,
  Kind extends Role = Role,
  Shape extends Extents = Extents,
> extends Declaration {
  /** Never set: it carries the rank. */
  declare readonly shape?: Shape;
  /** @internal */
  readonly extents: readonly Deferred[];
  /** @internal */
  readonly location: Location | undefined = callerLocation();

  /** @internal */
  constructor(
    readonly type: Type,
    readonly role: Kind,
    extents: Extents,
    /** @internal */
    readonly values?: readonly (Value | boolean)[],
  ) {
    super();
    requireType(type);
    if (!Array.isArray(extents))
      refuseHere('the extents are not a list', `Write ${role}('${type}', [${String(extents)}]).`);
    this.extents = extents.map(deferred);
    Object.freeze(this);
  }

  /** The element at these subscripts. */
  at(
    ...indices: { [K in keyof Shape]: Operand }
  ): Expression<Kind extends 'input' | 'table' | 'instream' ? false : true> {
    const subscripts = (indices as readonly Operand[]).map(deferred);
    return new Expression((scope) =>
      scope.value(
        this,
        subscripts.map((subscript) => subscript(scope)),
      ),
    );
  }
}

/** An array that the kernel only reads; without extents, a scalar. */
export function input<Type extends ElementType, const Shape extends Extents = []>(
  type: Type,
  extents?: Shape,
): ArraySpec<Type, 'input', NoInfer<Shape>> {
  return new ArraySpec(type, 'input', extents ?? []);
}

/** An array that the kernel writes. Elements that it does not write keep the caller's values. */
export function output<Type extends ElementType, const Shape extends Extents = []>(
  type: Type,
  extents?: Shape,
): ArraySpec<Type, 'output', NoInfer<Shape>> {
  return new ArraySpec(type, 'output', extents ?? []);
}

/** An array that the caller fills and the kernel changes. */
export function inout<Type extends ElementType, const Shape extends Extents = []>(
  type: Type,
  extents?: Shape,
): ArraySpec<Type, 'inout', NoInfer<Shape>> {
  return new ArraySpec(type, 'inout', extents ?? []);
}

/** Scratch, which Loopsmith may shrink or remove. */
export function temp<Type extends ElementType, const Shape extends Extents = []>(
  type: Type,
  extents?: Shape,
): ArraySpec<Type, 'temp', NoInfer<Shape>> {
  return new ArraySpec(type, 'temp', extents ?? []);
}

/** The values of a table or a state: one, or lists nested as deep as its rank. */
export type Initialiser = Value | boolean | ArrayLike<Value> | readonly Initialiser[];

function flattened(values: Initialiser): { shape: number[]; cells: (Value | boolean)[] } {
  if (typeof values !== 'object') return { shape: [], cells: [values] };
  const rows = Array.from(values as ArrayLike<Initialiser>, flattened);
  if (rows.some(({ shape }) => shape.join() !== rows[0].shape.join()))
    refuseHere('the rows of the values differ in length', 'Make them a rectangle.');
  return {
    shape: [rows.length, ...(rows[0]?.shape ?? [])],
    cells: rows.flatMap(({ cells }) => cells),
  };
}

/** Constants; the nesting of `values` gives the extents. */
export function table<Type extends ElementType>(
  type: Type,
  values: Initialiser,
): ArraySpec<Type, 'table'> {
  const { shape, cells } = flattened(values);
  return new ArraySpec(type, 'table', shape, cells);
}

/** An array that keeps its values from call to call. It starts as `values`, or as zeros. A call that gives it another shape makes all state start again. */
export function state<Type extends ElementType, const Shape extends Extents = []>(
  type: Type,
  extents?: Shape,
  values?: Initialiser,
): ArraySpec<Type, 'state', NoInfer<Shape>> {
  return new ArraySpec(
    type,
    'state',
    extents ?? [],
    values === undefined ? undefined : flattened(values).cells,
  );
}

/** A port whose values `.read` takes in order. */
export function inputStream<Type extends ElementType>(type: Type): ArraySpec<Type, 'instream', []> {
  return new ArraySpec(type, 'instream', []);
}

/** A port to which `.write` appends. */
export function outputStream<Type extends ElementType>(
  type: Type,
): ArraySpec<Type, 'outstream', []> {
  return new ArraySpec(type, 'outstream', []);
}

/** A size parameter as a typed value. */
export interface Param<Name extends string = string> extends Expression {
  readonly name: Name;
  readonly type: IndexType;
}

/** A size parameter for typed expressions, or one of 64 bits. In `params`, a name alone is an i32. */
export function param<Name extends string>(name: Name, type: IndexType = 'i32'): Param<Name> {
  atCaller(() => requireIdentifier('a parameter', name));
  if (type !== 'i32' && type !== 'i64')
    refuseHere(`a size cannot be ${String(type)}`, 'Choose i32 or i64, or declare a scalar input.');
  const value = new Expression((scope) => scope.value(name));
  return Object.freeze(
    Object.create(value, { name: { value: name }, type: { value: type } }),
  ) as Param<Name>;
}

/** A pure function. It gets its name from its key in the kernel's `externals`. */
export class ExternalSpec<
  Parameters extends readonly ElementType[] = readonly ElementType[],
> extends Declaration {
  /** @internal */
  constructor(readonly signature: Omit<External, 'name'>) {
    super();
    Object.freeze(this);
  }

  /** Its result for these arguments. */
  call(...args: { [K in keyof Parameters]: Operand }): Expression {
    const operands = (args as readonly Operand[]).map(deferred);
    return new Expression((scope) =>
      callExternal(
        scope.external(this),
        operands.map((operand) => operand(scope)),
      ),
    );
  }
}

/** Declares a pure function. Emitted code calls it by name; `implementation` serves runs in JavaScript. */
export function external<
  const Parameters extends readonly ElementType[],
  Returns extends ElementType,
>(
  parameters: Parameters,
  returns: Returns,
  implementation?: (
    ...args: { [K in keyof Parameters]: ValueOf<Parameters[K]> }
  ) => ValueOf<Returns> | boolean,
): ExternalSpec<Parameters> {
  if (!Array.isArray(parameters))
    refuseHere('the parameter types are not a list', "Write external(['f32'], 'f32', x => …).");
  const signature = { parameters: parameters.map(requireType), returns: requireType(returns) };
  return new ExternalSpec({
    ...signature,
    implementation: implementation as External['implementation'],
  });
}
