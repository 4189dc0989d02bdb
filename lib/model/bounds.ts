// Where the statements of a loop share no bound, isl spells out the exact one, case by case, and
// every later query on that loop takes minutes. A statement that does nothing, but runs at all
// times in their hull, gives the loop plain bounds.
import { ifElse, TRUE, variable } from '../ir/build.js';
import type { Expr } from '../ir/expr.js';
import { subexpressions } from '../ir/walk.js';
import { hullOf, isl } from '../isl/index.js';
import type { Model } from './model.js';
import { outerTimes } from './schedule.js';
import { type ScheduledLoop, Statement } from './statement.js';

/** In expression nodes. */
const LONGEST_BOUND = 40;

export function isIntricate(bound: Expr): boolean {
  const nodes = subexpressions(bound);
  return nodes.length > LONGEST_BOUND && nodes.some(({ kind }) => kind === 'select');
}

export function withPlainBounds(
  model: Model,
  group: readonly Statement[],
  loops: ReadonlySet<ScheduledLoop>,
): Statement[] {
  return [...loops].reduce(
    (statements, loop) => {
      const members = statements.filter(({ nest }) => nest.some((level) => level.loop === loop));
      const depth = members[0].nest.findIndex((level) => level.loop === loop) + 1;
      const times = members
        .map((member) => isl.set_apply(member.domain, outerTimes(member, depth)))
        .reduce((a, b) => isl.set_union(a, b));
      const hull = hullOf(times);
      if (!isl.set_is_bounded(hull)) return statements;
      const nest = members[0].nest
        .slice(0, depth)
        .map((level, k) => ({ ...level, time: variable(`$${k}`, 'i64') }));
      const frame = model.root.extend(nest.map(({ time }) => time)).restrict(hull);
      const filler = new Statement(model.declarations, frame, ifElse(TRUE, []), nest);
      return statements.toSpliced(statements.indexOf(members.at(-1)!) + 1, 0, filler);
    },
    [...group],
  );
}
