// Gives each iteration its own cells of a private temporary, so that its loop can be distributed.
import type { ArrayDecl } from '../ir/kernel.js';
import { NameSupply } from '../ir/names.js';
import { mapElements, someExpr } from '../ir/walk.js';
import { Dim, isl, unionOfSets } from '../isl/index.js';
import { Frame } from '../model/frame.js';
import type { Model } from '../model/model.js';
import type { ScheduledLoop } from '../model/statement.js';
import { at, compactLayout } from '../passes/storage.js';
import type { Region } from './region.js';

/** Declares a new array with a dimension for the outermost loop; undefined if no size bounds that. */
export function expandedAlong(
  region: Region,
  model: Model,
  loop: ScheduledLoop,
  array: ArrayDecl,
): Model | undefined {
  const { symbols } = model.root;
  const users = [...model.writersOf(array.name), ...model.readersOf(array.name)];
  const here = unionOfSets(
    users.map(({ frame }) => isl.map_range(frame.mapTo([frame.iterators[0]]).map)),
  );
  // An extent may not use the iterators around the region.
  const values = symbols.exprs.reduce(
    (set, expr, k) => {
      const isLocal = someExpr(expr, (node) => node.kind === 'variable' && !region.isGlobal(node));
      return isLocal ? isl.set_eliminate(set, Dim.param, k, 1) : set;
    },
    isl.set_align_params(here, isl.set_get_space(symbols.universe)),
  );
  if (!isl.set_is_bounded(values)) return undefined;

  const layout = compactLayout(
    new Frame(symbols, [], isl.set_from_params(symbols.universe)),
    values,
  );
  const names = NameSupply.avoiding({ ...region.kernel, arrays: model.declarations.all });
  const name = names.fresh(`${array.name}_${loop.name}`);
  model.declarations.add({
    ...array,
    name,
    extents: [...layout.extents, ...array.extents],
    origin: undefined,
  });
  return model.with(
    model.statements.map((statement) => {
      const own = at(layout.indices, [statement.iterators[0]]);
      const [body] = mapElements([statement.body], (node) =>
        node.array === array.name
          ? { ...node, array: name, indices: [...own, ...node.indices] }
          : node,
      );
      return statement.with({ body });
    }),
  );
}
