// `break`, `continue`, `return` and `goto`. Each first becomes the setting of a flag. The construct that it
// leaves then moves what follows into the other branch or, failing that, under a test of the flag.
import { assign, binary, FALSE, ifElse, unary } from '../../ir/build.js';
import { isEndless, whileGuard } from '../../ir/endless.js';
import type { Element } from '../../ir/expr.js';
import type { Stmt } from '../../ir/stmt.js';
import { childrenOf, mapStmts, readsIn } from '../../ir/walk.js';
import { refuse } from '../refuse.js';
import type { Context } from './context.js';

const MOST_EXITS = 200;
const FLAG_NAMES = { break: 'stopped', continue: 'skipped', return: 'returned' };

export function isJump(stmt: Stmt, flag: Element): boolean {
  return stmt.kind === 'assign' && stmt.target.array === flag.array;
}

export function mayJump(body: readonly Stmt[], flag: Element): boolean {
  return body.some((stmt) => isJump(stmt, flag) || mayJump(childrenOf(stmt), flag));
}

export function mustJump(body: readonly Stmt[], flag: Element): boolean {
  return body.some(
    (stmt) =>
      isJump(stmt, flag) ||
      (stmt.kind === 'if' && mustJump(stmt.whenTrue, flag) && mustJump(stmt.whenFalse, flag)),
  );
}

function guarded(body: readonly Stmt[], flag: Element, depth: number): Stmt[] {
  const at = body.findIndex((stmt) => mayJump([stmt], flag));
  if (at < 0) return [...body];
  const [before, stmt, rest] = [body.slice(0, at), body[at], body.slice(at + 1)];
  if (depth > MOST_EXITS) {
    refuse(stmt, `more than ${MOST_EXITS} exits follow each other`, 'Use a table or a loop.');
  }
  const inner = (statements: readonly Stmt[]): Stmt[] => guarded(statements, flag, depth + 1);
  const unlessSet = (statements: readonly Stmt[]): Stmt[] =>
    statements.length ? [ifElse(unary('!', flag), inner(statements), [], stmt)] : [];
  if (stmt.kind === 'assign') return [...before, stmt];
  if (stmt.kind === 'loop') {
    const guard = isEndless(stmt) && whileGuard(stmt);
    // An endless loop must have one test for all the ways in which it ends.
    const test = guard && binary('&&', unary('!', flag), guard.condition);
    const body = test ? [ifElse(test, inner(guard.whenTrue), [], stmt)] : unlessSet(stmt.body);
    return [...before, { ...stmt, body }, ...unlessSet(rest)];
  }
  const arms = [stmt.whenTrue, stmt.whenFalse];
  const leaves = arms.map((arm) => mustJump(arm, flag));
  const absorbs = leaves.includes(true);
  const [a, b] = arms.map((arm, k) => inner(absorbs && !leaves[k] ? [...arm, ...rest] : arm));
  return [...before, ifElse(stmt.condition, a, b, stmt), ...(absorbs ? [] : unlessSet(rest))];
}

/** `body` with the jumps of `flag` leading to its end. */
function resolveJumps(cx: Context, body: readonly Stmt[], flag: Element): Stmt[] {
  if (!mayJump(body, flag)) return [...body];
  const resolved = guarded(body, flag, 0);
  const tested = readsIn(resolved).some(({ array }) => array === flag.array);
  if (tested) return [assign(flag, FALSE, cx), ...resolved];
  return mapStmts(resolved, (stmt) => (isJump(stmt, flag) ? [] : stmt));
}

/** The statements that `work` writes, with the jumps of one kind still in them. */
function captureJumps(
  cx: Context,
  kind: keyof typeof FLAG_NAMES,
  work: (flag: Element) => void,
): [Stmt[], Element] {
  const flag = cx.temporary(FLAG_NAMES[kind], 'bool');
  const exits = { ...cx.exits, [kind]: flag };
  return [cx.capture(() => cx.within({ exits }, () => work(flag)))[0], flag];
}

/** Runs `work` as the construct that jumps of one kind leave. */
export function withExit(
  cx: Context,
  kind: keyof typeof FLAG_NAMES,
  work: (flag: Element) => void,
): void {
  cx.emit(resolveJumps(cx, ...captureJumps(cx, kind, work)));
}

/** Runs `work` as the statements from which a `goto` leads to the label after them. */
export function withLabel(cx: Context, label: string, work: () => void): void {
  const flag = cx.temporary(`to_${label}`, 'bool');
  const labels = new Map(cx.exits.labels).set(label, flag);
  const [body] = cx.capture(() => cx.within({ exits: { ...cx.exits, labels } }, work));
  cx.emit(resolveJumps(cx, body, flag));
}
