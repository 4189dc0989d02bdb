// The graph problem of Fraboulet, Kodary and Mignotte, "Loop Fusion for Memory Space Optimization":
// cluster the loop nests so that the arrays which stay inside a cluster are as large as possible.
import { gcd } from '../../../ir/integers.js';
import { resolveConflicts } from './choose.js';
import { isSolverLoaded, loadSolver } from './glpk.js';
import { Network } from './network.js';
import type { FusionGraph, FusionSolution, SolveOptions } from './types.js';

export type { FusionEdge, FusionGraph, FusionSolution, SolveOptions } from './types.js';
export { loadSolver };

const DEFAULT_TIME_LIMIT_MS = 1500;

/** The smallest whole numbers in the same proportions. */
function wholeSizes({ sizes }: FusionGraph): bigint[] {
  for (const [array, size] of sizes) {
    if (!Number.isInteger(size) || size < 0) throw new RangeError(`${array} has size ${size}`);
  }
  const whole = [...sizes.values()].map(BigInt);
  const unit = whole.reduce(gcd, 0n) || 1n;
  return whole.map((size) => size / unit);
}

/** As `solveFusion`, but undefined if arrays conflict and `loadSolver` has not finished. */
export function solveFusionNow(
  graph: FusionGraph,
  { timeLimitMs = DEFAULT_TIME_LIMIT_MS }: SolveOptions = {},
  longestMs = Infinity,
): FusionSolution | undefined {
  const deadline = timeLimitMs > 0 ? performance.now() + Math.min(timeLimitMs, longestMs) : 0;
  const network = new Network(graph);
  const sizes = wholeSizes(graph);
  const removable = [...sizes.keys()]
    .filter((array) => network.removeGreedily([array]).size)
    .sort((a, b) => Number(sizes[b] - sizes[a]));
  const all = network.removeGreedily(removable);
  const inConflict = all.size < removable.length;
  if (inConflict && !isSolverLoaded()) return undefined;
  const { removed, optimal } = inConflict
    ? resolveConflicts(network, sizes, removable, deadline)
    : { removed: all, optimal: true };

  const names = [...graph.sizes.keys()];
  return {
    clusters: network.clusters(removed),
    removed: names.filter((_, k) => removed.has(k)),
    kept: names.flatMap((array, k) =>
      removed.has(k) ? [] : { array, reason: removable.includes(k) ? 'conflict' : 'preventing' },
    ),
    optimal,
  };
}

/**
 * The legal fusion that removes the greatest total size; it joins no nests that it need not.
 * The same graph gives the same answer, unless the time limit cuts the search short.
 */
export async function solveFusion(
  graph: FusionGraph,
  options: SolveOptions = {},
): Promise<FusionSolution> {
  const solution = solveFusionNow(graph, options);
  if (solution) return solution;
  await loadSolver();
  return solveFusionNow(graph, options)!;
}
