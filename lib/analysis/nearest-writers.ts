// The writers that can be the source of a read. Exact dataflow is quadratic in their number, and in
// unrolled code most of them are hidden by a nearer one.
import type { Expr } from '../ir/expr.js';
import { gcd } from '../ir/integers.js';
import type { ArrayDecl } from '../ir/kernel.js';
import { isIndexType } from '../ir/linear.js';
import { sameExpr } from '../ir/walk.js';
import { isl, type IslMap, type IslSet, unionOfSets } from '../isl/index.js';
import type { Access } from '../model/accesses.js';
import type { Model } from '../model/model.js';
import { sharedDepth, simultaneous } from '../model/schedule.js';
import type { Statement } from '../model/statement.js';

/** For so few writers, the search for those that hide the rest costs more than it saves. */
const FEW_WRITERS = 4;
/** What is left of a read may fall into this many parts before the search gives up. */
const MOST_PARTS = 12;

export interface NearestWriters {
  /** The nearest first. */
  readonly writers: readonly Statement[];
  /** Whether they surely write all that is read, so that no other can matter. */
  readonly hideTheRest: boolean;
}

export const accessesTo = (
  statement: Statement,
  kind: 'reads' | 'writes',
  { name }: ArrayDecl,
): Access[] => statement[kind].filter(({ array }) => array.name === name);

/** Whether the subscripts differ whatever the values of their variables, as `2 * i` and `2 * j + 1` do. */
function alwaysDiffer(a: Expr, b: Expr): boolean {
  const [x, y] = [congruenceOf(a), congruenceOf(b)];
  const [modulus, gap] = [gcd(x.modulus, y.modulus), x.residue - y.residue];
  return (modulus ? gap % modulus : gap) !== 0n;
}

/** The value is `residue` plus a multiple of `modulus`. */
interface Congruence {
  readonly modulus: bigint;
  readonly residue: bigint;
}

const congruences = new WeakMap<Expr, Congruence>();

function congruenceOf(index: Expr): Congruence {
  let known = congruences.get(index);
  if (!known) congruences.set(index, (known = derivedCongruence(index)));
  return known;
}

function derivedCongruence(index: Expr): Congruence {
  if (index.kind === 'constant') return { modulus: 0n, residue: BigInt(index.value) };
  if (
    index.kind !== 'binary' ||
    !isIndexType(index.type) ||
    !['+', '-', '*'].includes(index.operator)
  )
    return { modulus: 1n, residue: 0n };
  const [x, y] = [index.left, index.right].map(congruenceOf);
  if (index.operator !== '*')
    return {
      modulus: gcd(x.modulus, y.modulus),
      residue: x.residue + (index.operator === '+' ? y.residue : -y.residue),
    };
  return {
    modulus: [x.modulus * y.residue, x.residue * y.modulus].reduce(
      gcd,
      gcd(x.modulus * y.modulus, 0n),
    ),
    residue: x.residue * y.residue,
  };
}

/** False if the subscripts show, without isl, that the two lists have no element in common. */
export function mayMeet(some: readonly Access[], others: readonly Access[]): boolean {
  const apart = (a: Access, b: Access): boolean =>
    a.node.indices.some((index, k) => alwaysDiffer(index, b.node.indices[k]));
  return some.some((a) => others.some((b) => !apart(a, b)));
}

/** The source of a read in straight code: the last write that it can meet, if that is spelt alike. */
export function writerJustBefore(
  model: Model,
  reader: Statement,
  read: Access,
): Statement | undefined {
  if (!read.exact || !reader.assignment) return undefined;
  const [writers, position] = [model.writersOf(read.array.name), model.positionOf(reader)];
  for (let k = writers.findLastIndex((each) => model.positionOf(each) < position); k >= 0; k--) {
    const writer = writers[k];
    if (!writer.runsBeside(reader) || !writer.assignment) return undefined;
    if (!mayMeet([read], accessesTo(writer, 'writes', read.array))) continue;
    const isSame = sameExpr(writer.assignment.target, read.node);
    return isSame && writer.kills.has(read.array.name) ? writer : undefined;
  }
  return undefined;
}

const ranges = new WeakMap<IslMap, IslSet>();
const overlaps = new WeakMap<Access, WeakMap<Statement, boolean>>();

export function elementsOf(relation: IslMap): IslSet {
  if (!ranges.has(relation)) ranges.set(relation, isl.map_range(relation));
  return ranges.get(relation)!;
}

function writesWhatIsRead(writer: Statement, read: Access): boolean {
  let known = overlaps.get(read);
  if (!known) overlaps.set(read, (known = new WeakMap()));
  let overlap = known.get(writer);
  if (overlap === undefined) {
    overlap =
      mayMeet([read], accessesTo(writer, 'writes', read.array)) &&
      !isl.set_is_disjoint(
        elementsOf(writer.relation('writes', read.array.name)!),
        elementsOf(read.relation),
      );
    known.set(writer, overlap);
  }
  return overlap;
}

interface Candidate {
  readonly writer: Statement;
  /** How many loops it shares with the reader. */
  readonly depth: number;
  /** Whether it comes first in an iteration of those loops. */
  readonly isEarlier: boolean;
}

/** Those that share more loops with the reader come first; among them, backwards from the reader. */
function byNearness(model: Model, reader: Statement, array: string): Candidate[] {
  const position = model.positionOf(reader);
  return model
    .writersOf(array)
    .map((writer) => ({
      writer,
      depth: sharedDepth(writer, reader),
      isEarlier: model.positionOf(writer) < position,
    }))
    .filter(({ depth, isEarlier, writer }) => depth > 0 || isEarlier || writer === reader)
    .reverse()
    .sort((a, b) => b.depth - a.depth || Number(b.isEarlier) - Number(a.isEarlier));
}

/** Whether the two take turns in a loop that the reader is not in, so that neither is the nearer. */
const interleave = (a: Candidate, b: Candidate | undefined): boolean =>
  !!b && sharedDepth(a.writer, b.writer) > a.depth;

/** `before` is returned if it still holds: it is the answer for an earlier version of the model. */
export function nearestWriters(
  model: Model,
  reader: Statement,
  read: Access,
  before?: NearestWriters,
): NearestWriters {
  const { name } = read.array;
  const candidates = byNearness(model, reader, name);
  /** The next writer that matters, from `start` on, or the end. */
  const nextFrom = (start: number): number => {
    while (start < candidates.length && !writesWhatIsRead(candidates[start].writer, read)) start++;
    return start;
  };
  if (before) {
    let at = -1;
    const same = before.writers.every(
      (writer) => candidates[(at = nextFrom(at + 1))]?.writer === writer,
    );
    const next = same ? candidates[nextFrom(at + 1)] : undefined;
    if (same && (!next || (before.hideTheRest && !interleave(candidates[at], next)))) return before;
  }
  const writers: Statement[] = [];
  let open = candidates.length > FEW_WRITERS ? read.relation : undefined;
  for (let at = nextFrom(0); at < candidates.length;) {
    const group: Candidate[] = [];
    do {
      group.push(candidates[at]);
      at = nextFrom(at + 1);
    } while (interleave(group[0], candidates[at]));
    writers.push(...group.map(({ writer }) => writer));
    if (!open || !group[0].isEarlier) continue;
    open = unwritten(open, reader, group, name);
    if (isl.map_is_empty(open)) return { writers, hideTheRest: true };
    if (isl.set_n_basic_set(isl.map_wrap(open)) > MOST_PARTS) open = undefined;
  }
  return { writers, hideTheRest: false };
}

/** The reads of `open` whose element the group does not surely write earlier in the same iteration. */
function unwritten(
  open: IslMap,
  reader: Statement,
  group: readonly Candidate[],
  array: string,
): IslMap {
  const sure = group.flatMap(({ writer, depth }) => {
    const written = writer.kills.get(array);
    return written ? { writer, depth, written } : [];
  });
  if (!sure.length) return open;
  if (sure[0].depth)
    return sure.reduce(
      (rest, { writer, depth, written }) =>
        isl.map_subtract(rest, isl.map_apply_range(simultaneous(reader, writer, depth), written)),
      open,
    );
  const elements = unionOfSets(sure.map(({ written }) => elementsOf(written)));
  return isl.set_is_subset(elementsOf(open), elements)
    ? isl.map_empty(isl.map_get_space(open))
    : isl.map_subtract_range(open, elements);
}
