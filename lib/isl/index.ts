import { bind } from './bind.js';
import { checkedCoalescing, mayCoalesceWrongly } from './coalesce.js';
import type { Handle } from './scope.js';
import { FUNCTIONS } from './signatures/functions.js';
import { MAPS } from './signatures/maps.js';
import { SCHEDULES } from './signatures/schedules.js';
import { SETS } from './signatures/sets.js';

export {
  attempt,
  BudgetExceeded,
  checkTime,
  isOnBudget,
  nextSerial,
  transient,
  withBudget,
  withIsl,
} from './scope.js';
export type { Handle } from './scope.js';

const raw = bind({ ...SETS, ...MAPS, ...FUNCTIONS, ...SCHEDULES });

/** `isl.set_union(a, b)` calls `isl_set_union`, and leaves `a` and `b` usable. */
export const isl = { ...raw, ...checkedCoalescing(raw) };

/** isl also coalesces within other operations, whose results on such a set need checking. */
export function isFragile(set: IslSet): boolean {
  return mayCoalesceWrongly(raw, set);
}

export type IslSet = Handle<'set'>;
export type IslMap = Handle<'map'>;
export type PwAff = Handle<'pw_aff'>;
export type Val = Handle<'val'>;

/** `enum isl_dim_type`. */
export const Dim = { param: 1, in: 2, out: 3, set: 3, div: 4 } as const;

export function val(value: number | bigint): Val {
  return isl.val_read_from_str(String(BigInt(value)));
}

/** Undefined for an infinity, a NaN or a fraction. */
export function fromVal(value: Val): bigint | undefined {
  return isl.val_is_int(value) ? BigInt(isl.val_to_str(value)) : undefined;
}

/** Coalescing compares all pairs of parts, so more than this many are coalesced in groups first. */
const FEW_PARTS = 8;

function coalescedUnion<T>(
  all: readonly T[],
  union: (a: T, b: T) => T,
  coalesce: (value: T) => T,
  text: (value: T) => string,
): T {
  const merged = (parts: readonly T[]): T => {
    if (parts.length <= FEW_PARTS)
      return parts.length === 1 ? parts[0] : coalesce(parts.reduce((a, b) => union(a, b)));
    const groups = Array.from({ length: Math.ceil(parts.length / FEW_PARTS) }, (_, k) =>
      merged(parts.slice(k * FEW_PARTS, (k + 1) * FEW_PARTS)),
    );
    return merged(groups);
  };
  return merged(
    all.length > FEW_PARTS ? [...new Map(all.map((part) => [text(part), part])).values()] : all,
  );
}

export function unionOfSets(sets: readonly IslSet[]): IslSet {
  return coalescedUnion(sets, isl.set_union, isl.set_coalesce, isl.set_to_str);
}

/** The union, and now and then a few more points: with strides, ruling those out can take seconds. */
export function roughUnionOfSets(sets: readonly IslSet[]): IslSet {
  return coalescedUnion(sets, isl.set_union, raw.set_coalesce, isl.set_to_str);
}

export function unionOfMaps(maps: readonly IslMap[]): IslMap {
  return coalescedUnion(maps, isl.map_union, isl.map_coalesce, isl.map_to_str);
}

/** A convex superset without strides. */
export function hullOf(set: IslSet): IslSet {
  return isl.set_from_basic_set(isl.set_simple_hull(isl.set_remove_divs(set)));
}

/** The convex parts of a set. */
export function partsOf(set: IslSet): IslSet[] {
  const list = isl.set_get_basic_set_list(set);
  return Array.from({ length: isl.basic_set_list_size(list) }, (_, k) =>
    isl.set_from_basic_set(isl.basic_set_list_get_at(list, k)),
  );
}

export function mapsIn(union: Handle<'union_map'>): IslMap[] {
  const list = isl.union_map_get_map_list(union);
  return Array.from({ length: isl.map_list_size(list) }, (_, k) => isl.map_list_get_at(list, k));
}

/** Relates each point of `domain` to the tuple of the functions' values there. */
export function tupleMap(domain: IslSet, functions: readonly PwAff[]): IslMap {
  const empty = isl.map_from_domain(isl.set_universe(isl.set_get_space(domain)));
  const tuple = functions.reduce(
    (map, fn) => isl.map_flat_range_product(map, isl.map_from_pw_aff(fn)),
    empty,
  );
  return isl.map_intersect_domain(tuple, domain);
}

/** The least value of a dimension over all parameter values; undefined if there is none. */
export function leastValue(set: IslSet, dimension: number): bigint | undefined {
  return fromVal(isl.set_dim_min_val(withoutParameters(set), dimension));
}

/** The greatest value of a dimension over all parameter values; undefined if there is none. */
export function greatestValue(set: IslSet, dimension: number): bigint | undefined {
  return fromVal(isl.set_dim_max_val(withoutParameters(set), dimension));
}

/** Also drops the empty parts, whose bounds isl 0.25 takes to be zero. */
function withoutParameters(set: IslSet): IslSet {
  const all = isl.set_project_out(set, Dim.param, 0, isl.set_dim(set, Dim.param));
  const parts = partsOf(all).filter((part) => !isl.set_is_empty(part));
  return parts.reduce((a, b) => isl.set_union(a, b), isl.set_empty(isl.set_get_space(all)));
}
