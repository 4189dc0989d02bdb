// Versions of a kernel on a plot of estimated time against scratch. Points carry only a number, and
// a table names them, so that no label covers another.
import { formatBytes, formatMilliseconds, type Markup, markup, section } from './markup.js';
import type { Alternatives, Version } from './types.js';

const [WIDTH, HEIGHT] = [400, 270];
const PLOT = { left: 62, right: WIDTH - 24, top: 28, bottom: HEIGHT - 44 };
const RADIUS = 9;
/** The room for zero bytes, which a logarithmic axis does not have. */
const ZERO_WIDTH = 48;
const MOST_TICKS = 5;

interface Axis {
  readonly ticks: readonly number[];
  place(value: number): number;
}

/** Over whole powers of ten. */
function logarithmic(values: readonly number[], from: number, to: number): Axis {
  const low = Math.floor(Math.log10(Math.min(...values)));
  const decades = Math.max(1, Math.ceil(Math.log10(Math.max(...values))) - low);
  const stride = Math.ceil(decades / (MOST_TICKS - 1));
  const steps = Math.ceil(decades / stride);
  return {
    ticks: Array.from({ length: steps + 1 }, (_, k) => 10 ** (low + k * stride)),
    place: (value) => from + ((to - from) * (Math.log10(value) - low)) / (steps * stride),
  };
}

function scratchAxis(bytes: readonly number[]): Axis {
  if (!bytes.includes(0)) return logarithmic(bytes, PLOT.left + 2 * RADIUS, PLOT.right);
  const zero = PLOT.left + 2 * RADIUS;
  const rest = logarithmic(bytes.filter(Boolean), zero + ZERO_WIDTH, PLOT.right);
  return { ticks: [0, ...rest.ticks], place: (value) => (value ? rest.place(value) : zero) };
}

function timeAxis(times: readonly number[]): Axis {
  const step = 10 ** Math.floor(Math.log10(Math.max(...times) / (MOST_TICKS - 1)));
  const stride = [1, 2, 5, 10]
    .map((factor) => factor * step)
    .find((each) => each * MOST_TICKS >= Math.max(...times))!;
  const steps = Math.ceil(Math.max(...times) / stride);
  return {
    ticks: Array.from({ length: steps + 1 }, (_, k) => k * stride),
    place: (value) => PLOT.bottom - ((PLOT.bottom - PLOT.top) * value) / (steps * stride),
  };
}

const styleOf = ({ isResult }: Version): string => (isResult ? 'chosen' : 'other');

function plot(versions: readonly Version[]): Markup {
  const across = scratchAxis(versions.map(({ scratchBytes }) => scratchBytes));
  const up = timeAxis(versions.map(({ estimatedMs }) => estimatedMs));
  const round = (value: number): number => Number(value.toFixed(1));
  const grid = [
    across.ticks.map((tick) => {
      const x = round(across.place(tick));
      return markup`<path d="M${x} ${PLOT.top}V${PLOT.bottom}"/><text class="column" x="${x}" y="${PLOT.bottom + 22}">${formatBytes(tick)}</text>`;
    }),
    up.ticks.map((tick) => {
      const y = round(up.place(tick));
      return markup`<path d="M${PLOT.left} ${y}H${PLOT.right}"/><text class="row" x="${PLOT.left - 4}" y="${y + 4}">${tick ? formatMilliseconds(tick) : 0}</text>`;
    }),
  ];
  const taken: (readonly [number, number])[] = [];
  const points = versions.map((version, k) => {
    const [x, y] = [across.place(version.scratchBytes), up.place(version.estimatedMs)].map(round);
    // A number that would cover another moves aside, on a line from its point.
    const aside = x > WIDTH / 2 ? -1 : 1;
    let at = x;
    while (taken.some(([u, v]) => Math.hypot(u - at, v - y) < 2 * RADIUS)) at += aside * 2;
    taken.push([at, y]);
    return markup`<g class="point ${styleOf(version)}"><title>${version.title}</title><path d="M${x} ${y}H${at}"/><circle cx="${at}" cy="${y}" r="${RADIUS}"/><text class="column" x="${at}" y="${y + 4}">${k + 1}</text></g>`;
  });
  return markup`<svg class="plot" role="img" aria-label="Estimated time against scratch" viewBox="0 0 ${WIDTH} ${HEIGHT}"><g class="grid">${grid}<text x="0" y="12">estimated time</text><text class="row" x="${WIDTH}" y="${HEIGHT - 4}">scratch, logarithmic</text></g>${points.toReversed()}</svg>`;
}

/** Versions that cost the same are one. */
function merged(versions: readonly Version[]): Version[] {
  const byCost = new Map<string, Version>();
  for (const version of versions) {
    const key = `${version.scratchBytes} ${version.estimatedMs}`;
    const known = byCost.get(key);
    byCost.set(
      key,
      known
        ? {
            ...known,
            title: `${known.title}; ${version.title}`,
            isResult: known.isResult || version.isResult,
          }
        : version,
    );
  }
  return [...byCost.values()].sort(
    (a, b) => a.scratchBytes - b.scratchBytes || a.estimatedMs - b.estimatedMs,
  );
}

/** Undefined if all have the same scratch or take no time: then nothing is traded. */
export function tradeSection({ versions: all, isCutShort }: Alternatives): Markup | undefined {
  const versions = merged(all);
  if (new Set(versions.map(({ scratchBytes }) => scratchBytes)).size < 2) return undefined;
  if (!versions.some(({ estimatedMs }) => estimatedMs)) return undefined;
  const rows = versions.map(
    (version, k) =>
      markup`<tr class="${styleOf(version)}"><th scope="row">${k + 1}. ${version.title}</th><td>${formatBytes(version.scratchBytes)}</td><td>${formatMilliseconds(version.estimatedMs)}</td></tr>`,
  );
  return section(
    'trade',
    'Scratch against time',
    markup`Versions of this kernel; lower and further left is better. <code>--max-scratch</code> asks for the fastest within a limit of your own.${isCutShort && markup` Some versions are missing: they need a longer <code>--time-limit</code>.`}`,
    markup`<div class="pair"><div>${plot(versions)}</div><div><table class="versions"><thead><tr><th>Version</th><th>Scratch</th><th>Time</th></tr></thead><tbody>${rows}</tbody></table></div></div>`,
  );
}
