// A synchronous circuit: signals that take one value an iteration, each an operation on the present
// or earlier values of others. A use of a signal is a scalar whose name the circuit can look up.
import type { Range } from '../analysis/intervals.js';
import { element } from '../ir/build.js';
import type { Element, Expr } from '../ir/expr.js';
import { simplify } from '../ir/simplify.js';
import { type ElementType, holdsAll, isFloat } from '../ir/types.js';
import { elementsIn, exprKey, mapExpr } from '../ir/walk.js';

export interface Signal {
  readonly id: number;
  readonly type: ElementType;
  expr: Expr;
  name?: string;
  /** The same in all iterations, so computed before the loop. */
  invariant?: boolean;
  /** Computed in the first stage: the position in the frame, and tests of it. */
  pinned?: boolean;
  /** A value of the source, whose past may be kept in memory that is never cleared. */
  data?: boolean;
  /** Known to hold all its values. */
  range?: Range;
  /** What its registers hold at first, if not zero. */
  initial?: Expr;
  /** `expr` reads a memory. */
  loads?: boolean;
  /** `expr` goes to a memory. */
  store?: Store;
  /** The accesses to one stream share a stage, which keeps their order. */
  stream?: string;
}

export interface Store {
  readonly target: Element;
  readonly enable?: Expr;
  /** It happens once, after the loop. */
  readonly final?: boolean;
}

/** The value that a signal had `rows * pitch + columns` iterations ago. */
export interface Tap {
  readonly signal: Signal;
  readonly rows: number;
  /** Below zero only until the circuit is retimed, or with some rows. */
  readonly columns: number;
}

export class Circuit {
  private readonly signals: Signal[] = [];
  private readonly taps = new Map<string, Tap>();
  private readonly known = new Map<string, Element>();

  /** `sizes` holds the values that each parameter has when the circuit runs. */
  constructor(readonly sizes: ReadonlyMap<string, Range>) {}

  tapOf(expr: Expr): Tap | undefined {
    return expr.kind === 'element' ? this.taps.get(expr.array) : undefined;
  }

  tapsIn(expr: Expr): Tap[] {
    return elementsIn(expr).flatMap((node) => this.tapOf(node) ?? []);
  }

  inputsOf({ expr, store, initial }: Signal): Tap[] {
    return [expr, store?.target, store?.enable, initial].flatMap((e) => (e ? this.tapsIn(e) : []));
  }

  use(signal: Signal, rows = 0, columns = 0): Element {
    if (signal.invariant) rows = columns = 0;
    const name = `#${signal.id},${rows},${columns}`;
    if (!this.taps.has(name)) this.taps.set(name, { signal, rows, columns });
    return element({ name, type: signal.type });
  }

  /** A new signal. One that is part of a cycle gets its `expr` later. */
  add(expr: Expr, traits: Partial<Signal> = {}): Signal {
    this.signals.push({ id: this.signals.length, type: expr.type, expr, ...traits });
    return this.signals.at(-1)!;
  }

  /** The value of one operation on uses of signals. Equal operations share a signal. */
  compute(operation: Expr, traits: Partial<Signal> = {}): Expr {
    const expr = traits.loads ? operation : simplify(operation);
    if (this.isWire(expr)) return expr;
    const key = exprKey(expr);
    if (!this.known.has(key)) {
      const invariant = this.tapsIn(expr).every(({ signal }) => signal.invariant);
      this.known.set(key, this.use(this.add(expr, { invariant, ...traits })));
    }
    return this.known.get(key)!;
  }

  /** As `compute`, for each operation of a tree. */
  computeAll(expr: Expr): Expr {
    return mapExpr(expr, (node) => this.compute(node));
  }

  delayed(expr: Expr, rows: number, columns: number): Expr {
    return mapExpr(expr, (node) => {
      const tap = this.tapOf(node);
      return tap ? this.use(tap.signal, tap.rows + rows, tap.columns + columns) : node;
    });
  }

  /** A signal that is computed from its own previous value. */
  feedback(start: Expr, traits: Partial<Signal>, next: (previous: Expr) => Expr): Element {
    const signal = this.add(start, traits);
    signal.expr = next(this.use(signal, 0, 1));
    return this.use(signal);
  }

  /** Pins all that `expr` depends on. */
  pin(expr: Expr): Expr {
    for (const { signal } of this.tapsIn(expr)) {
      if (signal.pinned || signal.invariant) continue;
      signal.pinned = true;
      this.pin(signal.expr);
    }
    return expr;
  }

  /** The signals that reach a store or take from a stream, in the order they were made. */
  get live(): Signal[] {
    const found = new Set(this.signals.filter(({ store, stream }) => store || stream));
    for (const signal of found) for (const tap of this.inputsOf(signal)) found.add(tap.signal);
    return this.signals.filter((signal) => found.has(signal));
  }

  /** Lets the users of each signal that only repeats another use that one, so that they share its past. */
  dropCopies(): void {
    for (const copy of this.signals.filter(({ data }) => data)) {
      const { expr, name } = copy;
      const source = this.tapOf(expr);
      if (source?.signal === copy || (!source && expr.kind !== 'constant')) continue;
      if (source && !source.signal.invariant && !source.signal.pinned) {
        Object.assign(source.signal, {
          data: true,
          name: source.signal.name ?? name,
        });
      } else if (!source?.signal.invariant) {
        copy.invariant = !source;
        continue;
      }
      for (const [key, { signal, rows, columns }] of this.taps) {
        if (signal !== copy) continue;
        this.taps.set(key, this.tapOf(this.delayed(expr, rows, columns))!);
      }
    }
  }

  private isWire(expr: Expr): boolean {
    if (expr.kind === 'constant' || expr.kind === 'variable' || this.tapOf(expr)) return true;
    if (expr.kind !== 'cast' || isFloat(expr.type)) return false;
    return holdsAll(expr.type, expr.operand.type) && this.isWire(expr.operand);
  }
}
