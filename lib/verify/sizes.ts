// The values at which symbolic sizes are tried.
import { KernelFault, LoopsmithError } from '../ir/errors.js';
import { elementCount, evaluate } from '../ir/evaluate.js';
import type { Expr } from '../ir/expr.js';
import { isArgument, type Kernel, type ParamValues } from '../ir/kernel.js';
import type { Stmt } from '../ir/stmt.js';
import { isFloat } from '../ir/types.js';
import {
  evaluatedBy,
  isDataIndependent,
  operandsOf,
  statementsIn,
  subexpressions,
} from '../ir/walk.js';
import { sizesAssumed } from './coverage.js';

/** A greater constant is more likely a limit on a value than the length of a tile. */
const LONGEST_TILE = 4096;
const MOST_ELEMENTS = 100_000;
/** What it takes to set up a call, in assignments. */
const CALL_OVERHEAD = 200;

export const meetsAssumptions = (kernel: Kernel, sizes: ParamValues): boolean =>
  kernel.assumptions.every((assumption) => evaluate(assumption, sizes));

/** Sizes that meet the assumptions: the given ones, and for the rest ordinary, tiny and empty ones. */
export function sampleSizes(kernel: Kernel, given: ParamValues = {}): ParamValues[] {
  const sizesFrom = (base: number, spread: number): ParamValues => ({
    ...Object.fromEntries(kernel.params.map(({ name }, k) => [name, base + spread * k])),
    ...given,
  });
  const bases = [7, 8, 1, 0, 2, 12, 16, 24, 32, 64, 100, 128, 256, 1024];
  const all = [1, 0, -1].flatMap((spread) => bases.map((base) => sizesFrom(base, spread)));
  const meets = (sizes: ParamValues): boolean => meetsAssumptions(kernel, sizes);
  const valid = (all.some(meets) ? all : sizesAssumed(kernel, given)).filter(meets);
  if (valid.length)
    return [...new Map(valid.map((sizes) => [JSON.stringify(sizes), sizes])).values()].slice(0, 4);
  throw new LoopsmithError(`found no sizes that meet the assumptions of ${kernel.name}`, {
    location: kernel.location,
    remedy: 'Give them, with params or --param.',
  });
}

/** About how many assignments run, from the trip counts in the middle of each loop. */
function assignmentsRun(body: readonly Stmt[], values: ParamValues): number {
  return body.reduce((sum, stmt) => {
    if (stmt.kind === 'assign') return sum + 1;
    if (stmt.kind === 'if')
      return (
        sum + Math.max(...[stmt.whenTrue, stmt.whenFalse].map((arm) => assignmentsRun(arm, values)))
      );
    const [start, end] = [stmt.start, stmt.end].map((bound) =>
      isDataIndependent(bound) ? Number(evaluate(bound, values)) : 0,
    );
    const trips = Math.max(1, Math.ceil((end - start) / stmt.step));
    const middle = {
      ...values,
      [stmt.iterator.name]: start + Math.floor((trips - 1) / 2) * stmt.step,
    };
    return sum + trips * Math.max(1, assignmentsRun(stmt.body, middle));
  }, 0);
}

function isWithin(
  kernel: Kernel,
  sizes: ParamValues,
  elements: number,
  assignments: number,
): boolean {
  try {
    const fits = kernel.arrays.every(
      (array) => elementCount(array, sizes) <= (isArgument(array) ? 1 : 8) * elements,
    );
    return fits && assignmentsRun(kernel.body, sizes) <= assignments;
  } catch (error) {
    if (error instanceof KernelFault)
      return kernel.params.every(({ name }) => Math.abs(sizes[name]) < 1024);
    throw error;
  }
}

/** Whether the kernels are quick to interpret at these sizes. */
export const isSmallRun = (kernels: readonly Kernel[], sizes: ParamValues): boolean =>
  kernels.every((kernel) => isWithin(kernel, sizes, 200_000, 2_000_000));

/** Whether the kernels are quick at these sizes once they are compiled. */
export const isFeasibleRun = (kernels: readonly Kernel[], sizes: ParamValues): boolean =>
  kernels.every((kernel) => isWithin(kernel, sizes, 5_000_000, 200_000_000));

/** How many calls in a row fill the state twice over and pass any count that the kernels test for. */
export function callsToSettle(
  kernels: readonly Kernel[],
  sizes: ParamValues,
  budget: number,
): number {
  const state = kernels.flatMap(({ arrays }) => arrays.filter(({ role }) => role === 'state'));
  if (!state.length) return 1;
  const cells = state.reduce((sum, array) => sum + elementCount(array, sizes), 0);
  const constants = kernels
    .flatMap(({ body }) => statementsIn(body).flatMap(evaluatedBy))
    .flatMap((root) => subexpressions(root).flatMap(valueOf));
  const wanted = 2 * constants.reduce((most, value) => Math.max(most, Math.abs(value)), cells) + 4;
  const perCall = kernels.reduce(
    (sum, { body }) => sum + assignmentsRun(body, sizes),
    CALL_OVERHEAD,
  );
  return Math.max(2, Math.min(wanted, Math.floor(budget / perCall)));
}

/** The constants that iterators and sizes are combined with, or step by. */
function controlConstants(kernel: Kernel): number[] {
  const inControl = (expr: Expr): Expr[] => {
    if (!isDataIndependent(expr)) return operandsOf(expr).flatMap(inControl);
    const parts = subexpressions(expr);
    return parts.some(({ kind }) => kind === 'variable') ? parts : [];
  };
  const all = statementsIn(kernel.body);
  return [
    ...all.flatMap((stmt) =>
      stmt.kind === 'loop' ? [stmt.step, ...evaluatedBy(stmt).flatMap(valueOf)] : [],
    ),
    ...all.flatMap(evaluatedBy).flatMap(inControl).flatMap(valueOf),
  ].map(Math.abs);
}

const valueOf = (expr: Expr): number[] =>
  expr.kind === 'constant' && !isFloat(expr.type) ? [Number(expr.value)] : [];

/** For each size that is not given, a value past two of the kernels' longest tiles, while the others stay small. */
export function sizesPastTiles(kernels: readonly Kernel[], given: ParamValues = {}): ParamValues[] {
  const [first] = kernels;
  const [ordinary] = sampleSizes(first, given);
  const tiles = [...new Set(kernels.flatMap(controlConstants))]
    .filter((tile) => tile <= LONGEST_TILE)
    .sort((a, b) => b - a);
  const isAffordable = (sizes: ParamValues): boolean =>
    meetsAssumptions(first, sizes) &&
    first.arrays.every((array) => elementCount(array, sizes) <= MOST_ELEMENTS) &&
    isSmallRun(kernels, sizes);
  return first.params.flatMap(({ name }) => {
    const longer = tiles.map((tile) => 2 * tile + 3).filter((size) => size > ordinary[name] + 1);
    const choices = Object.hasOwn(given, name)
      ? []
      : longer.map((size) => ({ ...ordinary, [name]: size }));
    return choices.filter(isAffordable).slice(0, 1);
  });
}
