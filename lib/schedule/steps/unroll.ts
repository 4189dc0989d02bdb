// Unrolling works on the tree: it keeps the order of execution, so it is always legal.
import { binary, call, forLoop, ifElse, integer, variable } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import type { Kernel } from '../../ir/kernel.js';
import { minus, plus, times } from '../../ir/linear.js';
import { declaredNames, NameSupply } from '../../ir/names.js';
import { simplifyBody } from '../../ir/simplify.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { statementsIn, substituteIn } from '../../ir/walk.js';
import { greatestValue, isl } from '../../isl/index.js';
import type { Frame } from '../../model/frame.js';
import { tidy } from '../../model/tidy.js';
import { resolve } from '../address.js';
import { apply } from '../apply.js';
import { refuse, requireAffine, requireWhole } from '../arguments.js';
import { Region } from '../region.js';

const MOST_UNROLLED_STATEMENTS = 4096;

function bodyAt(loop: Loop, value: Expr): Stmt[] {
  return substituteIn(loop.body, new Map([[loop.iterator.name, value]]));
}

/** The trip count times the size of the step, give or take less than a step; negative if it is empty. */
function reach({ start, end, step }: Loop): Expr {
  return plus(times(minus(end, start), Math.sign(step)), Math.abs(step) - 1);
}

/** Undefined if no constant bounds it. */
function mostIterations(loop: Loop, frame: Frame): number | undefined {
  const most = greatestValue(isl.map_range(frame.mapTo([reach(loop)]).map), 0);
  return most === undefined ? undefined : Math.floor(Number(most) / Math.abs(loop.step));
}

/** A guarded copy of the body for each iteration that may run. */
function unrolledFully(loop: Loop, count: number): Stmt[] {
  return Array.from({ length: count }, (_, k) => {
    const value = plus(loop.start, k * loop.step);
    return ifElse(
      binary(loop.step > 0 ? '<' : '>', value, loop.end),
      bodyAt(loop, value),
      [],
      loop,
    );
  });
}

/** A loop over whole groups of iterations, then one called `restName` over those left over. */
function unrolledBy(loop: Loop, factor: number, restName: string): Stmt[] {
  const { iterator, start, end, step, label } = loop;
  const group = Array.from({ length: factor }, (_, k) => bodyAt(loop, plus(iterator, k * step)));
  const groups = binary(
    '/',
    call('max', reach(loop), integer(0)),
    integer(factor * Math.abs(step)),
  );
  const rest = variable(restName, iterator.type);
  return [
    forLoop(iterator, start, minus(end, (factor - 1) * step), group.flat(), {
      ...loop,
      step: factor * step,
    }),
    forLoop(rest, plus(start, times(groups, factor * step)), end, bodyAt(loop, rest), {
      step,
      label: label && `${label}_rest`,
      location: loop.location,
    }),
  ];
}

/**
 * Repeats the body of loop `i` `factor` times an iteration; a loop `i_rest` runs what is left over.
 * Without a factor the loop goes altogether, and a constant must bound its length. Always legal.
 */
export function unroll<K extends Kernel>(kernel: K, loop: string, factor?: number): K {
  return apply(kernel, (source) => {
    const [site] = resolve(source, [loop]);
    const region = Region.of(source, site);
    requireAffine(region, site);
    const { root, kernel: local } = region.model;
    const target = region.sourceOf(site.loop);
    const inside = statementsIn(target.body);
    const most = Math.max(1, Math.floor(MOST_UNROLLED_STATEMENTS / inside.length));
    if (factor !== undefined) requireWhole(site, 'the factor', factor, [1, most]);
    const count = factor ?? mostIterations(target, root);
    if (count === undefined || count > most) {
      const length =
        count === undefined
          ? 'a length that no constant bounds'
          : `${count} iterations, more than ${most}`;
      refuse(
        site,
        `loop '${site.address}' has ${length}`,
        'Give a factor to unroll it by, or split it first.',
      );
    }
    if (factor === 1) return source;
    const iterators = inside.flatMap((stmt) => (stmt.kind === 'loop' ? [stmt.iterator.name] : []));
    const rest = new NameSupply([...declaredNames(local), ...iterators]).fresh(
      `${target.iterator.name}_rest`,
    );
    const copies = factor ? unrolledBy(target, factor, rest) : unrolledFully(target, count);
    return region.splice(tidy(simplifyBody(copies), root));
  });
}
