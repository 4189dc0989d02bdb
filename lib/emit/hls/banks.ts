// Splits arrays into banks, so that the accesses of one iteration do not queue for a port.
import { elementCount, shapeOf } from '../../ir/evaluate.js';
import type { Element } from '../../ir/expr.js';
import { type ArrayDecl, isArgument } from '../../ir/kernel.js';
import { areApart } from '../../ir/linear.js';
import type { Loop } from '../../ir/stmt.js';
import { exprKey, isDataIndependent, readsIn, sameExpr, writesIn } from '../../ir/walk.js';
import { isLate } from '../../isl/time-limit.js';

/** Of a block RAM. */
export const PORTS = 2;
const MOST_REGISTERS = 64;
const MOST_BANKS = 16;

/** For each dimension, element i is in bank i modulo this. A bank of one element is a register. */
export type Banking = readonly number[];

const elements = new WeakMap<Loop, Element[][]>();

function accessesIn(loop: Loop, { name }: ArrayDecl): Element[] {
  if (!elements.has(loop)) elements.set(loop, [readsIn(loop.body), writesIn(loop.body)]);
  const [reads, writes] = elements
    .get(loop)!
    .map((all) => all.filter(({ array }) => array === name));
  // Reads of one element share a load, unless a write may come between them.
  const between =
    writes.length > 1 || reads.some(({ indices }) => !indices.every(isDataIndependent));
  return [
    ...(between ? reads : new Map(reads.map((read) => [exprKey(read), read])).values()),
    ...writes,
  ];
}

export function isRegisters(array: ArrayDecl, banking: Banking): boolean {
  return !isArgument(array) && shapeOf(array).every((extent, k) => banking[k] >= extent);
}

/** For any banking, the most accesses that one bank gets in an iteration. */
export function loadsOf(loop: Loop, array: ArrayDecl): (banking: Banking) => number {
  const accesses = accessesIn(loop, array);
  // An unrolled body has many accesses, but few different subscripts.
  const subscripts = array.extents.map((_, k) => [
    ...new Map(accesses.map(({ indices }) => [exprKey(indices[k]), indices[k]])).values(),
  ]);
  const places = accesses.map(({ indices }) =>
    indices.map((index, k) => subscripts[k].findIndex((other) => sameExpr(index, other))),
  );
  const known = new Map<string, boolean[][]>();
  const apartAlong = (k: number, banks: number): boolean[][] => {
    const [key, all] = [`${k} ${banks}`, subscripts[k]];
    if (!known.has(key))
      known.set(
        key,
        all.map((a) => all.map((b) => areApart(a, b, banks))),
      );
    return known.get(key)!;
  };
  return (banking) => {
    if (isRegisters(array, banking)) return 0;
    const apart = banking.map((banks, k) => apartAlong(k, banks));
    const mayMeet = (a: number[], b: number[]): boolean => !a.some((at, k) => apart[k][at][b[k]]);
    return Math.max(0, ...places.map((a) => places.filter((b) => mayMeet(a, b)).length));
  };
}

/** The fewest banks that give the lowest load. The caller's arrays stay in one piece. */
export function chooseBanking(array: ArrayDecl, loops: readonly Loop[]): Banking {
  const whole = array.extents.map(() => 1);
  if (isArgument(array)) return whole;
  const loads = loops.flatMap((loop) =>
    accessesIn(loop, array).length ? loadsOf(loop, array) : [],
  );
  const cycles = (banking: Banking): number =>
    Math.max(1, ...loads.map((load) => Math.ceil(load(banking) / PORTS)));
  if (cycles(whole) === 1) return whole;
  const shape = shapeOf(array);
  if (elementCount(array) <= MOST_REGISTERS) return shape;
  const options = shape.map((extent) =>
    [...new Set([1, 2, 4, 8, MOST_BANKS, extent])].filter(
      (banks) => banks <= Math.min(extent, MOST_BANKS),
    ),
  );
  const all = options.reduce<Banking[]>(
    (found, each) => found.flatMap((start) => each.map((banks) => [...start, banks])),
    [[]],
  );
  const size = (banking: Banking): number => banking.reduce((a, b) => a * b, 1);
  const affordable = all
    .filter((banking) => size(banking) <= MOST_BANKS * MOST_BANKS)
    .sort((a, b) => size(a) - size(b));
  let [best, fewest]: [Banking, number] = [whole, Infinity];
  for (const banking of affordable) {
    if (fewest === 1 || isLate()) break;
    const needed = cycles(banking);
    if (needed < fewest) [best, fewest] = [banking, needed];
  }
  return best;
}
