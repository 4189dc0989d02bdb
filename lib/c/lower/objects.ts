// The places of a declared object and of all its parts.
import { binary, element } from '../../ir/build.js';
import type { CAccessStep } from '../../ir/c-interface.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { ElementType } from '../../ir/types.js';
import { type Located, refuse } from '../refuse.js';
import type { Context } from './context.js';
import { layoutOf } from './layout.js';
import {
  aimAt,
  type ArrayPlace,
  type Base,
  combined,
  isZero,
  type Lifetime,
  NO_OFFSET,
  type Place,
  pointing,
  requireArrays,
  sameElements,
  type Storage,
  ZERO,
} from './places.js';
import { PointerVariable } from './pointer-variables.js';
import { type ArrayType, type CType, isIndexable, refuseType } from './types.js';

export interface CObject extends Located {
  readonly id: number;
  readonly name: string;
  readonly type: CType;
  readonly lifetime: Lifetime;
}

/** The way from an object to one of its parts. */
interface Route {
  readonly key: string;
  readonly steps: readonly CAccessStep[];
  readonly extents: readonly (Expr | undefined)[];
  /** The array of which the part is an element. */
  readonly within?: Base;
}

/** Storage is registered when a part is first used. */
class Parts {
  private readonly storages = new Map<string, Storage>();
  private readonly pointers = new Map<string, PointerVariable>();
  /** The type as which each of the caller's pointers has been followed. */
  private readonly views = new Map<string, string>();
  private readonly home;

  constructor(
    private readonly cx: Context,
    private readonly object: CObject,
  ) {
    this.home = cx.statements;
  }

  place(type: CType, route: Route, indices: readonly Expr[]): Place {
    const address = (): ArrayPlace => this.address(type, route, indices);
    if (type.kind === 'scalar') {
      const cell = this.element(type.element, route, indices);
      return { kind: 'scalar', type, element: cell, address };
    }
    if (type.kind === 'struct') {
      const field = (name: string): Place => {
        const step = { kind: 'field' as const, name, layout: layoutOf(type, name) };
        const { key, steps, extents } = route;
        const inner = { key: `${key}.${name}`, steps: [...steps, step], extents };
        return this.place(type.fields.get(name)!, inner, indices);
      };
      return { kind: 'struct', type, field, address };
    }
    if (!isIndexable(type)) return refuseType(this.cx, type);
    const { name, lifetime } = this.object;
    if (type.kind === 'array' || lifetime === 'parameter' || lifetime === 'global') {
      return pointing(type, [aimAt(this.base(type, route), indices)], { address });
    }
    if (lifetime !== 'automatic') {
      refuse(this.cx, `${name} keeps a pointer beyond the call`, 'Keep an offset instead.');
    }
    if (!this.pointers.has(route.key)) {
      const object = { ...this.object, name: this.nameOf(route), type };
      this.pointers.set(route.key, new PointerVariable(this.cx, object, route.extents, this.home));
    }
    return this.pointers.get(route.key)!.place(indices, address);
  }

  private nameOf({ steps }: Route): string {
    const fields = steps.flatMap((step) => (step.kind === 'field' ? step.name : []));
    return [this.object.name, ...fields].join('_');
  }

  private element(type: ElementType, route: Route, at: readonly Expr[], isTest = false): Element {
    const { id: object, name: variable, lifetime, location } = this.object;
    const { steps, extents } = route;
    const key = isTest ? `${route.key}?` : route.key;
    if (!this.storages.has(key)) {
      const name = this.nameOf(route) + (isTest ? '_given' : '');
      const storage = { name, type, variable, steps, extents, object, lifetime, location, isTest };
      this.storages.set(key, this.cx.register(storage));
    }
    return element(this.storages.get(key)!, at);
  }

  private address(type: CType, route: Route, indices: readonly Expr[]): ArrayPlace {
    const pointer = { kind: 'pointer', of: type } as const;
    if (route.within) {
      const aim = aimAt(route.within, indices.slice(0, -1));
      return pointing(pointer, [{ ...aim, offset: combined('+', NO_OFFSET, indices.at(-1)!) }]);
    }
    const base: Base = {
      key: `&${route.key}`,
      run: `&${route.key}`,
      object: this.object.id,
      single: true,
      at: (outer, index) => {
        // A pointer variable's offset is zero too, since it cannot have moved.
        const isStill = index.kind === 'element' && this.cx.storages.get(index.array)?.isPosition;
        if (!isZero(index) && !isStill) requireArrays([aimAt(base)]);
        return this.place(type, route, outer);
      },
      locate: (outer) => ({ outer, start: NO_OFFSET }),
    };
    return pointing(pointer, [aimAt(base, indices)]);
  }

  private base(type: ArrayType, route: Route, of = type.of): Base {
    const indirect = type.kind === 'pointer';
    const isGiven = indirect || (this.object.lifetime === 'parameter' && !route.steps.length);
    const as = of === type.of ? undefined : this.spelling(of);
    const key = `${route.key}[${as ?? ''}]`;
    const rows = indirect ? undefined : route.within;
    const given: Base['given'] = {
      isStored:
        this.object.lifetime === 'global' ||
        (indirect && (route.steps.length > 0 || this.cx.references.has(this.object.id))),
      declared: type.of,
      isSet: (outer) => {
        if (!this.cx.pinned.has(this.object.id))
          return binary('!=', this.element('i32', route, outer, true), ZERO);
        return refuse(this.cx, `${this.object.name} may be null`, 'Test it before the loops.');
      },
      as: (other) => {
        const isOwn = type.of.kind !== 'array' && sameElements(other, type.of);
        return this.base(type, route, isOwn ? type.of : other);
      },
    };
    const base: Base = {
      key,
      object: this.object.id,
      run: rows ? `${rows.run}[]` : key,
      given: isGiven ? given : undefined,
      at: (outer, index) => {
        if ((this.views.get(route.key) ?? key) !== key) {
          const cause = `${this.nameOf(route)} is used as elements of one type and of another type`;
          refuse(this.cx, cause, 'Keep one element type, and convert each value with a cast.');
        }
        this.views.set(route.key, key);
        const step = { kind: 'subscript', dimensions: 1, indirect, ...(as && { as }) } as const;
        const [steps, extents] = [
          [...route.steps, step],
          [...route.extents, as ? undefined : type.length],
        ];
        return this.place(of, { key, steps, extents, within: base }, [...outer, index]);
      },
      locate: (outer) => {
        if (!rows || !type.length) return { outer, start: NO_OFFSET };
        const first = rows.locate(outer.slice(0, -1));
        const row = combined('+', first.start, outer.at(-1)!);
        return { outer: first.outer, start: combined('*', row, type.length) };
      },
    };
    return base;
  }

  private spelling(type: CType): string {
    const name = type.kind === 'struct' ? this.cx.structNames.get(type.fields) : undefined;
    if (type.kind === 'scalar') return type.element;
    const remedy = 'Declare the parameter with the type as which it is used.';
    return name ?? refuse(this.cx, 'memory is read through a pointer to another type', remedy);
  }
}

export function placeOf(cx: Context, object: CObject): Place {
  const route = { key: String(object.id), steps: [], extents: [] };
  return new Parts(cx, object).place(object.type, route, []);
}
