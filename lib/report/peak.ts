// The fusion paper's memory cost: the most bytes of arrays that are live at one time.
import { constantFormula, constantValue, sumOfFormulas } from '../analysis/count/formula.js';
import type { Kernel } from '../ir/kernel.js';
import { accessesIn } from '../ir/walk.js';
import { evaluateAmount } from './figures.js';
import type { Amount, Measurement } from './measure.js';

/** An array is live from the first outermost statement that uses it to the last; state always is. */
export function peakBytes(
  kernel: Kernel,
  { arrays, typical }: Pick<Measurement, 'arrays' | 'typical'>,
): Amount {
  const used = kernel.body.map((stmt) => new Set(accessesIn([stmt]).map((e) => e.array)));
  const lives = arrays.map(({ name, scratchBytes }) => {
    const lasting = kernel.arrays.some((array) => array.name === name && array.role === 'state');
    const uses = (names: ReadonlySet<string>): boolean => lasting || names.has(name);
    const size = evaluateAmount(scratchBytes, typical);
    return { first: used.findIndex(uses), last: used.findLastIndex(uses), scratchBytes, size };
  });
  const total = (some: typeof lives): bigint => some.reduce((sum, { size }) => sum + size, 0n);
  const peak = used
    .map((_, time) => lives.filter(({ first, last }) => first <= time && time <= last))
    .reduce((a, b) => (total(b) > total(a) ? b : a), []);
  const formula = sumOfFormulas(
    peak.map(({ scratchBytes: bytes }) => [
      typeof bytes === 'bigint' ? constantFormula(bytes) : bytes,
      1n,
    ]),
  );
  return constantValue(formula) ?? formula;
}
