// A string is a constant array of characters.
import { integer } from '../../ir/build.js';
import type { Constant } from '../../ir/expr.js';
import { refuse } from '../refuse.js';
import type { Node } from '../syntax/parse.js';
import { literal } from './literals.js';
import type { ArrayType, CType } from './types.js';

const isString = (node?: Node): boolean =>
  /^(string_literal|concatenated_string)$/.test(node?.kind ?? '');

/** Whether `node` is a string that gives the elements of an array of that type. */
export const isText = (
  type: CType,
  node?: Node,
): type is ArrayType & { readonly kind: 'array'; readonly of: { kind: 'scalar' } } =>
  type.kind === 'array' && type.of.kind === 'scalar' && isString(node);

/** With the zero at the end. */
export function charactersOf(node: Node): Constant[] {
  const codes = node.tokens.flatMap((token) => {
    if (!token.text.startsWith('"'))
      refuse(token, 'wide strings are not supported', 'Use an array of numbers.');
    const characters = token.text.slice(1, -1).match(/\\(?:[0-7]{1,3}|x[\da-fA-F]+|.)|./g) ?? [];
    return characters.map((character) => literal({ ...token, text: `'${character}'` }));
  });
  return [...codes, integer(0)];
}
