// Moves a strip of a loop's iterations inside the loops that it holds. Where their ranges differ
// between the iterations, as on a triangle, only the common part is shared.
//
//   for i in strip:                       for i in strip:  x[i] = b[i]
//     x[i] = b[i]                  →      for j < first of strip:
//     for j < i:  x[i] -= …                 for i in strip:  x[i] -= …
//                                         for i in strip:  for j from first of strip to i:  x[i] -= …
import { alternatives, at, slopeAlong } from '../analysis/bounds.js';
import { largeDepthOf } from '../analysis/trips.js';
import { call, forLoop, variable } from '../ir/build.js';
import type { Expr } from '../ir/expr.js';
import { minus, plus, times } from '../ir/linear.js';
import type { NameSupply } from '../ir/names.js';
import type { Loop, Stmt } from '../ir/stmt.js';
import { evaluatedBy, exprKey, usesVariable } from '../ir/walk.js';
import { isCounted } from './edit.js';

export interface Strip {
  /** Runs the strip's iterations, with the iterator of the loop that it was cut from. */
  readonly points: Loop;
  /** The iterator's value in the last of them, or beyond; undefined if only equal ranges are shared. */
  readonly last?: Expr;
  /** By how many iterations of the innermost loops each point trails the one before it. */
  readonly lag: number;
  /** Whether the strip goes inside the loop. */
  enters(inner: Loop): boolean;
  /** Whether the strip goes around the common part of a loop that it does not enter. */
  readonly splits: boolean;
  /** Whether it also cuts the moving range of a loop that stands beside a deeper nest. */
  readonly cutsAll?: boolean;
}

export class SideBySide {
  /** The loops over the strip's points that have been made. */
  readonly made: Loop[] = [];

  constructor(
    private readonly strip: Strip,
    private readonly names: NameSupply,
  ) {}

  block(body: readonly Stmt[]): Stmt[] {
    const result: Stmt[] = [];
    let run: Stmt[] = [];
    const flush = (): void => {
      if (run.length) result.push(this.overPoints(run));
      run = [];
    };
    const depth = largeDepthOf(body);
    for (const stmt of body) {
      const parts =
        stmt.kind === 'loop' && isCounted(stmt) && this.parts(stmt, largeDepthOf([stmt]) < depth);
      if (!parts) {
        run.push(stmt);
        continue;
      }
      run.push(...parts.before);
      flush();
      result.push(parts.common());
      run = [...parts.after];
    }
    flush();
    return result;
  }

  private overPoints(body: readonly Stmt[]): Loop {
    this.made.push({ ...this.strip.points, body });
    return this.made.at(-1)!;
  }

  /** A loop `isMinor` beside a deeper nest. */
  private parts(
    inner: Loop,
    isMinor: boolean,
  ): { before: Stmt[]; common: () => Stmt; after: Stmt[] } | undefined {
    const { points, last, splits } = this.strip;
    const { iterator, start, end, step, body, location } = inner;
    const enters = this.strip.enters(inner);
    const isInnermost = !body.some(
      (stmt) => stmt.kind === 'loop' && isCounted(stmt) && this.strip.enters(stmt),
    );
    const lag = enters && isInnermost ? this.strip.lag * Math.sign(step) : 0;
    if (!lag && !evaluatedBy(inner).some((bound) => usesVariable(bound, points.iterator.name)))
      return enters
        ? {
            before: [],
            common: () => ({ ...inner, hints: undefined, body: this.block(body) }),
            after: [],
          }
        : undefined;
    if (!last || Math.abs(step) !== 1 || !(enters || splits)) return undefined;
    // Cutting it gains little, and could take a factorisation's pivot from the rows that wait for it.
    if (isMinor && !lag && !this.strip.cutsAll) return undefined;

    const delay = times(minus(points.iterator, points.start), lag * points.step);
    const [later, sooner] = step > 0 ? (['max', 'min'] as const) : (['min', 'max'] as const);
    const [from, to] = [
      this.commonBound(start, delay, later),
      this.commonBound(end, delay, sooner),
    ];
    if (!from || !to) return undefined;
    const part = (first: Expr, limit: Expr): Loop =>
      forLoop(iterator, first, limit, body, { step, location });
    const moves = (bound: Expr): boolean => !!lag || usesVariable(bound, points.iterator.name);
    const common = (): Stmt => {
      if (!enters) return this.overPoints([part(from, to)]);
      if (!lag) return { ...part(from, to), body: this.block(body) };
      const front = variable(this.names.fresh(`${iterator.name}_front`), iterator.type);
      const own = minus(front, delay);
      return forLoop(front, from, to, [this.overPoints([part(own, plus(own, step))])], {
        step,
        location,
      });
    };
    return {
      before: moves(start) ? [part(start, call(sooner, end, minus(from, delay)))] : [],
      common,
      after: moves(end) ? [part(call(later, minus(from, delay), minus(to, delay)), end)] : [],
    };
  }

  /** The latest start, or the soonest end, of any of the points. */
  private commonBound(bound: Expr, delay: Expr, callee: 'min' | 'max'): Expr | undefined {
    const { points, last } = this.strip;
    const extremes = alternatives(bound, callee).map((each) => {
      const delayed = plus(each, delay);
      const slope = slopeAlong(delayed, points.iterator.name);
      const atLast = slope !== undefined && slope * BigInt(points.step) > 0n === (callee === 'max');
      return slope === undefined ? undefined : at(delayed, points, atLast ? last! : points.start);
    });
    if (extremes.includes(undefined)) return undefined;
    return [...new Map(extremes.map((each) => [exprKey(each!), each!])).values()].reduce((a, b) =>
      call(callee, a, b),
    );
  }
}
