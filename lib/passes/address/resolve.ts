// Drops the tests and clamps whose outcome is known. Unlike `tidy`, it asks isl about each once.
import type { Region } from '../../analysis/count/region.js';
import { assign, binary, FALSE, forLoop, ifElse, integer, TRUE, unary } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import { isIndexType } from '../../ir/linear.js';
import { simplifyBody } from '../../ir/simplify.js';
import type { Stmt } from '../../ir/stmt.js';
import { isDataIndependent, mapStmts, operandsOf, sameExpr, withOperands } from '../../ir/walk.js';
import { iterations, tripCount } from '../../analysis/trips.js';

/** For `min`, `max` and `abs` of indices: each result, after the condition under which it is right. */
export function clampCases(expr: Expr): (readonly [Expr, Expr])[] | undefined {
  if (expr.kind !== 'call' || !isIndexType(expr.type) || !isDataIndependent(expr)) return undefined;
  const [a, b] = expr.args;
  if (expr.callee === 'abs') {
    return [
      [binary('>=', a, integer(0)), a],
      [binary('<=', a, integer(0)), unary('-', a)],
    ];
  }
  if (expr.callee !== 'min' && expr.callee !== 'max') return undefined;
  const prefers = expr.callee === 'min' ? '<=' : '>=';
  return [
    [binary(prefers, a, b), a],
    [binary(prefers, b, a), b],
  ];
}

export function resolveExpr(expr: Expr, region: Region): Expr {
  if (expr.kind === 'constant' || expr.kind === 'variable') return expr;
  const test = expr.kind === 'select' ? expr.condition : expr;
  const outcome = test.type === 'bool' ? region.outcome(test) : undefined;
  if (outcome !== undefined) {
    if (expr.kind !== 'select') return outcome ? TRUE : FALSE;
    return resolveExpr(outcome ? expr.whenTrue : expr.whenFalse, region);
  }
  const operands = operandsOf(expr).map((operand, k) =>
    operandsOf(operand).length ? resolveExpr(operand, region.operand(expr, k)) : operand,
  );
  const node = withOperands(expr, operands);
  return clampCases(node)?.find(([condition]) => region.where(condition) === region)?.[1] ?? node;
}

function resolveIn(body: readonly Stmt[], region: Region): Stmt[] {
  if (!body.length || region.isEmpty) return [];
  const here = (expr: Expr): Expr => resolveExpr(expr, region);
  return body.map((stmt) => {
    if (stmt.kind === 'assign') {
      const target: Element = { ...stmt.target, indices: stmt.target.indices.map(here) };
      return assign(target, here(stmt.value), stmt);
    }
    if (stmt.kind === 'loop') {
      const inside = resolveIn(stmt.body, region.enter(stmt));
      return forLoop(stmt.iterator, here(stmt.start), here(stmt.end), inside, stmt);
    }
    const whenTrue = resolveIn(stmt.whenTrue, region.where(stmt.condition));
    const whenFalse = stmt.whenFalse.length
      ? resolveIn(stmt.whenFalse, region.whereNot(stmt.condition))
      : [];
    return ifElse(here(stmt.condition), whenTrue, whenFalse, stmt);
  });
}

/** Joins neighbours whose conditions have become the same. */
function joined(body: readonly Stmt[]): Stmt[] {
  const result: Stmt[] = [];
  for (const stmt of body) {
    const last = result.at(-1);
    const twins =
      stmt.kind === 'if' &&
      last?.kind === 'if' &&
      isDataIndependent(stmt.condition) &&
      sameExpr(stmt.condition, last.condition);
    if (!twins) result.push(stmt);
    else {
      const arms = [
        [...last.whenTrue, ...stmt.whenTrue],
        [...last.whenFalse, ...stmt.whenFalse],
      ];
      result[result.length - 1] = ifElse(last.condition, arms[0], arms[1], last);
    }
  }
  return result;
}

export function resolve(body: readonly Stmt[], region: Region): Stmt[] {
  return mapStmts(simplifyBody(resolveIn(body, region)), (stmt) => {
    if (stmt.kind !== 'loop') return stmt;
    return tripCount(stmt) === 1 ? iterations(stmt) : { ...stmt, body: joined(stmt.body) };
  });
}
