import { allOf, binary, call, integer, variable } from '../ir/build.js';
import { isEndless } from '../ir/endless.js';
import type { Expr, Variable } from '../ir/expr.js';
import type { ArrayDecl, Kernel } from '../ir/kernel.js';
import { negate } from '../ir/simplify.js';
import type { Loop } from '../ir/stmt.js';
import { exprKey } from '../ir/walk.js';
import {
  Dim,
  isFragile,
  isl,
  type IslMap,
  type IslSet,
  type PwAff,
  tupleMap,
} from '../isl/index.js';
import { affineToExpr, setToCondition } from './from-isl.js';
import { Symbols } from './symbols.js';
import { toAffine, toTruth } from './to-isl.js';

/** The candidates of a search start from one frame, so that they share all that follows from it. */
let latestRoot: { readonly key: string; readonly frame: Frame } | undefined;

/** A place in a loop tree: the iterators in scope, and their values when control gets there. */
export class Frame {
  private whole?: IslSet;
  // Tests, loops and subscripts recur. An entry that was made within `transient` may be gone.
  private readonly inner = new Map<string, Frame>();
  private readonly maps = new Map<string, { map: IslMap; exact: boolean }>();

  constructor(
    readonly symbols: Symbols,
    readonly iterators: readonly Variable[],
    readonly domain: IslSet,
    /** False if control that is not affine may skip points of `domain`. */
    readonly exact = true,
  ) {}

  /** Outside all loops, under the kernel's assumptions. */
  static of(kernel: Kernel): Frame {
    const symbols = new Symbols(kernel);
    const key = [symbols.exprs, kernel.assumptions].map((list) => list.map(exprKey)).join('; ');
    if (latestRoot?.key !== key || !latestRoot.frame.domain.pointer) {
      const open = new Frame(symbols, [], isl.set_from_params(symbols.universe));
      latestRoot = { key, frame: open.restrict(open.where(allOf(kernel.assumptions)).domain) };
    }
    return latestRoot.frame;
  }

  get universe(): IslSet {
    // One that was made within `transient` is gone by now.
    if (!this.whole?.pointer) this.whole = isl.set_universe(isl.set_get_space(this.domain));
    return this.whole;
  }

  get isEmpty(): boolean {
    return isl.set_is_empty(this.domain);
  }

  restrict(set: IslSet): Frame {
    const domain = isl.set_intersect(this.domain, set);
    return new Frame(this.symbols, this.iterators, domain, this.exact);
  }

  /** The part where `condition` holds. */
  where(condition: Expr): Frame {
    return this.innerFrame(exprKey(condition), () => {
      const { set, exact } = toTruth(this, condition);
      const domain = isl.set_coalesce(isl.set_intersect(this.domain, set));
      return new Frame(this.symbols, this.iterators, domain, this.exact && exact);
    });
  }

  whereNot(condition: Expr): Frame {
    return this.where(negate(condition));
  }

  /** With further iterators, which may have any value. */
  extend(iterators: readonly Variable[]): Frame {
    return this.innerFrame(`over ${iterators.map(exprKey).join()}`, () => {
      const anonymous = isl.set_reset_tuple_id(this.domain);
      const domain = isl.set_add_dims(anonymous, Dim.set, iterators.length);
      return new Frame(this.symbols, [...this.iterators, ...iterators], domain, this.exact);
    });
  }

  private innerFrame(key: string, make: () => Frame): Frame {
    if (!this.inner.get(key)?.domain.pointer) this.inner.set(key, make());
    return this.inner.get(key)!;
  }

  /** The frame of the loop's body. */
  enter({ iterator, start, end, step }: Pick<Loop, 'iterator' | 'start' | 'end' | 'step'>): Frame {
    const conditions = [
      binary(step > 0 ? '>=' : '<=', iterator, start),
      binary(step > 0 ? '<' : '>', iterator, end),
    ];
    if (Math.abs(step) > 1) {
      const phase = call('mod', binary('-', iterator, start), integer(Math.abs(step)));
      conditions.push(binary('==', phase, integer(0)));
    }
    const inside = this.extend([iterator]).where(allOf(conditions));
    // It is the data that ends such a loop.
    return isEndless({ end })
      ? new Frame(this.symbols, inside.iterators, inside.domain, false)
      : inside;
  }

  /** From the frame outside all loops: one iterator `$k` for each dimension of the array. */
  overElements(array: ArrayDecl, openBelow: readonly number[] = []): Frame {
    const iterators = array.extents.map((_, k) => variable(`$${k}`));
    const within = array.extents.flatMap((extent, k) => [
      ...(openBelow.includes(k) ? [] : [binary('>=', iterators[k], integer(0))]),
      binary('<', iterators[k], extent),
    ]);
    return this.extend(iterators).where(allOf(within));
  }

  /** Undefined if `expr` is not quasi-affine here. */
  affine(expr: Expr): PwAff | undefined {
    return toAffine(this, expr);
  }

  /** Relates each point to the values of `exprs`; one that is not affine may have any value. */
  mapTo(exprs: readonly Expr[]): { map: IslMap; exact: boolean } {
    const key = exprs.map(exprKey).join();
    if (!this.maps.get(key)?.map.pointer) this.maps.set(key, this.newMapTo(exprs));
    return this.maps.get(key)!;
  }

  private newMapTo(exprs: readonly Expr[]): { map: IslMap; exact: boolean } {
    if (!exprs.length) return { map: tupleMap(this.domain, []), exact: true };
    const { map, exact } = this.mapTo(exprs.slice(0, -1));
    const fn = this.affine(exprs.at(-1)!);
    return fn
      ? { map: isl.map_flat_range_product(map, isl.map_from_pw_aff(fn)), exact }
      : { map: isl.map_add_dims(map, Dim.out, 1), exact: false };
  }

  toExpr(fn: PwAff): Expr {
    return affineToExpr(this, fn);
  }

  /** The components of a single-valued map from this frame's points. */
  toExprs(map: IslMap): Expr[] {
    const fn = isl.pw_multi_aff_coalesce(isl.pw_multi_aff_from_map(map));
    const length = isl.map_dim(map, Dim.out);
    return Array.from({ length }, (_, k) => this.toExpr(isl.pw_multi_aff_get_pw_aff(fn, k)));
  }

  toCondition(set: IslSet): Expr {
    const condition = setToCondition(this, set);
    const fragile = isFragile(set) || isFragile(this.domain);
    if (!fragile || isl.set_is_equal(this.where(condition).domain, this.restrict(set).domain))
      return condition;
    throw new Error('isl wrote a condition that does not match its set');
  }
}
