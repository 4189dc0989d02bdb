// From the bytes of a file, however an editor saved it, to plain text.
import { refuse } from '../refuse.js';
import { BYTE_ORDER_MARK, lineEndsIn } from './pieces.js';

const MOST_BYTES = 8 << 20;

function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Without a mark, UTF-16 shows in the zero half of each ASCII character.
  const head = bytes.subarray(0, 512);
  const zeros = (parity: number): number => head.filter((b, k) => !b && k % 2 === parity).length;
  if (zeros(1) > head.length / 4 && zeros(0) < zeros(1) / 4) return 'utf-16le';
  return zeros(0) > head.length / 4 && zeros(1) < zeros(0) / 4 ? 'utf-16be' : 'utf-8';
}

/** A file's text with its own line ends and byte-order mark, and how to save that text again. */
export interface Decoded {
  readonly text: string;
  readonly encoding: 'utf8' | 'latin1';
}

function decodeBytes(bytes: Uint8Array): Decoded {
  const encoding = encodingOf(bytes);
  try {
    // Compilers do not read UTF-16, so that becomes plain UTF-8.
    const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: encoding === 'utf-8' });
    return { text: decoder.decode(bytes), encoding: 'utf8' };
  } catch {
    // In a legacy code page only comments and strings differ from ASCII.
    return { text: Buffer.from(bytes).toString('latin1'), encoding: 'latin1' };
  }
}

export function decodeFile(source: string | Uint8Array, file: string): Decoded {
  if (source.length > MOST_BYTES) {
    refuse(
      { location: { file, line: 1 } },
      `the file is larger than ${MOST_BYTES >> 20} MB`,
      'Move the kernel to a file of its own, and pass large tables as parameters.',
    );
  }
  const decoded: Decoded =
    typeof source === 'string' ? { text: source, encoding: 'utf8' } : decodeBytes(source);
  const zero = decoded.text.indexOf('\0');
  if (zero >= 0) {
    refuse(
      { location: { file, line: 1 + lineEndsIn(decoded.text.slice(0, zero)) } },
      'the file holds a zero byte, so it is not C source text',
      'Save it as UTF-8 or UTF-16.',
    );
  }
  return decoded;
}

/** With `\n` for every line end, and no byte-order mark. */
export function plainText(text: string): string {
  const plain = text.replace(BYTE_ORDER_MARK, '').replace(/\r*\n|\r/g, '\n');
  // DOS editors end a file with Control-Z.
  return plain.endsWith('\x1a') ? plain.slice(0, -1) : plain;
}

export function decodeSource(source: string | Uint8Array, file: string): string {
  return plainText(decodeFile(source, file).text);
}
