// Assignments and increments, and the check that their order cannot matter.
import { binary, cast, integer } from '../../ir/build.js';
import type { BinaryOperator, Element, Expr } from '../../ir/expr.js';
import type { Stmt } from '../../ir/stmt.js';
import { elementsIn, readsIn, writesIn } from '../../ir/walk.js';
import { refuse } from '../refuse.js';
import { type Node, withoutParentheses } from '../syntax/parse.js';
import type { Context } from './context.js';
import { evaluate, type Operand, valued, valueOf, VOID } from './expressions.js';
import { copyInto } from './initialisers.js';
import { type ArrayPlace, pointerInto, type ScalarPlace, wishOf } from './places.js';
import { requireTyped } from './pointer-arithmetic.js';
import { pinned, slotOf } from './pointers.js';

function refuseOrder(node: Node, { array }: Element): never {
  const cause = `${node.quoted} changes and uses ${wishOf(array)} in an order that C leaves open`;
  return refuse(node, cause, 'Split it into separate statements.');
}

function readsOf(operand: Operand, isTarget: boolean): Element[] {
  if (operand.kind === 'value') return elementsIn(operand.value);
  if (operand.kind === 'array' && !isTarget) {
    return operand.aims.flatMap(({ outer, offset }) => [...outer, offset].flatMap(elementsIn));
  }
  return operand.kind === 'scalar' ? elementsIn(operand.element).slice(isTarget ? 1 : 0) : [];
}

/** Evaluates operands whose order C does not fix, and refuses them if it could matter. */
export function unordered(
  cx: Context,
  whole: Node,
  nodes: readonly Node[],
  evaluateOne: (node: Node, k: number) => Operand,
): Operand[] {
  const effects: Stmt[][] = [];
  const operands = nodes.map((node, k) => {
    const before = cx.statements.length;
    const operand = evaluateOne(node, k);
    effects.push(cx.statements.slice(before));
    return operand;
  });
  effects.forEach((own, k) => {
    const changed = new Set(writesIn(own).map(({ array }) => array));
    for (let other = 0; changed.size && other < nodes.length; other++) {
      if (other === k) continue;
      const isTarget = other === 0 && whole.operator === '=';
      const used = [readsIn(effects[other]), readsOf(operands[other], isTarget)];
      const clash = [...used.flat(), ...writesIn(effects[other])].find((e) => changed.has(e.array));
      if (clash) refuseOrder(whole, clash);
    }
  });
  return operands;
}

/** Stores `value`, and gives what the assignment expression is worth. */
function storeAndKeep(cx: Context, place: ScalarPlace, value: Expr, wanted: boolean): Operand {
  const target = place.element;
  const converted = cast(target.type, value);
  const kept = wanted && target.indices.length ? cx.snapshot('value', converted) : converted;
  cx.store(target, kept);
  if (!wanted) return VOID;
  const result = target.indices.length || kept.kind === 'constant' ? kept : target;
  return { kind: 'value', value: result, referent: () => place };
}

function move(
  cx: Context,
  node: Node,
  pointer: ArrayPlace,
  sign: string,
  distance: Expr,
): ArrayPlace {
  requireTyped(node, pointer);
  const { variable, indices } = slotOf(cx, pointer);
  variable.move(indices, sign as '+' | '-', distance);
  return pointerInto(pointer);
}

export function assignment(cx: Context, node: Node, wanted: boolean): Operand {
  const left = withoutParentheses(node.get('left'));
  const [target, source] = unordered(cx, node, node.children, (side) => evaluate(cx, side));
  if (target.kind === 'array' && node.operator !== '=') {
    return move(cx, node, target, node.operator[0], valueOf(cx, source));
  }
  if (target.kind === 'struct' || target.kind === 'array') {
    copyInto(cx, target, source);
    return target;
  }
  if (target.kind !== 'scalar') refuse(node, `${left.quoted} is constant`, 'Assign a variable.');
  const operator = node.operator.slice(0, -1) as BinaryOperator | '';
  const value = valueOf(cx, source);
  const stored = operator ? binary(operator, target.element, value) : value;
  return storeAndKeep(cx, target, stored, wanted);
}

export function increment(cx: Context, node: Node, wanted: boolean): Operand {
  const target = evaluate(cx, node.get('argument'));
  const givesOld = wanted && node.first.text !== node.operator;
  if (target.kind === 'array') {
    const before = givesOld ? pinned(cx, target) : undefined;
    const after = move(cx, node, target, node.operator[0], integer(1));
    return before ?? after;
  }
  if (target.kind !== 'scalar') refuse(node, `${node.quoted} steps a constant`, 'Use a variable.');
  const stepped = (value: Expr): Expr =>
    binary(node.operator === '++' ? '+' : '-', value, integer(1));
  if (!givesOld) {
    return storeAndKeep(cx, target, stepped(target.element), wanted);
  }
  const before = cx.snapshot('before', target.element);
  cx.store(target.element, stepped(target.element.indices.length ? before : target.element));
  return valued(before);
}
