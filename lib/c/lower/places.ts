// What an lvalue designates. Each scalar field of an object is stored in an array of its own.
import { binary, element, integer } from '../../ir/build.js';
import type { CAccessStep } from '../../ir/c-interface.js';
import type { Location } from '../../ir/errors.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { ElementType, Value } from '../../ir/types.js';
import { type Located, refuse } from '../refuse.js';
import { layoutOf } from './layout.js';
import { asSigned } from './markers.js';
import type { ScalarType, StructType } from './types.js';
import { type ArrayType, type CType, innermost, isIndexable, refuseType } from './types.js';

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
  readonly location?: Location;
}

export interface ScalarPlace {
  readonly kind: 'scalar';
  readonly type: ScalarType;
  readonly element: Element;
}

export interface ArrayPlace {
  readonly kind: 'array';
  readonly type: ArrayType;
  /** It comes from the caller, who may have passed a null pointer. */
  readonly nullable?: boolean;
  /** It is held as a `void *`. */
  readonly erased?: boolean;
  at(index: Expr): Place;
}

export interface StructPlace {
  readonly kind: 'struct';
  readonly type: StructType;
  field(name: string): Place;
}

export type Place = ScalarPlace | ArrayPlace | StructPlace;

export interface CObject extends Located {
  readonly id: number;
  readonly name: string;
  readonly type: CType;
  readonly lifetime: Lifetime;
}

export const wishOf = (name: string): string => name.split('#')[0];

interface Route {
  readonly steps: readonly CAccessStep[];
  readonly extents: readonly (Expr | undefined)[];
  readonly indices: readonly Expr[];
}

/** The place of a new object. `register` is called when a part of it is first used. */
export function placeOf(
  object: CObject,
  register: (storage: Storage) => Storage,
  where: Located,
): Place {
  const { name: variable, lifetime, location } = object;
  const parts = new Map<string, Storage>();
  const descend = (type: CType, { steps, extents, indices }: Route): Place => {
    if (type.kind === 'scalar') {
      const path = [variable, ...steps.flatMap((step) => (step.kind === 'field' ? step.name : []))];
      if (!parts.has(path.join())) {
        const storage = { name: path.join('_'), type: type.element, variable, steps, extents };
        parts.set(path.join(), register({ ...storage, object: object.id, lifetime, location }));
      }
      return { kind: 'scalar', type, element: element(parts.get(path.join())!, indices) };
    }
    if (type.kind === 'struct') {
      const field = (name: string): Place => {
        const step = { kind: 'field' as const, name, layout: layoutOf(type, name) };
        const route = { steps: [...steps, step], extents, indices };
        return descend(type.fields.get(name)!, route);
      };
      return { kind: 'struct', type, field };
    }
    if (!isIndexable(type)) return refuseType(where, type);
    if (type.kind === 'pointer' && lifetime !== 'parameter' && lifetime !== 'global') {
      const remedy = 'Use an array, or a local pointer that is set once.';
      refuse(where, `${variable} stores a pointer`, remedy);
    }
    const at = (index: Expr): Place =>
      descend(type.of, {
        steps: [...steps, { kind: 'subscript', dimensions: 1, indirect: type.kind === 'pointer' }],
        extents: [...extents, type.length],
        indices: [...indices, index],
      });
    return { kind: 'array', type, at, nullable: type.kind === 'pointer' };
  };
  return descend(object.type, { steps: [], extents: [], indices: [] });
}

/** A pointer to element `offset` of `array`. */
export function pointerInto(array: ArrayPlace, offset?: Expr): ArrayPlace {
  const at = (index: Expr): Place =>
    array.at(offset ? binary('+', asSigned(offset), asSigned(index)) : index);
  return { ...array, type: { kind: 'pointer', of: array.type.of }, at };
}

/** A pointer to an object that is not in an array. */
export function pointerTo(place: Place, where: Located): ArrayPlace {
  const at = (index: Expr): Place => {
    if (index.kind === 'constant' && Number(index.value) === 0) return place;
    return refuse(
      where,
      'a pointer to a single object is subscripted',
      'Make the object an array.',
    );
  };
  return { kind: 'array', type: { kind: 'pointer', of: place.type }, at };
}

function lengthOf(row: ArrayType, where: Located): Expr {
  return row.length ?? refuse(where, 'the length of a row is not known', 'Declare it.');
}

/** An array of arrays as one run of its innermost elements. */
export function flattened(array: ArrayPlace, where: Located): ArrayPlace {
  const row = array.type.of;
  if (row.kind !== 'array') return array;
  const length = lengthOf(row, where);
  const at = (index: Expr): Place => {
    const rowAt = array.at(binary('/', asSigned(index), length)) as ArrayPlace;
    return rowAt.at(binary('%', asSigned(index), length));
  };
  return flattened({ ...array, type: { kind: 'pointer', of: row.of }, at }, where);
}

/** The same elements as `array`, grouped into the rows of `type`. */
export function reshaped(array: ArrayPlace, type: ArrayType, where: Located): ArrayPlace {
  const flat = flattened(array, where);
  const view = (shape: ArrayType, rows?: Expr): ArrayPlace => {
    const at = (index: Expr): Place => {
      const position = rows
        ? binary('+', binary('*', rows, lengthOf(shape, where)), asSigned(index))
        : asSigned(index);
      return shape.of.kind === 'array' ? view(shape.of, position) : flat.at(position);
    };
    return { kind: 'array', type: shape, at, nullable: array.nullable };
  };
  return view(type);
}

/** Whether two types hold the same kind of element, whatever their dimensions. */
export function sameElements(a: CType, b: CType): boolean {
  const [x, y] = [innermost(a), innermost(b)];
  if (x.kind === 'scalar' && y.kind === 'scalar') return x.element === y.element;
  if (x.kind === 'pointer' && y.kind === 'pointer') return sameElements(x.of, y.of);
  return x.kind === 'struct' && y.kind === 'struct' && x.fields === y.fields;
}

export const ZERO = integer(0);
