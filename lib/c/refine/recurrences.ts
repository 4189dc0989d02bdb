// Closed forms for the integer variables that a loop carries from one iteration to the next.
//
//   p += 2             is   entry + 2 * trips
//   t = a, a = b, b = t   is   trips % 2 == 0 ? entry of a : entry of b
//   in = out           is   trips == 0 ? entry : out
import { binary, call, cast, constant, integer, select, variable } from '../../ir/build.js';
import type { Element, Expr, Variable } from '../../ir/expr.js';
import { isIndexType, minus } from '../../ir/linear.js';
import { simplify } from '../../ir/simplify.js';
import type { Loop } from '../../ir/stmt.js';
import { byteSize } from '../../ir/types.js';
import { mapExpr, sameExpr, substitute, usesVariable } from '../../ir/walk.js';
import { isKnown } from '../lower/markers.js';
import { canonical } from './polynomial.js';

const LONGEST_PERIOD = 4;
/** With a larger step, a loop of ordinary length can cross the whole range of an `int`. */
const SMALL_STEP = 4096;

/** A variable's value after so many iterations. */
export type ClosedForm = (trips: Expr) => Expr;

/** A variable, with what it holds on entry, and before and after any one iteration. */
export interface Carried {
  readonly cell: Element;
  readonly isPosition: boolean;
  /** Its value reaches a subscript or the bounds of a loop. */
  readonly shapes: boolean;
  readonly entry: Expr;
  readonly unknown: Variable;
  readonly after?: Expr;
}

export const unknownFor = ({ array, type }: Element, depth: number): Variable =>
  variable(`?${depth}${array}`, isIndexType(type) ? type : 'i64');

/** `value - before`, if `value` only adds to it. */
function growthOf(value: Expr, before: Expr, unknown: Variable): Expr | undefined {
  const holds = (expr: Expr): boolean => usesVariable(expr, unknown.name);
  const of = (expr: Expr): Expr | undefined => growthOf(expr, before, unknown);
  if (sameExpr(value, before)) return constant(value.type, 0);
  if (value.kind === 'cast' && value.type === 'i32' && value.operand.type === 'u32') {
    const growth = growthOf(value.operand, cast('u32', before), unknown);
    if (growth) return cast('i32', growth);
  }
  if (value.kind === 'select' && !holds(value.condition)) {
    const [a, b] = [of(value.whenTrue), of(value.whenFalse)];
    return a && b && select(value.condition, a, b);
  }
  if (value.kind === 'binary' && (value.operator === '+' || value.operator === '-')) {
    const { operator, left, right } = value;
    const first = !holds(right) && of(left);
    if (first) return binary(operator, first, right);
    const second = operator === '+' && !holds(left) && of(right);
    if (second) return binary('+', left, second);
  }
  return isIndexType(value.type) ? minus(value, before) : undefined;
}

function linear(each: Carried, isSteady: (expr: Expr) => boolean): ClosedForm | undefined {
  const { cell, isPosition, shapes, entry, unknown, after } = each;
  if (!after || byteSize(cell.type) < 4) return undefined;
  const found = growthOf(after, cast(cell.type, unknown), unknown);
  const growth =
    found && (isPosition ? canonical(found) : isIndexType(cell.type) ? minus(found, 0) : found);
  if (!growth || !isSteady(growth)) return undefined;
  // A ramp from -1 to 1 in Q31 never overflows, though the product of its step and its trips does.
  const isSmall = growth.kind === 'constant' && Math.abs(Number(growth.value)) <= SMALL_STEP;
  const type = cell.type === 'i32' && !isPosition && !shapes && !isSmall ? 'u32' : cell.type;
  const inType = (trips: Expr): Expr => (isIndexType(type) ? trips : cast(type, trips));
  return (trips) => cast(cell.type, binary('+', entry, binary('*', growth, inType(trips))));
}

/** The variables that depend on each other alone, and soon return to their first values. */
function periodic(all: readonly Carried[], iterator: Variable): Map<Carried, ClosedForm> {
  const leaves = (each: Carried, group: readonly Carried[]): boolean =>
    all.some((other) => !group.includes(other) && usesVariable(each.after!, other.unknown.name));
  const closed = (group: Carried[]): Carried[] =>
    group.some((each) => leaves(each, group))
      ? closed(group.filter((each) => !leaves(each, group)))
      : group;
  const group = closed(
    all.filter(
      ({ after, entry }) =>
        after && isKnown(after) && isKnown(entry) && !usesVariable(after, iterator.name),
    ),
  );
  const history = [group.map(({ entry }) => simplify(entry))];
  while (history.length <= LONGEST_PERIOD) {
    const now = new Map(group.map(({ unknown }, k) => [unknown.name, history.at(-1)![k]]));
    const put = (node: Expr): Expr =>
      node.kind === 'variable' && now.has(node.name) ? cast(node.type, now.get(node.name)!) : node;
    history.push(group.map(({ after }) => simplify(mapExpr(after!, put))));
  }
  for (let period = 1; period <= LONGEST_PERIOD; period++) {
    const returning = closed(group.filter((_, k) => sameExpr(history[0][k], history[period][k])));
    const settles = group.every(
      (_, k) => returning.includes(group[k]) || !returnsLater(history, k, period),
    );
    if (!settles) continue;
    const form =
      (each: Carried): ClosedForm =>
      (trips) =>
        history
          .slice(0, period)
          .map((values) => values[group.indexOf(each)])
          .reduceRight((rest, value, phase) => {
            const isNow = binary('==', call('mod', trips, integer(period)), integer(phase));
            return sameExpr(value, rest) ? rest : select(isNow, value, rest);
          });
    return new Map(returning.map((each) => [each, form(each)]));
  }
  return new Map();
}

const returnsLater = (history: readonly Expr[][], k: number, period: number): boolean =>
  history.slice(period + 1).some((values) => sameExpr(values[k], history[0][k]));

/** A pointer that each iteration sets anew holds what the one before left. */
function delayed(
  { isPosition, entry, after }: Carried,
  loop: Loop,
  isFree: (expr: Expr) => boolean,
): ClosedForm | undefined {
  if (!isPosition || !after || !isFree(after)) return undefined;
  return (trips) => {
    const before = binary('+', loop.start, binary('*', minus(trips, 1), integer(loop.step)));
    const left = substitute(after, new Map([[loop.iterator.name, before]]));
    return sameExpr(entry, left) ? entry : select(binary('==', trips, integer(0)), entry, left);
  };
}

export function closedForms(all: readonly Carried[], loop: Loop): Map<Carried, ClosedForm> {
  const isFree = (expr: Expr): boolean =>
    isKnown(expr) && !all.some(({ unknown }) => usesVariable(expr, unknown.name));
  const isSteady = (expr: Expr): boolean => isFree(expr) && !usesVariable(expr, loop.iterator.name);
  const forms = new Map<Carried, ClosedForm>();
  const cycles = periodic(all, loop.iterator);
  for (const each of all) {
    const form = linear(each, isSteady) ?? cycles.get(each) ?? delayed(each, loop, isFree);
    if (form) forms.set(each, form);
  }
  return forms;
}
