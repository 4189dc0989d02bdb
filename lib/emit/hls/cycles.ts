// The cycles that a call takes: in Vitis, which overlaps the iterations of pipelined loops, and in
// Bambu, which runs one block of the control flow after another.
import type { Element, Expr } from '../../ir/expr.js';
import { minus } from '../../ir/linear.js';
import { simplify } from '../../ir/simplify.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import {
  accessesIn,
  eagerElementsIn,
  evaluatedBy,
  substitute,
  writesIn,
  exprKey,
  isDataIndependent,
  operandsOf,
  someExpr,
  statementsIn,
  subexpressions,
} from '../../ir/walk.js';
import { depthOf, type Latencies, latencyOf } from '../../lower/latency.js';
import { PORTS } from './banks.js';

export interface CycleModel {
  readonly latencies: Latencies;
  /** How often the loop's body runs in the whole call. */
  iterationsOf(loop: Loop): number | undefined;
  /** For a pipelined loop. */
  intervalOf(loop: Loop): number | undefined;
}

/** From the start of the cycle that gives the address to the arrival of the word. */
const LOAD = 1.85;
/** No loop in Bambu has been seen to take fewer cycles for an iteration. */
const LEAST_ITERATION = 2;

const isChoice = ({ kind }: Expr): boolean => kind === 'select';

/** Schedules straight-line code as early as its operands and the ports of its memories allow. */
class BlockSchedule {
  end = 0;
  private readonly ready = new Map<string, number>();
  private readonly loaded = new Map<string, number>();
  private readonly busy = new Map<string, number[]>();

  constructor(
    private readonly latencies: Latencies,
    private readonly ports: number,
  ) {}

  /** A compiler keeps in a register what the iteration before has loaded. */
  reusing({ body, iterator, step }: Loop): this {
    const written = new Set(writesIn(body).map(({ array }) => array));
    const earlier = new Map([[iterator.name, minus(iterator, step)]]);
    const always = body.flatMap(evaluatedBy).flatMap(eagerElementsIn);
    for (const read of always.filter(
      (each) => !written.has(each.array) && !someExpr(each, isChoice),
    ))
      this.loaded.set(exprKey(simplify(substitute(read, earlier))), 0);
    return this;
  }

  run(stmt: Stmt, after = 0): void {
    const start = Math.max(after, ...evaluatedBy(stmt).map((root) => this.arrival(root)));
    this.end = Math.max(this.end, start);
    if (stmt.kind === 'if')
      for (const inner of [...stmt.whenTrue, ...stmt.whenFalse]) this.run(inner, start);
    if (stmt.kind !== 'assign') return;
    const { array, indices } = stmt.target;
    const done = indices.length ? this.slot(array, start) + 1 : start;
    this.ready.set(array, indices.length ? Math.max(done, this.ready.get(array) ?? 0) : done);
    if (indices.length && indices.every(isDataIndependent))
      this.loaded.set(exprKey(stmt.target), start);
    this.end = Math.max(this.end, done);
  }

  private slot(array: string, from: number): number {
    const uses = this.busy.get(array) ?? [];
    let cycle = Math.floor(from + 1e-9);
    while (uses[cycle] >= this.ports) cycle++;
    uses[cycle] = (uses[cycle] ?? 0) + 1;
    this.busy.set(array, uses);
    return cycle;
  }

  private load(node: Element, address: number): number {
    const key = node.indices.every(isDataIndependent) ? exprKey(node) : undefined;
    const known = key === undefined ? undefined : this.loaded.get(key);
    if (known !== undefined) return known;
    const time = this.slot(node.array, Math.max(address, this.ready.get(node.array) ?? 0)) + LOAD;
    if (key) this.loaded.set(key, time);
    return time;
  }

  private arrival(expr: Expr): number {
    const start = Math.max(0, ...operandsOf(expr).map((operand) => this.arrival(operand)));
    if (expr.kind === 'element')
      return expr.indices.length ? this.load(expr, start) : (this.ready.get(expr.array) ?? 0);
    const latency = latencyOf(expr, this.latencies);
    // An operator that does not fit in what is left of a cycle starts the next.
    const waits = latency > 0 && Math.ceil(start - 1e-9) - start < Math.min(latency, 1) - 1e-9;
    return (waits ? Math.ceil(start - 1e-9) : start) + latency;
  }
}

const hasLoops = (stmt: Stmt): boolean => statementsIn([stmt]).some(({ kind }) => kind === 'loop');

/** The length of one iteration of a pipelined loop. */
export function depthOfBody(body: readonly Stmt[], latencies: Latencies): number {
  const schedule = new BlockSchedule(latencies, Infinity);
  for (const stmt of body) schedule.run(stmt);
  return Math.max(1, Math.ceil(schedule.end - 1e-9));
}

/** NaN if the data decide how often some loop runs. An `if` is taken to run its slower arm. */
export function cyclesOf(
  body: readonly Stmt[],
  model: CycleModel,
  runs = 1,
  around?: Loop,
): number {
  const { latencies } = model;
  // A compiler makes selects of a branch that touches no memory and has no slow operator.
  const isBranch = (stmt: Stmt): boolean =>
    stmt.kind === 'if' &&
    (hasLoops(stmt) ||
      accessesIn([...stmt.whenTrue, ...stmt.whenFalse]).some(({ indices }) => indices.length) ||
      statementsIn([stmt])
        .flatMap(evaluatedBy)
        .some((root) => depthOf(root, latencies) > 1));
  const guardsLoad = (node: Expr): boolean =>
    node.kind === 'select' &&
    [node.whenTrue, node.whenFalse].some((arm) => arm.kind === 'element' && arm.indices.length);
  let [own, inner] = [0, 0];
  let block = new BlockSchedule(latencies, PORTS);
  if (around) block.reusing(around);
  const close = (atLeast: number): void => {
    own += Math.max(atLeast, Math.ceil(block.end - 1e-9));
    block = new BlockSchedule(latencies, PORTS);
  };
  for (const stmt of body) {
    if (stmt.kind === 'loop') {
      close(1);
      const [iterations, interval] = [model.iterationsOf(stmt) ?? NaN, model.intervalOf(stmt)];
      inner += interval
        ? iterations * interval +
          Math.min(runs, iterations) * Math.max(0, depthOfBody(stmt.body, latencies) - interval)
        : cyclesOf(stmt.body, model, iterations, stmt);
    } else if (stmt.kind === 'if' && isBranch(stmt)) {
      block.run({ ...stmt, whenTrue: [], whenFalse: [] });
      close(0);
      const arms = [stmt.whenTrue, stmt.whenFalse].map((arm) => cyclesOf(arm, model, runs));
      inner += hasLoops(stmt) ? arms[0] + arms[1] : Math.max(...arms);
    } else {
      own += evaluatedBy(stmt)
        .flatMap((root) => subexpressions(root))
        .filter(guardsLoad).length;
      block.run(stmt);
    }
  }
  close(0);
  return Math.max(own * runs + inner, around ? LEAST_ITERATION * runs : 0);
}
