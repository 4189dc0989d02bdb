// Pairs of instances that touch one element, one of them writing it: their order must be kept.
import type { ArrayDecl } from '../ir/kernel.js';
import { exprKey } from '../ir/walk.js';
import { Dim, isl, type IslMap } from '../isl/index.js';
import type { Model } from '../model/model.js';
import { inLaterIteration, precedes, retarget, runsWhollyBefore } from '../model/schedule.js';
import type { Statement } from '../model/statement.js';
import { accessesTo, mayMeet } from './nearest-writers.js';

export type DependenceKind = 'read after write' | 'write after read' | 'write after write';

export interface Dependence {
  readonly kind: DependenceKind;
  readonly array: ArrayDecl;
  readonly from: Statement;
  readonly to: Statement;
  /** From an instance of `from` to the later instances of `to`; never empty. */
  readonly pairs: IslMap;
}

const KINDS = [
  ['read after write', 'writes', 'reads'],
  ['write after read', 'reads', 'writes'],
  ['write after write', 'writes', 'writes'],
] as const;

interface Conflict extends Omit<Dependence, 'pairs'> {
  /** What `from` and `to` touch of the array. */
  readonly relations: readonly [IslMap, IslMap];
}

/** The pairs of statements that may touch one element, one of them writing it. */
function* conflictsOn(model: Model, array: ArrayDecl): Generator<Conflict> {
  const users = { reads: model.readersOf(array.name), writes: model.writersOf(array.name) };
  for (const [kind, first, second] of KINDS) {
    for (const from of users[first]) {
      for (const to of users[second]) {
        if (runsWhollyBefore(model, to, from)) continue;
        if (!mayMeet(accessesTo(from, first, array), accessesTo(to, second, array))) continue;
        const relations = [
          from.relation(first, array.name)!,
          to.relation(second, array.name)!,
        ] as const;
        yield { kind, array, from, to, relations };
      }
    }
  }
}

const sameElement = ([a, b]: Conflict['relations']): IslMap =>
  isl.map_apply_range(a, isl.map_reverse(b));

export function dependencesOn(model: Model, array: ArrayDecl): Dependence[] {
  return [...conflictsOn(model, array)].flatMap(({ relations, ...ends }) => {
    const pairs = isl.map_intersect(sameElement(relations), precedes(model, ends.from, ends.to));
    return isl.map_is_empty(pairs) ? [] : { ...ends, pairs: isl.map_coalesce(pairs) };
  });
}

/** The dependences between iterations of the loop at `depth`, which holds all of the model's statements. */
export function* carriedBy(model: Model, array: ArrayDecl, depth: number): Generator<Dependence> {
  // The copies of a statement in an unrolled body mostly touch the same elements at the same times.
  const patterns = new Map<IslMap, string>();
  const patternOf = (statement: Statement, relation: IslMap): string => {
    if (!patterns.has(relation)) {
      const times = statement.nest.slice(0, depth + 1).map(({ time }) => exprKey(time));
      const names = statement.iterators.map(({ name }) => name);
      patterns.set(
        relation,
        `${names} ${times} ${isl.map_to_str(isl.map_reset_tuple_id(relation, Dim.in))}`,
      );
    }
    return patterns.get(relation)!;
  };
  const known = new Map<string, IslMap | undefined>();
  for (const { relations, ...ends } of conflictsOn(model, array)) {
    const { from, to } = ends;
    const key = `${patternOf(from, relations[0])} ${patternOf(to, relations[1])}`;
    if (!known.has(key)) {
      const pairs = isl.map_intersect(sameElement(relations), inLaterIteration(from, to, depth));
      known.set(key, isl.map_is_empty(pairs) ? undefined : isl.map_coalesce(pairs));
    }
    const pairs = known.get(key);
    if (pairs) yield { ...ends, pairs: retarget(pairs, from, to) };
  }
}

export function dependencesOf(model: Model): Dependence[] {
  return model.declarations.all.flatMap((array) => dependencesOn(model, array));
}

/**
 * The first dependence that `rescheduled` runs in the wrong order, cut down to the offending
 * pairs. Its statements must have the ids of those that the dependences were found on.
 */
export function findViolation(
  dependences: readonly Dependence[],
  rescheduled: Model,
): Dependence | undefined {
  const byId = new Map(rescheduled.statements.map((statement) => [statement.id, statement]));
  for (const dependence of dependences) {
    const [from, to] = [byId.get(dependence.from.id)!, byId.get(dependence.to.id)!];
    if (runsWhollyBefore(rescheduled, from, to)) continue;
    const reversed = isl.map_reverse(precedes(rescheduled, to, from, true));
    const pairs = isl.map_intersect(retarget(dependence.pairs, from, to), reversed);
    if (!isl.map_is_empty(pairs)) return { ...dependence, pairs };
  }
  return undefined;
}
