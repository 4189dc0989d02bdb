// Moves the choice of a pointer's base out of loops, so that each copy of the loop names its arrays.
//
//   for (i…) y[i] = t % 2 == 0 ? a[i] : b[i];
//   if (t % 2 == 0) for (i…) y[i] = a[i]; else for (i…) y[i] = b[i];
import { FALSE, ifElse, TRUE } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { simplifyBody } from '../../ir/simplify.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import {
  evaluatedBy,
  mapExpr,
  mapRoots,
  sameExpr,
  sizeOf,
  someExpr,
  statementsIn,
  subexpressions,
  writesIn,
} from '../../ir/walk.js';
import type { Frame } from '../../model/frame.js';
import { AIMED, isMarker } from '../lower/markers.js';
import { type Draft, rootFrame } from './draft.js';

const MOST_COPIES = 8;
const LARGEST_LOOP = 4000;

function choicesIn(body: readonly Stmt[]): Expr[] {
  return statementsIn(body)
    .flatMap(evaluatedBy)
    .flatMap((root) => subexpressions(root))
    .flatMap((node) => (isMarker(node, AIMED) ? node.args : []));
}

function decided(body: readonly Stmt[], decide: (condition: Expr) => Expr | undefined): Stmt[] {
  return mapRoots(body, (root) =>
    mapExpr(root, (node) => (isMarker(node, AIMED) && decide(node.args[0])) || node),
  );
}

/** A choice that is the same throughout the loop, and can be made even if it never runs. */
function steadyChoice(loop: Loop): Expr | undefined {
  const written = new Set(writesIn([loop]).map(({ array }) => array));
  const iterators = statementsIn([loop]).flatMap((s) => (s.kind === 'loop' ? s.iterator.name : []));
  const varies = (node: Expr): boolean =>
    node.kind === 'element'
      ? written.has(node.array) || node.indices.length > 0
      : node.kind === 'variable' && iterators.includes(node.name);
  return choicesIn([loop]).find((condition) => !someExpr(condition, varies));
}

function unswitched(body: readonly Stmt[], frame: Frame, copies: number): Stmt[] {
  return body.flatMap((stmt): Stmt | Stmt[] => {
    if (stmt.kind === 'assign' || !choicesIn([stmt]).length) return stmt;
    if (stmt.kind === 'if') {
      const whenTrue = unswitched(stmt.whenTrue, frame.where(stmt.condition), copies);
      const whenFalse = unswitched(stmt.whenFalse, frame.whereNot(stmt.condition), copies);
      return { ...stmt, whenTrue, whenFalse };
    }
    const choice = steadyChoice(stmt);
    const frames = choice ? [frame.where(choice), frame.whereNot(choice)] : [];
    const certain = frames.findIndex((_, k) => frames[1 - k].isEmpty);
    const isAffordable = 2 * copies <= MOST_COPIES && sizeOf([stmt]) <= LARGEST_LOOP;
    if (!choice || (certain < 0 && !isAffordable)) {
      return { ...stmt, body: unswitched(stmt.body, frame.enter(stmt), copies) };
    }
    const version = (k: number): Stmt[] => {
      const made = decided([stmt], (each) =>
        sameExpr(each, choice) ? [TRUE, FALSE][k] : undefined,
      );
      return unswitched(simplifyBody(made), frames[k], certain < 0 ? 2 * copies : copies);
    };
    return certain < 0 ? ifElse(choice, version(0), version(1), stmt) : version(certain);
  });
}

export function unswitchBases(draft: Draft): void {
  if (!choicesIn(draft.body).length) return;
  draft.body = decided(unswitched(draft.body, rootFrame(draft), 1), (condition) => condition);
}
