// Gives the subscripts that pointers left the form that they have in code with indices.
//
//   for (k = n; k > 0; k--) y[(i64)(n - k)] = …   becomes   for (k = 0; k < n; k++) y[k] = …
import { mayFault } from '../../analysis/range.js';
import { allOf, binary, call, cast, constant, forLoop, integer, variable } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import { isIndexType } from '../../ir/linear.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { byteSize, isFloat } from '../../ir/types.js';
import { accessesIn, isDataIndependent, mapStmts, someExpr, substituteIn } from '../../ir/walk.js';
import { isl } from '../../isl/index.js';
import type { Frame } from '../../model/frame.js';
import { tidy, tidyExpr } from '../../model/tidy.js';
import { IN_ELEMENTS, isMarker } from '../lower/markers.js';
import { isZero, type Storage } from '../lower/places.js';
import { refuse } from '../refuse.js';
import { isFixed } from './dimensions.js';
import { type Draft, rewriteInPlace, rootFrame, type Surroundings } from './draft.js';
import { canonical, exactly, polynomialOf, type Term, toExpr, unwidened } from './polynomial.js';
import { requireAtEntry } from './requirements.js';

const SMALL_EXTENT = 2 ** 28;

/** A loop that moves pointers counts from zero in ones, so that they are plain multiples. */
function fromZero(loop: Loop): Loop {
  const { iterator, start, end, step, body } = loop;
  if (step === 1 || !isDataIndependent(start) || !isDataIndependent(end)) return loop;
  const [from, to] = [start, end].map((bound) => cast('i64', bound));
  const size = Math.abs(step);
  const upTo = (limit: Expr): Expr => {
    const bound = unwidened(limit);
    if (step < 0 && bound.kind === 'call' && bound.callee === 'min')
      return call('max', ...bound.args.map(upTo));
    const distance = step > 0 ? binary('-', limit, from) : binary('-', from, limit);
    return canonical(binary('+', distance, integer(size - 1)));
  };
  const padded = upTo(to);
  const count = size === 1 ? padded : call('floorDiv', padded, integer(size));
  const trip = variable(iterator.name, 'i64');
  const value = canonical(binary('+', from, binary('*', integer(step), trip)));
  const renumbered = substituteIn(body, new Map([[iterator.name, value]]));
  return forLoop(trip, integer(0), count, renumbered, { ...loop, step: 1 });
}

/** In 32 bits, if that cannot overflow; `isSmall` if it is a subscript of a small array. */
function narrowed(expr: Expr, frame: Frame, isSmall = false): Expr {
  if (expr.type !== 'i64') return expr;
  if (expr.kind === 'call' && (expr.callee === 'min' || expr.callee === 'max')) {
    return call(expr.callee, ...expr.args.map((arg) => narrowed(arg, frame)));
  }
  const narrow = toExpr(polynomialOf(expr));
  const fits = (): boolean => (isSmall && !!frame.affine(narrow)) || !mayFault(narrow, frame);
  if (narrow.type === 'i32' && fits()) return narrow;
  const wide = canonical(expr);
  return wide.kind === 'cast' && isIndexType(wide.operand.type) ? wide.operand : wide;
}

function withNarrowCounters(
  body: readonly Stmt[],
  frame: Frame,
  walks: ReadonlySet<string>,
): Stmt[] {
  return body.map((stmt) => {
    if (stmt.kind === 'assign') return stmt;
    if (stmt.kind === 'if') {
      const whenTrue = withNarrowCounters(stmt.whenTrue, frame.where(stmt.condition), walks);
      const whenFalse = withNarrowCounters(stmt.whenFalse, frame.whereNot(stmt.condition), walks);
      return { ...stmt, whenTrue, whenFalse };
    }
    let loop = stmt;
    if (walks.has(stmt.iterator.name) && stmt.iterator.type === 'i64' && stmt.step === 1) {
      const [start, end] = [narrowed(stmt.start, frame), narrowed(stmt.end, frame)];
      const fits = start.type === 'i32' && end.type === 'i32';
      const iterator = variable(stmt.iterator.name, fits ? 'i32' : 'i64');
      const inner = substituteIn(stmt.body, new Map([[iterator.name, iterator]]));
      loop = forLoop(iterator, start, end, inner, stmt);
    }
    return { ...loop, body: withNarrowCounters(loop.body, frame.enter(loop), walks) };
  });
}

/** Removes a conversion that changes no value here, and so lets sums be seen through. */
function withoutIdleCast(node: Expr, { frame }: Surroundings): Expr {
  if (node.kind !== 'cast' || !isIndexType(node.type) || !isDataIndependent(node)) return node;
  const inner = node.operand;
  if (inner.kind !== 'cast' || isFloat(inner.type) || inner.type === 'bool') return node;
  const narrows = byteSize(inner.type) < byteSize(inner.operand.type) || inner.type[0] === 'u';
  const isIdle = narrows && isIndexType(inner.operand.type) && frame().affine(inner);
  return isIdle ? cast(node.type, inner.operand) : node;
}

/** The length of dimension `k`, if the next row follows right after it. */
function rowLength({ steps, extents }: Storage, k: number): Expr | undefined {
  const at = steps.filter((step) => step.kind === 'subscript' && step.dimensions)[k];
  const before = steps[steps.indexOf(at) - 1];
  return before?.kind === 'subscript' && before.dimensions ? extents[k] : undefined;
}

/** Requires at entry the sizes for which `frame` is empty, and says whether it could. */
function requireNever(draft: Draft, frame: Frame): boolean {
  const root = rootFrame(draft);
  const reached = isl.set_from_params(isl.set_params(frame.domain));
  if (root.restrict(reached).isEmpty) return true;
  const spared = isl.set_coalesce(isl.set_subtract(root.domain, reached));
  return requireAtEntry(draft, root.toCondition(spared));
}

/** A pointer into one row of `a[h][w]` may run on into the next. */
function carried(draft: Draft, node: Element, frame: Frame): Element {
  const storage = draft.storages.get(node.array)!;
  const indices = [...node.indices];
  if (!draft.entered.has(storage.object)) return node;
  for (let k = indices.length - 1; k > 0; k--) {
    const [row, index, length] = [indices[k - 1], indices[k], rowLength(storage, k)];
    if (index.type !== 'i64' || !length || !isFixed(draft, length)) continue;
    const isAhead = binary('>=', index, integer(0));
    const outside = frame.whereNot(binary('&&', isAhead, binary('<', index, length)));
    if (outside.isEmpty) continue;
    // A size that only exceeds the rows' length when it is large is required not to.
    const half = length.kind === 'constant' ? integer(BigInt(length.value) / 2n) : length;
    const modest = allOf(
      draft.params.flatMap((size) => [binary('>=', size, integer(0)), binary('<=', size, half)]),
    );
    const isMeant = frame.affine(index)
      ? isZero(row) || !outside.where(modest).isEmpty
      : index.kind === 'binary';
    const isTakenToFit = !isMeant && !draft.walked.has(storage.object);
    if (isTakenToFit && (!frame.affine(index) || requireNever(draft, outside))) continue;
    const [rows, column] = frame.whereNot(isAhead).isEmpty
      ? [binary('/', index, length), binary('%', index, length)]
      : [call('floorDiv', index, length), call('mod', index, length)];
    indices.splice(k - 1, 2, binary('+', cast('i64', row), rows), column);
  }
  return { ...node, indices };
}

/** A pitch in bytes, such as `row * bytes`, becomes `row * (bytes / 4)` if the pitch is such a multiple. */
function inWholeElements(draft: Draft, node: Expr, { loops }: Surroundings): Expr {
  if (!isMarker(node, IN_ELEMENTS)) return node;
  const [bytes, size] = node.args;
  const divided = (term: Term): Expr => {
    const whole = exactly(toExpr([term], true), size);
    if (whole) return whole;
    const [pitch, ...others] = term.factors.filter((factor) => isFixed(draft, factor));
    if (
      pitch &&
      !others.length &&
      requireAtEntry(draft, binary('==', binary('%', pitch, size), integer(0)))
    ) {
      const factors = term.factors.map((factor) =>
        factor === pitch ? binary('/', pitch, size) : factor,
      );
      return toExpr([{ ...term, factors }], true);
    }
    const cause = 'an offset in bytes is not plainly a whole number of elements';
    return refuse(loops.at(-1) ?? {}, cause, 'Move a pointer of the element type instead.');
  };
  return polynomialOf(bytes).reduce(
    (sum: Expr, term) => binary('+', sum, divided(term)),
    constant('i64', 0),
  );
}

const isWidened = (node: Expr): boolean =>
  node.type === 'i64' && (node.kind === 'cast' || node.kind === 'external');

export function normaliseOffsets(draft: Draft): void {
  const { walks } = draft;
  const mayBePointer = ({ indices }: Element): boolean =>
    indices.some((index) => someExpr(index, isWidened));
  if (
    !walks.size &&
    !draft.entered.size &&
    !draft.requirements?.length &&
    !accessesIn(draft.body).some(mayBePointer)
  )
    return;
  draft.body = mapStmts(draft.body, (stmt) =>
    stmt.kind === 'loop' && walks.has(stmt.iterator.name) ? fromZero(stmt) : stmt,
  );
  draft.body = rewriteInPlace(draft, (node, around) =>
    inWholeElements(draft, withoutIdleCast(node, around), around),
  );
  draft.body = withNarrowCounters(tidy(draft.body, rootFrame(draft)), rootFrame(draft), walks);
  draft.body = rewriteInPlace(draft, (node, { frame }) => {
    if (node.kind !== 'element' || node.indices.every(({ type }) => type !== 'i64')) return node;
    const inRows = carried(draft, node, frame());
    const { extents, lifetime } = draft.storages.get(node.array)!;
    const isSmall = (k: number): boolean => {
      const extent = extents[k];
      const isBinding = k > 0 || lifetime !== 'parameter';
      return isBinding && extent?.kind === 'constant' && extent.value < SMALL_EXTENT;
    };
    const simple = (index: Expr, k: number): Expr =>
      narrowed(index === node.indices[k] ? index : tidyExpr(index, frame()), frame(), isSmall(k));
    return { ...node, indices: inRows.indices.map(simple) };
  });
}
