// Taking, converting and storing pointers.
import { binary, constant } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { fromLinear, linearForm } from '../../ir/linear.js';
import { byteSize, isFloat } from '../../ir/types.js';
import { sameExpr } from '../../ir/walk.js';
import { refuse } from '../refuse.js';
import { type Node, withoutParentheses } from '../syntax/parse.js';
import { target } from '../syntax/target.js';
import { elementsAs } from './alternatives.js';
import { haveSameBits } from './bits.js';
import type { Context } from './context.js';
import { typeOf } from './declarators.js';
import { evaluate, type Operand, subscriptOperands, valueOf } from './expressions.js';
import { forScalars, repeat } from './initialisers.js';
import { exactQuotient, inElements } from './markers.js';
import {
  aimAt,
  type ArrayPlace,
  combined,
  flattened,
  isZero,
  pointerInto,
  pointing,
  reshaped,
  sameElements,
  viewOf,
  ZERO,
} from './places.js';
import type { PointerSlot } from './pointer-variables.js';
import { type ArrayType, type CType, innermost, scalar, type ScalarType, sizeOf } from './types.js';

/** Memory from `malloc`, which gets its shape from the pointer that it is given to. */
export interface Allocation {
  readonly kind: 'allocation';
  readonly bytes: Expr;
  readonly cleared: boolean;
  /** It is not from `alloca`. */
  readonly onHeap: boolean;
}

export const isNull = (operand: Operand): boolean =>
  operand.kind === 'null' || (operand.kind === 'value' && isZero(operand.value));

export function arrayOf(cx: Context, operand: Operand): ArrayPlace {
  if (operand.kind === 'array') return operand;
  return refuse(cx, 'a pointer does not point into a known array', 'Set it to an array first.');
}

/** Lengths that are not constant must agree, or C leaves the behaviour undefined. */
function sameRows(a: CType, b: CType, trusting: boolean): boolean {
  if (a.kind !== 'array' || b.kind !== 'array') return a.kind === b.kind;
  const [x, y] = [a.length, b.length];
  const agree =
    x?.kind === 'constant' && y?.kind === 'constant'
      ? Number(x.value) === Number(y.value)
      : trusting || (!!x && !!y && sameExpr(x, y));
  return agree && sameRows(a.of, b.of, trusting);
}

function bytesOf(cx: Context, type: CType): bigint {
  const size = type.kind === 'void' ? constant('u64', 1) : sizeOf(type, cx);
  return size.kind === 'constant' ? BigInt(size.value) : refuseTypes(cx);
}

function refuseTypes(cx: Context): never {
  const remedy = 'Keep the element type, and convert each value with a cast.';
  return refuse(cx, 'memory is read through a pointer to another type', remedy);
}

/** The caller's memory has whatever type the kernel reads it as, provided that is just one. */
function retyped(cx: Context, array: ArrayPlace, of: CType): ArrayPlace {
  const [from, to] = [bytesOf(cx, array.type.of), bytesOf(cx, of)];
  return viewOf(array, { kind: 'pointer', of }, ({ given }, { offset }) => {
    if (!given) refuseTypes(cx);
    const bytes = linearForm(combined('*', offset, constant('i64', from)));
    if (bytes.offset % to) refuseTypes(cx);
    const whole = bytes.terms.filter(({ coefficient }) => coefficient % to === 0n);
    const terms = whole.map((term) => ({ ...term, coefficient: term.coefficient / to }));
    const rest = { terms: bytes.terms.filter((term) => !whole.includes(term)), offset: 0n };
    const elements = fromLinear({ terms, offset: bytes.offset / to }, 'i64');
    const [more, size] = [fromLinear(rest, 'i64'), constant('i64', to)];
    // A pointer that comes back to its own type is aligned, so it has moved by whole elements.
    const isAligned = sameElements(given.declared, of) && of.kind === 'scalar' && !bytes.offset;
    const quotient = isAligned ? binary('/', more, size) : inElements(more, size);
    return {
      base: given.as(of),
      offset: rest.terms.length ? combined('+', elements, quotient) : elements,
    };
  });
}

/** `array` seen through a pointer of another type; `isCast` if the source says so outright. */
export function convertPointer(
  cx: Context,
  array: ArrayPlace,
  { of }: ArrayType,
  isCast: boolean,
): ArrayPlace {
  if (of.kind === 'void') return { ...pointerInto(array), erased: true };
  const [from, to] = [innermost(array.type.of), innermost(of)];
  const isOwn = array.aims.every(
    ({ base }) => !base?.given || sameElements(base.given.declared, from),
  );
  if (!sameElements(from, to) && isOwn && haveSameBits(from, to)) {
    return reshaped(
      elementsAs(flattened(array, cx), to as ScalarType),
      { kind: 'pointer', of },
      cx,
    );
  }
  if (!sameElements(of, array.type.of)) {
    const elements = retyped(cx, flattened(array, cx), innermost(of));
    return reshaped(elements, { kind: 'pointer', of }, cx);
  }
  if (sameRows(of, array.type.of, !isCast && !array.erased)) {
    return { ...pointerInto(array), erased: false };
  }
  return reshaped(array, { kind: 'pointer', of }, cx);
}

/** `(uintptr_t)p + bytes`, which is on its way back to being a pointer, as a pointer to bytes. */
export function movedAddress(cx: Context, written: Node): ArrayPlace | undefined {
  const node = withoutParentheses(written);
  if (node.kind === 'binary_expression' && (node.operator === '+' || node.operator === '-')) {
    const start = movedAddress(cx, node.get('left'));
    return (
      start && pointerInto(start, combined(node.operator, ZERO, valueOf(cx, node.get('right'))))
    );
  }
  const type = node.kind === 'cast_expression' && typeOf(cx, node.get('type')).type;
  if (
    !type ||
    type.kind !== 'scalar' ||
    isFloat(type.element) ||
    8 * byteSize(type.element) < target().pointerBits
  )
    return undefined;
  const [effects, operand] = cx.capture(() => evaluate(cx, node.get('value')));
  if (operand.kind !== 'array') return undefined;
  cx.emit(effects);
  return convertPointer(cx, operand, { kind: 'pointer', of: scalar('u8') }, true);
}

/** The blocks that the elements of an array of pointers get are the rows of one array. */
function allocate(cx: Context, { variable, indices }: PointerSlot, block: Allocation): ArrayPlace {
  const { name, type: pointer } = variable.object;
  const length = cx.snapshot('length', exactQuotient(block.bytes, sizeOf(pointer.of, cx)));
  const type = [...variable.extents, length].reduceRight<CType>(
    (of, each) => ({ kind: 'array', of, length: each }),
    pointer.of,
  );
  if (block.onHeap) cx.heapObjects.add(cx.objects);
  const whole = cx.allocate({ name, type, lifetime: 'automatic' }) as ArrayPlace;
  const array = indices.reduce((rows, index) => rows.at(index) as ArrayPlace, whole);
  const clear = (index: Expr): void =>
    forScalars(cx, [array.at(index)], (target) => cx.store(target, ZERO));
  if (block.cleared) repeat(cx, length, clear);
  return whole;
}

export const STORES_POINTER = 'a pointer that other code can see is changed';

/** The variable that an assignment to `pointer` changes. */
export function slotOf(cx: Context, pointer: ArrayPlace): PointerSlot {
  if (pointer.slot) return pointer.slot;
  cx.given.tryMoving(pointer);
  const remedy = 'Keep an offset there instead, or change a local copy of the pointer.';
  return refuse(cx, STORES_POINTER, remedy);
}

export function setPointer(cx: Context, slot: PointerSlot, to: Operand): void {
  const { variable, indices } = slot;
  const { name, type } = variable.object;
  if (isNull(to)) return variable.assign(indices, pointing(type, [aimAt(undefined)]));
  const isFresh = to.kind === 'allocation';
  const array = isFresh ? allocate(cx, slot, to) : arrayOf(cx, to);
  if (!isFresh || !indices.length) {
    return variable.assign(indices, convertPointer(cx, array, type, false), isFresh);
  }
  if (variable.changes || variable.rows) {
    refuse(cx, `a row of ${name} is set twice`, 'Allocate one array for all rows.');
  }
  variable.version++;
  variable.rows = array;
}

/** The pointer as it is now, whatever is assigned later. */
export function pinned(cx: Context, array: ArrayPlace): ArrayPlace {
  const { type, erased, nowhere } = array;
  const copies = new Map<Expr, Expr>();
  const now = (value: Expr): Expr => {
    if (!copies.has(value)) copies.set(value, cx.position('position', value));
    return copies.get(value)!;
  };
  const aims = array.aims.map(({ base, outer, offset, when }) => {
    return { base, outer: outer.map(now), offset: now(offset), when: now(when) };
  });
  return pointing(type, aims, { erased, nowhere });
}

/** `&node`. */
export function addressOf(cx: Context, node: Node): ArrayPlace {
  const target = withoutParentheses(node);
  if (target.kind === 'pointer_expression' && target.operator === '*') {
    return pointerInto(arrayOf(cx, evaluate(cx, target.get('argument'))));
  }
  if (target.kind !== 'subscript_expression') {
    const place = evaluate(cx, target);
    if ('address' in place && place.address) return place.address();
    return refuse(node, `the address of ${node.quoted} is taken`, 'Pass its value instead.');
  }
  // `&a[0][0]` is commonly used to run on through the rows that follow.
  const row = withoutParentheses(target.get('argument'));
  const isOrigin = (at: Node): boolean =>
    at.kind === 'identifier' ||
    (at.kind === 'subscript_expression' &&
      at.get('index').tokens.every(({ text }) => text === '0') &&
      isOrigin(at.get('argument')));
  if (row.kind === 'subscript_expression' && isOrigin(target)) {
    const whole = evaluate(cx, wholeArray(row));
    const depth = target.tokens.filter(({ text }) => text === '[').length;
    if (whole.kind === 'array' && rankOf(whole.type.of) === depth - 1) {
      return pointerInto(flattened(whole, cx));
    }
  }
  const [array, index] = subscriptOperands(cx, target);
  return pointerInto(array, index);
}

function wholeArray(node: Node): Node {
  return node.kind === 'subscript_expression' ? wholeArray(node.get('argument')) : node;
}

function rankOf(type: CType): number {
  return type.kind === 'array' ? 1 + rankOf(type.of) : 0;
}
