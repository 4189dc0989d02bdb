// Pointers, which a kernel has only as fixed names for parts of arrays.
import type { Expr } from '../../ir/expr.js';
import { sameExpr } from '../../ir/walk.js';
import { refuse } from '../refuse.js';
import { type Node, withoutParentheses } from '../syntax/parse.js';
import type { Context, PointerVariable } from './context.js';
import { evaluate, type Operand, valueOf } from './expressions.js';
import { forScalars, repeat } from './initialisers.js';
import { exactQuotient } from './markers.js';
import {
  type ArrayPlace,
  flattened,
  pointerInto,
  pointerTo,
  reshaped,
  sameElements,
  ZERO,
} from './places.js';
import { type ArrayType, type CType, sizeOf } from './types.js';

/** Memory from `malloc`, which gets its shape from the pointer that it is given to. */
export interface Allocation {
  readonly kind: 'allocation';
  readonly bytes: Expr;
  readonly cleared: boolean;
  /** It is not from `alloca`. */
  readonly onHeap: boolean;
}

export function refuseArithmetic(node: Node): never {
  const remedy = 'Use subscripts: p[i] for *(p + i), and &p[i] for p + i.';
  return refuse(node, `${node.quoted} is pointer arithmetic`, remedy);
}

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

/** `array` seen through a pointer of another type; `isCast` if the source says so outright. */
export function convertPointer(
  cx: Context,
  array: ArrayPlace,
  { of }: ArrayType,
  isCast: boolean,
): ArrayPlace {
  if (of.kind === 'void') return { ...pointerInto(array), erased: true };
  if (!sameElements(of, array.type.of)) {
    const remedy = 'Keep the element type, and convert each value with a cast.';
    refuse(cx, 'memory is read through a pointer to another type', remedy);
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

export function setPointer(cx: Context, name: string, pointer: PointerVariable, to: Operand): void {
  if (pointer.target || pointer.home !== cx.statements) {
    const remedy = 'Set it once, where it is declared; to swap buffers, use buffer[t % 2].';
    refuse(cx, `the pointer ${name} is changed`, remedy);
  }
  const isNull = to.kind === 'value' && to.value.kind === 'constant' && !to.value.value;
  if (isNull || to.kind === 'null') return;
  const array = to.kind === 'allocation' ? allocate(cx, name, pointer.type, to) : arrayOf(cx, to);
  pointer.target = convertPointer(cx, array, pointer.type, false);
}

/** `&node`. */
export function addressOf(cx: Context, node: Node): ArrayPlace {
  const target = withoutParentheses(node);
  if (target.kind !== 'subscript_expression') {
    const place = evaluate(cx, target, 'all');
    if (place.kind === 'scalar' || place.kind === 'struct' || place.kind === 'array') {
      return pointerTo(place, cx);
    }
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
  const array = arrayOf(cx, evaluate(cx, row, 'all'));
  return pointerInto(array, cx.snapshot('offset', valueOf(cx, target.get('index'))));
}

function wholeArray(node: Node): Node {
  return node.kind === 'subscript_expression' ? wholeArray(node.get('argument')) : node;
}

function rankOf(type: CType): number {
  return type.kind === 'array' ? 1 + rankOf(type.of) : 0;
}
