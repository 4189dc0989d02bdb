// Makes one loop of a loop and the short one inside it, so that a vector can span both.
//
//   for x < 100:  for c < 3:  y[x][c] = …      →      for t < 300:  y[t / 3][t % 3] = …
import { tripCount } from '../../analysis/trips.js';
import { binary, call, cast, forLoop, integer, variable } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import type { Kernel } from '../../ir/kernel.js';
import { minus, plus, times } from '../../ir/linear.js';
import { simplifyBody } from '../../ir/simplify.js';
import type { Loop } from '../../ir/stmt.js';
import { substituteIn } from '../../ir/walk.js';
import { editLoop } from '../edit.js';

/** Few enough iterations of both loops that their product fits 32 bits. */
const MOST_TRIPS = 2 ** 15;

/** Joins a loop and the loop of constant length that is its whole body. Always legal. */
export function collapse<K extends Kernel>(kernel: K, loop: string): K {
  return editLoop(kernel, loop, (edit) => {
    const outer = edit.loop;
    const [inner, ...others] = outer.body as Loop[];
    const length = inner?.kind === 'loop' && !others.length ? tripCount(inner) : undefined;
    if (!length || length > MOST_TRIPS || outer.step !== 1 || inner.step !== 1)
      edit.refuse(
        `loop '${edit.site.address}' does not hold just one short loop, with both counting up by one`,
        'Choose another loop.',
      );
    edit.requireCounted();
    edit.requireCounted(inner);
    const both = variable(edit.names.fresh(`${outer.iterator.name}_${inner.iterator.name}`));
    const collapsed = (first: Expr, count: Expr): Loop => {
      const row = plus(first, binary('/', both, integer(length!)));
      const inRows = substituteIn(
        inner.body,
        new Map([[inner.iterator.name, plus(inner.start, binary('%', both, integer(length!)))]]),
      );
      const body = substituteIn(inRows, new Map([[outer.iterator.name, row]]));
      return forLoop(both, integer(0), times(cast('i32', count), length!), body, {
        ...outer,
        hints: undefined,
      });
    };
    const trips = tripCount(outer) ?? Infinity;
    if (trips * length! < 2 ** 30) return simplifyBody([collapsed(outer.start, integer(trips))]);
    const first = variable(edit.names.fresh(`${outer.iterator.name}_strip`), outer.iterator.type);
    const count = call('min', minus(outer.end, first), integer(MOST_TRIPS));
    return simplifyBody([
      forLoop(first, outer.start, outer.end, [collapsed(first, count)], {
        step: MOST_TRIPS,
        location: outer.location,
      }),
    ]);
  });
}
