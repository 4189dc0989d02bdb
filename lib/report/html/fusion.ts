// The fusion graph. Nodes stand in a column, and each edge leaves from a line of its own, so no
// label covers another however many edges there are.
import type { FusionSummary } from '../../passes/fuse/index.js';
import { type Markup, markup, section } from './markup.js';

const LINE = 20;
const MARGIN = 8;
const NODE_WIDTH = 250;
const LANE = 14;
const LONGEST_TEXT = 31;

interface Link {
  readonly from: number;
  readonly to: number;
  readonly preventing: boolean;
  readonly arrays: string[];
}

function linksOf({ edges }: FusionSummary): Link[] {
  const links = new Map<string, Link>();
  for (const { from, to, preventing, array } of edges) {
    const key = [from, to, preventing].join();
    if (!links.has(key)) links.set(key, { from, to, preventing, arrays: [] });
    if (array !== undefined) links.get(key)!.arrays.push(array);
  }
  return [...links.values()];
}

function label(text: string, x: number, y: number, style: string): Markup {
  const shown = text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT - 1)}…` : text;
  return markup`<text class="${style}" x="${x}" y="${y + 4}">${shown}<title>${text}</title></text>`;
}

/** For each span, the innermost lane in which it meets no other; short spans choose first. */
function lanesFor(spans: readonly (readonly [number, number])[]): number[] {
  const lanes = new Array<number>(spans.length);
  const length = (k: number): number => spans[k][1] - spans[k][0];
  for (const k of [...spans.keys()].sort((a, b) => length(a) - length(b))) {
    const met = lanes.filter((_, j) => spans[j][0] <= spans[k][1] && spans[k][0] <= spans[j][1]);
    let lane = 0;
    while (met.includes(lane)) lane++;
    lanes[k] = lane;
  }
  return lanes;
}

function picture(summary: FusionSummary): Markup {
  const links = linksOf(summary);
  const [left, right] = [MARGIN + 1, MARGIN + 1 + NODE_WIDTH];
  const [entries, exits] = [new Map<number, number>(), new Map<Link, number>()];
  const styleOf = ({ from, to, preventing }: Link): string => {
    if (preventing) return 'preventing';
    return summary.clusters.some((c) => c.includes(from) && c.includes(to)) ? 'fused' : 'apart';
  };
  let y = 1;
  const drawNode = (node: number): Markup => {
    const leaving = links.filter(({ from }) => from === node);
    const [top, height] = [y, LINE * (1 + leaving.length) + MARGIN];
    const lineAt = (k: number): number => top + MARGIN / 2 + LINE * (k + 0.5);
    entries.set(node, lineAt(0));
    const ports = leaving.map((link, k) => {
      exits.set(link, lineAt(k + 1));
      const text = `${link.preventing ? '✕ ' : ''}${link.arrays.join(', ') || 'order'}`;
      return label(text, right - MARGIN, lineAt(k + 1), `port ${styleOf(link)}`);
    });
    y += height + MARGIN;
    return markup`<rect class="node" x="${left}" y="${top}" width="${NODE_WIDTH}" height="${height}" rx="5"/>${label(summary.nodes[node].join('; '), left + MARGIN, lineAt(0), 'name')}${ports}`;
  };
  const clusters = summary.clusters.map((cluster) => {
    const top = y;
    y += MARGIN;
    const nodes = cluster.map(drawNode);
    const frame = markup`<rect class="cluster" x="1" y="${top}" width="${NODE_WIDTH + 2 * MARGIN}" height="${y - top}" rx="9"/>`;
    y += 1.5 * MARGIN;
    return [frame, nodes];
  });
  const spans = links.map((link) => [exits.get(link)!, entries.get(link.to)!] as const);
  const turns = lanesFor(spans).map((lane) => right + 3 * MARGIN + lane * LANE);
  const edges = links.map((link, k) => {
    const [start, end] = spans[k];
    return markup`<g class="edge ${styleOf(link)}"><path d="M${right} ${start}H${turns[k]}V${end}H${right + 7}"/><polygon points="${right},${end} ${right + 8},${end - 4} ${right + 8},${end + 4}"/></g>`;
  });
  const width = Math.max(right + MARGIN, ...turns) + MARGIN;
  return markup`<svg class="graph" role="img" aria-label="Fusion graph" width="${width}" height="${y}">${clusters}${edges}</svg>`;
}

export function fusionSection(summary: FusionSummary): Markup | undefined {
  if (summary.nodes.length < 2) return undefined;
  const verdict = summary.optimal
    ? 'No other clustering of this graph saves more.'
    : 'The time limit ran out: this clustering is legal, but not proven the best.';
  const legend = markup`<ul class="legend"><li class="fused">within a cluster</li><li class="apart">between clusters</li><li class="preventing">✕ prevents fusion</li></ul>`;
  return section(
    'fusion',
    'Fusion graph',
    `Boxes are loop nests, and arrows the arrays that tie them. Nests in one frame were fused. ${verdict}`,
    markup`${legend}<div class="scroll">${picture(summary)}</div>`,
  );
}
