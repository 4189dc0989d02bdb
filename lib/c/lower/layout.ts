// Where a field lies in its struct, by which `verify` matches the arguments of two functions.
import type { CFieldLayout } from '../../ir/c-interface.js';
import { LoopsmithError } from '../../ir/errors.js';
import { type CType, scalar, sizeOf, type StructType } from './types.js';

/** NaN for a type whose size the reader does not know, such as a union. */
function bytesOf(type: CType): number {
  try {
    const size = sizeOf(type, {});
    return size.kind === 'constant' ? Number(size.value) : NaN;
  } catch (error) {
    if (error instanceof LoopsmithError) return NaN;
    throw error;
  }
}

/** What a leading `char` adds to the size. */
function alignmentOf(type: CType): number {
  if (type.kind === 'array') return alignmentOf(type.of);
  const fields = new Map<string, CType>().set('pad', scalar('u8')).set('field', type);
  return bytesOf({ kind: 'struct', fields }) - bytesOf(type);
}

export function layoutOf(struct: StructType, name: string): CFieldLayout {
  const position = [...struct.fields.keys()].indexOf(name);
  let [offset, end] = [0, 0];
  for (const type of [...struct.fields.values()].slice(0, position + 1)) {
    offset = Math.ceil(end / alignmentOf(type)) * alignmentOf(type);
    end = offset + bytesOf(type);
  }
  const known = (bytes: number): number | undefined => (Number.isNaN(bytes) ? undefined : bytes);
  return { position, offset: known(offset), structSize: known(bytesOf(struct)) };
}
