// The ways to cut a loop in parts. Each keeps every iteration, in order.
import type { Region } from '../../analysis/count/region.js';
import { allOf, binary, call, cast, forLoop, ifElse, integer, variable } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { gcd, lcm } from '../../ir/integers.js';
import { minus, plus, times } from '../../ir/linear.js';
import type { NameSupply } from '../../ir/names.js';
import { simplifyBody, simplifyIndex } from '../../ir/simplify.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import {
  evaluatedBy,
  operandsOf,
  statementsIn,
  substituteIn,
  usesVariable,
} from '../../ir/walk.js';
import { tidy } from '../../model/tidy.js';
import { toTruth } from '../../model/to-isl.js';
import { iterations, tripCount } from '../../analysis/trips.js';
import { resolve, resolveExpr } from './resolve.js';
import { alongIterator, asDivision, isShort, positiveValue, widened } from './shape.js';
import type { SteadyState } from './steady.js';

/** A longer period gets a loop of its own rather than copies of the body. */
const LONGEST_UNROLLED = 4n;

/** Only the main part keeps the loop's label. */
function part(loop: Loop, start: Expr, end: Expr, region: Region, label?: string): Stmt[] {
  const [first, limit] = [start, end].map((bound) => simplifyIndex(resolveExpr(bound, region)));
  return resolve([forLoop(loop.iterator, first, limit, loop.body, { ...loop, label })], region);
}

/** The prologue, the steady state and the epilogue. */
function peeled(loop: Loop, { from, below }: SteadyState, region: Region): Stmt[] {
  const { start, end, step } = loop;
  const [further, nearer] = step > 0 ? (['max', 'min'] as const) : (['min', 'max'] as const);
  const [opening, closing] =
    step > 0
      ? [from, below]
      : [below, from].map((bounds) => bounds.map((bound) => minus(bound, 1)));
  const extreme = (callee: 'min' | 'max', bounds: readonly Expr[]): Expr =>
    bounds.reduce((a, b) => simplifyIndex(resolveExpr(call(callee, a, b), region)));
  // A bound of a wider type has to come into the loop's range before it is narrowed.
  const fitted = (bound: Expr): Expr =>
    bound.type === start.type || start.type === 'i64'
      ? bound
      : cast(start.type, extreme(further, [start, extreme(nearer, [end, bound])]));
  const reached = (bound: Expr): Expr => {
    if (Math.abs(step) === 1) return bound;
    const distance = plus(times(minus(bound, start), Math.sign(step)), Math.abs(step) - 1);
    return plus(
      start,
      times(simplifyIndex(call('floorDiv', distance, integer(Math.abs(step)))), step),
    );
  };
  const first = extreme(further, [start, ...opening.map(fitted)]);
  const limit = extreme(nearer, [end, ...closing.map(fitted)]);
  return [
    ...(opening.length ? part(loop, start, extreme(nearer, [end, first]), region) : []),
    ...part(loop, reached(first), limit, region, loop.label),
    ...(closing.length ? part(loop, reached(extreme(further, [first, limit])), end, region) : []),
  ];
}

/**
 * Undefined if the steady state is the whole loop. `thresholds` are parameters that may be as large
 * as their type allows, so that a new bound such as `limit + 1` needs 64 bits.
 */
export function aroundSteadyState(
  loop: Loop,
  found: SteadyState,
  region: Region,
  thresholds: readonly string[] = [],
): Stmt[] | undefined {
  const safely = (expr: Expr): Expr =>
    thresholds.some((name) => usesVariable(expr, name)) ? widened(expr) : expr;
  const state = { ...found, from: found.from.map(safely), below: found.below.map(safely) };
  if (!state.given.length) {
    return state.from.length || state.below.length ? peeled(loop, state, region) : undefined;
  }
  const test = safely(region.frame.toCondition(toTruth(region.frame, allOf(state.given)).set));
  const steady = peeled(loop, state, region.where(test));
  const otherwise = resolve([{ ...loop, label: undefined }], region.whereNot(test));
  return simplifyBody([ifElse(test, steady, otherwise, loop)]);
}

/** After how many iterations the parity tests and the quotients in subscripts repeat. */
function periodOf(loop: Loop): bigint {
  let period = 1n;
  const visit = (expr: Expr, role: 'test' | 'subscript' | 'value'): void => {
    const inner = expr.kind === 'element' ? 'subscript' : expr.type === 'bool' ? 'test' : role;
    for (const operand of operandsOf(expr)) visit(operand, inner);
    const division = role === 'value' ? undefined : asDivision(expr);
    const divisor = division && positiveValue(division.divisor);
    const line = divisor && alongIterator(division.dividend, loop.iterator.name);
    if (!line) return;
    const own = divisor / gcd(divisor, line.slope);
    const isWindow = role === 'subscript' && division.result === 'remainder' && own > 2n;
    const aligned =
      line.slope === 1n && line.rest.kind === 'constant' && BigInt(line.rest.value) % own === 0n;
    const together = lcm(period, own);
    if (!isWindow && (together <= LONGEST_UNROLLED || (aligned && together === own)))
      period = together;
  };
  for (const stmt of statementsIn(loop.body))
    for (const root of evaluatedBy(stmt)) visit(root, 'value');
  for (const stmt of statementsIn(loop.body))
    if (stmt.kind === 'assign') visit(stmt.target, 'value');
  return period;
}

/** A loop over whole periods, with the odd iterations before and after it. */
export function byPeriods(loop: Loop, region: Region, names: NameSupply): Stmt[] | undefined {
  const { iterator, start, end, step, location } = loop;
  const period = Math.abs(step) === 1 ? periodOf(loop) : 1n;
  const trips = tripCount(loop);
  if (period === 1n || (!trips && isShort(loop))) return undefined;
  if (trips && trips <= LONGEST_UNROLLED) return tidy(iterations(loop), region.frame);
  const length = minus(cast('i64', step > 0 ? end : start), cast('i64', step > 0 ? start : end));
  if (region.where(binary('>=', length, integer(period))).isEmpty) return undefined;
  const floored = (bound: Expr, offset: bigint): Expr =>
    simplifyIndex(call('floorDiv', plus(bound, offset), integer(period)));
  const [first, limit] =
    step > 0
      ? [floored(start, period - 1n), floored(end, 0n)]
      : [floored(start, 1n - period), floored(end, 0n)];
  const phase = variable(period > LONGEST_UNROLLED ? names.fresh(`${iterator.name}_in`) : '$phase');
  const [firstPhase, lastPhase] = step > 0 ? [0n, period] : [period - 1n, -1n];
  const value = plus(times(iterator, period), phase);
  const body = substituteIn(loop.body, new Map([[iterator.name, value]]));
  const phases = forLoop(phase, integer(firstPhase), integer(lastPhase), body, { step, location });
  const whole = forLoop(
    iterator,
    first,
    limit,
    period > LONGEST_UNROLLED ? [phases] : iterations(phases),
    loop,
  );
  const [begin, finish] = [first, limit].map((bound) => plus(times(bound, period), firstPhase));
  const [further, nearer] = step > 0 ? (['max', 'min'] as const) : (['min', 'max'] as const);
  return [
    ...part(loop, start, call(nearer, begin, end), region),
    ...tidy([whole], region.frame),
    ...part(loop, call(further, begin, finish), end, region),
  ];
}
