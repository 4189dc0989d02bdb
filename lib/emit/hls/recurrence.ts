// How long one iteration of a pipelined loop must wait for the values of earlier ones.
import { stronglyConnected } from '../../analysis/components.js';
import type { Element, Expr } from '../../ir/expr.js';
import { areApart } from '../../ir/linear.js';
import type { Assign, Loop, Stmt } from '../../ir/stmt.js';
import { evaluatedBy, operandsOf } from '../../ir/walk.js';
import { type Latencies, latencyOf } from '../../lower/latency.js';

/** The slowest cycle of dependences in a loop. */
export interface Recurrence {
  /** A variable or an array on it. */
  readonly through: string;
  /** Cycles from one iteration to the next. */
  readonly interval: number;
}

interface Edge {
  readonly from: Stmt;
  readonly to: Stmt;
  readonly latency: number;
  /** In iterations. */
  readonly distance: number;
}

/** From a store to a load of the same element. */
const THROUGH_MEMORY = 1.5;
/** This much logic fits in the cycle that an operator ends in. */
const SLACK = 0.25;

function pathsIn(expr: Expr, table: Latencies, above = 0): [Element, number][] {
  const isLoad = expr.kind === 'element' && expr.indices.length > 0;
  const own = above + (isLoad ? THROUGH_MEMORY : latencyOf(expr, table));
  const inner = operandsOf(expr).flatMap((operand) => pathsIn(operand, table, own));
  return expr.kind === 'element' ? [[expr, own], ...inner] : inner;
}

function edgesOf(loop: Loop, table: Latencies, distanceOn: (array: string) => number): Edge[] {
  const edges: Edge[] = [];
  const exposed: { read: Element; to: Stmt; latency: number }[] = [];
  /** The assignments whose value a name may hold, and whether it surely holds one of theirs. */
  const reaching = new Map<string, { writers: Assign[]; surely?: Stmt }>();
  const visit = (body: readonly Stmt[], around: readonly Stmt[]): void => {
    for (const to of body) {
      for (const [read, latency] of evaluatedBy(to).flatMap((root) => pathsIn(root, table))) {
        const { array, indices } = read;
        const known = reaching.get(array);
        for (const from of known?.writers ?? []) {
          const isApart = from.target.indices.some((index, k) => areApart(index, indices[k]));
          if (!isApart) edges.push({ from, to, latency, distance: 0 });
        }
        if (!known?.surely || !around.includes(known.surely)) exposed.push({ read, to, latency });
      }
      if (around.length > 1)
        edges.push({ from: around.at(-1)!, to, latency: table.select[0], distance: 0 });
      if (to.kind === 'if') visit([...to.whenTrue, ...to.whenFalse], [...around, to]);
      if (to.kind !== 'assign') continue;
      const { array, indices } = to.target;
      const known = reaching.get(array);
      const replaces = !indices.length && around.length === 1;
      const stays = known?.surely && around.includes(known.surely);
      reaching.set(array, {
        writers: [...(replaces ? [] : (known?.writers ?? [])), to],
        surely: indices.length ? undefined : stays ? known.surely : around.at(-1),
      });
    }
  };
  visit(loop.body, [loop]);
  for (const { read, to, latency } of exposed) {
    const isFixedApart = (index: Expr, k: number): boolean =>
      index.kind === 'constant' && areApart(index, read.indices[k]);
    for (const from of reaching.get(read.array)?.writers ?? []) {
      const distance = distanceOn(read.array);
      if (distance < Infinity && !from.target.indices.some(isFixedApart))
        edges.push({ from, to, latency, distance });
    }
  }
  return edges;
}

function fitsIn(interval: number, edges: readonly Edge[], nodes: number): boolean {
  const starts = new Map<Stmt, number>();
  for (let round = 0; round <= nodes; round++) {
    const late = edges.filter(({ from, to, latency, distance }) => {
      const start = (starts.get(from) ?? 0) + latency - distance * (interval + SLACK);
      return start > (starts.get(to) ?? 0) + 1e-9 && starts.set(to, start);
    });
    if (!late.length) return true;
  }
  return false;
}

/**
 * Undefined if every cycle fits in one clock. `distanceOn` gives the fewest iterations from a write
 * of an array or a scalar to a later iteration's read of it.
 */
export function recurrenceOf(
  loop: Loop,
  table: Latencies,
  distanceOn: (array: string) => number,
): Recurrence | undefined {
  const edges = edgesOf(loop, table, distanceOn);
  const leaving = new Map(
    edges.flatMap(({ from, to }) => [from, to].map((stmt) => [stmt, new Array<Edge>()])),
  );
  for (const edge of edges) leaving.get(edge.from)!.push(edge);
  let slowest: Recurrence | undefined;
  for (const cycle of stronglyConnected([...leaving.keys()], (from) =>
    leaving.get(from)!.map(({ to }) => to),
  )) {
    const members = new Set(cycle);
    const own = cycle.flatMap((from) => leaving.get(from)!).filter(({ to }) => members.has(to));
    const fits = (interval: number): boolean => fitsIn(interval, own, cycle.length);
    let [low, high] = [
      slowest?.interval ?? 1,
      Math.ceil(own.reduce((sum, { latency }) => sum + latency, 1)),
    ];
    if (!own.length || fits(low)) continue;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      [low, high] = fits(middle) ? [low, middle] : [middle, high];
    }
    const carriers = own.filter(({ distance }) => distance).sort((a, b) => a.distance - b.distance);
    slowest = { through: (carriers[0].from as Assign).target.array, interval: high };
  }
  return slowest;
}
