// The source and the result side by side, each open at the kernel.
import type { Kernel } from '../../ir/kernel.js';
import { formatKernel } from '../../ir/print.js';
import { type Content, type Markup, markup } from './markup.js';
import type { HtmlOptions } from './types.js';

const KEYWORD =
  /\b(for|if|else|return|const|let|static|void|(?:parallel|vector)(?= (?:for|vector)))\b/;
/** So few lines before the kernel leave it in sight. */
const MOST_UNFOLDED = 8;

/** Hoisting can declare dozens of scalars, which would push the loops out of sight. */
function treeOf(kernel: Kernel): string {
  const arrays = kernel.arrays.filter(({ role, extents }) => role !== 'temp' || extents.length);
  const scalars = kernel.arrays.filter((array) => !arrays.includes(array));
  const lines = [...new Set(scalars.map(({ type }) => type))].map((type) => {
    const names = scalars.filter((scalar) => scalar.type === type).map(({ name }) => name);
    return `  temp ${type} ${names.join(', ')};`;
  });
  const declared = 1 + kernel.assumptions.length + arrays.length;
  return formatKernel({ ...kernel, arrays })
    .split('\n')
    .toSpliced(declared, 0, ...lines)
    .join('\n');
}

/**
 * The line at which C or TypeScript defines the function, rather than declares or calls it. If it
 * hands over to `name_loops`, as the output for a C file can, the line of that.
 */
export function definitionLine(code: string, name: string): number | undefined {
  const blanked = code.replace(
    /\/\*[^]*?\*\/|\/\/.*|"(?:\\.|[^"\\\n])*"|^[ \t]*#(?:\\\r?\n|.)*/gm,
    (text) => text.replace(/[^\n]/g, ' '),
  );
  const defined = new RegExp(`^${name.replace(/\W/g, '.')}(_loops\\d*)?$`);
  for (const { 1: word, index } of blanked.matchAll(/\b(\w+)\s*\(/g)) {
    if (!defined.test(word)) continue;
    // In a condition, as in `if (name(x)) {`, a parenthesis closes that was opened before the name.
    const [, head, end] = /([^;{]*)(.?)/.exec(blanked.slice(index))!;
    if (end === '{' && head.split('(').length === head.split(')').length)
      return blanked.slice(0, index).split('\n').length;
  }
  return undefined;
}

const highlighted = (text: string): Content =>
  text.split(KEYWORD).map((part, k) => (k % 2 ? markup`<b>${part}</b>` : part));

export const listing = (text: string): Markup =>
  markup`<pre tabindex="0">${highlighted(text)}</pre>`;

/** With line numbers, to which the notes refer. What comes before `line` is folded away. */
function fileListing(text: string, line = 1): Markup {
  const lines = text.split(/(?<=\n)/);
  const numbered = (from: number, to?: number): Markup =>
    markup`<pre tabindex="0" class="numbered" style="counter-reset:line ${from}">${lines.slice(from, to).map((each) => markup`<span>${highlighted(each)}</span>`)}</pre>`;
  // A prototype can have one spelling for C and one for C++.
  const before = line - (/^#if/.test(lines[line - 2] ?? '') ? 2 : 1);
  if (before <= MOST_UNFOLDED || before >= lines.length) return numbered(0);
  return markup`<details><summary>${before} lines before the kernel</summary>${numbered(0, before)}</details>${numbered(before)}`;
}

function panel(title: Content, kernel: Kernel, text?: string, line?: number): Markup {
  const tree = listing(treeOf(kernel));
  const body =
    text === undefined
      ? tree
      : markup`${fileListing(text, line)}<details><summary>As a loop tree</summary>${tree}</details>`;
  return markup`<div><h3>${title}</h3>${body}</div>`;
}

export function codeSection(
  source: Kernel,
  result: Kernel | undefined,
  { file, code }: HtmlOptions,
): Markup {
  const title = ['Source', file && markup` <small>${file.name}</small>`];
  const line = code === undefined ? undefined : definitionLine(code, source.name);
  return markup`<section id="code"><h2>Code</h2><div class="pair">${panel(title, source, file?.text, file?.line)}${result && panel('Result', result, code, line)}</div></section>\n`;
}
