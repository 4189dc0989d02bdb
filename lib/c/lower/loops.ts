// `for`, `while` and `do`. A loop is counted if its test bounds a counter; any other runs until a
// flag is set, and is one statement to the model.
import { allOf, forLoop, ifElse, integer } from '../../ir/build.js';
import { ENDLESS } from '../../ir/endless.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { Stmt } from '../../ir/stmt.js';
import { conjuncts, readsIn, someExpr } from '../../ir/walk.js';
import { refuse } from '../refuse.js';
import type { Node } from '../syntax/parse.js';
import type { Context } from './context.js';
import { emitCounted, runningOnce } from './counted-loops.js';
import { geometricTrips, isHarmless, Iteration, type Range, rangeOf } from './counting.js';
import { discard } from './expressions.js';
import { isRowTest } from './given-rows.js';
import { repeat } from './initialisers.js';
import { mayJump, withExit } from './jumps.js';
import {
  asStatements,
  type Clause,
  conditionBefore,
  isFalse,
  readClauses,
  stopUnless,
  takeLeadingBreaks,
} from './loop-tests.js';
import { ZERO } from './places.js';
import { lowerStatement } from './statements.js';

const MOST_READINGS = 10;

interface Parts {
  readonly clauses: readonly Clause[];
  /** The body, then the third part of a `for`. */
  readonly body: readonly Stmt[];
  /** What `break` sets. */
  readonly flag: Element;
}

/** The same loop with `conditions` ahead of everything that has an effect. */
interface Arranged {
  readonly before: readonly Stmt[];
  readonly conditions: readonly Expr[];
  /** The step of a test such as `n-- > 0`, which is taken whether the test holds or not. */
  readonly after: readonly Stmt[];
  readonly body: readonly Stmt[];
}

function readParts(cx: Context, node: Node, flag: Element): Parts {
  const readBody = (): Stmt[] =>
    cx.capture(() => withExit(cx, 'continue', () => lowerStatement(cx, node.get('body'))))[0];
  if (node.kind === 'do_statement')
    return { body: readBody(), clauses: readClauses(cx, node), flag };
  const clauses = readClauses(cx, node);
  if (clauses.some(isFalse)) return { clauses, body: [], flag };
  const body = readBody();
  const [step] = cx.capture(() => node.all('update').forEach((update) => discard(cx, update)));
  return { clauses, body: [...body, ...step], flag };
}

/** Reads the loop again as long as its end tells something new of a pointer at its start. */
function readUntilSettled(cx: Context, node: Node, flag: Element): Parts {
  for (let reading = 1; ; reading++) {
    const [older, seen, emitted] = [cx.objects, cx.loads.length, cx.emitted];
    cx.loopStarts.push(older);
    const parts = readParts(cx, node, flag);
    cx.loopStarts.pop();
    const stale = cx.loads
      .slice(seen)
      .find(({ variable, version }) => variable.object.id < older && variable.version !== version);
    if (!stale) return parts;
    if (reading === MOST_READINGS) {
      const cause = `${stale.variable.object.name} points to a new array in each iteration`;
      refuse(node, cause, 'Allocate the arrays before the loop.');
    }
    cx.loads.length = seen;
    cx.emitted = emitted;
  }
}

function arrange(cx: Context, { clauses, body, flag }: Parts): Arranged {
  const conditions: Expr[] = [];
  const [before, after, rowTests]: Stmt[][] = [[], [], []];
  const everything = new Iteration(cx, [
    ...clauses.flatMap((c) => (c.escapes ? c.effects : [])),
    ...body,
  ]);
  let taken = 0;
  for (const clause of clauses) {
    const { effects, escapes } = clause;
    const isSteady = !taken && !escapes && !readsIn(effects).some((e) => everything.changedIn(e));
    const condition = isSteady ? clause.condition : conditionBefore(clause);
    if (!condition || (escapes && (taken || conjuncts(condition).length !== 1))) break;
    conditions.push(...conjuncts(condition));
    if (isSteady) before.push(...effects);
    else if (escapes) after.push(...effects);
    else rowTests.push(...effects.filter((stmt) => isRowTest(cx, stmt)));
    taken++;
    if (escapes) break;
  }
  const rest = [...asStatements(cx, clauses.slice(taken), flag), ...body];
  if (!after.length) conditions.push(...takeLeadingBreaks(rest, flag));
  return { before, conditions, after, body: [...rowTests, ...rest] };
}

const leavesEarly = (cx: Context, body: readonly Stmt[], flag: Element): boolean =>
  [flag, cx.exits.return!, ...(cx.exits.labels?.values() ?? [])].some((exit) =>
    mayJump(body, exit),
  );

/** Whether the loop has one test and no other way to end, so that it must come to fail that. */
const endsByTest = (cx: Context, { conditions, body }: Arranged, flag: Element): boolean =>
  conditions.length === 1 &&
  !leavesEarly(cx, body, flag) &&
  !cx.keeper.exits.some((mark) => mayJump(body, mark));

/** For each condition, its range if it bounds the loop's counter. */
function boundsOf(cx: Context, loop: Arranged, flag: Element, isDo = false): (Range | undefined)[] {
  const { conditions, after, body } = loop;
  const iteration = new Iteration(cx, [...after, ...body]);
  const isAlone = endsByTest(cx, loop, flag);
  const found = conditions.map((condition, k) => {
    const range = rangeOf(condition, iteration, { isDo, isAlone });
    return (range?.mayMiss && !isAlone) || (k > 0 && !isHarmless(condition)) ? undefined : range;
  });
  const first = found.find((range) => range);
  // The ends of a counter that wraps have no order.
  const joins = (range?: Range): boolean =>
    range === first ||
    (range?.counter.array === first?.counter.array && !range?.wraps && !first?.wraps);
  return found.map((range) => (joins(range) ? range : undefined));
}

/** A comparison of scalars has no part that a pass could compute ahead of it. */
const isPlain = (condition: Expr): boolean =>
  !someExpr(condition, (node) =>
    node.kind === 'element'
      ? node.indices.length > 0
      : node.kind !== 'constant' && node.type !== 'bool',
  );

function emitEndless(cx: Context, body: readonly Stmt[]): void {
  cx.emit([forLoop(cx.iterator('turn', 'i64'), ZERO, ENDLESS, body, cx)]);
}

function emitUncounted(cx: Context, parts: Parts, isDo: boolean): void {
  const { clauses, body, flag } = parts;
  const test = asStatements(cx, clauses, flag);
  const whole = isDo ? [...body, ...test] : [...test, ...body];
  if (!leavesEarly(cx, whole, flag)) {
    refuse(cx, 'the loop has no bound and no way out', 'Give it a test, or leave it with break.');
  }
  const condition = allOf(clauses.map((clause) => clause.condition));
  const isBare = !isDo && !mayJump(body, flag) && clauses.every(({ effects }) => !effects.length);
  const isWhile = isBare && isPlain(condition) && new Iteration(cx, body).changedIn(condition);
  emitEndless(cx, isWhile ? [ifElse(condition, body, [], cx)] : whole);
}

/** Says whether it could write the `do` loop as one counted loop. */
function emitCountedDo(cx: Context, { clauses, body, flag }: Parts): boolean {
  const condition = clauses.length === 1 && conditionBefore(clauses[0]);
  if (!condition) return false;
  const [{ effects }] = clauses;
  const whole = [...body, ...effects];
  const [range] = boundsOf(
    cx,
    { before: [], conditions: [condition], after: [], body: whole },
    flag,
    true,
  );
  const test = new Iteration(cx, effects);
  const early = range && (test.changedIn(range.counter) ? test.stepOf(range.counter)?.step : 0);
  const once = early !== undefined && runningOnce(range!, early, new Iteration(cx, whole));
  if (once) emitCounted(cx, [once], whole, leavesEarly(cx, body, flag));
  return !!once;
}

function lowerRepetition(cx: Context, node: Node, flag: Element): void {
  const parts = readUntilSettled(cx, node, flag);
  const isDo = node.kind === 'do_statement';
  if (parts.clauses.some(isFalse)) {
    cx.emit([...parts.body, ...asStatements(cx, parts.clauses, flag)]);
    return;
  }
  if (isDo && emitCountedDo(cx, parts)) return;
  const loop = arrange(cx, parts);
  const { before, conditions, after, body } = loop;
  const bounds = boundsOf(cx, loop, flag);
  const ranges = bounds.flatMap((range) => range ?? []);
  const doubles = !ranges.length && endsByTest(cx, loop, flag) && !after.length;
  const trips = doubles && geometricTrips(conditions[0], new Iteration(cx, body));
  if (!ranges.length && !trips) return emitUncounted(cx, parts, isDo);
  cx.emit([...(isDo ? parts.body : []), ...before]);
  if (trips) {
    repeat(cx, integer(trips + 1), () => cx.emit([ifElse(conditions[0], body, [], cx)]));
    return;
  }
  const stop = stopUnless(cx, allOf(conditions.filter((_, k) => !bounds[k])), flag);
  const whole = [...stop, ...after, ...body];
  emitCounted(cx, ranges, whole, leavesEarly(cx, whole, flag));
  cx.emit(after);
}

export function lowerLoop(cx: Context, node: Node): void {
  const start = node.find('initializer');
  if (start?.kind === 'declaration') lowerStatement(cx, start);
  else if (start) discard(cx, start);
  withExit(cx, 'break', (flag) => lowerRepetition(cx, node, flag));
}
