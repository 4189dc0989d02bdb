// Turns unsigned index arithmetic into signed, which the model takes as exact.
import { allOf, binary, call, cast, constant, integer, select, unary } from '../../ir/build.js';
import { type Expr, isComparison } from '../../ir/expr.js';
import { magnitude } from '../../ir/integers.js';
import { isIndexType, linearForm, type LinearTerm } from '../../ir/linear.js';
import { simplify } from '../../ir/simplify.js';
import {
  byteSize,
  type ElementType,
  integerRange,
  isFloat,
  isUnsignedWord,
} from '../../ir/types.js';
import {
  evaluatedBy,
  mapExpr,
  mapStmts,
  operandsOf,
  operatorOf,
  someExpr,
  withOperands,
} from '../../ir/walk.js';
import { isl } from '../../isl/index.js';
import { tidy } from '../../model/tidy.js';
import { visitBody } from '../../model/visit.js';
import { AS_SIGNED, AS_WRAPPED, EXACT_QUOTIENT, isKnown, LIMIT } from '../lower/markers.js';
import { refuse } from '../refuse.js';
import type { Surroundings } from './draft.js';
import { type Draft, lazily, rewriteAll, rewriteExpr, rewriteInPlace, rootFrame } from './draft.js';
import { exactly } from './polynomial.js';

/** Larger constants are the mark of a hash, which wraps on purpose. */
const LARGEST_FACTOR = 2n ** 24n;

/** No counter gets this far, and an array of this length still has a size. */
const FAR_OFF = 2n ** 40n;

const isUnsigned = ({ type }: Expr): boolean => isUnsignedWord(type);
const isWord = ({ type }: Expr): boolean => !isFloat(type) && byteSize(type) >= 4;

/**
 * The sums and products at the top of `expr`, computed without wrapping. That differs from `expr`
 * by a multiple of 2³², so it is the same wherever `expr` is a position in an array.
 */
function unwrapped(expr: Expr, isWhole?: (part: Expr) => boolean): Expr | undefined {
  if (expr.kind === 'constant') {
    const value = BigInt.asIntN(8 * Math.max(4, byteSize(expr.type)), BigInt(expr.value));
    return value < LARGEST_FACTOR && value > -LARGEST_FACTOR ? constant('i64', value) : undefined;
  }
  if (!someExpr(expr, isUnsigned) || isWhole?.(expr)) return cast('i64', expr);
  if (expr.kind === 'cast' && isWord(expr) && !isFloat(expr.operand.type)) {
    return unwrapped(expr.operand, isWhole);
  }
  const operator = 'operator' in expr ? expr.operator : '';
  if (operator !== '+' && operator !== '-' && operator !== '*') return cast('i64', expr);
  const [a, b] = operandsOf(expr).map((operand) => unwrapped(operand, isWhole));
  const whole = expr.kind === 'unary' ? a && unary('-', a) : a && b && binary(operator, a, b);
  // Small factors can multiply up to a hash's.
  const isHash = ({ coefficient }: LinearTerm): boolean => magnitude(coefficient) >= 2n ** 31n;
  return whole && expr.type === 'u32' && linearForm(whole).terms.some(isHash) ? undefined : whole;
}

const asPosition = (expr: Expr): Expr =>
  (isKnown(expr) && someExpr(expr, isUnsigned) && unwrapped(expr)) || expr;

/** No test at entry sees data, so a count such as `head - tail` must be left to wrap. */
const wrapsData = (part: Expr): boolean =>
  byteSize(part.type) === 4 && operatorOf(part) !== '*' && !isKnown(part);

/** Sizes in bytes are unwrapped even if they depend on data: no object is 2⁶³ bytes long. */
function quotientOf([bytes, size]: readonly Expr[]): Expr | undefined {
  const each = unwrapped(size) ?? size;
  return (
    exactly(unwrapped(bytes, wrapsData) ?? bytes, each) ??
    // As in `4 * head - 4 * tail`, where only the sum without wrapping shows that it divides.
    (exactly(unwrapped(bytes) ?? bytes, each) && binary('/', bytes, each))
  );
}

/** Only for a plain sum of sizes does the test at entry see to it that a limit is moderate. */
function resolveLimit(draft: Draft, [value, step]: readonly Expr[]): Expr {
  const isSignedSize = (node: Expr): boolean =>
    node.kind === 'variable' && draft.storages.get(node.name)?.type[0] === 'i';
  const mayBeHuge = (node: Expr): boolean =>
    node.kind === 'constant'
      ? Math.abs(Number(node.value)) >= 2 ** 31 - 1
      : node.kind === 'cast' && isUnsigned(node) && someExpr(node, isSignedSize);
  if (isKnown(value) && !someExpr(value, mayBeHuge))
    return isUnsigned(value) ? cast('i64', asPosition(value)) : value;
  if (value.type === 'u32') return cast('i64', value);
  if (value.type === 'u64') return cast('i64', call('min', value, constant('u64', FAR_OFF)));
  const [least, most] = integerRange(value.type);
  return step.kind === 'constant' && step.value > 0
    ? call('min', value, constant(value.type, most - 1n))
    : call('max', value, constant(value.type, least + 1n));
}

function resolveMarker(draft: Draft, node: Expr): Expr {
  if (node.kind === 'element') return withOperands(node, node.indices.map(asPosition));
  if (node.kind !== 'external') return node;
  if (node.callee === LIMIT) return resolveLimit(draft, node.args);
  if (node.callee === AS_SIGNED) return cast('i64', asPosition(node.args[0]));
  if (node.callee === AS_WRAPPED) {
    const [value] = node.args;
    return cast('i64', isKnown(value) ? asPosition(value) : cast('i32', value));
  }
  const quotient = node.callee === EXACT_QUOTIENT && quotientOf(node.args);
  return quotient ? cast('i64', quotient) : node;
}

/** What `expr` will be once its markers are resolved. */
export const signed = (draft: Draft, expr: Expr): Expr =>
  simplify(mapExpr(expr, (node) => resolveMarker(draft, node)));

const isPending = (node: Expr): boolean =>
  node.kind === 'external' && node.callee === EXACT_QUOTIENT;

/** The signed expression below a conversion to unsigned, or a constant's signed twin. */
function signedTwin(expr: Expr, { frame }: Surroundings): Expr | undefined {
  if (expr.kind === 'constant') return expr.value < 2 ** 31 ? integer(expr.value) : undefined;
  if (expr.kind !== 'cast' || !isIndexType(expr.operand.type)) return undefined;
  return frame().affine(expr) ? expr.operand : undefined;
}

/** One operation on converted signed values, as the converted result, if the model sees no wrap. */
function provenSigned(node: Expr, around: Surroundings): Expr {
  if (node.kind === 'constant' || node.kind === 'element' || !isKnown(node)) return node;
  if (node.kind === 'cast') {
    const { operand, type } = node;
    if (operand.kind !== 'cast' || isFloat(operand.type) || operand.type === 'bool') return node;
    const twin = !isIndexType(operand.type) && signedTwin(operand, around);
    return twin ? cast(type, twin) : node;
  }
  const operands = operandsOf(node).slice(node.kind === 'select' ? 1 : 0);
  if (!operands.length || !isUnsigned(operands[0])) return node;
  const twins = operands.flatMap((operand) =>
    isUnsigned(operand) ? (signedTwin(operand, around) ?? []) : operand,
  );
  const compares = node.kind === 'binary' && isComparison(node.operator);
  if (twins.length < operands.length || (!compares && !around.frame().affine(node))) return node;
  const [a, b] = twins.map((twin) => cast('i64', twin));
  if (node.kind === 'select') return cast(node.type, select(node.condition, a, b));
  if (node.kind === 'call') return cast(node.type, call(node.callee, a, b));
  const isLarge = twins.some((twin) => twin.kind === 'constant' && twin.value >= LARGEST_FACTOR);
  return node.kind === 'binary' && !isLarge ? cast(node.type, binary(node.operator, a, b)) : node;
}

function withoutDetour(node: Expr, counters: ReadonlyMap<string, ElementType>): Expr {
  // A counter is in the range of its own type, so converting it to that type changes nothing.
  const inner = node.kind === 'cast' && node.operand.kind === 'cast' && node.operand;
  if (!inner || inner.operand.kind !== 'variable' || byteSize(inner.type) >= 4) return node;
  return counters.get(inner.operand.name) === inner.type ? cast(node.type, inner.operand) : node;
}

/** Refuses a loop that, whatever the sizes, runs to or from an unsigned value that has wrapped. */
export function refuseWrappedBounds(draft: Draft, unsignedLoops: ReadonlySet<string>): void {
  if (!unsignedLoops.size) return;
  const root = rootFrame(draft);
  const sizes = root.where(allOf(draft.params.map((param) => binary('>=', param, integer(16)))));
  visitBody(draft.body, root, {
    statement(stmt, frame) {
      if (stmt.kind !== 'loop' || !unsignedLoops.has(stmt.iterator.name)) return;
      const [less, more] = stmt.step > 0 ? [stmt.start, stmt.end] : [stmt.end, stmt.start];
      const wraps = frame.where(
        allOf([binary('<', more, integer(0)), binary('>=', less, integer(0))]),
      );
      if (!wraps.exact || sizes.isEmpty) return;
      if (!isl.set_is_subset(isl.set_params(sizes.domain), isl.set_params(wraps.domain))) return;
      refuse(
        stmt,
        'an unsigned bound of the loop wraps below zero',
        'Use a signed counter and bound.',
      );
    },
  });
}

export function signIndices(draft: Draft, counters: ReadonlyMap<string, ElementType>): void {
  let unsigned = false;
  rewriteAll(draft, (root) =>
    mapExpr(root, (node) => {
      unsigned ||= (isUnsigned(node) || node.kind === 'external') && isKnown(node);
      const direct = withoutDetour(node, counters);
      const isNarrowCounter = (e: Expr): boolean =>
        e.kind === 'cast' &&
        e.operand.kind === 'variable' &&
        counters.get(e.operand.name) === e.type;
      if (direct.kind !== 'element') return resolveMarker(draft, direct);
      const indices = direct.indices.map((e) => (isNarrowCounter(e) ? operandsOf(e)[0] : e));
      return resolveMarker(draft, { ...direct, indices });
    }),
  );
  for (const storage of draft.storages.values()) {
    storage.extents = storage.extents.map((e) => (e && someExpr(e, isPending) ? undefined : e));
  }
  mapStmts(draft.body, (stmt) => {
    if (!evaluatedBy(stmt).some((root) => someExpr(root, isPending))) return stmt;
    const cause = 'a size in bytes is not plainly a whole number of elements';
    return refuse(stmt, cause, 'Write it as count * sizeof(element), or use a loop.');
  });
  if (!unsigned) return;
  draft.body = rewriteInPlace(draft, provenSigned);
  const outside = { frame: lazily(() => rootFrame(draft)), loops: [] };
  for (const storage of draft.storages.values()) {
    storage.extents = storage.extents.map(
      (e) => e && simplify(rewriteExpr(e, outside, provenSigned)),
    );
  }
  // Most guards of unsigned loops can now be decided.
  draft.body = tidy(draft.body, rootFrame(draft));
}
