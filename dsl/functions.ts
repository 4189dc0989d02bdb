// The typed forms of `clamp` and of the reductions.
import { apply, deferred, Expression, type Operand, refuseHere } from './expression.js';
import { clamped } from './limits.js';
import { reduction, type ReductionKind } from './reductions.js';

/** What a reduction takes for each value of its iterator: a function of that, or text that names it. */
export type Term = Operand | ((iterator: Expression) => Operand);

function over(
  kind: ReductionKind,
  name: string,
  start: Operand,
  end: Operand,
  term: Term,
): Expression {
  if (typeof name !== 'string' || term === undefined)
    refuseHere(
      `${kind} takes an iterator, a start, an end and a term`,
      `Write ${kind}('k', 0, n, (k) => x.at(k)).`,
    );
  const key = Symbol(name);
  const [from, to] = [start, end].map(deferred);
  const value = deferred(
    typeof term === 'function' ? term(new Expression((scope) => scope.value(key))) : term,
  );
  return new Expression((scope) =>
    reduction(scope, kind, { name, key, start: from(scope), end: to(scope) }, value),
  );
}

/** Adds the terms to zero, from `start` up to, but without, `end`. Narrow integers add up in i32. */
export function sum(name: string, start: Operand, end: Operand, term: Term): Expression {
  return over('sum', name, start, end, term);
}

/** The lesser of two values. */
export function min(a: Operand, b: Operand): Expression;
/** The least term that is not NaN; the greatest value of its type if there is none. */
export function min(name: string, start: Operand, end: Operand, term: Term): Expression;
export function min(a: Operand, b: Operand, end?: Operand, term?: Term): Expression {
  return end === undefined ? apply('min', a, b) : over('min', a as string, b, end, term!);
}

/** The greater of two values. */
export function max(a: Operand, b: Operand): Expression;
/** The greatest term that is not NaN; the least value of its type if there is none. */
export function max(name: string, start: Operand, end: Operand, term: Term): Expression;
export function max(a: Operand, b: Operand, end?: Operand, term?: Term): Expression {
  return end === undefined ? apply('max', a, b) : over('max', a as string, b, end, term!);
}

/** The first value of the iterator at which the term is least; `start` if there is none. */
export function argmin(name: string, start: Operand, end: Operand, term: Term): Expression {
  return over('argmin', name, start, end, term);
}

/** The first value of the iterator at which the term is greatest; `start` if there is none. */
export function argmax(name: string, start: Operand, end: Operand, term: Term): Expression {
  return over('argmax', name, start, end, term);
}

/** `min(max(value, low), high)`. */
export function clamp(value: Operand, low: Operand, high: Operand): Expression {
  const [x, a, b] = [value, low, high].map(deferred);
  return new Expression((scope) => clamped(x(scope), a(scope), b(scope)));
}
