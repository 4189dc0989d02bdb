// Index-set splitting: inner loops lose their affine tests, at the price of copies of their bodies.
import { countAt } from '../../analysis/count/index.js';
import { Region } from '../../analysis/count/region.js';
import { typicalParams } from '../../analysis/typical.js';
import { requireKernel, requireKnownOptions } from '../../ir/arguments.js';
import { LoopsmithError } from '../../ir/errors.js';
import type { Kernel, ParamValues } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import type { PassResult } from '../../ir/pass.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { evaluatedBy, sizeOf, someExpr, statementsIn, usesVariable } from '../../ir/walk.js';
import { attempt, withIsl } from '../../isl/index.js';
import { Journal } from '../model-pass.js';
import { loopsIn } from '../../analysis/trips.js';
import { inTime, type TimeLimit } from '../time-limit.js';
import { aroundSteadyState, byPeriods } from './parts.js';
import { resolve } from './resolve.js';
import { mapLoops } from './rewrite.js';
import { asDivision, hasTests, isInner } from './shape.js';
import { steadyState } from './steady.js';

export interface SplitOptions extends TimeLimit {
  /** An inner loop may grow to this many times its size; a very small one further. 6 by default. */
  readonly budget?: number;
  /** Typical sizes, which say what part of a loop runs most. */
  readonly params?: ParamValues;
}

const DEFAULT_BUDGET = 6;
/** A smaller loop may grow as if it had this many nodes. */
const LEAST_SIZE = 80;
/** A part with less than this share of the iterations is a border. */
const BORDER_SHARE = 0.1;
/** Each cut uses up at least this much of the budget, which bounds their number. */
const LEAST_GROWTH = 10;
const ISL_BUDGET = 20_000_000;

function mayGain({ body }: Loop): boolean {
  const roots = statementsIn(body).flatMap(evaluatedBy);
  return hasTests(body) || roots.some((root) => someExpr(root, (node) => !!asDivision(node)));
}

interface Setting {
  readonly params: ParamValues;
  /** The parameters that are no size of an array or a loop. */
  readonly thresholds: readonly string[];
  readonly names: NameSupply;
}

function settingFor(kernel: Kernel, params?: ParamValues): Setting {
  const sizes = [
    ...kernel.arrays.flatMap(({ extents }) => extents),
    ...loopsIn(kernel.body).flatMap(evaluatedBy),
  ];
  return {
    params: typicalParams(kernel, params),
    thresholds: kernel.params
      .map(({ name }) => name)
      .filter((name) => !sizes.some((size) => usesVariable(size, name))),
    names: NameSupply.avoiding(kernel),
  };
}

/** Splits one inner loop and, in turn, its parts. */
class Splitter {
  splits = 0;
  overBudget = false;

  constructor(
    private readonly setting: Setting,
    public room: number,
    private readonly bordersToo: boolean,
  ) {}

  body(body: readonly Stmt[], region: Region, least = 0): Stmt[] {
    return mapLoops(body, region, (loop, around) => {
      if (!mayGain(loop) || (this.bordersToo && this.overBudget)) return [loop];
      const weight = this.bordersToo ? 0 : this.iterations(loop, around);
      return weight < least ? [loop] : this.loop(loop, around, weight);
    });
  }

  private iterations(loop: Loop, region: Region): number {
    const { domain, symbols } = region.enter(loop).frame;
    return attempt(ISL_BUDGET, () => Number(countAt(domain, symbols, this.setting.params))) ?? 0;
  }

  private loop(loop: Loop, region: Region, weight: number): Stmt[] {
    const parts = attempt(ISL_BUDGET, () => this.parts(loop, region));
    const growth = parts ? Math.max(LEAST_GROWTH, sizeOf(parts) - sizeOf([loop])) : 0;
    if (parts && growth <= this.room) {
      this.room -= growth;
      this.splits++;
      return this.body(parts, region, weight * BORDER_SHARE);
    }
    this.overBudget ||= !!parts;
    return [{ ...loop, body: this.body(loop.body, region.enter(loop)) }];
  }

  private parts(loop: Loop, region: Region): Stmt[] | undefined {
    // Other bounds could change, or cost, if they were evaluated again.
    if (!region.enter(loop).affine) return undefined;
    const { params, thresholds, names } = this.setting;
    const state = steadyState(loop, region, params);
    return aroundSteadyState(loop, state, region, thresholds) ?? byPeriods(loop, region, names);
  }
}

/**
 * Cuts each inner loop into a steady state without affine conditions, clamps or parity tests, and
 * borders that keep them. The borders are cut up too if all of that fits the budget.
 */
export function splitLoops<K extends Kernel>(kernel: K, options: SplitOptions = {}): PassResult<K> {
  requireKernel(kernel);
  requireKnownOptions('splitLoops', options, { budget: 0, params: 0, timeLimitMs: 0 });
  const { budget = DEFAULT_BUDGET } = options;
  if (!(budget >= 1 && budget < Infinity)) {
    const remedy = 'Give a factor of 1 or more; 1 allows no growth.';
    throw new LoopsmithError(`the code-size budget cannot be ${budget}`, { remedy });
  }
  const setting = settingFor(kernel, options.params);
  const journal = new Journal();

  const split = (loop: Loop, region: Region): Stmt[] => {
    if (!isInner(loop)) {
      const body = mapLoops(loop.body, region.enter(loop), split);
      return body.length ? [{ ...loop, body }] : [];
    }
    if (!mayGain(loop)) return [loop];
    const main = new Splitter(setting, (budget - 1) * Math.max(LEAST_SIZE, sizeOf([loop])), false);
    let body = main.body(resolve([loop], region), region);
    const guarded = (stmts: readonly Stmt[]): Loop[] =>
      loopsIn(stmts).filter((each) => hasTests(each.body));
    if (!main.overBudget && guarded(body).length && sizeOf(guarded(body)) <= main.room) {
      const borders = new Splitter(setting, main.room, true);
      const finer = borders.body(body, region);
      if (!borders.overBudget) body = finer;
      main.splits += borders.overBudget ? 0 : borders.splits;
    }
    const subject = { title: `loop ${loop.label ?? loop.iterator.name}`, location: loop.location };
    if (main.overBudget)
      journal.left(subject, 'keeps tests: more copies would exceed the code-size budget');
    else if (main.splits && guarded(body).length)
      journal.did(subject, 'split around its steady state');
    else if (main.splits) journal.did(subject, 'split into parts without affine tests');
    return body;
  };

  return inTime(kernel, options, () => {
    const body = withIsl(() => mapLoops(kernel.body, Region.of(kernel), split));
    return { kernel: { ...kernel, body }, notes: journal.notes };
  });
}
