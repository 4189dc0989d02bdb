// What to try after a refusal. A concrete step is suggested only once it has been found to work.
import { Dim, greatestValue, isl } from '../isl/index.js';
import type { Model } from '../model/model.js';
import { outerTimes } from '../model/schedule.js';
import type { ScheduledLoop } from '../model/statement.js';
import type { Site } from './address.js';
import { LARGEST_DISTANCE } from './arguments.js';
import type { Obstacle, Referee } from './legality.js';
import { skewed } from './reorder.js';

const MOST_TRIES = 4;

/** How far the later ends run ahead of the earlier ones in the outermost loop, if that is bounded. */
function lead(obstacles: readonly Obstacle[]): number | undefined {
  const leads = obstacles.flat().map(({ from, to, pairs }) => {
    if (!from.nest.length || !to.nest.length) return NaN;
    const inTime = isl.map_apply_range(
      isl.map_apply_domain(pairs, outerTimes(from, 1)),
      outerTimes(to, 1),
    );
    const anonymous = isl.map_reset_tuple_id(isl.map_reset_tuple_id(inTime, Dim.in), Dim.out);
    return Number(greatestValue(isl.map_deltas(isl.map_reverse(anonymous)), 0) ?? NaN);
  });
  const most = Math.max(...leads);
  return most <= LARGEST_DISTANCE ? most : undefined;
}

export function remedyForFusion(
  second: Site,
  obstaclesWith: (delay: number) => readonly Obstacle[],
): string {
  const delay = lead(obstaclesWith(0));
  return delay && !obstaclesWith(delay).length
    ? `Shift loop '${second.address}' by ${delay} first.`
    : `Reverse or interchange one nest so that both visit the array in the same order, or leave them apart.`;
}

/** For an edit that reorders the loops of a perfect nest; `sites` and `loops` go outermost first. */
export function remedyForPermutation(
  referee: Referee,
  model: Model,
  [sites, loops]: [readonly Site[], readonly ScheduledLoop[]],
  edit: (model: Model) => Model,
): string {
  const [outer, inner] = [sites[0].address, sites.at(-1)!.address];
  for (let factor = 1; factor <= MOST_TRIES; factor++) {
    if (referee.obstacles(edit(skewed(model, loops.at(-1)!, loops[0], factor))).length) continue;
    return `Skew loop '${inner}' by ${factor} against '${outer}' first.`;
  }
  return `Distribute the other statements out of the nest, or split '${outer}' or '${inner}', which keeps the order.`;
}
