// Sums, differences, comparisons and tests of pointers, as arithmetic on their offsets.
import { allOf, binary, FALSE, TRUE, unary } from '../../ir/build.js';
import type { BinaryOperator, Expr } from '../../ir/expr.js';
import { negate, simplify } from '../../ir/simplify.js';
import { sameExpr } from '../../ir/walk.js';
import { refuse } from '../refuse.js';
import type { Node } from '../syntax/parse.js';
import type { Context } from './context.js';
import { type Operand, valued, valueOf } from './expressions.js';
import { noteBuffers, noteRows } from './given-rows.js';
import {
  type Aim,
  type ArrayPlace,
  asOffset,
  combined,
  elementsPerRow,
  flattened,
  isZero,
  NO_OFFSET,
  pointerInto,
} from './places.js';
import { chosen } from './pointer-variables.js';
import { isNull } from './pointers.js';

export function isSet(cx: Context, { aims }: ArrayPlace): Expr {
  // A loop that is read again may yet give the pointer a value.
  if (!aims.length) return cx.temporary('unset', 'bool');
  return chosen(aims, ({ base, outer }) => (base ? (base.given?.isSet(outer) ?? TRUE) : FALSE));
}

export function requireTyped(node: Node, { erased, type }: ArrayPlace): void {
  if (!erased && type.of.kind !== 'void') return;
  refuse(node, `${node.quoted} is arithmetic on a void pointer`, 'Cast it to its type first.');
}

const startOf = ({ base, outer }: Aim): Expr => base?.locate(outer).start ?? NO_OFFSET;

/** Where `b` points, counted from the start of the array that `a` is in. */
function offsetFrom(a: Aim, b: Aim): Expr {
  const [x, y] = [startOf(a), startOf(b)];
  return sameExpr(x, y) ? b.offset : combined('+', b.offset, combined('-', y, x));
}

function refuseArguments(node: Node): never {
  const cause = `${node.quoted} asks whether two arguments are the same array`;
  return refuse(node, cause, 'Test that in the caller: the arrays of a kernel never overlap.');
}

/** `asksWhich` if one side is among several buffers, so that the question is not about overlap. */
function areEqual(node: Node, a: Aim, b: Aim, asksWhich: boolean): Expr {
  const [x, y] = [a.base, b.base];
  if (!x || !y) return x || y ? negate((x ?? y)!.given?.isSet((x ? a : b).outer) ?? TRUE) : TRUE;
  if (x.run !== y.run) return (x.behind || y.behind) && !asksWhich ? refuseArguments(node) : FALSE;
  const [first, second] = [x.locate(a.outer).outer, y.locate(b.outer).outer];
  const sameRun = first.flatMap((index, k) =>
    sameExpr(asOffset(index), asOffset(second[k])) ? [] : binary('==', index, second[k]),
  );
  return allOf([...sameRun, binary('==', a.offset, offsetFrom(a, b))]);
}

/** The two offsets from one start, supposing that both point into one array; undefined if they cannot. */
export function offsetsOf(a: ArrayPlace, b: ArrayPlace): [Expr, Expr] | undefined {
  const partners = (x: Aim): Aim[] => b.aims.filter(({ base }) => base?.run === x.base?.run);
  const left = a.aims.filter((x) => x.base && partners(x).length);
  if (!left.length) return undefined;
  const right = chosen(left, (x) => chosen(partners(x), (y) => offsetFrom(x, y)));
  return [chosen(left, ({ offset }) => offset), right];
}

/** Each part of an object has a base of its own, yet one starts with the whole, or where another ends. */
function refuseParts(node: Node, a: ArrayPlace, b: ArrayPlace, asksWhich: boolean): void {
  const hasMoved = [...a.aims, ...b.aims].some(({ offset }) => !isZero(offset));
  if (!a.erased && !b.erased && (asksWhich || !hasMoved)) return;
  const areParts = ({ base: x }: Aim, { base: y }: Aim): boolean =>
    !!x && !!y && x.object === y.object && x.run !== y.run;
  if (!a.aims.some((x) => b.aims.some((y) => areParts(x, y)))) return;
  const cause = `${node.quoted} compares different parts of one object`;
  refuse(node, cause, 'Compare pointers into one array.');
}

function compared(cx: Context, node: Node, a: ArrayPlace, b: ArrayPlace): Expr {
  const operator = node.operator as BinaryOperator;
  if (!a.aims.length || !b.aims.length) return cx.temporary('unset', 'i64');
  // Two groupings of one array into rows may start at different elements.
  if ([...a.aims, ...b.aims].some(({ base }) => base?.isGrouping)) {
    const flat = compared(cx, node, flattened(a, cx), flattened(b, cx));
    return operator === '-' ? binary('/', flat, asOffset(elementsPerRow(a.type.of, cx))) : flat;
  }
  // Elsewhere than in a loop, a comparison more likely asks whether two arrays overlap.
  if (operator === '-') cx.given.tryJoining(b, a);
  else if (cx.loopStarts.length)
    cx.given.tryJoining(...((operator[0] === '>' ? [b, a] : [a, b]) as [ArrayPlace, ArrayPlace]));
  noteRows(cx, node, a, b);
  if (operator === '==' || operator === '!=') {
    const asksWhich = a.aims.length + b.aims.length > 2 && !!offsetsOf(a, b);
    refuseParts(node, a, b, asksWhich);
    if (asksWhich) noteBuffers(cx, node, a, b);
    const equal = chosen(a.aims, (x) => chosen(b.aims, (y) => areEqual(node, x, y, asksWhich)));
    return operator === '==' ? equal : negate(equal);
  }
  const offsets = offsetsOf(a, b);
  if (offsets) return binary(operator, ...offsets);
  return refuse(
    node,
    `${node.quoted} relates pointers into different arrays`,
    'Do that in the caller.',
  );
}

/** A binary operation of which at least one operand is a pointer. */
export function pointerOperation(cx: Context, node: Node, [a, b]: readonly Operand[]): Operand {
  const { operator } = node;
  if (a.kind === 'array' && b.kind === 'array') {
    if (operator === '-' || a.erased !== b.erased)
      [a, b].forEach((p) => p.erased && requireTyped(node, p));
    return valued(compared(cx, node, a, b));
  }
  const [pointer, other] = (a.kind === 'array' ? [a, b] : [b, a]) as [ArrayPlace, Operand];
  if (operator === '+' || operator === '-') {
    requireTyped(node, pointer);
    const distance = asOffset(valueOf(cx, other));
    const signed = operator === '+' ? distance : unary('-', distance);
    return pointerInto(pointer, distance.kind === 'constant' ? simplify(signed) : signed);
  }
  if (!isNull(other) || (operator !== '==' && operator !== '!=')) {
    refuse(node, `${node.quoted} takes a pointer for a number`, 'Use an offset instead.');
  }
  return valued(operator === '!=' ? isSet(cx, pointer) : negate(isSet(cx, pointer)));
}
