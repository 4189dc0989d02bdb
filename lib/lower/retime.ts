// Retiming (Leiserson and Saxe, 1991): each signal gets a stage, and a use of it from a later stage
// goes through that many registers. A tool that does not pipeline loops then runs all stages at once.
//
//                                       out[i - 3] = scaled;
//   out[i] = (in[i] + bias) * gain;  →  scaled = sum * gain;
//                                       sum = loaded + bias;
//                                       loaded = in[i];
import { stronglyConnected } from '../analysis/components.js';
import type { Circuit, Signal } from './circuit.js';
import { depthOf, type Latencies } from './latency.js';

export interface Clocking {
  readonly latencies: Latencies;
  /** The cycles of logic between two registers. One operator, or a recurrence, may take longer. */
  readonly logic: number;
  /** Whether registers stand on both sides of each memory. */
  readonly registered: boolean;
}

/** `from` may be no later than `slack` stages after `to`; at that limit no register parts them. */
interface Edge {
  readonly from: Signal;
  readonly to: Signal;
  readonly slack: number;
  /** A register must part them, unless they are in one recurrence. */
  readonly cut: boolean;
}

function edgesOf(circuit: Circuit, signals: readonly Signal[], registered: boolean): Edge[] {
  const inputs = new Map(
    signals.map((to) => [to, circuit.inputsOf(to).filter(({ signal }) => !signal.invariant)]),
  );
  const cycles = stronglyConnected(signals, (to) => inputs.get(to)!.map(({ signal }) => signal));
  const cycleOf = new Map(cycles.flatMap((cycle) => cycle.map((signal) => [signal, cycle])));
  const edges = signals.flatMap((to) =>
    inputs.get(to)!.flatMap(({ signal: from, rows, columns }): Edge[] => {
      // A recurrence from row to row has a whole line of registers to spread its logic over.
      if (rows && cycleOf.get(from) === cycleOf.get(to)) return [];
      const atMemory = !!(rows || from.loads || to.loads || to.store);
      return [{ from, to, slack: columns, cut: (registered && atMemory) || !!to.store?.final }];
    }),
  );
  const ties = signals.flatMap((a) => {
    const b = a.stream && signals.find(({ stream }) => stream === a.stream);
    const tie = { slack: 0, cut: false };
    return b && b !== a
      ? [
          { from: a, to: b, ...tie },
          { from: b, to: a, ...tie },
        ]
      : [];
  });
  return [...edges, ...ties];
}

/**
 * The stage of each signal that varies, from 0, each as late as the stores allow. Undefined if a
 * cycle needs a value before it is made.
 */
export function retime(circuit: Circuit, clocking: Clocking): Map<Signal, number> | undefined {
  const signals = circuit.live.filter(({ invariant }) => !invariant);
  const uses = new Map(signals.map((signal) => [signal, new Array<Edge>()]));
  for (const edge of edgesOf(circuit, signals, clocking.registered))
    uses.get(edge.from)!.push(edge);
  const stages = new Map<Signal, number>();
  /** The logic from a signal's operands to the next register. */
  const tails = new Map<Signal, number>();
  const latest = ({ to, slack, cut }: Edge): number => stages.get(to)! + slack - Number(cut);

  const free = signals.filter(({ pinned }) => !pinned);
  for (const group of stronglyConnected(free, (from) => uses.get(from)!.map(({ to }) => to))) {
    const members = new Set(group);
    const all = group.flatMap((signal) => uses.get(signal)!);
    const depth = group.reduce((sum, { expr }) => sum + depthOf(expr, clocking.latencies), 0);
    const chained = (edge: Edge): number => (edge.cut ? 0 : tails.get(edge.to)!);
    const overflows = (edge: Edge): boolean =>
      depth > 0 && chained(edge) > 0 && chained(edge) + depth > clocking.logic + 1e-9;
    const outward = all.filter(({ to }) => !members.has(to));
    for (const signal of group) {
      const own = outward.filter(({ from }) => from === signal);
      const bounds = own.map((edge) => latest(edge) - Number(overflows(edge)));
      stages.set(signal, Math.min(outward.length ? Infinity : 0, ...bounds));
    }
    const inward = all.filter(({ to }) => members.has(to));
    for (let round = 0; ; round++) {
      const late = inward.filter(
        ({ from, to, slack }) => stages.get(from)! > stages.get(to)! + slack,
      );
      if (!late.length) break;
      if (round > group.length) return undefined;
      for (const { from, to, slack } of late)
        stages.set(from, Math.min(stages.get(from)!, stages.get(to)! + slack));
    }
    const direct = outward.filter((edge) => stages.get(edge.from) === latest(edge));
    for (const signal of group) tails.set(signal, depth + Math.max(0, ...direct.map(chained)));
  }

  // Tests of the position come first: it is cheaper to delay their bits than the counters.
  const pinned = signals.filter((signal) => signal.pinned);
  const leaving = pinned.flatMap((signal) => uses.get(signal)!).filter(({ to }) => !to.pinned);
  const bounds = leaving.map((edge) => latest({ ...edge, cut: edge.cut || clocking.registered }));
  const first = Math.min(0, ...bounds, ...stages.values());
  for (const signal of pinned) stages.set(signal, first);
  return new Map([...stages].map(([signal, stage]) => [signal, stage - first]));
}
