// Structs and unions. A member that a kernel cannot hold is an error only where it is used.
import { LoopsmithError } from '../../ir/errors.js';
import { isFloat } from '../../ir/types.js';
import type { Node } from '../syntax/parse.js';
import { haveSameBits } from './bits.js';
import type { Context } from './context.js';
import { baseType, declaratorOf } from './declarators.js';
import type { CType, ScalarType, StructType } from './types.js';

/** The members of each union, by its fields. It has one field, as which all of them are stored. */
export const unionMembers = new WeakMap<object, ReadonlyMap<string, ScalarType>>();

const unsupported = (name: string): CType => ({ kind: 'unsupported', name });

const nameIn = (declarator: Node): string =>
  declarator.tokens.find(
    ({ kind, text }) => kind === 'word' && !/const|restrict|volatile/.test(text),
  )!.text;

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
      return [name || nameIn(node), isReference ? unsupported('reference') : type];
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

export function structType(cx: Context, body: Node, tag?: string): StructType {
  const fields = new Map<string, CType>();
  const type = { kind: 'struct', fields } as const;
  if (tag) cx.scope.names.set(tag, { kind: 'type', type });
  if (tag && cx.scope === cx.fileScope) cx.structNames.set(fields, tag);
  for (const [name, field] of body.children.flatMap((member, k) => membersOf(cx, member, k))) {
    fields.set(name, field);
  }
  return type;
}

/** Only a union of numbers of one size is read. */
export function unionType(cx: Context, body: Node, tag = 'union'): CType {
  const members = body.children.flatMap((member, k) => membersOf(cx, member, k));
  if (!members.length || !members.every(([, type]) => haveSameBits(type, members[0][1])))
    return unsupported(tag);
  const numbers = members as [string, ScalarType][];
  const fields = new Map([numbers.find(([, { element }]) => !isFloat(element)) ?? numbers[0]]);
  unionMembers.set(fields, new Map(numbers));
  return { kind: 'struct', fields };
}
