// What an lvalue designates. Each scalar field of an object is stored in an array of its own, and
// a pointer is a base, which is known while reading, and an offset, which is an ordinary integer.
import { binary, cast, constant, integer, TRUE } from '../../ir/build.js';
import type { CAccessStep } from '../../ir/c-interface.js';
import type { Location } from '../../ir/errors.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { ElementType, Value } from '../../ir/types.js';
import { exprKey } from '../../ir/walk.js';
import { type Located, refuse } from '../refuse.js';
import { either } from './alternatives.js';
import type { Path } from './given-pointers.js';
import { asSigned } from './markers.js';
import type { PointerSlot } from './pointer-variables.js';
import {
  type ArrayType,
  type CType,
  innermost,
  type ScalarType,
  type StructType,
} from './types.js';

/** `global` is a file-scope variable that code outside the kernel can reach. */
export type Lifetime = 'parameter' | 'global' | 'automatic' | 'static' | 'result';

/** A future array of the kernel. */
export interface Storage {
  /** Unique: the wish for its name, then `#` and a number. */
  readonly name: string;
  readonly type: ElementType;
  /** The C variable that it is part of, and the way from there. */
  readonly variable: string;
  /** Objects are numbered as they are declared. */
  readonly object: number;
  steps: readonly CAccessStep[];
  lifetime: Lifetime;
  /** Undefined where C gives none. */
  extents: readonly (Expr | undefined)[];
  values?: Value[];
  /** The first extent as declared, if it had to grow. */
  outgrown?: number;
  /** Assigned by more than its initialiser. */
  written?: boolean;
  /** It holds where a pointer variable points. */
  readonly isPosition?: boolean;
  /** In C++, its elements are of an enumeration. */
  readonly isEnum?: boolean;
  /** It says whether the pointer at the end of its steps is not null. */
  readonly isTest?: boolean;
  /** It is a number about the caller's pointers, which `variable` spells. */
  readonly isDerived?: boolean;
  readonly location?: Location;
}

/** An array that pointers lead into. `outer` are the subscripts on the way to it, as `i` in `a[i]`. */
export interface Base {
  readonly key: string;
  readonly object: number;
  /** The same for all bases in one run of memory, such as the rows of an array. */
  readonly run: string;
  /** It is one object that is in no array. */
  readonly single?: boolean;
  /** It groups the elements of another base into rows, from where its last outer subscript says. */
  readonly isGrouping?: boolean;
  /** For a row of an array: notes that a pointer leads into it, and so may lead beyond it. */
  readonly noteEntry?: () => void;
  /** It is reached through a pointer of the caller's; `row` if subscripts choose that pointer. */
  readonly behind?: 'pointer' | 'row';
  /** For a pointer that the caller gave. */
  readonly given?: {
    /** It lies in memory, where other code could change it. */
    readonly isStored: boolean;
    readonly declared: CType;
    /** Undefined unless its subscripts are constants. */
    path(outer: readonly Expr[]): Path | undefined;
    isSet(outer: readonly Expr[]): Expr;
    /** The same memory as elements of another type. */
    as(of: CType): Base;
  };
  at(outer: readonly Expr[], index: Expr): Place;
  /** The subscripts that choose the run, and how many elements into it the array starts. */
  locate(outer: readonly Expr[]): { readonly outer: readonly Expr[]; readonly start: Expr };
}

/** One place to which a pointer may point. It does if `when` holds, and that of no earlier one. */
export interface Aim {
  /** Undefined for the null pointer. */
  readonly base?: Base;
  readonly outer: readonly Expr[];
  readonly offset: Expr;
  readonly when: Expr;
}

export interface ScalarPlace {
  readonly kind: 'scalar';
  readonly type: ScalarType;
  readonly element: Element;
  address(): ArrayPlace;
}

export interface ArrayPlace {
  readonly kind: 'array';
  readonly type: ArrayType;
  readonly aims: readonly Aim[];
  /** It comes from the caller, who may have passed a null pointer. */
  readonly nullable?: boolean;
  /** It is held as a `void *`. */
  readonly erased?: boolean;
  /** The variable that it is, if it can be assigned. */
  readonly slot?: PointerSlot;
  /** The variable from which it differs by an offset alone. */
  readonly source?: PointerSlot;
  /** Where it lies, if that is a fixed place in the caller's memory. */
  readonly stored?: Path;
  /** Stands in for what a pointer without a base points to. */
  readonly nowhere?: () => Place;
  at(index: Expr): Place;
  address?(): ArrayPlace;
}

export interface StructPlace {
  readonly kind: 'struct';
  readonly type: StructType;
  field(name: string): Place;
  address(): ArrayPlace;
}

export type Place = ScalarPlace | ArrayPlace | StructPlace;

export const wishOf = (name: string): string => name.split('#')[0];

export const ZERO = integer(0);
export const NO_OFFSET = constant('i64', 0);

export const isZero = (value: Expr): boolean => value.kind === 'constant' && !value.value;

export const asOffset = (value: Expr): Expr => cast('i64', asSigned(value));

/** Arithmetic on offsets, without the zeros and ones that most of them hold. */
export function combined(operator: '+' | '-' | '*', a: Expr, b: Expr): Expr {
  const [x, y] = [asOffset(a), asOffset(b)];
  if (x.kind === 'constant' && y.kind === 'constant') {
    const [p, q] = [BigInt(x.value), BigInt(y.value)];
    return constant('i64', operator === '+' ? p + q : operator === '-' ? p - q : p * q);
  }
  if (operator === '*') return [x, y].find(isZero) ?? binary('*', x, y);
  return isZero(y) ? x : operator === '+' && isZero(x) ? y : binary(operator, x, y);
}

export const aimAt = (base: Base | undefined, outer: readonly Expr[] = []): Aim => ({
  base,
  outer,
  offset: NO_OFFSET,
  when: TRUE,
});

/** A pointer, or an array, with the given targets. */
export function pointing(
  type: ArrayType,
  aims: readonly Aim[],
  more: Pick<ArrayPlace, 'erased' | 'source' | 'nowhere' | 'address'> = {},
): ArrayPlace {
  const at = (index: Expr): Place => {
    const options = aims.flatMap(({ base, outer, offset, when }) => {
      const isInRow = type.kind === 'pointer' && !!base?.noteEntry;
      if (isInRow) base.noteEntry!();
      const position = isZero(offset) && !isInRow ? index : combined('+', offset, index);
      return base ? { when, place: base.at(outer, position) } : [];
    });
    if (options.length) return either(options);
    return more.nowhere?.() ?? refuse({}, 'a null pointer is followed', 'Set it to an array.');
  };
  const nullable = aims.some(({ base }) => base?.given);
  return { kind: 'array', type, aims, nullable, at, ...more };
}

export function requireArrays(aims: readonly Aim[]): void {
  if (!aims.some(({ base }) => base?.single)) return;
  refuse({}, 'a pointer to a single object is moved or subscripted', 'Make the object an array.');
}

/** A pointer to element `offset` of `array`. */
export function pointerInto(array: ArrayPlace, offset: Expr = ZERO): ArrayPlace {
  const { erased, source, nowhere } = array;
  if (!isZero(offset)) requireArrays(array.aims);
  const aims = array.aims.map((aim) => ({ ...aim, offset: combined('+', aim.offset, offset) }));
  return pointing({ kind: 'pointer', of: array.type.of }, aims, { erased, source, nowhere });
}

function lengthOf(row: ArrayType, where: Located): Expr {
  return row.length ?? refuse(where, 'the length of a row is not known', 'Declare it.');
}

const lengthsOf = (type: CType, where: Located): Expr[] =>
  type.kind === 'array' ? [lengthOf(type, where), ...lengthsOf(type.of, where)] : [];

export const elementsPerRow = (row: CType, where: Located): Expr =>
  lengthsOf(row, where).reduce((a, b) => combined('*', a, b));

/** `array` with each base replaced. */
export function viewOf(
  array: ArrayPlace,
  type: ArrayType,
  view: (base: Base, aim: Aim) => Partial<Aim>,
): ArrayPlace {
  const aims = array.aims.map((aim) => (aim.base ? { ...aim, ...view(aim.base, aim) } : aim));
  return pointing(type, aims);
}

/** An array of arrays as one run of its innermost elements. */
export function flattened(array: ArrayPlace, where: Located): ArrayPlace {
  const row = array.type.of;
  if (row.kind !== 'array') return array;
  const length = lengthOf(row, where);
  const flat = viewOf(array, { kind: 'pointer', of: row.of }, (rows, { outer, offset }) => {
    const rowAt = (path: readonly Expr[], further: Expr): ArrayPlace =>
      rows.at(
        path.slice(0, -1),
        isZero(path.at(-1)!) ? further : combined('+', path.at(-1)!, further),
      ) as ArrayPlace;
    const [first] = (rows.at(outer, offset) as ArrayPlace).aims;
    const base: Base = {
      key: `${rows.key} flat`,
      object: rows.object,
      run: first.base!.run,
      behind: first.base!.behind,
      at: (path, index) =>
        rowAt(path, binary('/', asSigned(index), length)).at(binary('%', asSigned(index), length)),
      locate: (path) => {
        const [aim] = rowAt(path, ZERO).aims;
        const { outer, start } = aim.base!.locate(aim.outer);
        return { outer, start: combined('+', start, aim.offset) };
      },
    };
    // A division by a length that is not constant is best left with as little as possible.
    return length.kind === 'constant' && !rows.single
      ? { base, outer: [...outer, NO_OFFSET], offset: combined('*', offset, length) }
      : { base, outer: [...outer, offset], offset: NO_OFFSET };
  });
  return flattened(flat, where);
}

/** The same elements as `array`, grouped into the rows of `type`. */
export function reshaped(array: ArrayPlace, type: ArrayType, where: Located): ArrayPlace {
  const flat = flattened(array, where);
  const row = type.of;
  if (row.kind !== 'array') return pointerInto(flat);
  const size = elementsPerRow(row, where);
  return viewOf(flat, type, (elements, { outer, offset }) => {
    const key = `${elements.key} as ${lengthsOf(row, where).map(exprKey).join()}`;
    const at = (path: readonly Expr[], index: Expr): Place => {
      const start = combined('+', path.at(-1)!, combined('*', index, size));
      const aim = { ...aimAt(elements, path.slice(0, -1)), offset: start };
      return pointing(row, reshaped(pointing(flat.type, [aim]), row, where).aims);
    };
    const locate: Base['locate'] = (path) => ({ outer: path, start: NO_OFFSET });
    const base = { key, object: elements.object, run: key, isGrouping: true, at, locate };
    return { base, outer: [...outer, offset], offset: NO_OFFSET };
  });
}

/** Whether two types hold the same kind of element, whatever their dimensions. */
export function sameElements(a: CType, b: CType): boolean {
  const [x, y] = [innermost(a), innermost(b)];
  if (x.kind === 'scalar' && y.kind === 'scalar') return x.element === y.element;
  if (x.kind === 'pointer' && y.kind === 'pointer') return sameElements(x.of, y.of);
  return x.kind === 'struct' && y.kind === 'struct' && x.fields === y.fields;
}
