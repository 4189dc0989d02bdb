// Sums a polynomial over the integer points of a polytope, one variable at a time.
import { floorQuotient } from '../../ir/arithmetic.js';
import { gcd, lcm, magnitude } from '../../ir/integers.js';
import { essentialRows, type Row } from '../../isl/constraints.js';
import { BudgetExceeded, checkTime } from '../../isl/index.js';
import type { Columns } from './columns.js';
import { Polynomial } from './polynomial.js';
import { addRows, conjunction, entry, scaleRow, substituteRow, unitRow } from './rows.js';

/** The sum of `weight` over the values of the `open` variables that meet `rows`. */
export interface Sum {
  readonly open: readonly number[];
  readonly rows: readonly Row[];
  readonly weight: Polynomial;
}

/** How to get rid of a variable, and into how many sums that splits the one at hand. */
interface Plan {
  readonly column: number;
  readonly cases: bigint;
  /** Other variables to split by residue first, so that the bounds of this one are integers. */
  readonly moduli: readonly (readonly [column: number, modulus: bigint])[];
  /** Its few values, if trying each is less work than that. */
  readonly values?: readonly [first: bigint, last: bigint];
}

function substituted(sum: Sum, column: number, value: Row): Sum {
  return {
    open: entry(value, column) ? sum.open : sum.open.filter((other) => other !== column),
    rows: sum.rows.map((row) => substituteRow(row, column, value)),
    weight: sum.weight.substitute(column, value),
  };
}

function plansFor({ open, rows }: Sum, column: number): Plan[] {
  const lower = rows.filter((row) => entry(row, column) > 0n);
  const upper = rows.filter((row) => entry(row, column) < 0n);
  const moduli = open.flatMap((other) => {
    const modulus = [...lower, ...upper].reduce(
      (all, row) => lcm(all, magnitude(row[column]) / gcd(row[column], entry(row, other))),
      1n,
    );
    return modulus > 1n ? [[other, modulus] as const] : [];
  });
  const cases = moduli.reduce(
    (all, [, modulus]) => all * modulus,
    BigInt(lower.length * upper.length),
  );
  const isConstant = (row: Row): boolean => row.every((value, k) => !value || !k || k === column);
  const [first, last] = [lower.find(isConstant), upper.find(isConstant)];
  const plans: Plan[] = cases ? [{ column, cases, moduli }] : [];
  if (first && last) {
    plans.push({
      column,
      cases: first[0] + last[0] + 1n,
      moduli: [],
      values: [-first[0], last[0]],
    });
  }
  return plans;
}

function cheapestPlan(sum: Sum): Plan | undefined {
  let best: Plan | undefined;
  for (const column of sum.open.toReversed()) {
    for (const plan of plansFor(sum, column)) if (!best || plan.cases < best.cases) best = plan;
    if (best?.cases === 1n) break;
  }
  return best;
}

/** A change of coordinates that leaves `row` only remainders by its coefficient of `pivot`. */
function sheared(sum: Sum, row: Row, pivot: number): Sum {
  const shear = row.map((value, k) =>
    sum.open.includes(k) ? -floorQuotient(value, row[pivot]) : 0n,
  );
  return substituted(sum, pivot, shear.with(pivot, 1n));
}

/** The one of `columns` with the smallest coefficient that is not zero. */
function pivotOf(row: Row, columns: readonly number[]): number {
  const size = (column: number): bigint => magnitude(entry(row, column));
  return columns.filter(size).reduce((a, b) => (size(b) <= size(a) ? b : a));
}

/** Hermite's normal form: coordinates in which as many rows as possible bound a single variable. */
function straightened(given: Sum, order: (a: Row, b: Row) => number): Sum {
  let sum: Sum = { ...given, rows: given.rows.toSorted(order) };
  let free = sum.open;
  for (let k = 0; k < sum.rows.length; k++) {
    for (;;) {
      const used = free.filter((column) => entry(sum.rows[k], column));
      if (!used.length) break;
      const pivot = pivotOf(sum.rows[k], used);
      sum = sheared(sum, sum.rows[k], pivot);
      if (used.length === 1) free = free.filter((column) => column !== pivot);
    }
  }
  return sum;
}

/** Of the given coordinates and two straightened ones, those with the smallest coefficients. */
function simplest(sum: Sum): Sum {
  const sizes = (row: Row): bigint[] =>
    sum.open.map((k) => magnitude(entry(row, k))).filter(Boolean);
  const bulk = ({ rows }: Sum): bigint =>
    rows.flatMap(sizes).reduce((all, size) => all * (size + 1n), 1n);
  const candidates = [
    straightened(sum, (a, b) => sizes(a).length - sizes(b).length),
    straightened(
      sum,
      (a, b) =>
        Number(magnitude(a[0]) - magnitude(b[0])) ||
        a.findLastIndex(Boolean) - b.findLastIndex(Boolean),
    ),
  ];
  return candidates.reduce((best, other) => (bulk(other) < bulk(best) ? other : best), sum);
}

export class Summation {
  /** By the number of open variables. Sums over the same points are added up as they arrive. */
  private readonly waiting: Map<string, Sum>[] = [];

  constructor(
    private readonly columns: Columns,
    private steps: number,
  ) {}

  add(given: Sum): void {
    if (this.steps-- < 0) throw new BudgetExceeded();
    checkTime();
    const all = conjunction(given.rows);
    if (!all || given.weight.isZero) return;
    const sum = { ...given, rows: all.rows };
    const equality = all.equalities.find((row) => this.columns.contentOf(row));
    if (equality) return this.add(this.solved(sum, equality));
    if (all.rows.some((row) => this.columns.contentOf(row) > 1n)) {
      return this.add({ ...sum, rows: all.rows.map((row) => this.primitive(row)) });
    }
    const level = (this.waiting[sum.open.length] ??= new Map());
    const key = `${sum.open.join()};${all.key}`;
    const twin = level.get(key);
    level.set(key, twin ? { ...sum, weight: twin.weight.plus(sum.weight) } : sum);
  }

  /** What has been added, with its equalities solved. */
  get sums(): Sum[] {
    return this.waiting.flatMap((level) => [...level.values()]);
  }

  /** Sums without open variables: each weight counts where its rows hold. */
  finish(): Sum[] {
    for (let depth = this.waiting.length - 1; depth > 0;) {
      const level = this.waiting[depth];
      this.waiting[depth] = new Map();
      if (!level?.size) depth--;
      for (const sum of level?.values() ?? []) this.reduce(sum);
    }
    return [...(this.waiting[0]?.values() ?? [])];
  }

  private primitive(row: Row): Row {
    const content = this.columns.contentOf(row);
    return content > 1n ? this.columns.floor(row, content) : row;
  }

  /** One step of Euclid's algorithm on the equality's coefficients; the last removes a variable. */
  private solved(sum: Sum, equality: Row): Sum {
    const pivot = pivotOf(equality, sum.open);
    const size = magnitude(equality[pivot]);
    if (this.columns.contentOf(equality) !== size) return sheared(sum, equality, pivot);
    const rest = scaleRow(equality.with(pivot, 0n), equality[pivot] > 0n ? -1n : 1n);
    return substituted(sum, pivot, this.columns.floor(rest, size));
  }

  private reduce(given: Sum): void {
    let sum = given;
    let plan = cheapestPlan(sum);
    if (plan?.cases !== 1n) {
      const rows = essentialRows(sum.rows, this.columns.definitionsFor(sum.rows));
      const lean = rows && conjunction(rows);
      if (!lean) return;
      if (lean.equalities.some((row) => this.columns.contentOf(row)))
        return this.add({ ...sum, rows });
      sum = { ...sum, rows: lean.rows.map((row) => this.primitive(row)) };
      plan = cheapestPlan(sum);
    }
    if (!plan) throw new Error('an unbounded set has no number of points');
    if (plan.moduli.length) {
      sum = simplest(sum);
      plan = cheapestPlan(sum)!;
    }
    if (plan.cases > this.steps) throw new BudgetExceeded();
    if (!plan.values) return this.byResidues(sum, plan.column, plan.moduli);
    for (let value = plan.values[0]; value <= plan.values[1]; value++) {
      this.add(substituted(sum, plan.column, [value]));
    }
  }

  private byResidues(sum: Sum, column: number, moduli: Plan['moduli']): void {
    if (!moduli.length) return this.sumOver(sum, column);
    const [[other, modulus], ...rest] = moduli;
    for (let residue = 0n; residue < modulus; residue++) {
      this.byResidues(
        substituted(sum, other, unitRow(other, modulus).with(0, residue)),
        column,
        rest,
      );
    }
  }

  /** One sum for each choice of the tightest lower and upper bound; of equal bounds, the first. */
  private sumOver({ open, rows, weight }: Sum, column: number): void {
    const bounds = (sign: bigint): Row[] =>
      rows
        .filter((row) => entry(row, column) * sign > 0n)
        .map((row) => this.columns.floor(row, row[column] * sign).with(column, 0n));
    const isTightest = (all: readonly Row[], chosen: number): Row[] =>
      all.map((other, k) => addRows(addRows(other, all[chosen], -1n), [k < chosen ? -1n : 0n]));
    const others = rows.filter((row) => !entry(row, column));
    const [negatedLower, upper] = [bounds(1n), bounds(-1n)];
    const total = weight.antidifference(column);
    const before = negatedLower.map((bound) => total.substitute(column, scaleRow(bound, -1n)));
    upper.forEach((last, u) => {
      const through = total.substitute(column, addRows(last, [1n]));
      negatedLower.forEach((first, l) =>
        this.add({
          open: open.filter((other) => other !== column),
          rows: [
            ...others,
            ...isTightest(negatedLower, l),
            ...isTightest(upper, u),
            addRows(last, first),
          ],
          weight: through.plus(before[l], -1n),
        }),
      );
    });
  }
}
