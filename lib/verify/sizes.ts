// The values at which symbolic sizes are tried.
import { LoopsmithError } from '../ir/errors.js';
import { elementCount, evaluate } from '../ir/evaluate.js';
import type { Expr } from '../ir/expr.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import { isFloat } from '../ir/types.js';
import {
  evaluatedBy,
  isDataIndependent,
  operandsOf,
  statementsIn,
  subexpressions,
} from '../ir/walk.js';

/** A greater constant is more likely a limit on a value than the length of a tile. */
const LONGEST_TILE = 4096;
const MOST_ELEMENTS = 100_000;

const meetsAssumptions = (kernel: Kernel, sizes: ParamValues): boolean =>
  kernel.assumptions.every((assumption) => evaluate(assumption, sizes));

/** Sizes that meet the assumptions: the given ones, and for the rest ordinary, tiny and empty ones. */
export function sampleSizes(kernel: Kernel, given: ParamValues = {}): ParamValues[] {
  const sizesFrom = (base: number, spread: number): ParamValues => ({
    ...Object.fromEntries(kernel.params.map(({ name }, k) => [name, base + spread * k])),
    ...given,
  });
  const bases = [7, 8, 1, 0, 2, 12, 16, 24, 32, 64, 100, 128, 256, 1024];
  const all = [1, 0, -1].flatMap((spread) => bases.map((base) => sizesFrom(base, spread)));
  const valid = all.filter((sizes) => meetsAssumptions(kernel, sizes));
  if (valid.length)
    return [...new Map(valid.map((sizes) => [JSON.stringify(sizes), sizes])).values()].slice(0, 4);
  throw new LoopsmithError(`found no sizes that meet the assumptions of ${kernel.name}`, {
    location: kernel.location,
    remedy: 'Give them, with params or --param.',
  });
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
    first.arrays.every((array) => elementCount(array, sizes) <= MOST_ELEMENTS);
  return first.params.flatMap(({ name }) => {
    const longer = tiles.map((tile) => 2 * tile + 3).filter((size) => size > ordinary[name] + 1);
    const choices = Object.hasOwn(given, name)
      ? []
      : longer.map((size) => ({ ...ordinary, [name]: size }));
    return choices.filter(isAffordable).slice(0, 1);
  });
}
