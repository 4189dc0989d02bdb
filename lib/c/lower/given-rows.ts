// The caller's `rows[i]` and `rows[j]` may be the same or lie any way apart, so two pointers can be
// related only if they are in one row. That is known once the whole function is read.
import { binary, select } from '../../ir/build.js';
import type { Binary, Element, Expr } from '../../ir/expr.js';
import { simplify } from '../../ir/simplify.js';
import type { Assign, Stmt } from '../../ir/stmt.js';
import { mapExpr, mapStmts, sameExpr, subexpressions, writesIn } from '../../ir/walk.js';
import { refuse } from '../refuse.js';
import type { Node } from '../syntax/parse.js';
import type { Context } from './context.js';
import { type Aim, type ArrayPlace, asOffset } from './places.js';
import { chosen } from './pointer-variables.js';

const MOST_NODES = 100;

/** What each variable holds, in terms of values that never change. */
type Values = Map<string, Expr>;

const rowOf = ({ base, outer }: Aim): Expr[] => base!.locate(outer).outer.map(asOffset);

export const isRowTest = (cx: Context, stmt: Stmt): stmt is Assign =>
  stmt.kind === 'assign' && cx.rowTests.has(stmt.target.array);

/** Leaves a statement for `checkRows` if the two may be in different rows. */
export function noteRows(cx: Context, node: Node, a: ArrayPlace, b: ArrayPlace): void {
  for (const run of new Set(
    a.aims.flatMap(({ base }) => (base?.behind === 'row' ? base.run : [])),
  )) {
    const [xs, ys] = [a, b].map(({ aims }) => aims.filter(({ base }) => base?.run === run));
    const rows = [...xs, ...ys].map(rowOf);
    // Among buffers that swap, the question is which is which.
    const asksWhich = rows.length > 2 && rows.flat().every(({ kind }) => kind === 'constant');
    if (!ys.length || (asksWhich && /^[=!]=$/.test(node.operator))) continue;
    for (const k of rows[0].keys()) {
      const [left, right] = [xs, ys].map((aims) => chosen(aims, (aim) => rowOf(aim)[k]));
      if (sameExpr(left, right)) continue;
      const test = cx.temporary('same_row', 'bool');
      cx.rowTests.set(test.array, { node, statement: cx.keeper.current });
      cx.set(test, binary('==', left, right));
    }
  }
}

/** Telling buffers apart takes them not to overlap, which the caller promises only of one that is written. */
export function noteBuffers(cx: Context, node: Node, a: ArrayPlace, b: ArrayPlace): void {
  for (const x of a.aims)
    for (const y of b.aims) {
      if (!x.base || !y.base || !(x.base.behind || y.base.behind)) continue;
      const isSameRow = (): boolean =>
        x.base!.behind !== 'row' || rowOf(x).every((index, k) => sameExpr(index, rowOf(y)[k]));
      if (x.base.run === y.base.run && isSameRow()) continue;
      const objects = [x.base.object, y.base.object];
      cx.bufferTests.push({ node, statement: cx.keeper.current, objects });
    }
}

export function checkBuffers(cx: Context, body: readonly Stmt[]): void {
  const stores = writesIn(body).flatMap(({ array }) => cx.storages.get(array) ?? []);
  const written = new Set(stores.flatMap(({ object, isPosition }) => (isPosition ? [] : object)));
  const test = cx.bufferTests.find(({ objects }) => !objects.some((each) => written.has(each)));
  if (!test) return;
  cx.keeper.current = test.statement;
  const cause = `${test.node.quoted} asks whether two arrays that are only read are the same`;
  refuse(test.node, cause, 'Test the condition by which the pointer was chosen.');
}

/** `body` without the statements of `noteRows`; refuses one that is not sure to hold. */
export function checkRows(cx: Context, body: Stmt[]): Stmt[] {
  if (!cx.rowTests.size) return body;
  let made = 0;
  const resolved = (expr: Expr, values: Values): Expr =>
    simplify(
      mapExpr(expr, (node) => {
        const known = node.kind === 'element' && values.get(node.array);
        if (!known) return node;
        return node.indices.length ? { ...node, array: (known as Element).array } : known;
      }),
    );
  const set = (values: Values, target: Element, value?: Expr): void => {
    const isKnown = value && !target.indices.length && subexpressions(value).length <= MOST_NODES;
    values.set(target.array, isKnown ? value : { ...target, array: `${target.array}@${made++}` });
  };
  const check = ({ target, value }: Assign, values: Values): void => {
    const { left, right } = value as Binary;
    if (sameExpr(resolved(left, values), resolved(right, values))) return;
    const { node, statement } = cx.rowTests.get(target.array)!;
    cx.keeper.current = statement;
    const cause = `${node.quoted} asks whether two of the caller's rows are the same array`;
    refuse(node, cause, 'Do that in the caller: the arrays of a kernel never overlap.');
  };
  const follow = (statements: readonly Stmt[], values: Values): Values => {
    for (const stmt of statements) {
      if (stmt.kind === 'assign') {
        if (cx.rowTests.has(stmt.target.array)) check(stmt, values);
        else set(values, stmt.target, resolved(stmt.value, values));
      } else if (stmt.kind === 'if') {
        const condition = resolved(stmt.condition, values);
        const arms = [stmt.whenTrue, stmt.whenFalse].map((arm) => follow(arm, new Map(values)));
        for (const target of writesIn([stmt])) {
          const [x, y] = arms.map((arm) => arm.get(target.array));
          // What one arm leaves unset is read only after the other.
          const isUnset = cx.storages.get(target.array)?.isPosition;
          const both = x && y && (sameExpr(x, y) ? x : select(condition, x, y));
          set(values, target, both ?? (isUnset ? (x ?? y) : undefined));
        }
      } else {
        for (const target of writesIn(stmt.body)) set(values, target);
        follow(stmt.body, new Map(values));
      }
    }
    return values;
  };
  follow(body, new Map());
  return mapStmts(body, (stmt) => (isRowTest(cx, stmt) ? [] : stmt));
}
