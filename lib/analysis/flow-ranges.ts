// Ranges of integers within one loop. Scalars are followed statement by statement, so that a sum
// of a known number of terms has a bound.
import type { Element, Expr } from '../ir/expr.js';
import type { Loop, Stmt } from '../ir/stmt.js';
import { integerRange, isFloat } from '../ir/types.js';
import { childrenOf, sameExpr, writesIn } from '../ir/walk.js';
import { changedBy } from '../ir/changes.js';
import { fitted, hull, isWithin, ofOperation, type Range } from './intervals.js';
import { reductionInto } from './reductions.js';
import { loopsIn, tripCount } from './trips.js';
import type { ValueRanges } from './value-ranges.js';

type State = Map<string, Range>;

const ROUNDS = 3;

const joined = (a: Range | undefined, b: Range): Range => hull([...(a ?? []), ...b]);

export class FlowRanges {
  /** All that each of the loop's own scalars ever holds. */
  private readonly held: State = new Map();
  private readonly iterators: State = new Map();
  private readonly known = new WeakMap<Expr, Range>();

  /** `own` are the scalars that an iteration writes before it reads them, or starts at `initial`. */
  constructor(
    private readonly stored: ValueRanges,
    loop: Loop,
    around: readonly Loop[],
    private readonly own: ReadonlySet<string>,
    initial: ReadonlyMap<string, Range> = new Map(),
  ) {
    for (const { iterator, start, end, step } of [...around, ...loopsIn([loop])]) {
      const [first, limit] = [start, end].map((bound) => this.within(bound, new Map()));
      const range = hull(step > 0 ? [first[0], limit[1] - 1n] : [limit[0] + 1n, first[1]]);
      this.iterators.set(iterator.name, joined(this.iterators.get(iterator.name), range));
    }
    for (const [name, range] of initial) this.held.set(name, range);
    this.run([loop], new Map(initial));
  }

  /** `expr` must have an integer type. */
  of(expr: Expr): Range {
    if (!this.known.has(expr))
      this.known.set(
        expr,
        this.step(expr, this.held, (operand) => this.of(operand)),
      );
    return this.known.get(expr)!;
  }

  /** Whether the operation itself can never leave its type. */
  fits(expr: Expr): boolean {
    const range = ofOperation(expr, (operand) => this.of(operand));
    return !!range && isWithin(range, integerRange(expr.type));
  }

  private within(expr: Expr, state: State): Range {
    return this.step(expr, state, (operand) => this.within(operand, state));
  }

  private step(expr: Expr, state: State, of: (operand: Expr) => Range): Range {
    if (expr.kind === 'variable') return fitted(this.iterators.get(expr.name), expr);
    if (expr.kind !== 'element') return fitted(ofOperation(expr, of), expr);
    const own = this.own.has(expr.array);
    return fitted(own ? state.get(expr.array) : this.stored.ofArray(expr.array), expr);
  }

  private set(state: State, name: string, range: Range): void {
    state.set(name, range);
    this.held.set(name, joined(this.held.get(name), range));
  }

  private run(body: readonly Stmt[], state: State): State {
    for (const stmt of body) {
      if (stmt.kind === 'loop') {
        this.runLoop(stmt, state);
      } else if (stmt.kind === 'if') {
        const other = this.run(stmt.whenFalse, new Map(state));
        this.run(stmt.whenTrue, state);
        for (const [name, range] of other) state.set(name, joined(state.get(name), range));
      } else if (this.own.has(stmt.target.array) && !isFloat(stmt.target.type)) {
        this.set(state, stmt.target.array, this.within(stmt.value, state));
      }
    }
    return state;
  }

  private runLoop(loop: Loop, state: State): void {
    const carried = new Map(
      writesIn(loop.body)
        .filter(({ array, type }) => state.has(array) && !isFloat(type))
        .map((scalar) => [scalar.array, scalar]),
    );
    const sums = new Map(
      [...carried].flatMap(([name, scalar]) => {
        const range = this.sumIn(loop, scalar, state);
        return range ? [[name, range] as const] : [];
      }),
    );
    for (const [name, range] of sums) state.set(name, range);
    for (let round = 1, grew = true; grew; round++) {
      grew = false;
      for (const [name, range] of this.run(loop.body, new Map(state))) {
        const before = state.get(name);
        if (sums.has(name) || (before && isWithin(range, before))) continue;
        const scalar = writesIn(loop.body).find(({ array }) => array === name)!;
        this.set(state, name, round < ROUNDS ? joined(before, range) : integerRange(scalar.type));
        grew ||= carried.has(name);
      }
    }
  }

  /** What the scalar can reach, if the loop only adds a known number of terms to it. */
  private sumIn(loop: Loop, scalar: Element, state: State): Range | undefined {
    if (reductionInto(scalar, loop.body) !== '+') return undefined;
    const changing = changedBy(loop);
    // A term is taken with the sum at zero, and with nothing known of the loop's other scalars.
    const entry = new Map([...state].filter(([name]) => !changing.has(name)));
    entry.set(scalar.array, [0n, 0n]);
    const growth = (stmt: Stmt): Range | undefined => {
      if (stmt.kind === 'assign') {
        if (sameExpr(stmt.target, scalar)) return hull([0n, ...this.within(stmt.value, entry)]);
        const { array, type } = stmt.target;
        const once = writesIn(loop.body).filter((each) => each.array === array).length === 1;
        if (once && this.own.has(array) && !isFloat(type))
          entry.set(array, joined(state.get(array), this.within(stmt.value, entry)));
        return [0n, 0n];
      }
      const parts = childrenOf(stmt).map(growth);
      if (parts.includes(undefined)) return undefined;
      const [low, high] = [0, 1].map((k) => parts.reduce((sum, part) => sum + part![k], 0n));
      const trips = stmt.kind === 'if' || low === high ? 1 : tripCount(stmt);
      return trips === undefined ? undefined : [low * BigInt(trips), high * BigInt(trips)];
    };
    const [added, start] = [growth(loop), state.get(scalar.array)!];
    const range: Range | undefined = added && [start[0] + added[0], start[1] + added[1]];
    return range && isWithin(range, integerRange(scalar.type)) ? range : undefined;
  }
}
