// Replaces integer variables by their values where iterators and sizes alone decide those, so that
// `int up = y - 1; … a[up]` is as affine as `a[y - 1]`.
import {
  assign,
  binary,
  call,
  cast,
  constant,
  element,
  forLoop,
  ifElse,
  integer,
  select,
} from '../../ir/build.js';
import { isEndless, whileGuard } from '../../ir/endless.js';
import { type Element, type Expr, isLogical } from '../../ir/expr.js';
import { minus, plus } from '../../ir/linear.js';
import { negate, simplify } from '../../ir/simplify.js';
import type { If, Loop, Stmt } from '../../ir/stmt.js';
import { isFloat } from '../../ir/types.js';
import { usageOf } from '../../ir/usage.js';
import {
  elementsIn,
  mapExpr,
  operandsOf,
  sameExpr,
  someExpr,
  subexpressions,
  substitute,
  writesIn,
} from '../../ir/walk.js';
import { choice } from '../lower/choice.js';
import { AIMED, aimed, isKnown, isMarker } from '../lower/markers.js';
import { isZero, wishOf } from '../lower/places.js';
import type { Draft } from './draft.js';
import { shapingNames } from './fields.js';
import { canonical } from './polynomial.js';
import { type Carried, type ClosedForm, closedForms, unknownFor } from './recurrences.js';
import { isLocalScalar } from './unread.js';

const MOST_DOUBLINGS = 65;
const MOST_NODES = 120;
/** Looking for running counters reads a loop twice, so it stops this many loops deep. */
const MOST_PROBES = 6;

type Values = Map<string, Expr>;

/** `(c ? 0 : 1) == 0` as `c`. */
function plainly(test: Expr): Expr {
  if (test.kind !== 'binary' || test.left.kind !== 'select') return test;
  const { condition, whenTrue, whenFalse } = test.left;
  const [a, b] = [whenTrue, whenFalse].map((arm) =>
    simplify(binary(test.operator, arm, test.right)),
  );
  if (a.kind !== 'constant' || b.kind !== 'constant') return test;
  return a.value === b.value ? a : a.value ? condition : negate(condition);
}

function resolve(expr: Expr, values: Values): Expr {
  return mapExpr(expr, (node) => {
    if (node.kind === 'element') return values.get(node.array) ?? node;
    if (node.kind === 'select') return choice(node.condition, node.whenTrue, node.whenFalse);
    if (isMarker(node, AIMED) && node.args[0].kind !== 'constant')
      return aimed(plainly(node.args[0]));
    const operands = operandsOf(node);
    if (operands[0]?.kind !== 'constant') return node;
    if (isMarker(node, AIMED)) return operands[0];
    const isLazy = node.kind === 'binary' && isLogical(node.operator);
    return isLazy || operands.every(({ kind }) => kind === 'constant') ? simplify(node) : node;
  });
}

const mentions = (value: Expr, test: (name: string) => boolean): boolean =>
  someExpr(value, (node) => node.kind === 'element' && test(node.array));

/** How many iterations come before the iterator has the value `reached`, rounded up. */
function tripsUntil({ start, step }: Loop, reached: Expr): Expr {
  const distance = step > 0 ? minus(reached, start) : minus(start, reached);
  const size = Math.abs(step);
  return size === 1 ? distance : call('floorDiv', plus(distance, size - 1), integer(size));
}

class Propagation {
  /** The value that each scalar was last given. */
  readonly assigned: Values = new Map();

  private readonly shaping: ReadonlySet<string>;

  constructor(private readonly draft: Draft) {
    this.shaping = shapingNames(draft);
  }

  block(body: readonly Stmt[], values: Values, depth: number): Stmt[] {
    return body.flatMap((stmt) => {
      if (stmt.kind === 'if') return this.branch(stmt, values, depth);
      if (stmt.kind === 'loop') return this.loop(stmt, values, depth);
      const { target } = stmt;
      const indices = target.indices.map((index) => resolve(index, values));
      const result = assign({ ...target, indices }, resolve(stmt.value, values), stmt);
      if (!this.tracks(target)) return result;
      if (this.isPosition(target.array)) forget(values, (name) => name === target.array);
      this.remember(values, target.array, result.value, (name) => name === target.array);
      this.assigned.set(target.array, result.value);
      return result;
    });
  }

  private tracks(target: Element): boolean {
    return isLocalScalar(this.draft, target) && !isFloat(target.type);
  }

  private isPosition(name: string): boolean {
    const { isPosition, extents } = this.draft.storages.get(name)!;
    return !!isPosition && !extents.length;
  }

  /** A pointer's value may be in terms of another's, unless that `isStale`. */
  private remember(
    values: Values,
    name: string,
    given: Expr | undefined,
    isStale: (name: string) => boolean,
  ): void {
    const isPosition = this.isPosition(name);
    const isRelative = (node: Expr): boolean =>
      node.kind === 'element' && this.isPosition(node.array) && !isStale(node.array);
    const isUsable = (value: Expr): boolean =>
      isKnown(
        isPosition ? mapExpr(value, (e) => (isRelative(e) ? constant(e.type, 1) : e)) : value,
      );
    const value = given && isUsable(given) && (isPosition ? canonical(given) : given);
    if (value && subexpressions(value).length <= MOST_NODES) values.set(name, value);
    else values.delete(name);
  }

  private branch(stmt: If, values: Values, depth: number): Stmt[] {
    const condition = resolve(stmt.condition, values);
    if (condition.kind === 'constant') {
      return this.block(condition.value ? stmt.whenTrue : stmt.whenFalse, values, depth);
    }
    const [yes, no] = [new Map(values), new Map(values)];
    const arms = [this.block(stmt.whenTrue, yes, depth), this.block(stmt.whenFalse, no, depth)];
    const written = new Map(writesIn([stmt]).map(({ array, type }) => [array, type]));
    forget(values, (name) => written.has(name));
    for (const [array, type] of written) {
      const [a, b] = [yes.get(array), no.get(array)];
      const isSame = a && b && sameExpr(a, b);
      const merged = isSame
        ? a
        : a && b && isKnown(condition) && cast(type, choice(condition, a, b));
      this.remember(values, array, merged || undefined, () => false);
    }
    return [ifElse(condition, arms[0], arms[1], stmt)];
  }

  /** A variable that holds where a pointer is on entry to a loop. */
  private firstOf({ array, type }: Element): Element {
    const { storages } = this.draft;
    const name = `${wishOf(array).replace(/_at$/, '')}_first#first${storages.size}`;
    storages.set(name, { ...storages.get(array)!, name });
    return element({ name, type });
  }

  /** The closed forms of the variables that the loop carries, found by reading it once with unknowns. */
  private recurrences(
    loop: Loop,
    entry: Values,
    inside: Values,
    depth: number,
  ): Map<Carried, ClosedForm> {
    const { exposed } = usageOf(loop.body);
    const cells = new Map(writesIn(loop.body).map((target) => [target.array, target]));
    const carried = [...cells.values()].flatMap((cell): Carried[] => {
      if (!exposed.has(cell.array) || !this.tracks(cell)) return [];
      const [isPosition, known] = [this.isPosition(cell.array), entry.get(cell.array)];
      const isSteady = known && !mentions(known, (name) => cells.has(name));
      const isOffset = isPosition && cell.type === 'i64';
      const first = isSteady ? known : isOffset && this.firstOf(cell);
      const [shapes, unknown] = [this.shaping.has(cell.array), unknownFor(cell, depth)];
      return first ? [{ cell, isPosition, shapes, entry: first, unknown }] : [];
    });
    if (!carried.length || depth >= MOST_PROBES) return new Map();
    const probed = new Map(inside);
    for (const { cell, unknown } of carried) probed.set(cell.array, cast(cell.type, unknown));
    this.block(loop.body, probed, depth + 1);
    const found = carried.map((each) => ({ ...each, after: probed.get(each.cell.array) }));
    return closedForms(found, loop);
  }

  /** A bounded `while` whose counter starts as a constant, such as one that doubles, has a known end. */
  private counted(loop: Loop, values: Values): Loop {
    const guard = whileGuard(loop);
    if (!guard || loop.end.kind !== 'constant' || loop.end.value > MOST_DOUBLINGS) return loop;
    if (!isZero(loop.start) || loop.step !== 1) return loop;
    const tested = new Set(elementsIn(guard.condition).map(({ array }) => array));
    const steps = guard.whenTrue.filter((s) => s.kind === 'assign' && tested.has(s.target.array));
    const written = writesIn(guard.whenTrue).map(({ array }) => array);
    if (written.filter((name) => tested.has(name)).length > steps.length) return loop;
    const state = new Map(
      [...values].filter(([name]) => tested.has(name) || !written.includes(name)),
    );
    for (let trips = 0; trips <= loop.end.value; trips++) {
      const holds = resolve(guard.condition, state);
      if (holds.kind !== 'constant') break;
      if (!holds.value)
        return forLoop(loop.iterator, loop.start, integer(trips), guard.whenTrue, loop);
      this.block(steps, state, MOST_PROBES);
    }
    return loop;
  }

  private loop(stmt: Loop, values: Values, depth: number): Stmt[] {
    const [start, end] = [stmt.start, stmt.end].map((bound) => {
      const value = resolve(bound, values);
      return mentions(bound, (name) => this.isPosition(name)) ? canonical(value) : value;
    });
    const loop = this.counted(forLoop(stmt.iterator, start, end, stmt.body, stmt), values);
    const written = new Set(writesIn(loop.body).map(({ array }) => array));
    const isWritten = (name: string): boolean => written.has(name);
    const inside = new Map([...values].filter(([name]) => !written.has(name)));
    forget(inside, isWritten);
    const isOpen = !isKnown(start) || isEndless(loop);
    const forms = new Map<string, ClosedForm>();
    const before: Stmt[] = [];
    for (const [each, form] of isOpen ? [] : this.recurrences(loop, values, inside, depth)) {
      const { cell, entry, isPosition } = each;
      forms.set(cell.array, form);
      if (entry.kind === 'element' && entry !== values.get(cell.array)) {
        before.push(assign(entry, resolve(cell, values), loop));
        forget(values, (name) => name === entry.array);
      }
      if (isPosition) this.draft.walks.add(loop.iterator.name);
      this.remember(inside, cell.array, form(tripsUntil(loop, loop.iterator)), isWritten);
    }
    const body = this.block(loop.body, inside, depth + 1);

    const counted = !isOpen && isKnown(end);
    const trips = tripsUntil(loop, loop.end);
    const last = plus(loop.start, binary('*', minus(trips, 1), integer(loop.step)));
    const runs = simplify(binary(loop.step > 0 ? '<' : '>', loop.start, loop.end));
    const entries = new Map(values);
    forget(values, isWritten);
    for (const name of written) {
      const [entry, exit, form] = [entries.get(name), inside.get(name), forms.get(name)];
      let final: Expr | undefined;
      if (counted && form) final = form(call('max', trips, integer(0)));
      else if (counted && exit) {
        const atLast = simplify(substitute(exit, new Map([[loop.iterator.name, last]])));
        final =
          runs.kind === 'constant' && runs.value ? atLast : entry && select(runs, atLast, entry);
      }
      this.remember(values, name, final && cast(final.type, resolve(final, new Map())), isWritten);
    }
    return [...before, { ...loop, body }];
  }
}

/** Drops the values that are in terms of a variable that has changed. */
function forget(values: Values, isChanged: (name: string) => boolean): void {
  for (const [name, value] of values) if (mentions(value, isChanged)) values.delete(name);
}

/** Leaves the extents for a later run, by when the sizes are known. */
export function propagateConstants(draft: Draft): void {
  draft.body = new Propagation(draft).block(draft.body, new Map(), 0);
}

export function propagateScalars(draft: Draft): void {
  const propagation = new Propagation(draft);
  draft.body = propagation.block(draft.body, new Map(), 0);
  for (const storage of draft.storages.values()) {
    storage.extents = storage.extents.map((extent) =>
      extent?.kind === 'element' ? propagation.assigned.get(extent.array) : extent,
    );
  }
}
