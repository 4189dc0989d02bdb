// Checks that a transformation is asked for something that makes sense, legal or not.
import { LoopsmithError } from '../ir/errors.js';
import { statementsIn } from '../ir/walk.js';
import type { ScheduledLoop, Statement } from '../model/statement.js';
import { answersTo, type Site } from './address.js';
import type { Region } from './region.js';
import { isIn } from './reorder.js';

/** Larger tiles and shifts would bring the new bounds near the end of 32 bits. */
export const LARGEST_DISTANCE = 2 ** 20;
export const LARGEST_SKEW = 64;

export function refuse({ loop }: Site, reason: string, remedy: string): never {
  throw new LoopsmithError(reason, { location: loop.location, remedy });
}

export function requireWhole(
  site: Site,
  what: string,
  value: number,
  [least, most]: [number, number],
): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  refuse(
    site,
    `${what} for loop '${site.address}' is ${String(value)}`,
    `Give a whole number from ${least} to ${most}.`,
  );
}

/** The loop in the region's model. */
export function requireAffine(region: Region, site: Site): ScheduledLoop {
  const loop = region.scheduled(site.loop);
  if (loop) return loop;
  const source = region.sourceOf(site.loop);
  const isOpaque = region.model.statements.some(({ body }) =>
    statementsIn([body]).some(
      (stmt) => stmt.kind === 'loop' && stmt.iterator.name === source.iterator.name,
    ),
  );
  if (!isOpaque) refuse(site, `loop '${site.address}' never runs a statement`, 'Leave it out.');
  refuse(
    site,
    `which iterations of loop '${site.address}' run depends on data or on a formula that is not affine`,
    'Give it affine bounds, and move the test to the statements inside it.',
  );
}

/** The loops of the region, outermost first, if the innermost holds every statement. */
export function requirePerfectNest(region: Region, sites: readonly Site[]): ScheduledLoop[] {
  const loops = sites.map((site) => requireAffine(region, site));
  const stray = region.model.statements.find((statement) => !isIn(statement, loops.at(-1)!));
  if (!stray) return loops;
  const [outer, inner] = [sites[0].address, sites.at(-1)!.address];
  refuse(
    sites[0],
    `\`${stray.title}\` is in loop '${outer}' but not in loop '${inner}'`,
    `Distribute the loops around '${inner}' first, so that it has a nest of its own.`,
  );
}

/** The statements of the region that a label, an array's name or an inner iterator picks out. */
export function requireStatements(region: Region, site: Site, name: string): Statement[] {
  const found = region.model.statements.filter(
    ({ body, nest }) =>
      statementsIn([body]).some((stmt) => answersTo(stmt, name)) ||
      nest.slice(1).some(({ loop }) => loop.label === name || loop.name === name),
  );
  if (found.length) return found;
  refuse(
    site,
    `nothing in loop '${site.address}' is called '${String(name)}'`,
    'Give the label of a statement or an inner loop, an inner iterator, or an array that is assigned.',
  );
}
