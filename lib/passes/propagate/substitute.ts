// Non-recursive propagation: a read is replaced by the right-hand side that produced its value.
import type { Flow } from '../../analysis/dataflow.js';
import { accessesTo, mayMeet } from '../../analysis/nearest-writers.js';
import type { Element, Expr } from '../../ir/expr.js';
import { isStream } from '../../ir/kernel.js';
import { simplifyBody } from '../../ir/simplify.js';
import { eagerElementsIn, mapElements, sameExpr, substitute } from '../../ir/walk.js';
import { isl, type IslMap } from '../../isl/index.js';
import { Frame } from '../../model/frame.js';
import type { Model } from '../../model/model.js';
import { type Case, casesOf, selectAmong } from '../../model/piecewise.js';
import { precedes, sharedDepth } from '../../model/schedule.js';
import type { Statement } from '../../model/statement.js';
import { tidy } from '../../model/tidy.js';

/** A read, and for some of its instances the instance of the writer whose value it gets. */
export interface Use {
  readonly flow: Flow;
  readonly instances: IslMap;
}

export function canBePropagated(writer: Statement): boolean {
  return !!writer.assignment && !writer.writes.some((access) => isStream(access.array));
}

/** Whether all instances of the read get their value from the writer in the same iteration. */
function isStraight(writer: Statement, { flow, instances }: Use): boolean {
  const { reader, sources, withinIteration } = flow;
  const isWhole = sources.length === 1 && sources[0].instances === instances;
  return !!withinIteration && isWhole && writer.nest.length > 0 && writer.runsBeside(reader);
}

/** In straight code, whether the text shows an assignment to an operand before the reader's turn. */
function plainlyOverwrites(model: Model, writer: Statement, reader: Statement): boolean {
  const operands = eagerElementsIn(writer.assignment!.value);
  const overwrites = (other: Statement): boolean =>
    other.runsBeside(writer) &&
    operands.some((operand) => other.assignment && sameExpr(other.assignment.target, operand));
  return model.statements
    .slice(model.positionOf(writer), model.positionOf(reader))
    .some(overwrites);
}

/** Drops the instances at which an operand of the writer no longer holds what the writer saw; unless `partly`, all if there is one. */
export function whereOperandsSurvive(
  model: Model,
  writer: Statement,
  use: Use,
  partly = true,
): IslMap {
  const { reader } = use.flow;
  const nowhere = (): IslMap => isl.map_empty(isl.map_get_space(use.instances));
  if (isStraight(writer, use) && plainlyOverwrites(model, writer, reader)) return nowhere();
  const depth = use.flow.withinIteration ? sharedDepth(writer, reader) : 0;
  // The value lives within one iteration of `depth` loops, and there `a` is over before `b` starts.
  const isOverBefore = (a: Statement, b: Statement): boolean =>
    model.positionOf(a) < model.positionOf(b) && sharedDepth(a, b) <= depth;
  let safe = use.instances;
  for (const name of new Set(writer.reads.map((access) => access.array.name))) {
    const array = model.declarations.array(name);
    for (const other of model.writersOf(name)) {
      if (isOverBefore(other, writer) || isOverBefore(reader, other)) continue;
      if (!mayMeet(accessesTo(writer, 'reads', array), accessesTo(other, 'writes', array)))
        continue;
      const written = isl.map_reverse(other.relation('writes', name)!);
      const sameElement = isl.map_apply_range(writer.relation('reads', name)!, written);
      if (isl.map_is_empty(sameElement)) continue;
      const overwrites = isl.map_intersect(sameElement, precedes(model, writer, other, true));
      // An assignment reads before it writes; other statements may do it the other way round.
      const inTime = isl.map_reverse(precedes(model, other, reader, !reader.assignment));
      const spoilt = isl.map_intersect(isl.map_apply_range(safe, overwrites), inTime);
      if (isl.map_is_empty(spoilt)) continue;
      if (!partly) return nowhere();
      safe = isl.map_subtract_domain(safe, isl.map_domain(spoilt));
    }
  }
  return safe;
}

/** Whether the writer runs for given values of its iterators. */
function domainTest({ frame, iterators, domain }: Statement): Expr {
  return new Frame(frame.symbols, iterators, frame.universe).toCondition(domain);
}

function replacement(writer: Statement, { flow, instances }: Use): Expr {
  if (isStraight(writer, { flow, instances })) return writer.assignment!.value;
  const { reader, access } = flow;
  const rest = isl.set_subtract(isl.map_domain(access.relation), isl.map_domain(instances));
  const partial = !isl.set_is_empty(rest);
  const cases: Case[] = casesOf(reader.frame, instances).map(({ where, value }) => {
    const iterators = new Map(writer.iterators.map(({ name }, k) => [name, value[k]]));
    const hint = partial ? substitute(domainTest(writer), iterators) : undefined;
    return { where, value: substitute(writer.assignment!.value, iterators), hint };
  });
  if (partial) cases.push({ where: isl.set_coalesce(rest), value: access.node });
  return selectAmong(reader.frame, cases);
}

/** For each statement that has some of the uses, its version with the writer's value in their place. */
export function substituted(writer: Statement, uses: readonly Use[]): Map<Statement, Statement> {
  const values = new Map<Element, Expr>(
    uses.map((use) => [use.flow.access.node, replacement(writer, use)]),
  );
  const rewritten = new Map<Statement, Statement>();
  for (const reader of new Set(uses.map((use) => use.flow.reader))) {
    const body = mapElements([reader.body], (node, original) => values.get(original) ?? node);
    const tidied = tidy(simplifyBody(body), reader.frame);
    // A condition that became constant can leave several statements, or none, in place of one.
    rewritten.set(reader, reader.with({ body: tidied.length === 1 ? tidied[0] : body[0] }));
  }
  return rewritten;
}
