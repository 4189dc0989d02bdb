// How fast each block and each array moves along the axes of the frame. These are guesses from the
// slopes of subscripts; a wrong one shows later as a distance that is not constant.
import type { Element, Expr } from '../../ir/expr.js';
import { linearForm } from '../../ir/linear.js';
import { isDataIndependent, operandsOf, usesVariable } from '../../ir/walk.js';
import { greatestValue, leastValue } from '../../isl/index.js';
import type { Block } from './blocks.js';
import { Obstacle } from './obstacle.js';

/** A row for each axis, outermost first; a column for each iterator, or each subscript. */
export type Rates = readonly (readonly number[])[];

export interface AllRates {
  readonly axes: number;
  readonly blocks: ReadonlyMap<Block, Rates>;
  readonly arrays: ReadonlyMap<string, Rates>;
}

export const isClose = (a: number, b: number): boolean => Math.abs(a - b) < 1e-9;

/** The slope away from the borders, where clamps and mirrors do nothing. NaN if there is none. */
function slopeOf(expr: Expr, name: string): number {
  if (!isDataIndependent(expr)) return NaN;
  if (!usesVariable(expr, name)) return 0;
  if (expr.kind === 'variable') return 1;
  const { terms } = linearForm(expr);
  if (terms[0]?.atom !== expr)
    return terms.reduce((sum, t) => sum + Number(t.coefficient) * slopeOf(t.atom, name), 0);
  const operands = operandsOf(expr).slice(expr.kind === 'select' ? 1 : 0);
  const slopes = operands.map((operand) => slopeOf(operand, name));
  const operator = 'operator' in expr ? expr.operator : 'callee' in expr ? expr.callee : expr.kind;
  const amount = operands[1]?.kind === 'constant' ? Number(operands[1].value) : NaN;
  if (operator === '/' || operator === 'floorDiv') return slopes[0] / amount;
  if (operator === '>>') return slopes[0] / 2 ** amount;
  if (operator === '<<') return slopes[0] * 2 ** amount;
  if (operator === 'abs') return Math.abs(slopes[0]);
  if (!['min', 'max', 'select', 'cast'].includes(operator)) return NaN;
  return slopes.some(Boolean) ? Math.max(...slopes.filter(Boolean)) : slopes[0];
}

const slopesOf = ({ frame }: Block, { indices }: Element): number[][] =>
  indices.map((index) => frame.iterators.map(({ name }) => slopeOf(index, name)));

/** The rates at which the block must move for the access to keep step with its array. */
export function ratesThrough(block: Block, access: Element, array: Rates): Rates | undefined {
  const slopes = slopesOf(block, access);
  const isFree = (k: number): boolean => array.every((row) => !row[k]);
  if (slopes.some((row, k) => row.some((slope) => (isFree(k) ? slope !== 0 : isNaN(slope)))))
    return undefined;
  return array.map((row) =>
    block.frame.iterators.map((_, i) => row.reduce((sum, rate, k) => sum + rate * slopes[k][i], 0)),
  );
}

export const sameRates = (a: Rates, b: Rates): boolean =>
  a.every((row, axis) => row.every((rate, k) => isClose(rate, b[axis][k])));

/** The rates of an array that has a subscript for each axis, and constants for the others. */
function arrayRates(block: Block, access: Element, rates: Rates): Rates | undefined {
  const slopes = slopesOf(block, access);
  const found = rates.map((row) => {
    const lead = row.findIndex(Boolean);
    const ratios = slopes.map((slope) => row[lead] / slope[lead]);
    const k = slopes.findIndex((slope, at) =>
      slope.every((s, i) => isClose(s * ratios[at], row[i])),
    );
    return slopes.map((_, at) => (at === k ? ratios[k] : 0));
  });
  const through = found.every((row) => row.some(Boolean)) && ratesThrough(block, access, found);
  return through ? found : undefined;
}

const accessesOf = (block: Block): Element[] => [
  ...block.writes.map(({ target }) => target),
  ...block.reads.map(({ element }) => element),
];

function volumeOf({ frame }: Block): number {
  const lengths = frame.iterators.map(
    (_, k) => Number(greatestValue(frame.domain, k)) - Number(leastValue(frame.domain, k)) + 1,
  );
  return lengths.reduce((product, length) => product * (length || 2 ** 31), 1);
}

/** The block with the most iterations sets the axes; `interchanged` swaps its two innermost. */
export function ratesOf(all: readonly Block[], interchanged: boolean): AllRates {
  const [blocks, arrays] = [new Map<Block, Rates>(), new Map<string, Rates>()];
  const volumes = new Map(all.map((block) => [block, volumeOf(block)]));
  const ordered = all.toSorted(
    (a, b) => volumes.get(b)! - volumes.get(a)! || a.nest.length - b.nest.length,
  );
  const axes = ordered[0]?.nest.length ?? 0;
  if (axes < (interchanged ? 2 : 1)) throw new Obstacle('no loop is long enough');
  const spread = (block: Block, rates: Rates): void => {
    blocks.set(block, rates);
    for (const access of accessesOf(block)) {
      const found = !arrays.has(access.array) && arrayRates(block, access, rates);
      if (found) arrays.set(access.array, found);
    }
  };
  const follows = (block: Block): boolean => {
    const rates = accessesOf(block)
      .filter(({ array }) => arrays.has(array))
      .map((access) => ratesThrough(block, access, arrays.get(access.array)!))
      .find((found) => found && block.nest.every((_, i) => found.some((row) => row[i])));
    if (rates) spread(block, rates);
    return !!rates;
  };
  for (const seed of ordered) {
    if (blocks.has(seed) || seed.nest.length !== axes) continue;
    const rows = seed.nest.map(({ loop }, axis) =>
      seed.nest.map((_, k) => (k === axis ? 1 / loop.source!.step : 0)),
    );
    spread(seed, interchanged ? [...rows.slice(0, -2), rows.at(-1)!, rows.at(-2)!] : rows);
    while (ordered.some((block) => !blocks.has(block) && follows(block)));
  }
  return { axes, blocks, arrays };
}
