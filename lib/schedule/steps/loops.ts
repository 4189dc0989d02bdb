// The transformations that reorder iterations. Each checks its arguments, rewrites, and is judged.
import { LoopsmithError } from '../../ir/errors.js';
import type { Kernel } from '../../ir/kernel.js';
import type { Model } from '../../model/model.js';
import { groupsAt } from '../../model/schedule.js';
import { IN_SEQUENCE, NESTED, outermostFirst, resolve, type Site } from '../address.js';
import { apply, ifLegal, ifLegalExpanding } from '../apply.js';
import {
  LARGEST_DISTANCE,
  LARGEST_SKEW,
  refuse,
  requireAffine,
  requirePerfectNest,
  requireStatements,
  requireWhole,
} from '../arguments.js';
import { Referee } from '../legality.js';
import { type Request, request } from '../refusal.js';
import { Region } from '../region.js';
import { remedyForFusion, remedyForPermutation } from '../remedies.js';
import { distributed, fused, interchanged, reversed, shifted, skewed, tiled } from '../reorder.js';

/**
 * Joins two loops of one block; iterations with equal iterators run together. Their ranges may
 * differ. Statements between them move before the fused loop, or else after it.
 */
export function fuse<K extends Kernel>(kernel: K, first: string, second: string): K {
  return apply(kernel, (source) => {
    const sites = resolve(source, [first, second], IN_SEQUENCE);
    const region = Region.of(source, sites[0], sites[1]);
    const [a, b] = sites.map((site) => requireAffine(region, site));
    if (a.descending !== b.descending) {
      refuse(
        sites[1],
        `loops '${first}' and '${second}' count in opposite directions`,
        'Reverse one of them first.',
      );
    }
    const referee = new Referee(region);
    const tried = (delay: number): Model => {
      const delayed = shifted(region.model, b, delay);
      const [before, after] = [fused(delayed, a, b, 'before'), fused(delayed, a, b, 'after')];
      return referee.obstacles(after).length < referee.obstacles(before).length ? after : before;
    };
    const remedy = (): string =>
      remedyForFusion(sites[1], (delay) => referee.obstacles(tried(delay)));
    return ifLegal(region, tried(0), request('fuse', sites, remedy), referee);
  });
}

/**
 * Gives each statement and inner loop of a loop its own copy of that loop; with `before`, cuts the
 * loop in two at that statement. A private temporary `t` that crosses a cut in loop `i` becomes `t_i[i]`.
 */
export function distribute<K extends Kernel>(
  kernel: K,
  loop: string,
  options: { readonly before?: string } = {},
): K {
  return apply(kernel, (source) => {
    const [site] = resolve(source, [loop]);
    const region = Region.of(source, site);
    const target = requireAffine(region, site);
    const parts = groupsAt(region.model.statements, 1);
    const named =
      options.before === undefined ? undefined : requireStatements(region, site, options.before)[0];
    const starts = parts
      .slice(1)
      .filter((part) => !named || part.includes(named))
      .map(([{ id }]) => id);
    if (!starts.length) {
      const reason = named
        ? `nothing comes before '${options.before}'`
        : 'there is only one statement or inner loop';
      refuse(
        site,
        `${reason} in loop '${site.address}'`,
        'Distribute the inner loop first, or cut elsewhere.',
      );
    }
    const remedy = (): string => 'Keep these two in one loop: cut elsewhere, with `before`.';
    const edit = (model: Model): Model => distributed(model, target, starts);
    return ifLegalExpanding(region, target, edit, request('distribute', [site], remedy));
  });
}

/**
 * Runs each iteration of a loop `delay` later on the scale of its iterator, which prepares a fusion.
 * With `only`, delays just those statements against the rest of the loop; private temporaries grow
 * as in `distribute`.
 */
export function shift<K extends Kernel>(
  kernel: K,
  loop: string,
  delay: number,
  options: { readonly only?: string } = {},
): K {
  return apply(kernel, (source) => {
    const [site] = resolve(source, [loop]);
    requireWhole(site, 'the shift', delay, [-LARGEST_DISTANCE, LARGEST_DISTANCE]);
    const region = Region.of(source, site);
    const target = requireAffine(region, site);
    if (options.only === undefined) return region.rebuild(shifted(region.model, target, delay));
    const only = requireStatements(region, site, options.only).map(({ id }) => id);
    const edit = (model: Model): Model => shifted(model, target, delay, only);
    const remedy: Request['remedy'] = ({ to }) =>
      `Delay \`${to.statement}\` first, or shift by less.`;
    return ifLegalExpanding(
      region,
      target,
      edit,
      request(`shift '${options.only}' in`, [site], remedy),
    );
  });
}

/** Swaps two loops of a nest. The inner one must hold every statement of the outer one. */
export function interchange<K extends Kernel>(kernel: K, first: string, second: string): K {
  return apply(kernel, (source) => {
    const sites = outermostFirst(resolve(source, [first, second], NESTED));
    const region = Region.of(source, sites[0]);
    const loops = requirePerfectNest(region, sites);
    const referee = new Referee(region);
    const edit = (model: Model): Model => interchanged(model, loops[0], loops[1]);
    const remedy = (): string => remedyForPermutation(referee, region.model, [sites, loops], edit);
    return ifLegal(region, edit(region.model), request('interchange', sites, remedy), referee);
  });
}

/** Runs the iterations of a loop in the opposite order. */
export function reverse<K extends Kernel>(kernel: K, loop: string): K {
  return apply(kernel, (source) => {
    const [site] = resolve(source, [loop]);
    const region = Region.of(source, site);
    const remedy: Request['remedy'] = ({ array }) =>
      `Distribute the statements that use ${array} into a loop of their own, and reverse the rest.`;
    return ifLegal(
      region,
      reversed(region.model, requireAffine(region, site)),
      request('reverse', [site], remedy),
    );
  });
}

/**
 * Delays the inner loop by `factor` times the iterator of the outer one. The order of execution
 * stays, but the nest may then allow an interchange or a tiling.
 */
export function skew<K extends Kernel>(kernel: K, inner: string, outer: string, factor = 1): K {
  return apply(kernel, (source) => {
    const sites = resolve(source, [inner, outer], NESTED);
    requireWhole(sites[0], 'the skew', factor, [-LARGEST_SKEW, LARGEST_SKEW]);
    if (!sites[0].ancestors.includes(sites[1].loop)) {
      refuse(
        sites[0],
        `loop '${inner}' is around loop '${outer}', not inside it`,
        'Name the inner loop first.',
      );
    }
    const region = Region.of(source, sites[1]);
    const [moving, fixed] = sites.map((site) => requireAffine(region, site));
    return region.rebuild(skewed(region.model, moving, fixed, factor));
  });
}

/** Cuts loop `i` into strips of `size` iterations, under a new loop `i_tile`. Always legal. */
export function split<K extends Kernel>(kernel: K, loop: string, size: number): K {
  return tile(kernel, { [loop]: size });
}

/**
 * Splits each of the loops, as in `{ y: 32, x: 64 }`, and moves the new loops `y_tile` and `x_tile`
 * around them all. The innermost must hold every statement of the outermost.
 */
export function tile<K extends Kernel>(kernel: K, sizes: Readonly<Record<string, number>>): K {
  return apply(kernel, (source) => {
    const addresses =
      typeof sizes === 'object' && !Array.isArray(sizes) ? Object.keys(sizes ?? {}) : [];
    if (!addresses.length) {
      throw new LoopsmithError('tile is given no loops', {
        location: source.location,
        remedy: 'Give a size for each, as in { y: 32, x: 64 }.',
      });
    }
    const named = resolve(source, addresses, NESTED);
    const sizeOf = (site: Site): number => sizes[addresses[named.indexOf(site)]];
    for (const site of named) requireWhole(site, 'the size', sizeOf(site), [1, LARGEST_DISTANCE]);
    const sites = outermostFirst(named);
    const region = Region.of(source, sites[0]);
    const loops = requirePerfectNest(region, sites);
    const edit = (model: Model): Model =>
      tiled(
        model,
        loops.map((loop, k) => ({ loop, size: sizeOf(sites[k]) })),
      );
    if (loops.length === 1) return region.rebuild(edit(region.model));
    const referee = new Referee(region);
    const remedy = (): string => remedyForPermutation(referee, region.model, [sites, loops], edit);
    return ifLegal(region, edit(region.model), request('tile', sites, remedy), referee);
  });
}
