// Exact dataflow: for each read, the write that produced its value.
import { assign, element } from '../ir/build.js';
import { type ArrayDecl, isReadOnly } from '../ir/kernel.js';
import { Dim, type Handle, isl, type IslMap, mapsIn } from '../isl/index.js';
import type { Access } from '../model/accesses.js';
import type { Model } from '../model/model.js';
import { scheduleOf } from '../model/schedule-tree.js';
import { precedes, runsWhollyBefore, sharedDepth, simultaneous } from '../model/schedule.js';
import { Statement } from '../model/statement.js';
import {
  accessesTo,
  elementsOf,
  mayMeet,
  type NearestWriters,
  nearestWriters,
  writerJustBefore,
} from './nearest-writers.js';

export interface Source {
  readonly writer: Statement;
  /** From a reading instance to the instances of `writer` whose value it may get. */
  readonly instances: IslMap;
}

export interface Flow {
  readonly reader: Statement;
  readonly access: Access;
  /** In program order. */
  readonly sources: readonly Source[];
  /** From a reading instance to the elements that may still hold what they held on entry. */
  readonly fromEntry: IslMap;
  /** Each reading instance has just one source, or none: the sources form a function. */
  readonly exact: boolean;
  /** Set if each source is known to run in the same iteration of the loops that it shares with the reader. */
  readonly withinIteration?: boolean;
}

function unionMap(maps: readonly IslMap[], like: IslMap): Handle<'union_map'> {
  const none = isl.union_map_empty(isl.set_get_space(isl.set_params(isl.map_domain(like))));
  return maps.reduce((union, map) => isl.union_map_add_map(union, map), none);
}

const injective = new WeakMap<IslMap, boolean>();

function isInjective(map: IslMap): boolean {
  if (!injective.has(map)) injective.set(map, isl.map_is_injective(map));
  return injective.get(map)!;
}

function withoutSource(reads: IslMap, sources: readonly Source[]): IslMap {
  return sources.reduce(
    (rest, { instances }) => isl.map_subtract_domain(rest, isl.map_domain(instances)),
    reads,
  );
}

/** In straight code, each instance reads what the writer wrote in the same iteration. */
function straightFlow(reader: Statement, access: Access, writer: Statement): Flow {
  const same = isl.set_identity(isl.map_domain(access.relation));
  const sources = isl.map_is_empty(same)
    ? []
    : [{ writer, instances: isl.map_coalesce(isl.map_set_tuple_name(same, Dim.out, writer.id)) }];
  const fromEntry = isl.map_empty(isl.map_get_space(access.relation));
  return { reader, access, sources, fromEntry, exact: true, withinIteration: true };
}

/**
 * The common case needs no search: each instance finds just one write of its element earlier in the
 * same iteration of the loops that it shares with the writers. Undefined in any other.
 */
function directFlow(
  model: Model,
  reader: Statement,
  access: Access,
  { writers, hideTheRest }: NearestWriters,
): Flow | undefined {
  const { array, relation } = access;
  const depth = sharedDepth(writers[0], reader);
  const isPlain = (writer: Statement): boolean =>
    sharedDepth(writer, reader) === depth && model.positionOf(writer) < model.positionOf(reader);
  if (!writers.every(isPlain)) return undefined;
  const sources: Source[] = [];
  for (const writer of writers) {
    const written = writer.kills.get(array.name)!;
    if (writer.nest.length > depth && !isInjective(written)) return undefined;
    const sameElement = isl.map_apply_range(relation, isl.map_reverse(written));
    const instances = depth
      ? isl.map_intersect(sameElement, simultaneous(reader, writer, depth))
      : sameElement;
    const isRival = (other: Source): boolean =>
      mayMeet(accessesTo(writer, 'writes', array), accessesTo(other.writer, 'writes', array)) &&
      !isl.set_is_disjoint(isl.map_domain(other.instances), isl.map_domain(instances));
    if (sources.some(isRival)) return undefined;
    if (!isl.map_is_empty(instances))
      sources.push({ writer, instances: isl.map_coalesce(instances) });
  }
  const fromEntry = hideTheRest
    ? isl.map_empty(isl.map_get_space(relation))
    : withoutSource(relation, sources);
  return depth && !isl.map_is_empty(fromEntry)
    ? undefined
    : { reader, access, sources, fromEntry, exact: true, withinIteration: true };
}

/** Nor does single assignment: the one write of an element is its source. Undefined if there are more. */
function singleAssignmentFlow(
  model: Model,
  reader: Statement,
  access: Access,
  writers: readonly Statement[],
): Flow | undefined {
  const { array, relation } = access;
  const kills = writers.map((writer) => writer.kills.get(array.name)!);
  const overlaps = (written: IslMap, k: number): boolean =>
    kills.slice(0, k).some((other) => !isl.set_is_disjoint(elementsOf(other), elementsOf(written)));
  if (!kills.every(isInjective) || kills.some(overlaps)) return undefined;
  const sources: Source[] = [];
  for (const [k, writer] of writers.entries()) {
    const instances = isl.map_apply_range(relation, isl.map_reverse(kills[k]));
    if (!isl.map_is_subset(isl.map_reverse(instances), precedes(model, writer, reader)))
      return undefined;
    if (!isl.map_is_empty(instances))
      sources.push({ writer, instances: isl.map_coalesce(instances) });
  }
  return { reader, access, sources, fromEntry: withoutSource(relation, sources), exact: true };
}

function computeFlow(
  model: Model,
  reader: Statement,
  access: Access,
  nearest: NearestWriters,
): Flow {
  const { name } = access.array;
  const writers = nearest.writers.toSorted((a, b) => model.positionOf(a) - model.positionOf(b));
  // Within data-dependent control, the value may also come from the reading instance itself.
  const single = access.exact && (!!reader.assignment || !reader.relation('writes', name));
  if (!writers.length) {
    return { reader, access, sources: [], fromEntry: access.relation, exact: single };
  }
  const isSure = (writer: Statement): boolean =>
    writer.assignment !== undefined && writer.kills.has(name);
  const sure = writers.flatMap((writer) => writer.kills.get(name) ?? []);
  const unsure = writers.filter((writer) => !isSure(writer));
  const direct =
    single &&
    !unsure.length &&
    (directFlow(model, reader, access, { ...nearest, writers }) ??
      singleAssignmentFlow(model, reader, access, writers));
  if (direct) return direct;
  const possible = unsure.map((writer) => writer.relation('writes', name)!);

  const union = (maps: readonly IslMap[]): Handle<'union_map'> => unionMap(maps, access.relation);
  let query = isl.union_access_info_from_sink(union([access.relation]));
  query = isl.union_access_info_set_must_source(query, union(sure));
  query = isl.union_access_info_set_may_source(query, union(possible));
  // Given a flat schedule, isl misorders statements that run in one iteration only.
  query = isl.union_access_info_set_schedule(query, scheduleOf(model, [...writers, reader]));
  const answer = isl.union_access_info_compute_flow(query);

  const found = mapsIn(isl.union_flow_get_may_dependence(answer));
  const byId = new Map(found.map((map) => [isl.map_get_tuple_name(map, Dim.in), map]));
  const sources = writers.flatMap((writer) => {
    const pairs = byId.get(writer.id);
    if (!pairs || isl.map_is_empty(pairs)) return [];
    return [{ writer, instances: isl.map_coalesce(isl.map_reverse(pairs)) }];
  });
  const space = isl.map_get_space(access.relation);
  const fromEntry = isl.union_map_extract_map(isl.union_flow_get_may_no_source(answer), space);
  const exact = single && sources.every(({ writer }) => isSure(writer));
  return { reader, access, sources, fromEntry, exact };
}

interface Answer {
  readonly nearest: NearestWriters;
  readonly flow: Flow;
}

/** `before` is the answer for an earlier version of the model, and is returned if it still holds. */
function currentAnswer(model: Model, reader: Statement, access: Access, before?: Answer): Answer {
  const writer = writerJustBefore(model, reader, access);
  if (!writer) {
    const nearest = nearestWriters(model, reader, access, before?.nearest);
    if (nearest === before?.nearest) return before;
    return { nearest, flow: computeFlow(model, reader, access, nearest) };
  }
  if (before?.nearest.writers.length === 1 && before.nearest.writers[0] === writer) return before;
  const nearest = { writers: [writer], hideTheRest: true };
  return { nearest, flow: straightFlow(reader, access, writer) };
}

/** A statement after all others that reads the whole array, as the caller may. */
export function finalReader(model: Model, array: ArrayDecl): Statement {
  const frame = model.root.overElements(array, array.openBelow);
  const nest = frame.iterators.map((time, k) => ({
    loop: { name: `e${k}`, type: time.type },
    time,
  }));
  const all = element(array, frame.iterators);
  return new Statement(model.declarations, frame, assign(all, all, array), nest);
}

/**
 * Answers dataflow queries and remembers the answers. One instance can follow a model through
 * edits that leave the order of the remaining statements as it was.
 */
export class Dataflow {
  private readonly known = new WeakMap<Access, { writers: readonly Statement[]; answer: Answer }>();
  private readonly finals = new Map<ArrayDecl, Statement>();

  flow(model: Model, reader: Statement, access: Access): Flow {
    const writers = model.writersOf(access.array.name);
    const entry = this.known.get(access);
    if (entry?.writers === writers) return entry.answer.flow;
    const answer = currentAnswer(model, reader, access, entry?.answer);
    this.known.set(access, { writers, answer });
    return answer.flow;
  }

  /** The flows into all reads of the array by the kernel. */
  flowsOf(model: Model, array: ArrayDecl): Flow[] {
    return model
      .readersOf(array.name)
      .flatMap((reader) =>
        reader.reads
          .filter((access) => access.array.name === array.name)
          .map((access) => this.flow(model, reader, access)),
      );
  }

  /** The flows into the reads that may get a value from `writer`, each computed when it is asked for. */
  *flowsFrom(model: Model, writer: Statement, array: ArrayDecl): Generator<Flow> {
    const writes = accessesTo(writer, 'writes', array);
    for (const reader of model.readersOf(array.name)) {
      if (runsWhollyBefore(model, reader, writer)) continue;
      for (const access of accessesTo(reader, 'reads', array))
        if (mayMeet([access], writes)) yield this.flow(model, reader, access);
    }
  }

  /** The flow into what is left in the array at the end, if anyone can see that. */
  finalFlow(model: Model, array: ArrayDecl): Flow | undefined {
    if (array.role === 'temp' || (isReadOnly(array) && array.role !== 'instream')) return undefined;
    if (!this.finals.has(array)) this.finals.set(array, finalReader(model, array));
    const reader = this.finals.get(array)!;
    return this.flow(model, reader, reader.reads[0]);
  }

  /** `flowsOf` and `finalFlow` together. */
  usesOf(model: Model, array: ArrayDecl): Flow[] {
    const final = this.finalFlow(model, array);
    return [...this.flowsOf(model, array), ...(final ? [final] : [])];
  }
}
