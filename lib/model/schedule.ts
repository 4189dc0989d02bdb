// The order in which the instances of a model run.
import type { Expr } from '../ir/expr.js';
import { exprKey } from '../ir/walk.js';
import { Dim, isl, type IslMap, type PwAff, tupleMap } from '../isl/index.js';
import type { Model } from './model.js';
import type { Statement } from './statement.js';

const times = new WeakMap<Statement, Map<string, PwAff>>();

/** A quasi-affine expression of the statement's iterators, such as the time of one of its levels. */
export function timeFunction(statement: Statement, time: Expr): PwAff {
  let known = times.get(statement);
  if (!known) times.set(statement, (known = new Map()));
  let fn = known.get(exprKey(time));
  if (!fn) {
    fn = statement.frame.affine(time);
    if (!fn) throw new Error(`the schedule of ${statement.title} is not affine`);
    known.set(exprKey(time), fn);
  }
  return fn;
}

/** How many loops the two statements share. */
export function sharedDepth(a: Statement, b: Statement): number {
  const depth = a.nest.findIndex((level, k) => level.loop !== b.nest[k]?.loop);
  return depth < 0 ? a.nest.length : depth;
}

/** Splits a list of statements into the loops, and the lone statements, at one depth. */
export function groupsAt(statements: readonly Statement[], depth: number): Statement[][] {
  const groups: Statement[][] = [];
  for (const statement of statements) {
    const [last, loop] = [groups.at(-1), statement.nest[depth]?.loop];
    if (last && loop && last[0].nest[depth]?.loop === loop) last.push(statement);
    else groups.push([statement]);
  }
  return groups;
}

const tuples = new WeakMap<Statement, Map<string, IslMap>>();

/** From an instance, whether or not it is in the domain, to the values of `exprs`. */
export function tupleOfTimes(statement: Statement, exprs: readonly Expr[]): IslMap {
  let known = tuples.get(statement);
  if (!known) tuples.set(statement, (known = new Map()));
  const key = exprs.map(exprKey).join();
  if (!known.has(key)) {
    const functions = exprs.map((time) => timeFunction(statement, time));
    known.set(key, tupleMap(statement.frame.universe, functions));
  }
  return known.get(key)!;
}

/** Whether every instance of `a` runs before all of `b`, because no loop holds both. */
export function runsWhollyBefore(model: Model, a: Statement, b: Statement): boolean {
  return model.positionOf(a) < model.positionOf(b) && !sharedDepth(a, b);
}

/** From an instance to its times in the `depth` outermost loops. */
export function outerTimes(statement: Statement, depth: number): IslMap {
  const levels = statement.nest.slice(0, depth);
  return tupleOfTimes(
    statement,
    levels.map((level) => level.time),
  );
}

/**
 * Relates the instances of `a` to the later instances of `b`, whether or not they are in the
 * domains. With `orSame`, an instance is also related to itself.
 */
export function precedes(model: Model, a: Statement, b: Statement, orSame = false): IslMap {
  const depth = sharedDepth(a, b);
  const [first, second] = [outerTimes(a, depth), outerTimes(b, depth)];
  const tieAllowed = a === b ? orSame : model.positionOf(a) < model.positionOf(b);
  if (depth > 0) return (tieAllowed ? isl.map_lex_le_map : isl.map_lex_lt_map)(first, second);
  const all = isl.map_from_domain_and_range(a.frame.universe, b.frame.universe);
  return tieAllowed ? all : isl.map_empty(isl.map_get_space(all));
}

/** Relates the instances of `a` and `b` that have equal times in the `depth` outermost loops. */
export function simultaneous(a: Statement, b: Statement, depth: number): IslMap {
  return isl.map_apply_range(outerTimes(a, depth), isl.map_reverse(outerTimes(b, depth)));
}

/** Relates the instances of `a` to those of `b` in later iterations of the same run of the loop at `depth`. */
export function inLaterIteration(a: Statement, b: Statement, depth: number): IslMap {
  const [first, second] = [a, b].map((each) => tupleOfTimes(each, [each.nest[depth].time]));
  return isl.map_intersect(simultaneous(a, b, depth), isl.map_lex_lt_map(first, second));
}

/** The same pairs, between other statements that have the same iterators. */
export function retarget(pairs: IslMap, from: Statement, to: Statement): IslMap {
  return isl.map_set_tuple_name(isl.map_set_tuple_name(pairs, Dim.in, from.id), Dim.out, to.id);
}
