// Which elements must not share a cell, because one is written while the other's value is needed.
import type { ArrayDecl } from '../ir/kernel.js';
import { isl, type IslMap, unionOfMaps } from '../isl/index.js';
import type { Model } from '../model/model.js';
import { groupsAt, outerTimes, precedes, sharedDepth } from '../model/schedule.js';
import type { Statement } from '../model/statement.js';
import { Dataflow } from './dataflow.js';

/** Values that are live at some time in one outermost loop nest. */
interface Life {
  /** Missing if they were written before the nest, or by the caller. */
  readonly writer?: Statement;
  /** Missing if they are read after the nest. */
  readonly reader?: Statement;
  /**
   * From the writing instances, or without a writer from the elements, to the reading instances.
   * Without a reader it leads to the empty tuple.
   */
  readonly uses: IslMap;
}

/** The first and the last outermost loop nest in which an array may hold a needed value. */
export interface Span {
  readonly first: number;
  readonly last: number;
}

export class Liveness {
  private readonly dataflow = new Dataflow();
  private readonly nestOf = new Map<Statement, number>();
  private readonly lives = new Map<string, Life[]>();
  /** For the uses of a life, by depth: the outer times of the reads. */
  private readonly readTimes = new Map<IslMap, IslMap[]>();
  private readonly found = new Map<string, IslMap[]>();

  constructor(private readonly model: Model) {
    groupsAt(model.statements, 0).forEach((nest, k) => nest.forEach((s) => this.nestOf.set(s, k)));
  }

  span({ name, role }: ArrayDecl): Span {
    if (role !== 'temp') return { first: -Infinity, last: Infinity };
    const users = [...this.model.writersOf(name), ...this.model.readersOf(name)];
    const nests = users.map((user) => this.nestOf.get(user)!);
    return { first: Math.min(...nests), last: Math.max(...nests) };
  }

  /** From elements of `held` to those of `written` that are written while they are live, in parts. */
  conflicts(held: ArrayDecl, written: ArrayDecl): IslMap[] {
    const [a, b] = [this.span(held), this.span(written)];
    if (a.last < b.first || b.last < a.first) return [];
    const key = `${held.name} ${written.name}`;
    if (!this.found.has(key)) {
      const parts = this.model
        .writersOf(written.name)
        .flatMap((intruder) => this.conflictsWith(held, intruder, written))
        .filter((part) => !isl.map_is_empty(part));
      this.found.set(key, [...new Map(parts.map((part) => [isl.map_to_str(part), part])).values()]);
    }
    return this.found.get(key)!;
  }

  private conflictsWith(held: ArrayDecl, intruder: Statement, written: ArrayDecl): IslMap[] {
    const { model } = this;
    const writes = intruder.relation('writes', written.name)!;
    // An assignment reads, then writes once. Within other statements the order is unknown.
    const unordered = !intruder.assignment;
    const kinds = unordered ? (['reads', 'writes'] as const) : [];
    const inside = kinds.flatMap((kind) => intruder.relation(kind, held.name) ?? []);
    const during = this.livesIn(held, this.nestOf.get(intruder)!).map(
      ({ writer, reader, uses }) => {
        const beforeRead = reader
          ? this.beforeRead(uses, reader, intruder)
          : isl.map_from_domain_and_range(isl.map_domain(uses), intruder.domain);
        if (!writer) return isl.map_apply_range(beforeRead, writes);
        const intruding = isl.map_intersect(
          beforeRead,
          precedes(model, writer, intruder, unordered),
        );
        const overwritten = isl.map_apply_range(isl.map_coalesce(intruding), writes);
        return isl.map_apply_domain(overwritten, writer.relation('writes', held.name)!);
      },
    );
    return [...during, ...inside.map((map) => isl.map_apply_range(isl.map_reverse(map), writes))];
  }

  /** From the values of `uses` to the instances of `intruder` that run before one of their reads. */
  private beforeRead(uses: IslMap, reader: Statement, intruder: Statement): IslMap {
    // Only the loops that reader and intruder share decide their order; the rest go first.
    const depth = sharedDepth(reader, intruder);
    if (!this.readTimes.has(uses)) this.readTimes.set(uses, []);
    const readTimes = (this.readTimes.get(uses)![depth] ??= isl.map_coalesce(
      isl.map_apply_range(uses, outerTimes(reader, depth)),
    ));
    const tieAllowed =
      intruder === reader
        ? !intruder.assignment
        : this.model.positionOf(intruder) < this.model.positionOf(reader);
    const order = (tieAllowed ? isl.map_lex_le : isl.map_lex_lt)(
      isl.set_get_space(isl.map_range(readTimes)),
    );
    const earlier = isl.map_reverse(isl.map_apply_range(outerTimes(intruder, depth), order));
    return isl.map_apply_range(readTimes, isl.map_intersect_range(earlier, intruder.domain));
  }

  /** Who writes or reads a value outside the nest does not matter within it, so such lives are merged. */
  private livesIn(array: ArrayDecl, nest: number): Life[] {
    const key = `${array.name} ${nest}`;
    if (this.lives.has(key)) return this.lives.get(key)!;
    const groups = new Map<string, Life[]>();
    const add = (writer: Statement | undefined, reader: Statement, sources: IslMap): void => {
      const [first, last] = [
        writer ? this.nestOf.get(writer)! : -1,
        this.nestOf.get(reader) ?? Infinity,
      ];
      if (nest < first || last < nest) return;
      let uses = isl.map_reverse(sources);
      if (writer && first < nest)
        uses = isl.map_apply_domain(uses, writer.relation('writes', array.name)!);
      if (nest < last) uses = isl.map_from_domain(isl.map_domain(uses));
      const life = {
        writer: first < nest ? undefined : writer,
        reader: nest < last ? undefined : reader,
        uses,
      };
      const ends = `${life.writer?.id} ${life.reader?.id}`;
      groups.set(ends, [...(groups.get(ends) ?? []), life]);
    };
    for (const { reader, sources, fromEntry } of this.dataflow.usesOf(this.model, array)) {
      if (array.role !== 'temp') add(undefined, reader, fromEntry);
      for (const { writer, instances } of sources) add(writer, reader, instances);
    }
    const lives = [...groups.values()].map((group) => ({
      ...group[0],
      uses: unionOfMaps(group.map(({ uses }) => uses)),
    }));
    this.lives.set(key, lives);
    return lives;
  }
}
