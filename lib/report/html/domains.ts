// Pictures of two-dimensional iteration domains with their dependences.
import { formatValues } from '../../analysis/witness.js';
import { type Arrow, type Cell, type DomainSample, domainSamples, SIDE } from './domain-points.js';
import { type Markup, markup, section } from './markup.js';
import type { NamedKernel } from './types.js';

const PITCH = 22;
const INSET = 44;
const MOST_PICTURES = 4;
const MOST_TITLES = 3;
/** With more arrows into a point, only one point's are drawn. */
const MOST_ARROWS_A_POINT = 2;

const at = (offset: number): number => INSET + offset * PITCH;

function drawArrow({ from, to }: Arrow): Markup {
  const [down, across] = [to[0] - from[0], to[1] - from[1]];
  const length = Math.hypot(down, across);
  const [uy, ux] = [down / length, across / length];
  /** A point `along` the arrow from `cell`, and `aside` of it. */
  const near = ([row, column]: Cell, along: number, aside = 0): string =>
    `${(at(column) + along * ux + aside * uy).toFixed(1)},${(at(row) + along * uy - aside * ux).toFixed(1)}`;
  // A long arrow bows, to pass the points on its way.
  const bend = near(from, (length * PITCH) / 2, length < 2 ? 0 : 6 + length);
  return markup`<g class="arrow"><path d="M${near(from, 4)}Q${bend} ${near(to, -8)}"/><polygon points="${near(to, -3.5)} ${near(to, -9, 2.5)} ${near(to, -9, -2.5)}"/></g>`;
}

/** The arrows into a middle one of the points that have the most. */
function intoBusiest(arrows: readonly Arrow[]): Arrow[] {
  const into = new Map<string, Arrow[]>();
  for (const arrow of arrows)
    into.set(arrow.to.join(), [...(into.get(arrow.to.join()) ?? []), arrow]);
  const most = Math.max(...[...into.values()].map(({ length }) => length));
  const offCentre = ([{ to }]: Arrow[]): number => Math.hypot(to[0] - SIDE / 2, to[1] - SIDE / 2);
  const busiest = [...into.values()].filter(({ length }) => length === most);
  return busiest.sort((a, b) => offCentre(a) - offCentre(b))[0] ?? [];
}

function figure(sample: DomainSample): Markup {
  const { statements, axes, params, cells, cropped, arrows, arrays, exact } = sample;
  const busiest = intoBusiest(arrows ?? []);
  const isThinned = busiest.length > MOST_ARROWS_A_POINT;
  const ticks = [0, 3, 6, 9].map((k) => {
    const [row, column] = axes.map(({ first, step }) => first + k * step);
    return markup`<text class="row" x="${INSET - 12}" y="${at(k) + 4}">${row}</text><text class="column" x="${at(k)}" y="${INSET - 12}">${column}</text>`;
  });
  const dots = cells.map(
    ([row, column]) => markup`<circle cx="${at(column)}" cy="${at(row)}" r="2.5"/>`,
  );
  const names = `${axes[0].name} ↓  ${axes[1].name} →`;
  const flow = arrows?.length
    ? `Arrows: ${exact ? 'values' : 'possible values'} of ${arrays.join(', ')}${isThinned ? ', into one iteration' : ''}.`
    : `${arrows ? 'No value passes between these iterations' : 'The dependences are too intricate to draw'}.`;
  const facts = [
    flow,
    cropped && ' The domain goes on.',
    Object.keys(params).length > 0 && ` ${formatValues(params)}.`,
  ];
  const more = statements.length - MOST_TITLES;
  return markup`<figure><svg role="img" aria-label="Iterations of ${names}" viewBox="0 0 ${at(SIDE)} ${at(SIDE) - 8}"><text class="axes" x="${INSET - 4}" y="13">${names}</text>${ticks}${dots}${(isThinned ? busiest : arrows)?.map(drawArrow)}</svg><figcaption>${statements.slice(0, MOST_TITLES).map((title) => markup`<code>${title}</code>`)}${more > 0 && `and ${more} more. `}${facts}</figcaption></figure>`;
}

/** A full rectangle without arrows says nothing that its loops do not. */
function isTelling({ arrows, cells }: DomainSample): boolean {
  const [rows, columns] = [0, 1].map((axis) => new Set(cells.map((cell) => cell[axis])).size);
  return !!arrows?.length || cells.length < rows * columns;
}

export function domainsSection(kernels: readonly NamedKernel[]): Markup | undefined {
  const galleries = kernels.flatMap(({ title, kernel }) => {
    const samples = domainSamples(kernel);
    const shown = samples.filter(isTelling).slice(0, MOST_PICTURES);
    const some = shown.length < samples.length && ` (${shown.length} of its nests)`;
    return shown.length
      ? markup`<h3>${title}${some}</h3><div class="gallery">${shown.map(figure)}</div>`
      : [];
  });
  if (!galleries.length) return undefined;
  return section(
    'domains',
    'Iteration domains',
    'Each dot is an iteration of the two outermost loops; they run row by row. An arrow leads from where a value is written to where it is read.',
    galleries,
  );
}
