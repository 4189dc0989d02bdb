// Structs and unions. A member that a kernel cannot hold is an error only where it is used.
import { LoopsmithError } from '../../ir/errors.js';
import { isFloat } from '../../ir/types.js';
import { alignmentBeside } from '../syntax/annotations.js';
import type { Node } from '../syntax/parse.js';
import { haveSameBits } from './bits.js';
import type { Context } from './context.js';
import { baseType, declaratorOf } from './declarators.js';
import { alignmentOf, type CType, type ScalarType, type StructType } from './types.js';

/** The members of each union, by its fields. It has one field, as which all of them are stored. */
export const unionMembers = new WeakMap<object, ReadonlyMap<string, ScalarType>>();

const unsupported = (name: string): CType => ({ kind: 'unsupported', name });

const nameIn = (declarator: Node): string =>
  declarator.tokens.find(
    ({ kind, text }) => kind === 'word' && !/const|restrict|volatile/.test(text),
  )!.text;

/** What the annotations of a declaration ask of one thing that it declares. */
export function alignmentOfDeclared(declaration: Node, declarator: Node): number {
  const { tokens } = declaration;
  const type = declaration.get('type');
  // Those of a struct that is defined here are the struct's.
  const inside = type.find('body') ? type.tokens.slice(1) : [];
  const specifiers = tokens.slice(0, tokens.indexOf(declaration.get('declarator').first));
  const shared = specifiers.filter((token) => !inside.includes(token));
  return alignmentBeside([...shared, ...declarator.tokens]);
}

const aligned = (type: CType, asked: number): CType =>
  asked === 0 ? type : { ...type, alignment: Math.max(asked, alignmentOf(type)) };

function membersOf(cx: Context, member: Node, position: number): [string, CType][] {
  const declarators = member.all('declarator');
  const opaque = (name: string): [string, CType][] =>
    declarators.length
      ? declarators.map((node) => [nameIn(node), unsupported(name)])
      : [[`#${position}`, unsupported(name)]];
  if (member.children.some(({ kind }) => kind === 'bitfield_clause')) return opaque('bit-field');
  const { scope, exits, location, statements } = cx;
  try {
    const base = baseType(cx, member);
    // C reaches the members of an unnamed struct as its parent's, but lays them out on their own.
    if (!declarators.length) {
      const isPlain = base.kind === 'struct' && !unionMembers.has(base.fields);
      return [...opaque('unnamed member'), ...(isPlain ? base.fields : [])];
    }
    return declarators.map((node) => {
      const { name, type, isReference } = declaratorOf(cx, base, node);
      const own = aligned(type, alignmentOfDeclared(member, node));
      return [name || nameIn(node), isReference ? unsupported('reference') : own];
    });
  } catch (error) {
    if (!(error instanceof LoopsmithError)) throw error;
    Object.assign(cx, { scope, exits, location, statements });
    return opaque(
      member.tokens
        .slice(0, 2)
        .map(({ text }) => text)
        .join(' '),
    );
  }
}

export function structType(cx: Context, node: Node, tag?: string): StructType {
  const body = node.get('body');
  const fields = new Map<string, CType>();
  const type = { kind: 'struct', fields } as const;
  if (tag) cx.scope.names.set(tag, { kind: 'type', type });
  if (tag && cx.scope === cx.fileScope) cx.structNames.set(fields, tag);
  const { tokens } = node;
  const asked = alignmentBeside([
    ...tokens.slice(1, tokens.indexOf(body.first) + 1),
    tokens.at(-1)!,
  ]);
  for (const [name, field] of body.children.flatMap((member, k) => membersOf(cx, member, k))) {
    // A struct lies as if its first member had asked for its alignment.
    fields.set(name, fields.size ? field : aligned(field, asked));
  }
  return type;
}

/** Only a union of numbers of one size is read. */
export function unionType(cx: Context, node: Node, tag = 'union'): CType {
  if (alignmentBeside(node.tokens.slice(1)) !== 0) return unsupported(tag);
  const members = node.get('body').children.flatMap((member, k) => membersOf(cx, member, k));
  if (!members.length || !members.every(([, type]) => haveSameBits(type, members[0][1])))
    return unsupported(tag);
  const numbers = members as [string, ScalarType][];
  const fields = new Map([numbers.find(([, { element }]) => !isFloat(element)) ?? numbers[0]]);
  unionMembers.set(fields, new Map(numbers));
  return { kind: 'struct', fields };
}
