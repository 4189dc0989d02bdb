// The macros on which a kernel depends: those that its text uses or tests, or its helpers' and types'.
import { readFileSync } from 'node:fs';
import type { CMacro } from '../../ir/c-file.js';
import { decodeFile } from '../syntax/decode.js';
import type { Macro } from '../syntax/macros.js';
import { keywordOf, type Piece, piecesOf, wordsIn } from '../syntax/pieces.js';
import type { Item } from '../syntax/unit.js';

export interface Mentions {
  readonly used: readonly string[];
  /** In an `#if`, where it also matters that a name is no macro. */
  readonly tested: readonly string[];
}

/** The compiler's own, such as `__cplusplus` and `_OPENMP`: either way the source means the same. */
const isCompilers = (name: string): boolean => /^(_[_A-Z]|defined$)/.test(name);

const argumentsOf = (directive: Piece): string[] => wordsIn(directive.text).slice(1);

/** A file as its author wrote it. */
export class WrittenFile {
  private readonly directives: readonly Piece[];

  constructor(readonly pieces: readonly Piece[]) {
    this.directives = pieces.filter(({ kind }) => kind === 'directive');
  }

  /** The tests that decide whether the text at `offset` is read, apart from include guards. */
  conditionsAround(offset: number): Piece[] {
    const open: Piece[][] = [];
    for (const [k, piece] of this.directives.entries()) {
      if (piece.from >= offset) break;
      const [keyword, next] = [keywordOf(piece), this.directives[k + 1]];
      const isGuard =
        keyword === 'ifndef' &&
        next &&
        keywordOf(next) === 'define' &&
        argumentsOf(next)[0] === argumentsOf(piece)[0];
      if (keyword.startsWith('if')) open.push(isGuard ? [] : [piece]);
      else if (keyword.startsWith('elif')) open.at(-1)?.push(piece);
      else if (keyword === 'endif') open.pop();
    }
    return open.flat();
  }

  /** `given` are the conditions that hold wherever the kernel exists. */
  mentions(isWithin: (piece: Piece) => boolean, given: readonly Piece[] = []): Mentions {
    const own = this.pieces.filter(isWithin);
    const tests = [
      ...this.conditionsAround(own[0]?.from ?? 0).filter((piece) => !given.includes(piece)),
      ...own.filter((piece) => /^(el)?if/.test(keywordOf(piece))),
    ];
    const code = own.filter((piece) => piece.kind === 'code' || keywordOf(piece) === 'define');
    return { used: code.flatMap(({ text }) => wordsIn(text)), tested: tests.flatMap(argumentsOf) };
  }
}

function readHeader(path: string): WrittenFile {
  try {
    return new WrittenFile(piecesOf(decodeFile(readFileSync(path), path).text));
  } catch {
    // A `#line` directive can name a file that does not exist.
    return new WrittenFile([]);
  }
}

/** Finds what the items of one translation unit mention, in the main file and in headers. */
export class MentionFinder {
  private readonly headers = new Map<string, WrittenFile>();

  constructor(
    private readonly main: WrittenFile,
    private readonly mainPath: string,
    private readonly given: readonly Piece[],
  ) {}

  of({ tokens }: Item): Mentions {
    const offsets = tokens.flatMap(({ offset }) => offset ?? []);
    const [from, to] = [offsets[0], offsets.at(-1)!];
    const parts = [
      this.main.mentions((piece) => piece.from >= from && piece.from <= to, this.given),
    ];
    for (const path of new Set(tokens.map(({ location }) => location.file))) {
      if (path === this.mainPath) continue;
      if (!this.headers.has(path)) this.headers.set(path, readHeader(path));
      const own = tokens.filter(({ location }) => location.file === path);
      const [first, last] = [own[0].location.line, own.at(-1)!.location.line];
      parts.push(this.headers.get(path)!.mentions(({ line }) => line >= first && line <= last));
    }
    return {
      used: parts.flatMap(({ used }) => used),
      tested: parts.flatMap(({ tested }) => tested),
    };
  }
}

/** The user's macros among `mentions` and among what those expand to, as they are in `defined`. */
export function macrosBehind(mentions: Mentions, defined: ReadonlyMap<string, Macro>): CMacro[] {
  const tested = new Set(mentions.tested.filter((name) => !isCompilers(name)));
  const names = new Set([...mentions.used, ...tested]);
  const found: CMacro[] = [];
  for (const name of names) {
    const macro = defined.get(name);
    if (!macro && tested.has(name)) found.push({ name, parameters: '' });
    if (!macro || macro.origin === 'system') continue;
    const { parameters, body } = macro;
    found.push({ name, parameters, body });
    const formal = wordsIn(parameters);
    for (const word of wordsIn(body!).filter((each) => !formal.includes(each))) {
      names.add(word);
      if (tested.has(name) && !isCompilers(word)) tested.add(word);
    }
  }
  return found;
}
