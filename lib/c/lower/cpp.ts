// What C++ adds to the meaning of C: references, `auto`, and functions with a version for each type.
import { binary, call, cast, TRUE } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { promote } from '../../ir/types.js';
import { refuse } from '../refuse.js';
import { cppMarks } from '../syntax/cpp-marks.js';
import type { Node } from '../syntax/parse.js';
import { either } from './alternatives.js';
import { unordered } from './assignments.js';
import { choice } from './choice.js';
import type { Context } from './context.js';
import { evaluate, type Operand, valued, valueOf, VOID } from './expressions.js';
import { copyInto } from './initialisers.js';
import { callLibrary } from './library.js';
import { type Place, sameElements, ZERO } from './places.js';
import { pinned } from './pointers.js';
import { type CType, isIndexable, scalar } from './types.js';

/** The second argument of these is an `int`. */
const SCALES = /^(ldexp|scalbn)$/;
const SAME_FOR_ALL = /^(is\w+|signbit|mem\w+|\w*alloc|free|l+abs)$/;

export const isPlace = (operand: Operand): operand is Place => 'type' in operand;

export const isLvalue = (operand: Operand): boolean => isPlace(operand) || 'referent' in operand;

const referred = (operand: Operand): Operand =>
  (operand.kind === 'value' && operand.referent?.()) || operand;

/** `result`, to which a reference is one to the first operand if `when` holds, else to the second. */
export function eitherReferent(
  cx: Context,
  result: Operand,
  when: Expr,
  operands: readonly Operand[],
): Operand {
  if (result.kind !== 'value' || !operands.some(isLvalue)) return result;
  const referent = (): Place =>
    either(
      operands.map(referred).map((operand, k) => ({
        when: k ? TRUE : when,
        place: isPlace(operand) ? operand : copyOf(cx, 'chosen', operand),
      })),
    );
  return { ...result, referent };
}

/** `std::min`, `max` and `clamp` return a reference to one of their arguments. */
function picked(cx: Context, name: string, [a, b, c]: readonly Operand[]): Operand {
  if (name === 'clamp') return picked(cx, 'min', [picked(cx, 'max', [a, b]), c]);
  const [x, y] = [valueOf(cx, a), valueOf(cx, b)];
  const takesSecond = name === 'min' ? binary('<', y, x) : binary('<', x, y);
  return eitherReferent(cx, valued(cast(x.type, choice(takesSecond, y, x))), takesSecond, [b, a]);
}

function typeOfValue(cx: Context, operand: Operand): CType {
  if (operand.kind === 'array') return { kind: 'pointer', of: operand.type.of };
  return operand.kind === 'struct' ? operand.type : scalar(valueOf(cx, operand).type);
}

export const isAuto = (type: CType): boolean =>
  isIndexable(type) ? isAuto(type.of) : 'name' in type && type.name === '__auto_type';

/** A new variable that holds the operand; of its own type if `type` is `auto`. */
export function copyOf(cx: Context, name: string, operand: Operand, type?: CType): Place {
  const own = !type || isAuto(type) ? typeOfValue(cx, operand) : type;
  const place = cx.allocate({ name, type: own, lifetime: 'automatic' });
  copyInto(cx, place, operand);
  return place;
}

/** What a reference stands for: the very place, or a copy if it is given a value or another type. */
export function referenceTo(cx: Context, name: string, given: Operand, type: CType): Place {
  const operand = referred(given);
  const isSame = isPlace(operand) && (isAuto(type) || sameElements(type, operand.type));
  const address = isSame && operand.address?.();
  if (address) return pinned(cx, address).at(ZERO);
  return isSame && operand.kind === 'array' ? pinned(cx, operand) : copyOf(cx, name, operand, type);
}

function swap(cx: Context, node: Node, operands: readonly Operand[]): Operand {
  const [a, b] = operands.map((operand) =>
    isPlace(operand) && operand.type.kind !== 'array'
      ? referenceTo(cx, 'swapped', operand, operand.type)
      : refuse(node, `${node.quoted} swaps whole arrays`, 'Swap pointers to them.'),
  );
  const held = copyOf(cx, 'held', a);
  copyInto(cx, a, b);
  copyInto(cx, b, held);
  return VOID;
}

export const isStandardName = (cx: Context, name: string): boolean =>
  /^(min|max|clamp|abs|swap)$/.test(name) ||
  cx.unit.declarationsOf(name).some(({ system }) => system);

/** Undefined unless the call is of such a function of `std`. */
export function callOverloaded(cx: Context, node: Node, callee: Node): Operand | undefined {
  const name = callee.first.text;
  if (!cppMarks.get(callee.first)?.isOverloaded || SAME_FOR_ALL.test(name)) return undefined;
  const nodes = node.get('arguments').children;
  const read = (): Operand[] => unordered(cx, node, nodes, (arg) => evaluate(cx, arg));
  if (name === 'swap' && nodes.length === 2) return swap(cx, node, read());
  if (/^(min 2|max 2|clamp 3)$/.test(`${name} ${nodes.length}`)) return picked(cx, name, read());
  if (name === 'abs' && nodes.length === 1) {
    const x = valueOf(cx, read()[0]);
    return valued(call('abs', cast(promote(x.type), x)));
  }
  if (nodes.some(({ kind }) => kind.includes('string'))) return undefined;
  const [, operands] = cx.capture(read);
  const isSingle = operands.slice(0, SCALES.test(name) ? 1 : undefined).every((operand) => {
    const type = typeOfValue(cx, operand);
    return type.kind === 'scalar' && type.element === 'f32';
  });
  return isSingle ? callLibrary(cx, node, `${name}f`) : undefined;
}
