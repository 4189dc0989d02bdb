// How far apart in time the two ends of dependences are.
import { integer, variable } from '../../ir/build.js';
import { evaluate } from '../../ir/evaluate.js';
import type { Expr } from '../../ir/expr.js';
import type { ParamValues } from '../../ir/kernel.js';
import { plus, times } from '../../ir/linear.js';
import {
  Dim,
  greatestValue,
  isl,
  type IslMap,
  type IslSet,
  leastValue,
  val,
} from '../../isl/index.js';
import type { Frame } from '../../model/frame.js';
import { tupleOfTimes } from '../../model/schedule.js';
import type { Statement } from '../../model/statement.js';
import { boundToExpr } from '../storage.js';
import type { OpenDependence } from './task.js';

export type Clock = (statement: Statement) => Expr;

/** Sizes from here on show which bound holds for all but degenerate sizes. */
const LARGE = 64;

function timeMap(statement: Statement, clock: Clock): IslMap {
  return tupleOfTimes(statement, [clock(statement)]);
}

/** The values of `to` at the sinks minus `from` at the sources. */
export function distances(dependences: readonly OpenDependence[], from: Clock, to: Clock): IslSet {
  const sets = dependences.map(({ source, pairs }) => {
    const early = isl.map_apply_domain(pairs, timeMap(source.from, from));
    return isl.map_deltas(isl.map_apply_range(early, timeMap(source.to, to)));
  });
  return sets.reduce((a, b) => isl.set_union(a, b));
}

/** The pairs whose two ends get the same time. */
export function ties({ source, pairs }: OpenDependence, clock: Clock): IslMap {
  const sinks = isl.map_reverse(timeMap(source.to, clock));
  return isl.map_intersect(pairs, isl.map_apply_range(timeMap(source.from, clock), sinks));
}

/** Measures sets of one dimension, whose bounds may depend on the parameters. */
export class Ruler {
  private readonly large: IslSet;

  constructor(
    private readonly root: Frame,
    private readonly params: ParamValues,
  ) {
    this.large = root.symbols.exprs.reduce((sizes, _, k) => {
      const bounded = isl.set_lower_bound_si(sizes, Dim.param, k, LARGE);
      return isl.set_is_empty(bounded) ? sizes : bounded;
    }, isl.set_params(root.domain));
  }

  /** The greatest minus the least value at typical sizes. */
  spread(set: IslSet): number {
    const typical = this.root.symbols.exprs.reduce(
      (fixed, expr, k) => isl.set_fix_val(fixed, Dim.param, k, val(evaluate(expr, this.params))),
      set,
    );
    if (isl.set_is_empty(typical)) return 0;
    const [low, high] = [leastValue(typical, 0), greatestValue(typical, 0)];
    return low === undefined || high === undefined ? Infinity : Number(high - low);
  }

  /** A lower bound for all sizes that is tight for large ones; the set must not be empty. */
  least(set: IslSet): Expr {
    const trend = this.trend(set);
    const rest = trend ? this.minus(set, trend) : set;
    const offset = leastValue(rest, 0);
    if (offset !== undefined) return plus(trend ?? integer(0), offset);
    return boundToExpr(this.root, isl.set_dim_min(set, 0));
  }

  /** How the least value follows large parameters, if it does so by one linear formula. */
  private trend(set: IslSet): Expr | undefined {
    if (!this.root.symbols.exprs.length) return undefined;
    const atLarge = isl.set_intersect_params(set, this.large);
    if (isl.set_is_empty(atLarge)) return undefined;
    // With the hidden variables of tiles, the formula can take minutes.
    if (isl.set_involves_locals(atLarge) && this.isLevel(atLarge)) return undefined;
    const bound = isl.pw_aff_coalesce(isl.set_dim_min(atLarge, 0));
    return isl.pw_aff_n_piece(bound) === 1 ? boundToExpr(this.root, bound) : undefined;
  }

  /** Whether the least value stays the same when all sizes grow. */
  private isLevel(set: IslSet): boolean {
    const atLarger = this.root.symbols.exprs.reduce(
      (sizes, _, k) => isl.set_lower_bound_si(sizes, Dim.param, k, LARGE * LARGE),
      set,
    );
    const least = leastValue(set, 0);
    return least !== undefined && least === leastValue(atLarger, 0);
  }

  private minus(set: IslSet, amount: Expr): IslSet {
    const value = variable('$0');
    const frame = this.root.extend([value]).restrict(set);
    return isl.map_range(frame.mapTo([plus(value, times(amount, -1))]).map);
  }
}
