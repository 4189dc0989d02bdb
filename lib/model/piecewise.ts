// Functions with several cases, as expressions and as statements.
import { assign, select } from '../ir/build.js';
import type { Expr } from '../ir/expr.js';
import { isIndexType } from '../ir/linear.js';
import { simplify } from '../ir/simplify.js';
import {
  isDataIndependent,
  operandsOf,
  sameExpr,
  someExpr,
  subexpressions,
  withOperands,
} from '../ir/walk.js';
import { Dim, isl, type IslMap, type IslSet, partsOf, unionOfSets } from '../isl/index.js';
import type { Frame } from './frame.js';
import type { Model } from './model.js';
import { sharedDepth } from './schedule.js';
import type { Statement } from './statement.js';
import { tidyExpr } from './tidy.js';

export interface Case<T = Expr> {
  readonly where: IslSet;
  readonly value: T;
  /** A condition that may say where, in the terms that the kernel's author used. */
  readonly hint?: Expr;
}

/** A single-valued map from the frame's points, as disjoint cases without choices of their own. */
export function casesOf(frame: Frame, map: IslMap): Case<Expr[]>[] {
  const fn = isl.pw_multi_aff_coalesce(isl.pw_multi_aff_from_map(map));
  if (isl.pw_multi_aff_n_piece(fn) === 1) {
    return [{ where: isl.map_domain(map), value: frame.toExprs(map) }];
  }
  const cases: Case<Expr[]>[] = [];
  const graph = isl.map_from_pw_multi_aff(fn);
  // The parts with the fewest equalities give the most general formulas.
  const equalities = (part: IslSet): number =>
    isl.set_to_str(
      isl.set_from_basic_set(isl.set_affine_hull(isl.map_domain(isl.set_unwrap(part)))),
    ).length;
  const parts = partsOf(isl.map_wrap(graph)).map((part) => ({ part, rank: equalities(part) }));
  let open = isl.map_reset_tuple_id(graph, Dim.out);
  for (const { part } of parts.sort((a, b) => a.rank - b.rank)) {
    const piece = isl.set_unwrap(part);
    if (isl.set_is_disjoint(isl.map_domain(piece), isl.map_domain(open))) continue;
    const value = frame.toExprs(piece);
    const where = isl.set_coalesce(isl.map_domain(isl.map_intersect(open, frame.mapTo(value).map)));
    cases.push({ where, value });
    open = isl.map_subtract_domain(open, where);
  }
  return cases;
}

/** A lazy select over disjoint cases. It is meant for their union, and arbitrary elsewhere. */
export function selectAmong(frame: Frame, cases: readonly Case[]): Expr {
  const merged: Case[] = [];
  for (const next of cases) {
    const k = merged.findIndex(({ value }) => sameExpr(value, next.value));
    if (k < 0) merged.push(next);
    else merged[k] = { value: next.value, where: unionOfSets([merged[k].where, next.where]) };
  }
  if (merged.length === 1) return merged[0].value;
  const reached = frame.restrict(unionOfSets(merged.map(({ where }) => where)));
  for (const option of merged) {
    const hinted = option.hint && simplify(tidyExpr(option.hint, reached));
    if (
      !hinted ||
      !isl.set_is_equal(reached.where(hinted).domain, reached.restrict(option.where).domain)
    )
      continue;
    return select(
      hinted,
      option.value,
      selectAmong(
        frame,
        merged.filter((other) => other !== option),
      ),
    );
  }
  const candidates = merged.length === 2 ? merged : [merged[0]];
  const tests = candidates.map((option) => ({ option, test: reached.toCondition(option.where) }));
  const size = ({ test }: (typeof tests)[0]): number => subexpressions(test).length;
  const { option, test } = tests.reduce((a, b) => (size(b) < size(a) ? b : a));
  const others = merged.filter((other) => other !== option);
  return select(test, option.value, selectAmong(frame, others));
}

const MOST_PIECES = 16;

/** Splits an assignment whose value is a select on its iterators into one statement a branch. */
export function splitSelects(statement: Statement): Statement[] {
  const { assignment } = statement;
  if (assignment?.value.kind !== 'select') return [statement];
  const leaves = (value: Expr, frame: Frame): Case[] => {
    if (frame.isEmpty) return [];
    if (value.kind !== 'select') return [{ where: frame.domain, value }];
    const [yes, no] = [frame.where(value.condition), frame.whereNot(value.condition)];
    if (!yes.exact || !no.exact) return [{ where: frame.domain, value }];
    return [...leaves(value.whenTrue, yes), ...leaves(value.whenFalse, no)];
  };
  const cases = leaves(assignment.value, statement.frame);
  if (cases.length > MOST_PIECES || cases[0]?.value === assignment.value) return [statement];
  return cases.map(({ where, value }) =>
    statement.fork({ domain: where, body: assign(assignment.target, value, assignment) }),
  );
}

function equalOn(frame: Frame, a: Expr, b: Expr): boolean {
  if (sameExpr(a, b)) return true;
  if (a.type !== b.type) return false;
  if (isIndexType(a.type) && isDataIndependent(a) && isDataIndependent(b)) {
    const [f, g] = [frame.affine(a), frame.affine(b)];
    if (f && g) return isl.set_is_subset(frame.domain, isl.pw_aff_eq_set(f, g));
  }
  const [left, right] = [operandsOf(a), operandsOf(b)];
  if (a.kind !== b.kind || !left.length || left.length !== right.length) return false;
  if (!left.every((operand, k) => equalOn(frame, operand, right[k]))) return false;
  return sameExpr(withOperands(a, right), b);
}

function covers(general: Statement, special: Statement, frame: Frame): boolean {
  const [a, b] = [general.assignment!, special.assignment!];
  // `equalOn` sees through subscripts, but not through tests.
  const hasTests = [a, b].some(({ value }) => someExpr(value, ({ type }) => type === 'bool'));
  const there = (expr: Expr): Expr => (hasTests ? simplify(tidyExpr(expr, frame)) : expr);
  return equalOn(frame, a.target, b.target) && equalOn(frame, there(a.value), there(b.value));
}

function merged(a: Statement, b: Statement): Statement | undefined {
  const [x, y] = [a.assignment, b.assignment];
  if (!x || !y || x.target.array !== y.target.array || x.label !== y.label) return undefined;
  const aligned =
    a.nest.length === b.nest.length &&
    sharedDepth(a, b) === a.nest.length &&
    a.nest.every((level, k) => sameExpr(level.time, b.nest[k].time)) &&
    a.iterators.length === b.iterators.length &&
    a.iterators.every((iterator, k) => sameExpr(iterator, b.iterators[k]));
  if (!aligned) return undefined;
  const other = isl.set_set_tuple_name(b.domain, a.id);
  if (!isl.set_is_disjoint(a.domain, other)) return undefined;
  const body = covers(a, b, b.frame) ? x : covers(b, a, a.frame) ? y : undefined;
  return body && a.with({ domain: unionOfSets([a.domain, other]), body });
}

/** Joins neighbouring statements that do the same thing in different iterations. */
export function mergeTwins(model: Model): Model {
  const statements: Statement[] = [];
  for (const next of model.statements) {
    const both = statements.length ? merged(statements.at(-1)!, next) : undefined;
    if (both) statements[statements.length - 1] = both;
    else statements.push(next);
  }
  return statements.length === model.statements.length ? model : model.with(statements);
}
