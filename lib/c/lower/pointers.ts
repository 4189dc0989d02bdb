// Taking, converting and storing pointers.
import { binary, constant } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { fromLinear, linearForm } from '../../ir/linear.js';
import { sameExpr } from '../../ir/walk.js';
import { type Located, refuse } from '../refuse.js';
import { type Node, withoutParentheses } from '../syntax/parse.js';
import type { Context } from './context.js';
import { evaluate, type Operand, subscriptOperands } from './expressions.js';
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
import { type ArrayType, type CType, innermost, sizeOf } from './types.js';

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
  if (!sameElements(of, array.type.of)) {
    const elements = retyped(cx, flattened(array, cx), innermost(of));
    return reshaped(elements, { kind: 'pointer', of }, cx);
  }
  if (sameRows(of, array.type.of, !isCast && !array.erased)) {
    return { ...pointerInto(array), erased: false };
  }
  return reshaped(array, { kind: 'pointer', of }, cx);
}

function allocate(cx: Context, name: string, { of }: ArrayType, block: Allocation): ArrayPlace {
  const length = cx.snapshot('length', exactQuotient(block.bytes, sizeOf(of, cx)));
  const type: CType = { kind: 'array', of, length };
  if (block.onHeap) cx.heapObjects.add(cx.objects);
  const array = cx.allocate({ name, type, lifetime: 'automatic' }) as ArrayPlace;
  const clear = (index: Expr): void =>
    forScalars(cx, [array.at(index)], (target) => cx.store(target, ZERO));
  if (block.cleared) repeat(cx, length, clear);
  return array;
}

export const STORES_POINTER = 'a pointer that other code can see is changed';

/** The variable that an assignment to `pointer` changes. */
export function slotOf(where: Located, { slot }: ArrayPlace): PointerSlot {
  const remedy = 'Keep an offset there instead, or change a local copy of the pointer.';
  return slot ?? refuse(where, STORES_POINTER, remedy);
}

export function setPointer(cx: Context, { variable, indices }: PointerSlot, to: Operand): void {
  const { name, type } = variable.object;
  if (isNull(to)) return variable.assign(indices, pointing(type, [aimAt(undefined)]));
  const isFresh = to.kind === 'allocation';
  const array = isFresh ? allocate(cx, name, type, to) : arrayOf(cx, to);
  variable.assign(indices, convertPointer(cx, array, type, false), isFresh);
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
