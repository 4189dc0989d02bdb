// Which loops may keep their hints.
import type { ArrayDecl, Kernel } from '../ir/kernel.js';
import type { Loop, LoopHints } from '../ir/stmt.js';
import { statementsIn } from '../ir/walk.js';
import { attempt } from '../isl/index.js';
import { mapSparsely, type Site, sitesIn, withDistinctNodes } from './address.js';
import { independence } from './legality.js';
import { Region } from './region.js';

const BUDGET_PER_LOOP = 30_000_000;

/** Vector lanes can have copies of scalars only. */
export function isScalar({ extents }: ArrayDecl): boolean {
  return !extents.length;
}

/** OpenMP allows no threads inside a vector loop. */
export function holdsParallelLoop({ body }: Loop): boolean {
  return statementsIn(body).some((stmt) => stmt.kind === 'loop' && stmt.hints?.parallel);
}

export function withHints(kernel: Kernel, hints: ReadonlyMap<Loop, LoopHints | undefined>): Kernel {
  const body = mapSparsely(kernel.body, (stmt, original) =>
    original.kind === 'loop' && hints.has(original)
      ? { ...(stmt as Loop), hints: hints.get(original) }
      : stmt,
  );
  return { ...kernel, body };
}

function provenHints(kernel: Kernel, site: Site): LoopHints | undefined {
  const { parallel, vectorize } = site.loop.hints!;
  if (!parallel && !vectorize) return undefined;
  const region = Region.of(kernel, site);
  const loop = region.scheduled(site.loop);
  const found = loop && independence(region, loop, () => true);
  if (!found || found.obstacles.length) return undefined;
  const inLanes = vectorize && found.privates.every(isScalar) && !holdsParallelLoop(site.loop);
  if (!parallel) return inLanes ? { vectorize } : undefined;
  const names = found.privates.map(({ name }) => name);
  return { parallel: { private: names }, ...(inLanes && { vectorize }) };
}

/** Proves each hint anew and lists its private arrays again; drops those that no longer hold.
 * A mark of `inLanes` stays: only the back end that uses it can prove it. */
export function withProvenHints(source: Kernel): Kernel {
  const kernel = withDistinctNodes(source);
  const hinted = sitesIn(kernel).filter(
    ({ loop: { hints } }) => hints && (hints.parallel || !hints.interleave),
  );
  const proven = hinted.map(
    (site) => [site.loop, attempt(BUDGET_PER_LOOP, () => provenHints(kernel, site))] as const,
  );
  return withHints(kernel, new Map(proven));
}
