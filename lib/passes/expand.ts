// The part of single assignment that fusion needs, at no cost in conditions: unrelated uses of a
// temporary get separate arrays, and one that is private to an iteration gets a copy for each.
import { Partition } from '../analysis/components.js';
import { Dataflow, type Flow } from '../analysis/dataflow.js';
import type { Element } from '../ir/expr.js';
import type { ArrayDecl, Kernel } from '../ir/kernel.js';
import { NameSupply } from '../ir/names.js';
import type { PassResult } from '../ir/pass.js';
import { mapElements } from '../ir/walk.js';
import { attempt, Dim, isl, type IslMap, type IslSet, unionOfMaps } from '../isl/index.js';
import type { Model } from '../model/model.js';
import { sharedDepth, simultaneous } from '../model/schedule.js';
import type { Statement } from '../model/statement.js';
import { type Journal, modelPass } from './model-pass.js';
import { at, compactLayout, coordinates, type Layout, originThrough } from './storage.js';

const BUDGET_PER_ARRAY = 3_000_000;
/** More scalars than this, in all and in one loop, mark code that was unrolled by hand. */
const MOST_SCALARS = { all: 64, inLoop: 16 };

/** Writers and the reads of their values, which touch no other writer's. */
interface Web {
  readonly writers: readonly Statement[];
  readonly flows: readonly Flow[];
}

function websOf(model: Model, array: ArrayDecl): Web[] {
  const flows = new Dataflow().flowsOf(model, array);
  const writers = model.writersOf(array.name);
  const partition = new Partition<Statement | Flow>();
  for (const flow of flows) {
    for (const { writer } of flow.sources) partition.join(writer, flow);
    const mayReadItself = !flow.reader.assignment && writers.includes(flow.reader);
    if (mayReadItself) partition.join(flow.reader, flow);
    else if (!flow.sources.length) partition.join(writers[0], flow);
  }
  return partition.groups(writers).map((group) => ({
    writers: group as Statement[],
    flows: flows.filter((flow) => partition.find(flow) === partition.find(group[0])),
  }));
}

/** How many outer loops have no iteration that hands a value of the web to another. */
function privateDepth({ writers, flows }: Web): number {
  const users = [...writers, ...flows.map((flow) => flow.reader)];
  let depth = Math.min(...users.map((user) => sharedDepth(user, writers[0])));
  for (const { reader, sources } of flows) {
    for (const { writer, instances } of sources) {
      while (depth > 0 && !isl.map_is_subset(instances, simultaneous(reader, writer, depth)))
        depth--;
    }
  }
  return depth;
}

/** The pairs of outer iteration and element that the web writes, if some element is in two. */
function versionsOf(web: Web, array: ArrayDecl, depth: number): IslSet | undefined {
  const written = unionOfMaps(
    web.writers.map((writer) =>
      isl.map_apply_domain(writer.relation('writes', array.name)!, outerIterations(writer, depth)),
    ),
  );
  if (isl.map_is_injective(written)) return undefined;
  const versions = isl.set_flatten(isl.map_wrap(isl.map_reset_tuple_id(written, Dim.out)));
  return isl.set_is_bounded(versions) ? versions : undefined;
}

function outerIterations(statement: Statement, depth: number): IslMap {
  return statement.frame.mapTo(statement.iterators.slice(0, depth)).map;
}

function expandArray(model: Model, array: ArrayDecl, names: NameSupply): Model {
  const webs = websOf(model, array);
  const moves = new Map<Element, (node: Element) => Element>();
  const touched = new Set<Statement>();
  const created: ArrayDecl[] = [];
  for (const web of webs) {
    const reach = privateDepth(web);
    const versions = reach ? versionsOf(web, array, reach) : undefined;
    if (!versions && webs.length === 1) return model;
    const depth = versions ? reach : 0;
    const own = coordinates(depth + array.extents.length).slice(depth);
    const before = array.origin
      ? { ...array.origin, indices: at(array.origin.indices, own) }
      : { array, indices: own };
    const layout: Layout = versions
      ? compactLayout(model.root, versions)
      : { extents: array.extents, indices: own };
    const origin = versions ? originThrough(model.root, versions, layout, before) : before;
    const name = names.fresh(array.name);
    created.push({ ...array, name, extents: layout.extents, origin });
    const accesses = [
      ...web.writers.flatMap((user) => user.writes.map((access) => ({ user, access }))),
      ...web.flows.map(({ reader, access }) => ({ user: reader, access })),
    ];
    for (const { user, access } of accesses.filter((use) => use.access.array.name === array.name)) {
      const outer = user.iterators.slice(0, depth);
      touched.add(user);
      moves.set(access.node, (node) => ({
        ...node,
        array: name,
        indices: at(layout.indices, [...outer, ...node.indices]),
      }));
    }
  }
  for (const declaration of created) model.declarations.add(declaration);
  const moved = (statement: Statement): Statement => {
    const [body] = mapElements([statement.body], (node, old) => moves.get(old)?.(node) ?? node);
    return statement.with({ body });
  };
  return model.with(model.statements.map((s) => (touched.has(s) ? moved(s) : s)));
}

/** Expanded, each would make its statement a nest of its own, and fusion is cubic in the nests. */
function scalarsOfUnrolledBodies(model: Model): Set<ArrayDecl> {
  const byLoop = new Map<unknown, Set<ArrayDecl>>();
  for (const { assignment, nest } of model.statements) {
    const [array, loop] = [
      assignment && model.declarations.array(assignment.target.array),
      nest.at(-1)?.loop,
    ];
    if (
      array &&
      loop &&
      !array.extents.length &&
      model.writersOf(array.name).every((each) => each.nest.at(-1)?.loop === loop)
    )
      byLoop.set(loop, (byLoop.get(loop) ?? new Set()).add(array));
  }
  const crowded = [...byLoop.values()]
    .filter(({ size }) => size > MOST_SCALARS.inLoop)
    .flatMap((scalars) => [...scalars]);
  return new Set(crowded.length > MOST_SCALARS.all ? crowded : []);
}

/** The model must still have the schedule that it was extracted with. */
function expandModel(source: Model, journal: Journal): Model {
  const names = NameSupply.avoiding({ ...source.kernel, arrays: source.declarations.all });
  const kept = scalarsOfUnrolledBodies(source);
  let model = source;
  for (const array of source.declarations.all) {
    if (array.role !== 'temp' || kept.has(array) || !model.writersOf(array.name).length) continue;
    const before = model;
    model = attempt(BUDGET_PER_ARRAY, () => expandArray(before, array, names)) ?? before;
    if (model !== before) journal.did(array, 'its unrelated values now have cells of their own');
  }
  return model;
}

export function expand<K extends Kernel>(kernel: K): PassResult<K> {
  return modelPass(kernel, expandModel);
}
