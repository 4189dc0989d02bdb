// Modulo windows: the fewest cells along each dimension that keep conflicting elements apart.
import { allOf, binary, call, cast, integer } from '../../ir/build.js';
import { evaluate } from '../../ir/evaluate.js';
import type { Expr } from '../../ir/expr.js';
import { plus, times } from '../../ir/linear.js';
import { sameExpr, someExpr } from '../../ir/walk.js';
import { Dim, greatestValue, isl, type IslSet, val } from '../../isl/index.js';
import type { Frame } from '../../model/frame.js';
import { boundToExpr, coordinates, frameOver, type Layout } from '../storage.js';
import { type Buffer, type Judge, withLayout } from './buffer.js';

export interface FoldOptions {
  /** `powerOfTwo` rounds windows up, so that a mask addresses them. The default is `exact`. */
  readonly sizes?: 'exact' | 'powerOfTwo';
  /** Also try one window over the flattened array: two rows and a bit for three. On by default. */
  readonly flatten?: boolean;
  /** Fold the last dimension only down to a single cell, which keeps rows contiguous. */
  readonly keepRows?: boolean;
}

/** One dimension of a folded array: `form` modulo `size`, or `form` itself if it does not wrap. */
interface Window {
  readonly form: Expr;
  readonly size: Expr;
  readonly wraps: boolean;
}

/** A flat window costs a harder address, so it has to save this share, and this many cells. */
const FLAT_SAVING = { share: 0.1, cells: 16 };

const isOne = (size: Expr): boolean => size.kind === 'constant' && Number(size.value) === 1;

const mentions = (expr: Expr, param: Expr): boolean =>
  someExpr(expr, (node) => sameExpr(node, param));

function orders(dimensions: readonly number[]): number[][] {
  if (dimensions.length > 3) return [[...dimensions], dimensions.toReversed()];
  if (dimensions.length <= 1) return [[...dimensions]];
  return dimensions.flatMap((first) =>
    orders(dimensions.filter((other) => other !== first)).map((rest) => [first, ...rest]),
  );
}

class Folder {
  private readonly frame: Frame;
  private readonly extents: readonly Expr[];

  constructor(
    private readonly judge: Judge,
    private readonly buffer: Buffer,
    private readonly options: FoldOptions,
  ) {
    this.frame = frameOver(judge.model.root, judge.distances(buffer));
    this.extents = buffer.declaration.extents;
  }

  best(): Layout | undefined {
    const cells = (windows: readonly Window[]): number =>
      windows.reduce((product, { size }) => product * this.typical(size), 1);
    let best: Window[] | undefined;
    for (const order of orders(this.extents.map((_, k) => k))) {
      const windows = this.successive(order);
      if (!best || cells(windows) < cells(best)) best = windows;
      if (cells(best) <= 1) break;
    }
    const worthwhile = cells(best!) - Math.max(FLAT_SAVING.cells, FLAT_SAVING.share * cells(best!));
    const flattens = (this.options.flatten ?? true) && !this.options.keepRows && worthwhile > 0;
    const wide = best!.filter(({ size }) => !isOne(size));
    const flat = (flattens ? orders(wide.map((_, k) => k)) : [])
      .flatMap((order) => this.flattened(order.map((k) => wide[k])) ?? [])
      .map((window) => [window])
      .filter((windows) => cells(windows) <= worthwhile);
    const candidates = [...flat.sort((a, b) => cells(a) - cells(b)), best!];
    const chosen = candidates.find(
      (windows) => windows.some((w) => w.wraps) && this.separates(windows),
    );
    const kept = chosen?.filter(({ size }) => !isOne(size));
    const index = ({ form, size, wraps }: Window): Expr => (wraps ? call('mod', form, size) : form);
    return kept && { extents: kept.map(({ size }) => size), indices: kept.map(index) };
  }

  private typical(size: Expr): number {
    return Math.max(1, Number(evaluate(size, this.judge.params)));
  }

  private rounded(size: bigint): Expr {
    const powerOfTwo = this.options.sizes === 'powerOfTwo' && size > 1n;
    return integer(powerOfTwo ? 1n << BigInt((size - 1n).toString(2).length) : size);
  }

  /** Each dimension in turn separates the conflicts that agree in all dimensions before it. */
  private successive(order: readonly number[]): Window[] {
    const windows: Window[] = [];
    let open = this.frame.domain;
    for (const k of order) {
      const [form, extent] = [this.frame.iterators[k], this.extents[k]];
      const size = this.windowSize(open, k);
      const breaksRows = this.options.keepRows && k === order.length - 1 && size && !isOne(size);
      windows[k] =
        size && !breaksRows ? { form, size, wraps: true } : { form, size: extent, wraps: false };
      open = isl.set_fix_si(open, Dim.set, k, 0);
    }
    return windows;
  }

  private windowSize(distances: IslSet, k: number): Expr | undefined {
    const extent = this.extents[k];
    const greatest = greatestValue(distances, k);
    if (greatest !== undefined) {
      const size = this.rounded(greatest + 1n);
      // A window of one cell drops the dimension, even if that has just one.
      return isOne(size) || this.typical(size) < this.typical(extent) ? size : undefined;
    }
    if (this.options.sizes === 'powerOfTwo' || !isl.set_is_bounded(distances)) return undefined;
    const { root } = this.judge.model;
    // A remainder by a variable is slow: it has to free the window from some parameter.
    const sheddable = root.symbols.exprs.filter(
      (param) => mentions(extent, param) && !this.growsWith(param, distances, k),
    );
    if (!sheddable.length) return undefined;
    const size = plus(boundToExpr(root, isl.set_dim_max(distances, k)), 1);
    const freed = sheddable.some((param) => !mentions(size, param));
    return freed && this.typical(size) <= this.typical(extent) ? size : undefined;
  }

  /** Quick, whereas the formula for the greatest distance can take minutes after tiling. */
  private growsWith(param: Expr, distances: IslSet, k: number): boolean {
    const { model, params } = this.judge;
    const othersTypical = model.root.symbols.exprs.reduce(
      (set, other, at) =>
        other === param ? set : isl.set_fix_val(set, Dim.param, at, val(evaluate(other, params))),
      distances,
    );
    return !isl.set_is_empty(othersTypical) && greatestValue(othersTypical, k) === undefined;
  }

  /** One window over the given dimensions, outermost first. */
  private flattened(kept: readonly Window[]): Window | undefined {
    if (kept.length < 2 || kept.slice(1).some(({ size }) => size.kind !== 'constant'))
      return undefined;
    const formIn = (type: 'i32' | 'i64'): Expr =>
      kept.reduce<Expr>((sum, { form, size }, k) => {
        const term = cast(type, form);
        return k ? plus(times(sum, size), term) : term;
      }, integer(0));
    const greatest = greatestValue(isl.map_range(this.frame.mapTo([formIn('i64')]).map), 0);
    if (greatest === undefined) return undefined;
    const offsets = this.judge.model.root
      .overElements(this.buffer.declaration)
      .mapTo([formIn('i64')]);
    const last = greatestValue(isl.map_range(offsets.map), 0);
    const form = formIn(last !== undefined && last < 2n ** 30n ? 'i32' : 'i64');
    return { form, size: this.rounded(greatest + 1n), wraps: true };
  }

  /** The proof: no distance but zero leads back to the same cell. */
  private separates(windows: readonly Window[]): boolean {
    const isZero = (expr: Expr): Expr => binary('==', expr, integer(0));
    const sameCell = windows.map(({ form, size, wraps }) => {
      if (!wraps) return isZero(form);
      if (size.kind === 'constant') return isZero(call('mod', form, size));
      return binary('||', isZero(form), binary('>=', call('abs', form), size));
    });
    const sameElement = allOf(coordinates(this.extents.length).map(isZero));
    return this.frame.where(allOf(sameCell)).whereNot(sameElement).isEmpty;
  }
}

/** The buffer with the smallest windows found, or the buffer itself if none is smaller. */
export function fold(judge: Judge, buffer: Buffer, options: FoldOptions): Buffer {
  const { role, extents } = buffer.declaration;
  if (role !== 'temp' || !extents.length) return buffer;
  const layout = new Folder(judge, buffer, options).best();
  return layout ? withLayout(buffer, layout) : buffer;
}
