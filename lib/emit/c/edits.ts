// Changes to a user's text that leave every other byte as it is.
import type { CSpan } from '../../ir/c-file.js';

/** Whole lines in the place of a span, which may be empty. */
export interface Edit extends CSpan {
  readonly lines: readonly string[];
}

export const insertion = (at: number, lines: readonly string[]): Edit[] =>
  lines.length ? [{ from: at, to: at, lines }] : [];

/** Blanks and comments, which stay on the line of the brace that they follow. */
const REST_OF_LINE = /^[ \t]*(\/\*((?!\*\/).)*\*\/[ \t]*)*(\/\/.*(?<!\\))?(\r*\n|\r|$)/;

/** Each edit takes lines of its own, with the file's line ends, and splits as few lines as it can. */
export function edited(text: string, edits: readonly Edit[]): string {
  const end = /\r*\n|\r/.exec(text)?.[0] ?? '\n';
  let [output, copied] = ['', 0];
  for (const edit of edits.toSorted((a, b) => a.from - b.from)) {
    let { from, to } = edit;
    const margin = /(?:^(?:\ufeff|\xef\xbb\xbf)*|[\r\n])([ \t]*)$/.exec(
      text.slice(Math.max(0, to - 200), to),
    );
    const rest = REST_OF_LINE.exec(text.slice(from));
    if (margin) to -= margin[1].length;
    if (from >= to && margin) from = to;
    else if (rest && (edit.from === edit.to || from + rest[0].length <= edit.to))
      from += rest[0].length;
    from = Math.max(from, copied);
    output += text.slice(copied, from);
    const startsLine = /(^(\ufeff|\xef\xbb\xbf)*|[\r\n])$/.test(output.slice(-8));
    copied = Math.max(from, to);
    // gcc finds `for (…) a; b;` misleading only at the start of a line, so it stays behind our comment.
    const goesOn =
      !margin && !rest && edit.from === edit.to && /^\s+\/\*.*\*\/$/.test(edit.lines.at(-1)!);
    output +=
      (startsLine ? '' : end) + edit.lines.join('\n').replaceAll('\n', end) + (goesOn ? '' : end);
  }
  return output + text.slice(copied);
}
