// The places of a declared object and of all its parts.
import { binary, element } from '../../ir/build.js';
import type { CAccessStep } from '../../ir/c-interface.js';
import type { Constant, Element, Expr } from '../../ir/expr.js';
import { Replan } from '../keep/plan.js';
import { type Located, refuse } from '../refuse.js';
import { seenAs } from './alternatives.js';
import type { Context } from './context.js';
import type { Path } from './given-pointers.js';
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
  type ScalarPlace,
  type Storage,
  ZERO,
} from './places.js';
import { PointerVariable } from './pointer-variables.js';
import { unionMembers } from './records.js';
import {
  type ArrayType,
  type CType,
  isIndexable,
  refuseType,
  scalar,
  type ScalarType,
} from './types.js';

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
      const cell = this.element(type, route, indices);
      return { kind: 'scalar', type, element: cell, address };
    }
    if (type.kind === 'struct') {
      const field = (name: string): Place => {
        const [stored] = type.fields.keys();
        const member = unionMembers.get(type.fields)?.get(name);
        if (member && name !== stored) return seenAs(field(stored) as ScalarPlace, member);
        if (!type.fields.has(name))
          return refuseType(this.cx, { kind: 'unsupported', name: 'union' });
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
      const place = pointing(type, [aimAt(this.base(type, route), indices)], { address });
      const isStored = type.kind === 'pointer' && (lifetime === 'global' || route.steps.length > 0);
      return isStored ? this.cx.given.seen(place) : place;
    }
    if (lifetime !== 'automatic') {
      refuse(this.cx, `${name} keeps a pointer beyond the call`, 'Keep an offset instead.');
    }
    return this.pointer(type, route, indices, address);
  }

  /** As long as its subscripts are all constants, an array of pointers is so many variables. */
  private pointer(
    type: ArrayType,
    route: Route,
    indices: readonly Expr[],
    address: () => ArrayPlace,
  ): ArrayPlace {
    const { tables } = this.cx.keeper.plan.pointers;
    const name = this.nameOf(route);
    const numbers = indices.flatMap((index) =>
      index.kind === 'constant' ? String(index.value) : [],
    );
    if (numbers.length < indices.length && !tables.has(name)) {
      tables.add(name);
      throw new Replan();
    }
    const isTable = tables.has(name);
    const key = [route.key, ...(isTable ? [] : numbers)].join();
    if (!this.pointers.has(key)) {
      const object = { ...this.object, name: isTable ? name : name + numbers.join('_'), type };
      this.pointers.set(
        key,
        new PointerVariable(this.cx, object, isTable ? route.extents : [], this.home),
      );
    }
    return this.pointers.get(key)!.place(isTable ? indices : [], address);
  }

  private pathOf({ steps }: Route, indices: readonly Expr[]): Path | undefined {
    const { id, name } = this.object;
    const isCast = steps.some((step) => step.kind === 'subscript' && step.as);
    if (isCast || this.cx.pinned.has(id) || indices.some(({ kind }) => kind !== 'constant'))
      return undefined;
    const left = indices.map((index) => Number((index as Constant).value));
    return {
      root: name,
      keys: steps.map((step) => (step.kind === 'field' ? step.name : left.shift()!)),
    };
  }

  private nameOf({ steps }: Route): string {
    const fields = steps.flatMap((step) => (step.kind === 'field' ? step.name : []));
    return [this.object.name, ...fields].join('_');
  }

  private element(of: ScalarType, route: Route, at: readonly Expr[], isTest = false): Element {
    const [type, isEnum] = [of.element, this.cx.isCpp && of.isEnum];
    const { id: object, name: variable, lifetime, location } = this.object;
    const { steps, extents } = route;
    const key = isTest ? `${route.key}?` : route.key;
    if (!this.storages.has(key)) {
      const name = this.nameOf(route) + (isTest ? '_given' : '');
      const storage = { name, type, variable, steps, extents, object, lifetime, location, isTest };
      this.storages.set(key, this.cx.register({ ...storage, isEnum }));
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
      behind: this.behind(route),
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

  /** With `isPointer`, for what the pointer at the end of the route leads to. */
  private behind({ steps }: Route, isPointer = false): Base['behind'] {
    const follows = steps.flatMap((step) => (step.kind === 'subscript' ? !!step.indirect : []));
    const { id, lifetime } = this.object;
    const isReference = this.cx.references.has(id) && !this.cx.pinned.has(id);
    const isParameter = lifetime === 'parameter' && (isReference || steps[0]?.kind === 'subscript');
    const last = [...follows, isPointer].lastIndexOf(true);
    return last > 0 ? 'row' : last === 0 || isParameter ? 'pointer' : undefined;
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
      path: (outer) => this.pathOf(route, outer),
      isSet: (outer) => {
        if (!this.cx.pinned.has(this.object.id))
          return binary('>', this.element(scalar('i32'), route, outer, true), ZERO);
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
      noteEntry: rows && (() => this.cx.entered.add(this.object.id)),
      behind: this.behind(route, isGiven),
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
