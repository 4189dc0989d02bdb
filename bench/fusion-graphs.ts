// Repeats the experiment in section 3 of the fusion paper, then tries far larger graphs.
import { loadSolver, solveFusionNow } from '../lib/passes/fuse/graph/index.js';
import { type Random, randomGraph, type Recipe, seeded } from './random-graphs.js';

const GRAPHS = 21_000;
const LARGE_GRAPHS = 20;
/** The paper does not say of what its shares are: all arrays, those on no preventing edge, or those that could go alone. */
const BASES = ['% of all', '% of unprevented', '% of removable'];

const sum = (values: Iterable<number>): number => [...values].reduce((a, b) => a + b, 0);

function measure(count: number, recipe: (k: number) => Recipe): Record<string, string | number> {
  const random = seeded(2001);
  const runs = Array.from({ length: count }, (_, k) => {
    const graph = randomGraph(random, recipe(k));
    const [cpuBefore, before] = [process.cpuUsage(), performance.now()];
    const { removed, kept, optimal } = solveFusionNow(graph)!;
    const [{ user, system }, wall] = [process.cpuUsage(cpuBefore), performance.now() - before];
    const preventing = new Set(graph.edges.flatMap((edge) => (edge.preventing ? edge.array : [])));
    const all = [...graph.sizes.keys()];
    const bases = [
      all,
      all.filter((name) => !preventing.has(name)),
      [...removed, ...kept.flatMap(({ array, reason }) => (reason === 'conflict' ? array : []))],
    ];
    const sizeOf = (names: readonly string[]): number =>
      sum(names.map((name) => graph.sizes.get(name)!));
    const sizes = bases.map((base) => sizeOf(removed) / sizeOf(base));
    const arrays = bases.map((base) => removed.length / base.length);
    return { sizes, arrays, wall, cpu: (user + system) / 1000, optimal };
  });
  /** A graph with nothing to remove has no share. */
  const mean = (of: (run: (typeof runs)[0]) => number): number => {
    const values = runs.map(of).filter((value) => !Number.isNaN(value));
    return sum(values) / values.length;
  };
  const rounded = (value: number): number => Number(value.toPrecision(3));
  return {
    graphs: count,
    proven: runs.filter((run) => run.optimal).length,
    ...Object.fromEntries(
      BASES.map((base, k) => [
        base,
        (['sizes', 'arrays'] as const)
          .map((key) => (100 * mean((run) => run[key][k])).toFixed(1))
          .join(' / '),
      ]),
    ),
    'mean ms': rounded(mean((run) => run.wall)),
    'mean CPU ms': rounded(mean((run) => run.cpu)),
    'worst ms': rounded(Math.max(...runs.map((run) => run.wall))),
    'worst CPU ms': rounded(Math.max(...runs.map((run) => run.cpu))),
  };
}

const paperNodes = (k: number): number => 10 + (k % 21);
const farApart = (random: Random): number => 10 ** random(10) + random(10);

await loadSolver();
console.log(
  'Fusion graphs: the share of size / of arrays that is removed, and the time for one graph',
);
console.table({
  'the paper (450 MHz)': { graphs: GRAPHS, '%, of what is not said': '60.7 / 61.8', 'mean ms': 50 },
  '10-30 nodes': measure(GRAPHS, (k) => ({ nodes: paperNodes(k) })),
  '10-30 nodes, arrays on paths': measure(GRAPHS / 10, (k) => ({
    nodes: paperNodes(k),
    reuse: 50,
  })),
  '200 nodes': measure(LARGE_GRAPHS, () => ({ nodes: 200 })),
  '200 nodes, arrays on paths': measure(LARGE_GRAPHS, () => ({ nodes: 200, reuse: 50 })),
  '200 nodes, sizes 1 to 10^9': measure(LARGE_GRAPHS, () => ({ nodes: 200, size: farApart })),
});
