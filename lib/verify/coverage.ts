// Which statements and branches have run, and sizes at which the others would.
import { samplePoint } from '../analysis/witness.js';
import { binary, integer } from '../ir/build.js';
import { formatLocation } from '../ir/errors.js';
import { type Expr, isLogical } from '../ir/expr.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import { formatExpr } from '../ir/print.js';
import type { Loop, Stmt } from '../ir/stmt.js';
import { isFloat } from '../ir/types.js';
import { evaluatedBy, isDataIndependent, mapExpr, mapRoots, operandsOf } from '../ir/walk.js';
import { attempt, Dim, isl, type IslSet, withIsl } from '../isl/index.js';
import { Frame } from '../model/frame.js';
import { operandFrame } from '../model/visit.js';

const BUDGET = 2_000_000;
/** The least values that sizes are asked to have, in turn: tests that are not affine may need more. */
const LEAST_SIZES = [2, 11, 37];

/** Something that a proof must have seen run. */
export interface Target {
  /** What a symbolic run records: a statement, an operand that is chosen, or a loop that repeats. */
  readonly node: Stmt | Expr;
  readonly statement: Stmt;
  /** The loops around it, and the loop itself if it is one. */
  readonly loops: readonly Loop[];
  /** Where it may run, given the frame outside all loops. */
  frame(root: Frame): Frame;
}

/** A copy in which no node occurs twice, so that a node tells a place. */
export function withOwnNodes(kernel: Kernel): Kernel {
  return {
    ...kernel,
    body: mapRoots(kernel.body, (root) => mapExpr(root, (node) => ({ ...node }))),
  };
}

/** A `min` or `max` of indices, such as the end of a tile, is a branch too. */
export function isIndexChoice(expr: Expr): boolean {
  const chooses = expr.kind === 'call' && (expr.callee === 'min' || expr.callee === 'max');
  return chooses && !isFloat(expr.type) && isDataIndependent(expr);
}

export function targetsOf(kernel: Kernel): Target[] {
  const targets: Target[] = [];
  type Place = Omit<Target, 'node'>;
  const narrowed = <T extends Pick<Place, 'frame'>>(
    place: T,
    narrow: (frame: Frame) => Frame,
  ): T => ({
    ...place,
    frame: (root) => narrow(place.frame(root)),
  });
  const inExpr = (expr: Expr, place: Place): void =>
    operandsOf(expr).forEach((operand, k, all) => {
      const lazy = expr.kind === 'select' || (expr.kind === 'binary' && isLogical(expr.operator));
      const inner = lazy && k ? narrowed(place, (frame) => operandFrame(expr, k, frame)) : place;
      if (inner !== place) targets.push({ ...inner, node: operand });
      if (expr.kind === 'call' && isIndexChoice(expr)) {
        const wins = binary(expr.callee === 'min' ? '<' : '>', operand, all[1 - k]);
        targets.push({ ...narrowed(place, (frame) => frame.where(wins)), node: operand });
      }
      inExpr(operand, inner);
    });
  const inBody = (body: readonly Stmt[], around: Omit<Place, 'statement'>): void => {
    for (const stmt of body) {
      const place = { ...around, statement: stmt };
      if (stmt.kind === 'assign') targets.push({ ...place, node: stmt });
      for (const root of evaluatedBy(stmt)) inExpr(root, place);
      if (stmt.kind === 'if') {
        inBody(
          stmt.whenTrue,
          narrowed(place, (frame) => frame.where(stmt.condition)),
        );
        inBody(
          stmt.whenFalse,
          narrowed(place, (frame) => frame.whereNot(stmt.condition)),
        );
      } else if (stmt.kind === 'loop') {
        const inside = {
          ...narrowed(place, (frame) => frame.enter(stmt)),
          loops: [...place.loops, stmt],
        };
        inBody(stmt.body, inside);
        targets.push({
          ...narrowed(inside, (frame) => afterIterations(frame, stmt, 1)),
          node: stmt,
        });
      }
    }
  };
  inBody(kernel.body, { loops: [], frame: (root) => root });
  return targets;
}

function afterIterations(frame: Frame, { iterator, start, step }: Loop, count: number): Frame {
  return frame.where(
    binary(step > 0 ? '>=' : '<=', iterator, binary('+', start, integer(count * step))),
  );
}

export function describeTarget({ node, statement }: Target): string {
  const what =
    node.kind === 'assign'
      ? `the assignment to ${formatExpr(node.target)}`
      : `the branch ${formatExpr(node as Expr)}`;
  return statement.location ? `${what} (${formatLocation(statement.location)})` : what;
}

/** Small values of the parameters in `sizes`: from `least` up and all different, as far as it allows. */
function smallSizes(kernel: Kernel, root: Frame, sizes: IslSet, least: number): ParamValues {
  kernel.params.forEach((_, k) => {
    // A size that must be negative stays near zero, since arithmetic on the least one overflows.
    const choices = [least + k, 0, -2, -64, -4096].map((bound) =>
      isl.set_lower_bound_si(sizes, Dim.param, k, bound),
    );
    sizes = choices.find((choice) => !isl.set_is_empty(choice)) ?? sizes;
  });
  const { params } = samplePoint(sizes, root.symbols);
  return Object.fromEntries(kernel.params.map(({ name }) => [name, params[name]]));
}

function sizesIn(kernel: Kernel, frame: Frame, given: ParamValues): IslSet {
  return kernel.params.reduce(
    (set, { name }, k) =>
      Object.hasOwn(given, name) ? isl.set_fix_si(set, Dim.param, k, given[name]) : set,
    frame.symbols.withinTypes(isl.set_params(frame.domain)),
  );
}

/** Small sizes that meet the kernel's affine assumptions, if any do. */
export function sizesAssumed(kernel: Kernel, given: ParamValues): ParamValues[] {
  return withIsl(() => {
    const root = Frame.of(kernel);
    const sizes = sizesIn(kernel, root, given);
    return isl.set_is_empty(sizes)
      ? []
      : LEAST_SIZES.map((least) => smallSizes(kernel, root, sizes, least));
  });
}

/**
 * Sizes at which the target may run, the smallest first, with its loops past their second iteration
 * where they can be. None if it never runs; undefined if isl cannot tell.
 */
export function sizesReaching(
  kernel: Kernel,
  target: Target,
  given: ParamValues,
): ParamValues[] | undefined {
  return withIsl(() =>
    attempt(BUDGET, () => {
      const root = Frame.of(kernel);
      const isOpen = (frame: Frame): boolean => !isl.set_is_empty(sizesIn(kernel, frame, given));
      const reached = target.frame(root);
      if (!isOpen(reached)) return [];
      const repeated = target.loops.reduce((frame, loop) => {
        const later = Math.abs(loop.step) === 1 ? afterIterations(frame, loop, 2) : frame;
        return isOpen(later) ? later : frame;
      }, reached);
      const [ample, all] = [repeated, reached].map((frame) => sizesIn(kernel, frame, given));
      return [
        ...LEAST_SIZES.map((least) => smallSizes(kernel, root, ample, least)),
        smallSizes(kernel, root, all, 0),
      ];
    }),
  );
}
