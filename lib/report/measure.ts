// What a call of a kernel costs, worked out without running it.
import {
  constantFormula,
  constantValue,
  formatFormula,
  type Formula,
  sumOfFormulas,
} from '../analysis/count/formula.js';
import { countFormula } from '../analysis/count/index.js';
import { Region } from '../analysis/count/region.js';
import { type Event, type OperationKind, talliesOf } from '../analysis/count/tally.js';
import { Visits } from '../analysis/count/visits.js';
import { typicalParams } from '../analysis/typical.js';
import { requireKernel } from '../ir/arguments.js';
import { call, constant, integer } from '../ir/build.js';
import { type Location, LoopsmithError } from '../ir/errors.js';
import { evaluate } from '../ir/evaluate.js';
import type { Expr } from '../ir/expr.js';
import {
  type ArrayDecl,
  isMemory,
  isScratch,
  type Kernel,
  type ParamValues,
} from '../ir/kernel.js';
import { formatExpr } from '../ir/print.js';
import { simplifyIndex } from '../ir/simplify.js';
import { byteSize, integerRange } from '../ir/types.js';
import { statementsIn, substitute, substituteIn } from '../ir/walk.js';
import { attempt, withIsl } from '../isl/index.js';
import type { Frame } from '../model/frame.js';
import { peakBytes } from './peak.js';

/** A number when it is known, a formula when it depends on sizes that are not. */
export type Amount = bigint | Formula;

/** How often something happens in one call. */
export interface Count {
  readonly least: Amount;
  readonly most: Amount;
  /** False if the bounds differ: the control depends on data, is not affine, or is too intricate. */
  readonly exact: boolean;
}

export interface StatementMeasurement {
  /** The element that it assigns, such as `y[i]`. */
  readonly target: string;
  readonly label?: string;
  readonly location?: Location;
  readonly executions: Count;
}

export interface ArrayMeasurement {
  readonly name: string;
  readonly reads: Count;
  readonly writes: Count;
  /** Zero unless the array is a temporary or state. */
  readonly scratchBytes: Amount;
}

export interface OperationCounts {
  readonly total: Count;
  /** Kinds that do not occur are left out. */
  readonly byKind: Readonly<Partial<Record<OperationKind, Count>>>;
}

export interface Measurement {
  /** Of array and stream elements; scalars are registers. */
  readonly reads: Count;
  readonly writes: Count;
  readonly scratchBytes: Amount;
  /** The most of that which is live at one time. */
  readonly peakBytes: Amount;
  /** `index` is arithmetic for subscripts, bounds and tests of iterators; `data` is all other. */
  readonly operations: { readonly data: OperationCounts; readonly index: OperationCounts };
  /** The arrays and streams, in order of declaration. */
  readonly arrays: readonly ArrayMeasurement[];
  /** The assignments, in program order. */
  readonly statements: readonly StatementMeasurement[];
  /** Whether every count is exact. */
  readonly exact: boolean;
  /** Large values of the sizes that were not given: a formula is shown as it is around them. */
  readonly typical: ParamValues;
}

export interface MeasureOptions {
  /** Values of some or all of the size parameters. */
  readonly params?: ParamValues;
}

/** isl operations for the size of one array. */
const SIZE_BUDGET = 1_000_000;

function valuesOf(kernel: Kernel, params: ParamValues): Map<string, Expr> {
  const { location } = kernel;
  const entries = Object.entries(params).map(([name, value]): [string, Expr] => {
    const param = kernel.params.find((candidate) => candidate.name === name);
    if (!param) {
      const names = kernel.params.map((known) => known.name).join(', ');
      const remedy = names ? `Its parameters are ${names}.` : 'It has none: leave it out.';
      throw new LoopsmithError(`${kernel.name} has no parameter ${name}`, { location, remedy });
    }
    const [low, high] = integerRange(param.type);
    if (!Number.isSafeInteger(value) || value < low || value > high) {
      const remedy = `Give a whole number that fits ${param.type}.`;
      throw new LoopsmithError(`the parameter ${name} cannot be ${value}`, { location, remedy });
    }
    return [name, constant(param.type, value)];
  });
  return new Map(entries);
}

/** With numbers for the given sizes, which makes such as `N * i` affine. */
function specialised(kernel: Kernel, params: ParamValues): Kernel {
  const values = valuesOf(kernel, params);
  const fixed = (expr: Expr): Expr => simplifyIndex(substitute(expr, values));
  const assumptions = kernel.assumptions.map(fixed);
  const broken = assumptions.findIndex((test) => test.kind === 'constant' && !test.value);
  if (broken >= 0) {
    const reason = `the sizes break the assumption ${formatExpr(kernel.assumptions[broken])}`;
    throw new LoopsmithError(reason, {
      location: kernel.location,
      remedy: 'Give sizes that meet it.',
    });
  }
  return {
    ...kernel,
    params: kernel.params.filter(({ name }) => !values.has(name)),
    assumptions,
    arrays: kernel.arrays.map((array) => ({ ...array, extents: array.extents.map(fixed) })),
    body: substituteIn(kernel.body, values),
  };
}

function scratchOf(array: ArrayDecl, root: Frame): Formula {
  if (!isScratch(array)) return constantFormula(0n);
  const bytes = BigInt(byteSize(array.type));
  const factors = array.extents.map((extent) => call('max', extent, integer(0)));
  if (!root.symbols.exprs.length) {
    return constantFormula(factors.reduce((all, factor) => all * BigInt(evaluate(factor)), bytes));
  }
  const cells = attempt(SIZE_BUDGET, () => {
    const { domain, exact } = root.overElements(array);
    return exact ? countFormula(domain, root.symbols, { context: root.domain }) : undefined;
  });
  const product = { pieces: [{ where: [], value: [{ numerator: 1n, denominator: 1n, factors }] }] };
  return sumOfFormulas([[cells ?? product, bytes]]);
}

const amountOf = (formula: Formula): Amount => constantValue(formula) ?? formula;

function countsOf(kernel: Kernel, root: Region): Map<Event, Count> {
  const visits = new Visits(root);
  const shares = new Map<Event, Record<'least' | 'most', [Formula, bigint][]>>();
  for (const [region, tally] of talliesOf(kernel, root)) {
    if (!tally.size) continue;
    const [least, most] = [visits.least(region), visits.most(region)];
    for (const [event, each] of tally) {
      if (!shares.has(event)) shares.set(event, { least: [], most: [] });
      shares.get(event)!.least.push([least, BigInt(each[0])]);
      shares.get(event)!.most.push([most, BigInt(each[1])]);
    }
  }
  const counts = new Map<Event, Count>();
  for (const [event, { least, most }] of shares) {
    const alike = least.every(
      ([formula, each], k) => formula === most[k][0] && each === most[k][1],
    );
    const upper = sumOfFormulas(most);
    const lower = alike ? upper : sumOfFormulas(least);
    const exact = alike || formatFormula(lower) === formatFormula(upper);
    counts.set(event, { least: amountOf(lower), most: amountOf(upper), exact });
  }
  return counts;
}

/**
 * Counts the accesses, operations and statement executions of one call, and the scratch memory.
 * The time that this takes does not depend on the sizes.
 */
export function measure(kernel: Kernel, { params = {} }: MeasureOptions = {}): Measurement {
  requireKernel(kernel);
  const fixed = specialised(kernel, params);
  return withIsl(() => {
    const root = Region.of(fixed);
    const counts = countsOf(fixed, root);
    const count = (event: Event): Count =>
      counts.get(event) ?? { least: 0n, most: 0n, exact: true };
    const operations = (purpose: string): OperationCounts => {
      const events = [...counts.keys()].filter(
        (e) => typeof e === 'string' && e.startsWith(`${purpose} `),
      );
      const kinds = (events as string[]).sort().map((event) => [event.split(' ')[1], count(event)]);
      return { total: count(purpose), byKind: Object.fromEntries(kinds) };
    };
    const arrays = fixed.arrays.filter(isMemory);
    const scratch = arrays.map((array) => scratchOf(array, root.frame));
    const [written, counted] = [kernel, fixed].map(({ body }) =>
      statementsIn(body).filter((stmt) => stmt.kind === 'assign'),
    );
    const figures = {
      reads: count('reads'),
      writes: count('writes'),
      scratchBytes: amountOf(sumOfFormulas(scratch.map((bytes) => [bytes, 1n]))),
      operations: { data: operations('data'), index: operations('index') },
      arrays: arrays.map(({ name }, k) => ({
        name,
        reads: count(`reads ${name}`),
        writes: count(`writes ${name}`),
        scratchBytes: amountOf(scratch[k]),
      })),
      statements: written.map(({ target, label, location }, k) => ({
        target: formatExpr(target),
        label,
        location,
        executions: count(counted[k]),
      })),
      exact: [...counts.values()].every(({ exact }) => exact),
      typical: typicalParams(fixed),
    };
    return { ...figures, peakBytes: peakBytes(kernel, figures) };
  });
}
