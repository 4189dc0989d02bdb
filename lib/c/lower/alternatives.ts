// What a pointer leads to if it has several possible bases, as with buffers that swap.
//
//   p[i] = q[i];   becomes   if (p_which == 0) a[i] = q_which == 0 ? b[i] : a[i]; else b[i] = …;
import { assign, binary, cast, ifElse, select } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { Stmt } from '../../ir/stmt.js';
import { mapElements } from '../../ir/walk.js';
import type { Located } from '../refuse.js';
import { reinterpreted } from './bits.js';
import { aimed } from './markers.js';
import {
  type ArrayPlace,
  type Place,
  pointing,
  type ScalarPlace,
  type StructPlace,
  viewOf,
} from './places.js';
import type { ScalarType } from './types.js';

/** Not an array: its three subscripts are a condition and the two elements that it chooses from. */
const EITHER = '$either';

/** Likewise: its one subscript is the element whose bits it has. */
const BITS = '$bits';

export interface Option<P extends Place = Place> {
  readonly when: Expr;
  readonly place: P;
}

function eitherArray(options: readonly Option<ArrayPlace>[]): ArrayPlace {
  const aims = options.flatMap(({ when, place }) =>
    place.aims.map((aim) => ({
      ...aim,
      when: place.aims.length > 1 ? binary('&&', when, aim.when) : when,
    })),
  );
  return pointing(options[0].place.type, aims);
}

/** The first of the places whose condition holds, or else the last. They have one type. */
export function either(options: readonly Option[]): Place {
  const [{ place: first, when }, ...rest] = options;
  if (!rest.length) return first;
  if (first.kind === 'array') return eitherArray(options as Option<ArrayPlace>[]);
  const parts = (part: (place: Place) => Place): Place =>
    either(options.map((option) => ({ ...option, place: part(option.place) })));
  const address = (): ArrayPlace => parts((place) => place.address!()) as ArrayPlace;
  if (first.kind === 'struct') {
    const field = (name: string): Place => parts((place) => (place as StructPlace).field(name));
    return { ...first, field, address };
  }
  const indices = [aimed(when), first.element, (either(rest) as ScalarPlace).element];
  return { ...first, element: { ...first.element, array: EITHER, indices }, address };
}

/** The same bits as a number of another type. */
export function seenAs(place: ScalarPlace, type: ScalarType): ScalarPlace {
  if (place.type.element === type.element) return place;
  const element = { ...place.element, type: type.element, array: BITS, indices: [place.element] };
  return { kind: 'scalar', type, element, address: () => elementsAs(place.address(), type) };
}

export function elementsAs(array: ArrayPlace, of: ScalarType): ArrayPlace {
  return viewOf(array, { kind: 'pointer', of }, (base) => ({
    base: {
      ...base,
      key: `${base.key} as ${of.element}`,
      at: (outer, index) => seenAs(base.at(outer, index) as ScalarPlace, of),
    },
  }));
}

/** The assignment, or one for each element that `target` may be. */
export function assignEither(target: Element, value: Expr, source: Located): Stmt {
  if (target.array === BITS) {
    const stored = target.indices[0] as Element;
    return assignEither(stored, reinterpreted(cast(target.type, value), stored.type), source);
  }
  if (target.array !== EITHER) return assign(target, value, source);
  const [condition, ...elements] = target.indices;
  const [a, b] = elements.map((each) => [assignEither(each as Element, value, source)]);
  return ifElse(condition, a, b, source);
}

export function withSelects(body: readonly Stmt[]): Stmt[] {
  return mapElements(body, (node) => {
    const [condition, a, b] = node.indices;
    if (node.array === BITS) return reinterpreted(node.indices[0], node.type);
    return node.array === EITHER ? select(condition, a, b) : node;
  });
}
