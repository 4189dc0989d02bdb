// The dependences through memory between the iterations of a pipelined loop.
import { LoopView } from '../../analysis/parallel.js';
import type { ArrayDecl, Kernel } from '../../ir/kernel.js';
import type { Loop } from '../../ir/stmt.js';
import { accessesIn, sameExpr, statementsIn } from '../../ir/walk.js';
import { attempt, isl, leastValue } from '../../isl/index.js';
import { extract } from '../../model/extract.js';
import type { Model } from '../../model/model.js';
import { outerTimes } from '../../model/schedule.js';
import type { LoopShape } from './trips.js';

const BUDGET = 300_000;

export interface Carried {
  /** There is none of any kind. */
  readonly none: boolean;
  /** The fewest iterations from a write to a read of its value. */
  readonly distance: number;
}

/** Whether each iteration touches one element, which the iterator alone picks along some dimension. */
function ownsItsElement({ body, iterator }: Loop, { name }: ArrayDecl): boolean {
  const [first, ...others] = accessesIn(body).filter(({ array }) => array === name);
  return (
    first.indices.some((index) => sameExpr(index, iterator)) &&
    others.every((other) => sameExpr(other, first))
  );
}

/** Lives inside `withIsl`. */
export class CarriedDependences {
  private model?: Model;

  constructor(
    private readonly kernel: Kernel,
    private readonly shapes: ReadonlyMap<Loop, LoopShape>,
  ) {}

  /** Where nothing is proved, each iteration is taken to need the one before. */
  on(array: ArrayDecl, loop: Loop): Carried {
    const model = (this.model ??= extract(this.kernel));
    const views = [loop, ...this.mergedInto(loop)].map((each) => LoopView.of(model, each));
    const run = Math.max(1, this.shapes.get(loop)?.trips?.[0] ?? 1);
    const found = attempt(BUDGET, (): Carried | undefined => {
      if (!views.every((view) => !!view)) return undefined;
      const [own, ...outer] = views.map((view) => view.carried(array));
      const { depth } = views[0];
      const distances = own
        .filter(({ kind }) => kind === 'read after write')
        .map(({ from, to, pairs }) => {
          const [early, late] = [from, to].map((end) => outerTimes(end, depth + 1));
          const gaps = isl.map_deltas(
            isl.map_apply_range(isl.map_apply_domain(pairs, early), late),
          );
          return Math.ceil(Number(leastValue(gaps, depth) ?? 1) / Math.abs(loop.step));
        });
      const acrossRuns = outer.flat().some(({ kind }) => kind === 'read after write');
      return {
        none: !own.length && !outer.flat().length,
        distance: Math.min(...distances, acrossRuns ? run : Infinity),
      };
    });
    return found ?? { none: false, distance: ownsItsElement(loop, array) ? run : 1 };
  }

  /** The loops that hold no other innermost one. A tool may flatten them into it, pragmas and all. */
  private mergedInto(loop: Loop): Loop[] {
    const loopsIn = ({ body }: Loop): Loop[] =>
      statementsIn(body).filter((stmt) => stmt.kind === 'loop');
    return [...this.shapes.keys()].filter((outer) => {
      const inner = loopsIn(outer);
      return (
        inner.includes(loop) && inner.every((each) => each === loop || loopsIn(each).includes(loop))
      );
    });
  }
}
