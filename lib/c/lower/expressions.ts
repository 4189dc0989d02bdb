// Expressions. Their side effects become statements, and what is left is a pure value.
import { binary, cast, FALSE, ifElse, TRUE, unary } from '../../ir/build.js';
import type { BinaryOperator, Expr, UnaryOperator } from '../../ir/expr.js';
import { negate, simplify } from '../../ir/simplify.js';
import { commonType, promote } from '../../ir/types.js';
import { operandsOf } from '../../ir/walk.js';
import { refuse } from '../refuse.js';
import { cppMarks } from '../syntax/cpp-marks.js';
import { Node, withoutParentheses } from '../syntax/parse.js';
import { target } from '../syntax/target.js';
import { either } from './alternatives.js';
import { assignment, increment, unordered } from './assignments.js';
import { callFunction } from './calls.js';
import { choice } from './choice.js';
import type { Context, FunctionName } from './context.js';
import { eitherReferent, isLvalue, isPlace } from './cpp.js';
import { lookUp, scopeFor } from './declarations.js';
import { typeOf } from './declarators.js';
import { copyInto, initialise, readInitialiser } from './initialisers.js';
import { literal } from './literals.js';
import { requireBuiltIn } from './overloads.js';
import { type ArrayPlace, type Place, pointerInto, sameElements, ZERO } from './places.js';
import { isSet, pointerOperation } from './pointer-arithmetic.js';
import {
  addressOf,
  type Allocation,
  arrayOf,
  convertPointer,
  isNull,
  movedAddress,
  pinned,
} from './pointers.js';
import { lowerStatement } from './statements.js';
import { type CType, isConstant, isIndexable, refuseType, scalar, sizeOf } from './types.js';

export type Operand =
  | Place
  | Allocation
  | FunctionName
  | {
      readonly kind: 'value';
      readonly value: Expr;
      readonly isEnum?: true;
      /** In C++, as for `++k` or `c ? a : b`: what a reference to it stands for. */
      readonly referent?: () => Place;
    }
  | { readonly kind: 'void' | 'null' };

export const VOID: Operand = { kind: 'void' };

/** Folds an operation on constants, so that sizes and tables are plain numbers. */
export function valued(value: Expr): Operand {
  const foldable = operandsOf(value).every(({ kind }) => kind === 'constant');
  return { kind: 'value', value: foldable ? simplify(value) : value };
}

export function valueOf(cx: Context, source: Node | Operand): Expr {
  const operand = source instanceof Node ? evaluate(cx, source) : source;
  if (operand.kind === 'value') return operand.value;
  if (operand.kind === 'scalar') return operand.element;
  const [where, what] = source instanceof Node ? [source, source.quoted] : [cx, 'an operand'];
  return refuse(where, `${what} is not a number`, 'Use an element of an array or a field here.');
}

function truthOf(cx: Context, operand: Operand): Expr {
  if (operand.kind === 'null') return FALSE;
  if (operand.kind === 'function')
    return cx.unit.definitionOf(operand.name)!.isFunction
      ? TRUE
      : cast('bool', valueOf(cx, operand));
  return operand.kind === 'array' ? isSet(cx, operand) : cast('bool', valueOf(cx, operand));
}

export function conditionOf(cx: Context, node: Node): Expr {
  return truthOf(cx, evaluate(cx, node));
}

function identifier(cx: Context, node: Node): Operand {
  const name = node.first.text;
  const entity = cx.within({ scope: scopeFor(cx, node.first) }, () => lookUp(cx, name));
  if (!entity || entity.kind === 'type') {
    const item = cx.unit.definitionOf(name);
    // The name of a template is refused as that.
    if (item && cx.isCpp && !item.system) cx.parse(item);
    if (!entity && item) return { kind: 'function', name };
    return refuse(node, `${name} is not a variable`, 'Call functions directly, by their names.');
  }
  return entity;
}

function logical(cx: Context, node: Node): Operand {
  const both = node.operator === '&&';
  const left = conditionOf(cx, node.get('left'));
  if (left.kind === 'constant' && !!left.value !== both) return valued(left);
  const [effects, right] = cx.capture(() => conditionOf(cx, node.get('right')));
  if (!effects.length) {
    return valued(left.kind === 'constant' ? right : binary(both ? '&&' : '||', left, right));
  }
  const holds = cx.temporary('holds', 'bool');
  cx.set(holds, left);
  const [last] = cx.capture(() => cx.set(holds, right));
  cx.emit([ifElse(both ? holds : negate(holds), [...effects, ...last], [], cx)]);
  return valued(holds);
}

function arithmetic(cx: Context, node: Node): Operand {
  const operator = node.operator as BinaryOperator;
  if (operator === '&&' || operator === '||') return logical(cx, node);
  const operands = unordered(cx, node, node.children, (side) => evaluate(cx, side));
  if (operands.some(({ kind }) => kind === 'array')) return pointerOperation(cx, node, operands);
  const [a, b] = operands.map((operand) => (operand.kind === 'null' ? ZERO : valueOf(cx, operand)));
  return valued(binary(operator, a, b));
}

function conditional(cx: Context, node: Node): Operand {
  if (!node.find('consequence')) refuse(node, '?: lacks its middle operand', 'Write a ? a : b.');
  const condition = conditionOf(cx, node.get('condition'));
  const arms = ['consequence', 'alternative'].map((role) =>
    cx.capture(() => evaluate(cx, node.get(role))),
  );
  const emitArms = (): void => cx.emit([ifElse(condition, arms[0][0], arms[1][0], cx)]);
  if (arms.some(([, { kind }]) => kind === 'void')) {
    emitArms();
    return VOID;
  }
  const compound = arms
    .map(([, operand]) => operand)
    .find((o) => o.kind === 'array' || o.kind === 'struct');
  const operands = arms.map(([, operand]) => operand);
  const isPure = arms.every(([effects]) => !effects.length);
  // In C++ the result is the very struct, which may be assigned.
  if (cx.isCpp && compound?.kind === 'struct') {
    const when = cx.snapshot('chosen', condition);
    if (!isPure) cx.emit([ifElse(when, arms[0][0], arms[1][0], cx)]);
    return either(operands.map((place, k) => ({ when: k ? TRUE : when, place: place as Place })));
  }
  if (compound) {
    const type: CType =
      compound.kind === 'struct' ? compound.type : { kind: 'pointer', of: compound.type.of };
    const place = cx.allocate({ name: 'chosen', type, lifetime: 'automatic' });
    for (const [effects, operand] of arms) {
      effects.push(...cx.capture(() => copyInto(cx, place, operand))[0]);
    }
    emitArms();
    return cx.isCpp && place.kind === 'array' ? pointerInto(place) : place;
  }
  const [a, b] = arms.map(([, operand]) => valueOf(cx, operand));
  const result = (value: Expr): Operand => {
    // C++ converts neither if they have one type.
    if (!cx.isCpp || a.type !== b.type) return valued(value);
    const own = valued(cast(a.type, value));
    if (!operands.every(isLvalue)) return own;
    if (isPure) return eitherReferent(cx, own, condition, operands);
    const cause = `a reference is bound to ${node.quoted}, which has side effects`;
    return { ...own, referent: () => refuse(node, cause, 'Use a pointer.') } as Operand;
  };
  if (isPure) return result(choice(condition, a, b));
  const chosen = cx.temporary('chosen', commonType(a.type, b.type));
  [a, b].forEach((value, k) => arms[k][0].push(...cx.capture(() => cx.set(chosen, value))[0]));
  emitArms();
  return result(chosen);
}

function conversion(cx: Context, node: Node): Operand {
  const { type, isReference } = typeOf(cx, node.get('type'));
  const inner = withoutParentheses(node.get('value'));
  if (isReference) {
    const operand = evaluate(cx, inner);
    if (isPlace(operand) && type.kind !== 'array' && sameElements(type, operand.type))
      return operand;
    // Only a constant reference can stand for a converted copy.
    const keepsBits =
      !isConstant(type) || cppMarks.get(node.first)?.written === 'reinterpret_cast<';
    if (!keepsBits && type.kind === 'scalar')
      return valued(cast(type.element, valueOf(cx, operand)));
    const address = isPlace(operand) && operand.address?.();
    if (!address) refuse(node, `${node.quoted} casts to a reference`, 'Cast a pointer instead.');
    return convertPointer(cx, address, { kind: 'pointer', of: type }, true).at(ZERO);
  }
  if (type.kind === 'void') {
    if (inner.kind !== 'sizeof_expression' && inner.kind !== 'identifier') discard(cx, inner);
    return VOID;
  }
  if (type.kind === 'scalar') {
    const isLiteral = inner.kind === 'number_literal';
    const value = isLiteral ? literal(inner.first, type.element) : valueOf(cx, inner);
    const converted = valued(cast(type.element, value));
    return type.isEnum ? ({ ...converted, isEnum: true } as Operand) : converted;
  }
  if (!isIndexable(type)) return 'name' in type ? refuseType(node, type) : evaluate(cx, inner);
  const operand = movedAddress(cx, inner) ?? evaluate(cx, inner);
  if (operand.kind === 'allocation' || operand.kind === 'null') return operand;
  if (isNull(operand)) return { kind: 'null' };
  return convertPointer(cx, arrayOf(cx, operand), type, true);
}

function measuredType(cx: Context, node: Node): CType {
  const inner = withoutParentheses(node);
  // `p = malloc(n * sizeof *p)` measures through a pointer that is not yet set.
  if (inner.kind === 'subscript_expression' || (inner.operator === '*' && !inner.find('left'))) {
    const outer = measuredType(cx, inner.get('argument'));
    if (isIndexable(outer)) return outer.of;
  }
  if (inner.kind === 'comma_expression') {
    const last = measuredType(cx, inner.get('right'));
    return isIndexable(last) ? { kind: 'pointer', of: last.of } : last;
  }
  const [, operand] = cx.capture(() => evaluate(cx, inner));
  if ('type' in operand) return operand.type;
  return scalar(valueOf(cx, typedAs(cx, inner, operand)).type);
}

/** The value of `written` in its own type: in C, that of a test or a choice is at least `int`. */
export function typedAs(cx: Context, written: Node, operand: Operand): Operand {
  const { kind, first } = withoutParentheses(written);
  const isPromoted =
    (!cx.isCpp && /^(binary|unary|conditional)_/.test(kind)) ||
    (kind === 'call_expression' && /^__builtin_/.test(first.text));
  if (!isPromoted || operand.kind !== 'value') return operand;
  return valued(cast(promote(operand.value.type), operand.value));
}

/** The array and the subscript of `a[i]`, or of `i[a]`. */
export function subscriptOperands(cx: Context, node: Node): [ArrayPlace, Expr] {
  const operands = unordered(cx, node, node.children, (part) => evaluate(cx, part));
  const [array, index] = operands[1].kind === 'array' ? operands.toReversed() : operands;
  return [arrayOf(cx, array), valueOf(cx, index)];
}

function member(cx: Context, node: Node): Operand {
  const outer = evaluate(cx, node.get('argument'));
  const place = node.operator === '->' ? arrayOf(cx, outer).at(ZERO) : outer;
  if (place.kind === 'struct') return place.field(node.get('field').first.text);
  return refuse(node, `${node.quoted} is not a field of a struct`, 'Use a plain struct.');
}

/** GNU C's `({ …; value; })`, which some macros use. */
function blockValue(cx: Context, block: Node): Operand {
  return cx.inBlock(() => {
    const last = block.children.at(-1);
    const result = last?.kind === 'expression_statement' ? last.children[0] : undefined;
    for (const node of block.children) if (node !== last || !result) lowerStatement(cx, node);
    return result ? evaluate(cx, result) : VOID;
  });
}

function unnamed(cx: Context, declared: CType, initialiser: Node): Place {
  const { type, entries } = readInitialiser(cx, declared, initialiser);
  const place = cx.allocate({ name: 'literal', type, lifetime: 'automatic' });
  initialise(cx, place, entries);
  return place;
}

function evaluateNode(cx: Context, node: Node): Operand {
  requireBuiltIn(cx, node);
  switch (node.kind) {
    case 'identifier':
      return identifier(cx, node);
    case 'number_literal': {
      const value = literal(node.first);
      const isChar = cx.isCpp && node.first.text.startsWith("'");
      return valued(isChar ? cast(target().plainChar, value) : value);
    }
    case 'parenthesized_expression':
      return evaluate(cx, node.children[0]);
    case 'compound_statement':
      return blockValue(cx, node);
    case 'comma_expression':
      discard(cx, node.get('left'));
      return evaluate(cx, node.get('right'));
    case 'binary_expression':
      return arithmetic(cx, node);
    case 'unary_expression': {
      if (node.operator === '!') return valued(unary('!', conditionOf(cx, node.get('argument'))));
      const value = valueOf(cx, node.get('argument'));
      if (node.operator === '+') return valued(cast(promote(value.type), value));
      return valued(unary(node.operator as UnaryOperator, value));
    }
    case 'conditional_expression':
      return conditional(cx, node);
    case 'cast_expression':
      return conversion(cx, node);
    case 'sizeof_expression': {
      const named = node.find('type');
      const type = named ? typeOf(cx, named).type : measuredType(cx, node.get('value'));
      return valued(sizeOf(type, node));
    }
    case 'subscript_expression': {
      const [array, index] = subscriptOperands(cx, node);
      return array.at(index);
    }
    case 'field_expression':
      return member(cx, node);
    case 'pointer_expression':
      if (node.operator === '&') return addressOf(cx, node.get('argument'));
      return arrayOf(cx, evaluate(cx, node.get('argument'))).at(ZERO);
    case 'assignment_expression':
      return assignment(cx, node, true);
    case 'update_expression':
      return increment(cx, node, true);
    case 'call_expression':
      return callFunction(cx, node);
    case 'compound_literal_expression':
      return unnamed(cx, typeOf(cx, node.get('type')).type, node.get('value'));
    case 'string_literal':
    case 'concatenated_string':
      return unnamed(cx, { kind: 'array', of: scalar(target().plainChar) }, node);
    default:
      return refuse(node, `${node.quoted} is not supported`, 'Write it in standard C99.');
  }
}

/** With `rows`, a pointer stays the same even if a variable or an element in it changes later. */
export function evaluate(cx: Context, node: Node, pin?: 'rows'): Operand {
  const operand = cx.visiting(node, () => evaluateNode(cx, node));
  return pin && operand.kind === 'array' ? pinned(cx, operand) : operand;
}

/** Evaluates an expression for its effects alone. */
export function discard(cx: Context, node: Node): void {
  const inner = withoutParentheses(node);
  requireBuiltIn(cx, inner);
  if (inner.kind === 'assignment_expression') assignment(cx, inner, false);
  else if (inner.kind === 'update_expression') increment(cx, inner, false);
  else if (inner.kind !== 'comma_expression') evaluate(cx, inner);
  else for (const part of inner.children) discard(cx, part);
}
