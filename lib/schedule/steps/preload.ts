// A load under a condition on data becomes a gather or a masked load, or stops vectorisation. One
// that would be safe whatever the data is made ahead of the condition.
//
//   y[i] = c[i] ? a[i] : 0      →      value = a[i];  y[i] = c[i] ? value : 0
import { Dataflow } from '../../analysis/dataflow.js';
import { assign, element } from '../../ir/build.js';
import type { Element } from '../../ir/expr.js';
import type { ArrayDecl } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import { exprKey, mapElements, usesVariable } from '../../ir/walk.js';
import { isl, unionOfSets } from '../../isl/index.js';
import type { Access } from '../../model/accesses.js';
import type { Model } from '../../model/model.js';
import type { Statement } from '../../model/statement.js';
import type { Journal } from '../../passes/model-pass.js';
import { loopsIn } from '../../analysis/trips.js';

const MOST_LOADS = 12;

/** Whether every instance of `load`, which is to run just before `user`, finds a value. */
function isSafe(model: Model, load: Statement, user: Statement): boolean {
  const [read] = load.reads;
  const { array, relation } = read;
  if (!isl.set_is_subset(isl.map_range(relation), model.declarations.elements(array))) return false;
  if (array.role === 'temp')
    return isl.map_is_empty(
      new Dataflow().flow(model.replace(user, [load, user]), load, read).fromEntry,
    );
  if (!model.kernel.cInterface || array.role === 'table') return true;
  // A C caller vouches only for what the function is sure to touch.
  const sure = model.statements
    .flatMap(({ reads, writes }) => [...reads, ...writes])
    .filter((access) => access.array === array && access.certain)
    .map((access) => isl.map_range(access.relation));
  return sure.length > 0 && isl.set_is_subset(isl.map_range(relation), unionOfSets(sure));
}

function conditionalLoads(statement: Statement): Access[] {
  const { reads, iterators, body } = statement;
  if (!iterators.length || loopsIn([body]).length) return [];
  const sure = new Set(reads.filter(({ certain }) => certain).map(({ node }) => exprKey(node)));
  const wanted = reads.filter(
    ({ array, node, exact }) =>
      exact &&
      !sure.has(exprKey(node)) &&
      usesVariable(node, iterators.at(-1)!.name) &&
      !statement.relation('writes', array.name),
  );
  const distinct = [...new Map(wanted.map((read) => [exprKey(read.node), read])).values()];
  return distinct.length <= MOST_LOADS ? distinct : [];
}

/** The model must still have the schedule that it was extracted with. */
export function preload(model: Model, journal: Journal): Model {
  const names = NameSupply.avoiding(model.kernel);
  const statements = model.statements.flatMap((statement) => {
    const scalars = new Map<string, Element>();
    const loads = conditionalLoads(statement).flatMap(({ array, node }) => {
      const scalar: ArrayDecl = {
        name: names.fresh(`${array.name}_value`),
        type: array.type,
        role: 'temp',
        extents: [],
      };
      model.declarations.add(scalar);
      const load = statement.fork({
        body: assign(element(scalar), node, { location: statement.location }),
      });
      if (!isSafe(model, load, statement)) return [];
      scalars.set(exprKey(node), element(scalar));
      return load;
    });
    if (!loads.length) return statement;
    journal.did(statement, 'loads its operands whatever the condition');
    const [body] = mapElements(
      [statement.body],
      (node, original) => scalars.get(exprKey(original)) ?? node,
    );
    return [...loads, statement.with({ body })];
  });
  return statements.length > model.statements.length ? model.with(statements) : model;
}
