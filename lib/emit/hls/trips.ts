// How often each loop runs, and how wide its counter must be.
import { countAt } from '../../analysis/count/index.js';
import { hull, ofOperation, type Range } from '../../analysis/intervals.js';
import { isEndless } from '../../ir/endless.js';
import { evaluate } from '../../ir/evaluate.js';
import type { Expr } from '../../ir/expr.js';
import type { Kernel, ParamValues } from '../../ir/kernel.js';
import { minus, times } from '../../ir/linear.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { type ElementType, integerRange, isFloat } from '../../ir/types.js';
import { isDataIndependent, someExpr, statementsIn } from '../../ir/walk.js';
import { greatestValue, isl, leastValue, withIsl } from '../../isl/index.js';
import { Frame } from '../../model/frame.js';

export interface LoopShape {
  /** The fewest and the most iterations of one run, where they are known. */
  readonly trips?: readonly [number, number];
  /** Over the whole call, at the largest sizes. */
  readonly iterations?: number;
  readonly counter: ElementType;
}

const COUNTERS: readonly ElementType[] = ['u8', 'i8', 'u16', 'i16'];

function shapeOfLoop(loop: Loop, around: Frame, largest: ParamValues): LoopShape {
  const inside = around.enter(loop);
  const rangeOf = (frame: Frame, value: Loop['end']): (bigint | undefined)[] => {
    const values = isl.map_range(frame.mapTo([value]).map);
    return [leastValue(values, 0), greatestValue(values, 0)];
  };
  const lengths = rangeOf(around, times(minus(loop.end, loop.start), Math.sign(loop.step)));
  const [fewest, most] = lengths.map((length) =>
    Math.max(0, Math.ceil(Number(length) / Math.abs(loop.step))),
  );
  // The counter also holds its start when the loop does not run, and one step past its last value.
  const held = [
    ...rangeOf(around, loop.start),
    ...rangeOf(inside, loop.iterator).map((end) =>
      end === undefined ? end : end + BigInt(loop.step),
    ),
  ];
  const fits = (type: ElementType): boolean =>
    held.every(
      (value) =>
        value !== undefined && value >= integerRange(type)[0] && value <= integerRange(type)[1],
    );
  return {
    trips: lengths.includes(undefined) ? undefined : [fewest, most],
    iterations: isl.set_is_bounded(inside.domain)
      ? Number(countAt(inside.domain, inside.symbols, largest))
      : undefined,
    counter: (loop.iterator.type === 'i32' && COUNTERS.find(fits)) || loop.iterator.type,
  };
}

/** The length of a loop that depends on the sizes alone, affine or not. */
function lengthAt({ start, end, step }: Loop, largest: ParamValues): number | undefined {
  const length = minus(end, start);
  const varies = someExpr(
    length,
    (node) => node.kind === 'variable' && !Object.hasOwn(largest, node.name),
  );
  if (varies || !isDataIndependent(length)) return undefined;
  return Math.max(0, Math.ceil(Number(evaluate(length, largest)) / step));
}

/** The length need not be greatest at the largest sizes: take `n / d`. */
function tripsUpTo({ start, end, step }: Loop, largest: ParamValues): LoopShape['trips'] {
  let isBounded = true;
  const rangeOf = (node: Expr): Range => {
    if (node.kind === 'variable') return hull([0n, BigInt(largest[node.name])]);
    const range = isFloat(node.type) ? undefined : ofOperation(node, rangeOf);
    isBounded &&= !!range;
    return range ?? [0n, 0n];
  };
  const most = Math.max(0, ...rangeOf(minus(end, start)).map((n) => Math.ceil(Number(n) / step)));
  return isBounded ? [0, most] : undefined;
}

export function shapesOfLoops(kernel: Kernel, largest: ParamValues): Map<Loop, LoopShape> {
  const shapes = new Map<Loop, LoopShape>();
  /** `runs` counts the visits to the place, once the frame no longer can. */
  const visit = (body: readonly Stmt[], frame: Frame, runs?: number): void => {
    for (const stmt of body) {
      if (stmt.kind === 'assign' || !statementsIn([stmt]).some(({ kind }) => kind === 'loop'))
        continue;
      if (stmt.kind === 'if') {
        visit(stmt.whenTrue, frame.where(stmt.condition), runs);
        visit(stmt.whenFalse, frame.whereNot(stmt.condition), runs);
        continue;
      }
      if (isEndless(stmt)) {
        shapes.set(stmt, { counter: stmt.iterator.type });
        visit(stmt.body, frame.enter(stmt), NaN);
        continue;
      }
      const [shape, inside] = [shapeOfLoop(stmt, frame, largest), frame.enter(stmt)];
      const length =
        runs === undefined && shape.iterations !== undefined ? undefined : lengthAt(stmt, largest);
      if (length === undefined) {
        const iterations = Number.isNaN(runs) ? undefined : shape.iterations;
        shapes.set(stmt, { ...shape, iterations });
        visit(stmt.body, inside, iterations === undefined ? NaN : undefined);
        continue;
      }
      const iterations = length * (runs ?? Number(countAt(frame.domain, frame.symbols, largest)));
      shapes.set(stmt, {
        ...shape,
        trips: shape.trips ?? tripsUpTo(stmt, largest),
        iterations: isNaN(iterations) ? undefined : iterations,
      });
      visit(stmt.body, inside, iterations);
    }
  };
  withIsl(() => visit(kernel.body, Frame.of(kernel)));
  return shapes;
}
