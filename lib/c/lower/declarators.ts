// From specifiers and declarators to types.
import { constant } from '../../ir/build.js';
import { simplify } from '../../ir/simplify.js';
import { refuse } from '../refuse.js';
import { BASE_TYPES } from '../syntax/keywords.js';
import type { Node } from '../syntax/parse.js';
import type { Context } from './context.js';
import { lookUp, scopeFor } from './declarations.js';
import { valueOf } from './expressions.js';
import { asSigned } from './markers.js';
import { structType, unionType } from './records.js';
import { asConstant, basicType, type CType, enumHolding } from './types.js';

const MOST_DIMENSIONS = 12;

export interface Declarator {
  readonly name: string;
  readonly type: CType;
  readonly initialiser?: Node;
  /** In C++: it is another name for an object of that type. */
  readonly isReference?: boolean;
  /** The parameter list, if it declares a function; `type` is then what that returns. */
  readonly parameters?: readonly Node[];
}

/** The keywords among the specifiers of a declaration. */
export function specifiersOf(declaration: Node): string[] {
  return declaration.children
    .filter(({ kind }) => kind === 'type_qualifier' || kind === 'primitive_type')
    .map(({ first }) => first.text);
}

export function constantOf(cx: Context, node: Node, what: string): bigint {
  const value = simplify(valueOf(cx, node));
  if (value.kind === 'constant') return BigInt(value.value);
  return refuse(node, `${what} is not a constant`, 'Write it with literals, macros and enums.');
}

function enumType(cx: Context, body: Node): CType {
  const values: bigint[] = [];
  let next = 0n;
  for (const member of body.children) {
    const given = member.find('value');
    if (given) next = constantOf(cx, given, 'the value of an enumerator');
    if (next !== BigInt.asIntN(32, next)) {
      refuse(member, `${member.first.text} does not fit an int`, 'Make it a const variable.');
    }
    values.push(next);
    cx.scope.names.set(member.first.text, {
      kind: 'value',
      value: constant('i32', next++),
      isEnum: true,
    });
  }
  const type = { ...enumHolding(values), isEnum: true } as const;
  // C++ promotes an enumeration to `int` if that holds its values.
  return cx.isCpp && type.element === 'u32' ? { ...type, element: 'i32' } : type;
}

function namedType(cx: Context, name: string): CType {
  const entity = lookUp(cx, name);
  return entity?.kind === 'type' ? entity.type : { kind: 'unsupported', name };
}

function taggedType(cx: Context, node: Node): CType {
  const [name, body] = [node.find('name'), node.find('body')];
  const tag = name && `${node.first.text} ${name.first.text}`;
  if (!body) return namedType(cx, tag!);
  const define = node.kind === 'union_specifier' ? unionType : structType;
  const type = node.kind === 'enum_specifier' ? enumType(cx, body) : define(cx, node, tag);
  if (tag) cx.scope.names.set(tag, { kind: 'type', type });
  return type;
}

/** The type that the specifiers of `declaration` name. Defines the tags and enumerators in them. */
export function baseType(cx: Context, declaration: Node): CType {
  const node = declaration.find('type') ?? declaration;
  const words = specifiersOf(declaration);
  const basic = words.filter((word) => BASE_TYPES.has(word));
  const special = words.find((word) => /volatile|_Atomic|_Thread_local|__thread/.test(word));
  if (special) {
    const cause = `${special} data may change or be watched from outside the kernel`;
    refuse(declaration, cause, `Remove ${special}, or copy the data to a plain array first.`);
  }
  const type = /^(struct|union|enum)_specifier$/.test(node.kind)
    ? taggedType(cx, node)
    : basic.length
      ? basicType(basic)
      : cx.within({ scope: scopeFor(cx, node.first) }, () => namedType(cx, node.first.text));
  return words.some((word) => /^_*const/.test(word)) ? asConstant(type) : type;
}

/** Evaluates the lengths of variable-length arrays, as C does on reaching the declaration. */
export function declaratorOf(cx: Context, base: CType, declarator?: Node): Declarator {
  const initialiser = declarator?.kind === 'init_declarator' ? declarator.get('value') : undefined;
  let [type, node] = [base, initialiser ? declarator!.get('declarator') : declarator];
  let isReference = !!base.isReference;
  if (isReference) type = { ...base, isReference: false };
  for (let depth = 0; node && !node.kind.endsWith('identifier');) {
    const inner: Node | undefined = node.find('declarator');
    if (node.kind.endsWith('parenthesized_declarator')) {
      node = node.children[0];
      continue;
    }
    if (++depth > MOST_DIMENSIONS) {
      refuse(node, `an array has more than ${MOST_DIMENSIONS} dimensions`, 'Merge some of them.');
    }
    if (node.kind.endsWith('pointer_declarator') && node.first.text === '&') isReference = true;
    else if (node.kind.endsWith('pointer_declarator')) type = { kind: 'pointer', of: type };
    else if (node.kind.endsWith('array_declarator')) {
      const size = node.find('size');
      const length = size && cx.snapshot('length', asSigned(simplify(valueOf(cx, size))));
      type = { kind: 'array', of: type, length };
    } else if (inner?.kind === 'identifier') {
      if (isReference) refuse(node, `${inner.first.text} returns a reference`, 'Return a pointer.');
      const listed = node.get('parameters').children;
      const parameters = listed.filter((p) => p.tokens.length > 1 || p.first.text !== 'void');
      return { name: inner.first.text, type, parameters };
    } else type = { kind: 'function', name: 'function' };
    node = inner;
  }
  return { name: node?.first.text ?? '', type, initialiser, isReference };
}

/** The type in a cast or a `sizeof`, or that of a parameter. */
export function typeOf(cx: Context, node: Node): Declarator {
  return declaratorOf(cx, baseType(cx, node), node.find('declarator'));
}
