// Which statement instances contribute to what the caller sees.
import {
  attempt,
  Dim,
  hullOf,
  isFragile,
  isl,
  type IslMap,
  type IslSet,
  unionOfMaps,
  unionOfSets,
} from '../isl/index.js';
import type { Model } from '../model/model.js';
import type { Statement } from '../model/statement.js';
import { stronglyConnected } from './components.js';
import { countAt } from './count/index.js';
import type { Dataflow } from './dataflow.js';
import { TYPICAL_SIZE } from './typical.js';

/** For each statement, who reads its values: from the reader's instances to its own. */
type Uses = Map<Statement, Map<Statement, IslMap>>;
type Needs = Map<Statement, IslSet>;

const MOST_PIECES = 6;
const MOST_STRIDED_PARTS = 16;
const NEGLIGIBLE_SHARE = 0.001;
const CLOSURE_BUDGET = 200_000;
const ROUNDS = 4;

function usesIn(model: Model, dataflow: Dataflow): Uses {
  const uses: Uses = new Map(model.statements.map((statement) => [statement, new Map()]));
  for (const array of model.declarations.all) {
    if (!model.writersOf(array.name).length) continue;
    for (const { reader, sources } of dataflow.usesOf(model, array)) {
      for (const { writer, instances } of sources) {
        const readers = uses.get(writer)!;
        const before = readers.get(reader);
        readers.set(reader, before ? unionOfMaps([before, instances]) : instances);
      }
    }
  }
  return uses;
}

const nothingOf = (statement: Statement): IslSet =>
  isl.set_empty(isl.set_get_space(statement.domain));

/** The part of the domain that has, along each axis, the coordinates of some point of `set`. */
function boxAround(set: IslSet, domain: IslSet): IslSet {
  const rank = isl.set_dim(set, Dim.set);
  let box = domain;
  for (let k = 0; k < rank; k++) {
    const after = isl.set_eliminate(set, Dim.set, k + 1, rank - k - 1);
    box = isl.set_intersect(box, isl.set_coalesce(isl.set_eliminate(after, Dim.set, 0, k)));
  }
  return isl.set_coalesce(box);
}

/** The box around `set`, if that has so little more that shaving its corners would not pay. */
function withCorners({ domain, frame: { symbols } }: Statement, set: IslSet): IslSet | undefined {
  const box = boxAround(set, domain);
  if (isl.set_n_basic_set(box) > 1 || isl.set_is_subset(box, set)) return undefined;
  const sizes = Object.fromEntries(
    symbols.exprs.flatMap((expr) => (expr.kind === 'variable' ? [[expr.name, TYPICAL_SIZE]] : [])),
  );
  const [all, wanted] = [box, set].map((each) => Number(countAt(each, symbols, sizes)));
  return all - wanted < NEGLIGIBLE_SHARE * all ? box : undefined;
}

/** A superset that is no harder to scan than a person would accept. */
export function manageable(statement: Statement, set: IslSet): IslSet {
  if (isl.set_is_subset(statement.domain, set)) return statement.domain;
  const simple = isl.set_coalesce(isl.set_detect_equalities(isl.set_compute_divs(set)));
  const box = isFragile(simple)
    ? undefined
    : attempt(CLOSURE_BUDGET, () => withCorners(statement, simple));
  if (box) return isl.set_is_subset(statement.domain, box) ? statement.domain : box;
  if (isl.set_n_basic_set(simple) <= MOST_PIECES && !isFragile(simple)) return simple;
  return isl.set_coalesce(isl.set_intersect(statement.domain, hullOf(simple)));
}

class Solver {
  readonly needs: Needs = new Map();

  constructor(private readonly uses: Uses) {}

  /** Settles a group of statements, all of whose outside readers are settled. */
  settle(group: readonly Statement[]): void {
    const [first] = group;
    if (group.length === 1 && !this.uses.get(first)!.has(first)) {
      this.needs.set(first, manageable(first, this.demand(first)));
      return;
    }
    // Values flow forwards in time, so if each has a reader then each reaches the outside.
    this.assume(group, (member) => member.domain);
    if (group.every((member) => isl.set_is_subset(member.domain, this.demand(member)))) return;
    const depth = Math.max(...group.map((member) => member.iterators.length));
    for (let free = 0; free <= depth; free++) {
      if (attempt(CLOSURE_BUDGET * group.length, () => this.grow(group, free))) return;
    }
    this.assume(group, (member) => member.domain);
  }

  private assume(group: readonly Statement[], need: (member: Statement) => IslSet): void {
    for (const member of group) this.needs.set(member, need(member));
  }

  /** The instances that needed readers read. A reader outside the model is the caller. */
  private demand(statement: Statement): IslSet {
    const read = [...this.uses.get(statement)!].map(([reader, instances]) =>
      isl.set_apply(this.needs.get(reader) ?? reader.domain, instances),
    );
    // isl takes minutes to coalesce many parts with strides, and `manageable` would drop those anyway.
    const strided = read.filter((set) => isl.set_involves_locals(set));
    const isIntricate =
      strided.reduce((parts, set) => parts + isl.set_n_basic_set(set), 0) > MOST_STRIDED_PARTS;
    const widened = (set: IslSet): IslSet => isl.set_intersect(statement.domain, hullOf(set));
    return unionOfSets([nothingOf(statement), ...(isIntricate ? read.map(widened) : read)]);
  }

  /**
   * Grows the needs from nothing until they hold all their own sources, and says if that happened.
   * To get there, they take in whole runs of the `free` innermost loops, or with none, whole chains.
   */
  private grow(group: readonly Statement[], free: number): boolean {
    const widened = (member: Statement, set: IslSet): IslSet => {
      const own = this.uses.get(member)!.get(member);
      if (!free && own) {
        return isl.set_union(set, isl.set_apply(set, isl.map_transitive_closure(own, [0])));
      }
      const count = Math.min(free, member.iterators.length);
      return isl.set_eliminate(set, Dim.set, member.iterators.length - count, count);
    };
    this.assume(group, nothingOf);
    for (let round = 0; round < ROUNDS; round++) {
      let closed = true;
      for (const member of group.toReversed()) {
        const [had, wanted] = [this.needs.get(member)!, this.demand(member)];
        if (isl.set_is_subset(wanted, had)) continue;
        closed = false;
        const grown = isl.set_intersect(member.domain, widened(member, isl.set_union(had, wanted)));
        this.needs.set(member, manageable(member, grown));
      }
      if (closed) return true;
    }
    return false;
  }
}

/**
 * For each statement, a set that holds its needed instances and, with the other sets, the sources
 * of all that it holds. Where that is everything, it is the statement's own `domain` object.
 */
export function neededInstances(model: Model, dataflow: Dataflow): Needs {
  const uses = usesIn(model, dataflow);
  const solver = new Solver(uses);
  const readersOf = (statement: Statement): Statement[] =>
    [...uses.get(statement)!.keys()].filter((reader) => uses.has(reader));
  for (const group of stronglyConnected(model.statements, readersOf)) solver.settle(group);
  return solver.needs;
}
