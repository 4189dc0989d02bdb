// Propagates until nothing more pays.
import { Dataflow } from '../../analysis/dataflow.js';
import { manageable } from '../../analysis/needed.js';
import { typicalParams } from '../../analysis/typical.js';
import { isMemory, type ParamValues } from '../../ir/kernel.js';
import { sameExpr } from '../../ir/walk.js';
import { attempt, isl } from '../../isl/index.js';
import type { Model } from '../../model/model.js';
import { mergeTwins, splitSelects } from '../../model/piecewise.js';
import type { Statement } from '../../model/statement.js';
import { withoutDeadInstances } from '../dead.js';
import type { Journal } from '../model-pass.js';
import type { TimeLimit } from '../time-limit.js';
import { withoutChain } from './chains.js';
import { codeSize, compresses, Scales, workOf } from './cost.js';
import { type Plan, planStep, withRewritten } from './step.js';
import { canBePropagated, substituted, type Use } from './substitute.js';

export interface PropagateOptions extends TimeLimit {
  /** How much arithmetic may be added, as a fraction of the kernel's. The default is 0.1. */
  readonly extraWork?: number;
  /** How many expression nodes a step may add for each read that it replaces. The default is 64. */
  readonly maxGrowth?: number;
  /**
   * What to put before the number of accesses. `memory` leaves a value stored if its operands would
   * take more room. `speed` leaves it where its readers would need a new condition.
   */
  readonly prefer?: 'memory' | 'speed';
  /** Temporaries to recompute at each read, whatever that costs. */
  readonly recompute?: readonly string[];
  /** Typical values of symbolic sizes, to weigh the choices by. */
  readonly params?: ParamValues;
}

const STEP_BUDGET = 3_000_000;
const LARGEST_STATEMENT = 4000;
const MOST_ROUNDS = 12;
/** A closed form removes a whole chain, so it may grow as much as this many reads may. */
const CHAIN_GROWTH = 6;
/** Each step may split its readers; this many steps a statement ends any cycle of such splits. */
const STEPS_PER_STATEMENT = 16;
/** A recurrence that has gained this many pieces is being unrolled, and each step costs more. */
const MOST_NEW_PIECES = 4;

const isCopyOrConstant = (writer: Statement): boolean => workOf(writer.assignment!.value) === 0;

/** A reduction would get a condition in every step, and a chain of copies be peeled link by link. */
function startsRecurrence({ flow }: Use): boolean {
  return flow.sources.some(({ writer }) => writer === flow.reader);
}

class Driver {
  private readonly dataflow = new Dataflow();
  private readonly scales: Scales;
  private spareWork?: number;
  private stepsLeft: number;
  /** The model before any step, with its choices split into statements. */
  private readonly split: Model;
  /** Why each statement stayed, by its id. */
  private readonly reasons = new Map<string, string>();

  constructor(
    private model: Model,
    private readonly journal: Journal,
    private readonly options: PropagateOptions,
  ) {
    this.scales = new Scales(typicalParams(model.kernel, options.params));
    this.stepsLeft = STEPS_PER_STATEMENT * model.statements.length;
    this.split = model.with(model.statements.flatMap(splitSelects));
  }

  run(): Model {
    const source = this.model;
    this.model = this.split;
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const before = this.model;
      this.sweep(isCopyOrConstant);
      if (this.model !== before) continue;
      this.model = withoutDeadInstances(this.model, this.dataflow, this.journal);
      const beforeExpressions = this.model;
      this.sweep((writer) => !isCopyOrConstant(writer));
      if (this.model === beforeExpressions) break;
    }
    for (const statement of this.model.statements) {
      const reason = this.reasons.get(statement.id);
      if (reason) this.journal.left(statement, `not propagated: ${reason}`);
    }
    return this.model === this.split ? source : mergeTwins(this.model);
  }

  /** Tries each chosen statement once. New pieces wait their turn, or they would unroll a cycle. */
  private sweep(chosen: (writer: Statement) => boolean): void {
    const tried = new Set<string>();
    const fits = new Map<Statement, boolean>();
    const isNext = (s: Statement): boolean => {
      if (tried.has(s.id)) return false;
      if (!fits.has(s)) fits.set(s, canBePropagated(s) && chosen(s));
      return fits.get(s)!;
    };
    const oldest = (): Statement | undefined =>
      this.model.statements.reduce<Statement | undefined>(
        (found, each) => ((!found || each.id < found.id) && isNext(each) ? each : found),
        undefined,
      );
    for (let writer; this.stepsLeft > 0 && (writer = oldest());) {
      const candidate = writer;
      tried.add(candidate.id);
      const next =
        attempt(STEP_BUDGET, () => this.step(candidate)) ?? 'the analysis ran out of budget';
      if (typeof next !== 'string') {
        this.model = next;
        this.stepsLeft--;
        this.reasons.delete(candidate.id);
      } else if (
        next &&
        candidate.writes[0].array.role === 'temp' &&
        isMemory(candidate.writes[0].array)
      ) {
        this.reasons.set(candidate.id, next);
      }
    }
  }

  /** The model after propagating `writer`, or the reason not to. */
  private step(writer: Statement): Model | string {
    const { model, dataflow, journal } = this;
    const { target, value } = writer.assignment!;
    if (sameExpr(target, value)) {
      journal.did(writer, 'removed: it copies an element onto itself');
      return model.replace(writer, []);
    }
    const forced = this.options.recompute?.includes(target.array) ?? false;
    if (!forced && this.options.prefer === 'memory' && compresses(writer))
      return 'its operands take more room';
    const isTemporary = writer.writes[0].array.role === 'temp';
    if (!isTemporary && writer.reads.length) return '';
    if (!forced && this.isUnrolling(target.array)) return 'it would only unroll a recurrence';
    const plan = planStep(model, dataflow, writer, (use) => this.objection(use));
    if (plan.recursive) {
      const closed = isTemporary ? withoutChain(model, dataflow, writer) : undefined;
      if (!closed || this.bloats(new Map([[writer, closed]]), CHAIN_GROWTH))
        return 'it reads its own values';
      journal.did(writer, 'its chain of copies has a closed form');
      return model.replace(writer, splitSelects(closed.fork({})));
    }
    if (!plan.uses.length) return plan.obstacle ?? '';
    if (this.options.prefer === 'speed' && plan.obstacle) return plan.obstacle;
    return this.apply(writer, plan, forced);
  }

  private isUnrolling(array: string): boolean {
    const pieces = this.model.writersOf(array);
    return (
      pieces.length > this.split.writersOf(array).length + MOST_NEW_PIECES &&
      pieces.some((piece) => piece.relation('reads', array))
    );
  }

  private objection(use: Use): string | undefined {
    if (startsRecurrence(use)) return 'it starts a recurrence';
    const mixed = this.options.prefer === 'speed' && use.flow.sources.length > 1;
    return mixed ? 'its readers would need a condition' : undefined;
  }

  private apply(writer: Statement, plan: Plan, forced: boolean): Model | string {
    const { model } = this;
    const { accessesSaved, workAdded } = forced
      ? { accessesSaved: 1, workAdded: 0 }
      : this.scales.gain(model, writer, plan);
    const vanishes = isl.set_is_empty(plan.remaining);
    const freeToGo = vanishes && isCopyOrConstant(writer);
    if (accessesSaved < 0 || (accessesSaved === 0 && !freeToGo)) {
      return plan.obstacle ?? 'its readers would load more than they save';
    }
    if (workAdded > 0) {
      this.spareWork ??= (this.options.extraWork ?? 0.1) * this.scales.totalWork(model);
      if (workAdded > this.spareWork) return 'its readers would repeat too much of its arithmetic';
    }
    const rewritten = substituted(writer, plan.uses);
    if (this.bloats(rewritten, plan.uses.length, codeSize(writer)))
      return 'the code would grow too much';
    const rest = vanishes ? [] : [writer.with({ domain: manageable(writer, plan.remaining) })];
    const next = withRewritten(model.replace(writer, rest), rewritten);
    if (workAdded > 0) this.spareWork! -= workAdded;
    const readers = new Set([...rewritten.keys()].map((reader) => `\`${reader.title}\``));
    this.journal.did(writer, `propagated into ${[...readers].join(', ')}`);
    return next;
  }

  private bloats(
    rewritten: ReadonlyMap<Statement, Statement>,
    reads: number,
    removed = 0,
  ): boolean {
    let growth = -removed;
    for (const [before, after] of rewritten) {
      if (codeSize(after) > Math.max(LARGEST_STATEMENT, codeSize(before))) return true;
      growth += codeSize(after) - codeSize(before);
    }
    return growth > reads * (this.options.maxGrowth ?? 64);
  }
}

export function propagateAll(model: Model, journal: Journal, options: PropagateOptions): Model {
  return new Driver(model, journal, options).run();
}
