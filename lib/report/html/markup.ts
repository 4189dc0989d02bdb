// Markup in which text is escaped unless it is already markup.

export class Markup {
  constructor(readonly text: string) {}
}

export type Content = Markup | string | number | false | undefined | readonly Content[];

function textOf(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === 'object') return content.map(textOf).join('');
  if (content === false || content === undefined) return '';
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Not called `html`, which would make Prettier reflow the white space of `pre` and SVG. */
export function markup(strings: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(strings.map((text, k) => text + textOf(contents[k])).join(''));
}

export function section(id: string, title: string, lead: Content, body: Content): Markup {
  return markup`<section id="${id}"><h2>${title}</h2><p class="lead">${lead}</p>${body}</section>\n`;
}

/** Messages put code between backticks. */
export function prose(message: string): Content {
  return message.split('`').map((part, k) => (k % 2 ? markup`<code>${part}</code>` : part));
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const rounded = Number(bytes.toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(Math.max(rounded, 1)) / 3), units.length - 1);
  return `${Number((rounded / 1000 ** power).toPrecision(3))} ${units[power]}`;
}

export function formatMilliseconds(milliseconds: number): string {
  const units = ['ns', 'µs', 'ms', 's'];
  const rounded = Number((1e6 * milliseconds).toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(Math.max(rounded, 1)) / 3), units.length - 1);
  return `${Number((rounded / 1000 ** power).toPrecision(3))} ${units[power]}`;
}
