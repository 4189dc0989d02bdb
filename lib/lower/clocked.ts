// Writes a retimed circuit as statements: what comes before the loop, one iteration, and what follows.
import { assign, cast, ifElse } from '../ir/build.js';
import type { Element, Expr } from '../ir/expr.js';
import { simplifyBody } from '../ir/simplify.js';
import type { Stmt } from '../ir/stmt.js';
import { elementsIn, mapExpr } from '../ir/walk.js';
import type { Circuit, Signal, Tap } from './circuit.js';
import type { Delays } from './delays.js';
import { Widths } from './widths.js';

export interface Clocked {
  readonly before: readonly Stmt[];
  readonly iteration: readonly Stmt[];
  readonly after: readonly Stmt[];
}

function addressOf({ expr }: Signal): number[] {
  return elementsIn(expr)[0].indices.map((index) =>
    index.kind === 'constant' ? Number(index.value) : 0,
  );
}

class Writer {
  private readonly widths: Widths;
  private readonly wires = new Map<Signal, Element>();
  private readonly histories = new Map<Signal, Map<string, Element>>();
  private readonly progress = new Map<Signal, 'open' | 'done'>();
  /** Some signal needs its own value of the same iteration. */
  isCircular = false;

  constructor(
    private readonly circuit: Circuit,
    private readonly stages: ReadonlyMap<Signal, number>,
    private readonly delays: Delays,
  ) {
    this.widths = new Widths(circuit);
    const { live } = circuit;
    const taps = new Map(live.map((signal) => [signal, new Array<[number, number]>()]));
    for (const user of live)
      for (const tap of circuit.inputsOf(user)) taps.get(tap.signal)!.push(this.ageOf(tap, user));
    for (const signal of live.filter(({ store }) => !store)) {
      const wish = `${signal.name ?? (signal.type === 'bool' ? 'is' : 'v')}_${signal.id}`;
      this.wires.set(signal, delays.scalar(wish, this.widths.typeOf(signal)));
    }
    // An initial value is invariant, and so has no history of its own to wait for.
    for (const [signal, wire] of this.wires) {
      const initial = signal.initial && this.spelt(signal.initial, signal);
      this.histories.set(signal, delays.history(wire, taps.get(signal)!, { ...signal, initial }));
    }
    delays.close();
  }

  /** The assignment of each signal that has none yet, after those that it needs in the same iteration. */
  assignments(signals: readonly Signal[]): Stmt[] {
    const found: Stmt[] = [];
    const visit = (signal: Signal): void => {
      this.isCircular ||= this.progress.get(signal) === 'open';
      if (this.progress.has(signal)) return;
      this.progress.set(signal, 'open');
      for (const tap of this.circuit.inputsOf(signal))
        if (!this.ageOf(tap, signal).some(Boolean)) visit(tap.signal);
      this.progress.set(signal, 'done');
      const { expr, store } = signal;
      const target = store
        ? (this.spelt(store.target, signal) as Element)
        : this.wires.get(signal)!;
      const assignment = assign(target, this.spelt(expr, signal));
      found.push(
        store?.enable ? ifElse(this.spelt(store.enable, signal), [assignment]) : assignment,
      );
    };
    signals.forEach(visit);
    return found;
  }

  private ageOf({ signal, rows, columns }: Tap, user: Signal): [number, number] {
    if (signal.invariant) return [0, 0];
    return [rows, columns + this.stages.get(user)! - this.stages.get(signal)!];
  }

  private spelt(expr: Expr, user: Signal): Expr {
    return mapExpr(this.widths.total(expr), (node) => {
      const tap = this.circuit.tapOf(node);
      if (!tap) return node;
      const past = this.histories.get(tap.signal)?.get(this.ageOf(tap, user).join());
      return cast(node.type, past ?? this.wires.get(tap.signal)!);
    });
  }
}

/**
 * With `storesComeFirst`, every store reads registers only, and waits for nothing. Undefined if the
 * circuit has a cycle without a register.
 */
export function clocked(
  circuit: Circuit,
  stages: ReadonlyMap<Signal, number>,
  delays: Delays,
  storesComeFirst: boolean,
): Clocked | undefined {
  const writer = new Writer(circuit, stages, delays);
  const { live } = circuit;
  const all = (test: (signal: Signal) => unknown): Stmt[] => writer.assignments(live.filter(test));
  const fixedLoads = live
    .filter(({ invariant, loads }) => invariant && loads)
    .sort(
      (a, b) =>
        addressOf(a)
          .map((x, k) => x - (addressOf(b)[k] ?? 0))
          .find(Boolean) ?? addressOf(a).length - addressOf(b).length,
    );
  const before = [
    ...writer.assignments(fixedLoads),
    ...all(({ invariant }) => invariant),
    ...delays.resets,
  ];
  const stores = (): Stmt[] => all(({ store }) => store && !store.final);
  const memories = [...delays.loads, ...delays.stores];
  const work = storesComeFirst
    ? [...stores(), ...memories, ...all(({ loads }) => loads), ...all(({ store }) => !store)]
    : [...all(({ loads }) => loads), ...all(({ store }) => !store), ...memories, ...stores()];
  const iteration = [...delays.unpacking, ...work, ...delays.updates];
  const after = all(({ store }) => store);
  if (writer.isCircular) return undefined;
  return { before, iteration: simplifyBody(iteration), after: simplifyBody(after) };
}
