// The outputs whose earlier contents make no difference, and so need not be copied to the kernel.
import type { ArrayDecl, Kernel } from '../ir/kernel.js';
import { usageOfStmt } from '../ir/usage.js';
import { mapStmts } from '../ir/walk.js';
import { isl, unionOfSets } from '../isl/index.js';
import { extract } from '../model/extract.js';
import { Dataflow } from './dataflow.js';
import { proves } from './place.js';

function isOverwritten(kernel: Kernel, array: ArrayDecl): boolean {
  const body = mapStmts(kernel.body, (stmt) =>
    usageOfStmt(stmt).mentioned.has(array.name) ? stmt : [],
  );
  const model = extract({ ...kernel, body });
  const written = model.statements
    .flatMap(({ kills }) => kills.get(array.name) ?? [])
    .map((map) => isl.map_range(map));
  return (
    written.length > 0 &&
    isl.set_is_subset(model.declarations.elements(array), unionOfSets(written)) &&
    new Dataflow().flowsOf(model, array).every(({ fromEntry }) => isl.map_is_empty(fromEntry))
  );
}

export function overwrittenOutputs(kernel: Kernel): Set<string> {
  const outputs = kernel.arrays.filter(
    ({ role, extents }) => (role === 'output' || role === 'inout') && extents.length,
  );
  return new Set(
    outputs.filter((array) => proves(() => isOverwritten(kernel, array))).map(({ name }) => name),
  );
}
