// Line buffers and windows are often shifted before they are full. C lets the unset values travel as
// long as none is used; a kernel does not, so those arrays start as zeros.
import { Dataflow, type Flow } from '../../analysis/dataflow.js';
import { assign, element, forLoop, integer, variable } from '../../ir/build.js';
import type { ArrayDecl, Kernel } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import type { Stmt } from '../../ir/stmt.js';
import { usageOf } from '../../ir/usage.js';
import { readsIn, statementsIn, writesIn } from '../../ir/walk.js';
import { attempt, isl, type IslSet, unionOfSets } from '../../isl/index.js';
import { extract } from '../../model/extract.js';
import type { Model } from '../../model/model.js';
import type { Statement } from '../../model/statement.js';

const BUDGET = 6_000_000;
const MOST_WRITERS = 48;
/** How many copies an unset value is followed through. */
const MOST_ROUNDS = 12;

/** The temporaries that some loop both reads and writes, scalars only if their text lets that be early. */
function carriedArrays({ arrays, body }: Kernel): ArrayDecl[] {
  const carried = new Set(
    statementsIn(body).flatMap((stmt) => {
      if (stmt.kind !== 'loop') return [];
      const read = new Set(readsIn([stmt]).map(({ array }) => array));
      return writesIn([stmt]).flatMap(({ array }) => (read.has(array) ? array : []));
    }),
  );
  const { exposed } = usageOf(body);
  return arrays.filter(
    ({ name, role, extents }) =>
      role === 'temp' && carried.has(name) && (extents.length > 0 || exposed.has(name)),
  );
}

/** The instances that surely read an element that nothing has written. */
function unsetReads({ access, reader, fromEntry, sources }: Flow): IslSet | undefined {
  if (!access.certain || !reader.assignment) return undefined;
  const fed = sources.map(({ instances }) => isl.map_domain(instances));
  const unset = fed.reduce((left, set) => isl.set_subtract(left, set), isl.map_domain(fromEntry));
  return isl.set_is_empty(unset) ? undefined : unset;
}

/** Whether a value from those instances surely goes on to the caller. */
function reachesResult(model: Model, dataflow: Dataflow, start: Map<Statement, IslSet>): boolean {
  let front = start;
  for (let round = 0; round < MOST_ROUNDS && front.size; round++) {
    const next = new Map<Statement, IslSet>();
    for (const [writer, instances] of front) {
      for (const { array } of writer.assignment ? writer.writes : []) {
        for (const { reader, access, sources, exact } of dataflow.usesOf(model, array)) {
          const source = exact && access.certain && sources.find((each) => each.writer === writer);
          const hit =
            source && isl.map_domain(isl.map_intersect_range(source.instances, instances));
          if (!hit || isl.set_is_empty(hit)) continue;
          if (!model.statements.includes(reader)) return true;
          next.set(reader, unionOfSets([hit, next.get(reader) ?? hit]));
        }
      }
    }
    front = next;
  }
  return false;
}

function cleared(array: ArrayDecl, names: NameSupply): Stmt {
  const iterators = array.extents.map((extent, k) =>
    variable(names.fresh('ijk'[k] ?? 'i'), extent.type === 'i32' ? 'i32' : 'i64'),
  );
  return iterators.reduceRight<Stmt>(
    (inner, iterator, k) => forLoop(iterator, integer(0), array.extents[k], [inner], array),
    assign(element(array, iterators), integer(0), array),
  );
}

/** An array whose unset values reach a result is left for `checkKernel` to refuse. */
export function primeBuffers(kernel: Kernel): Kernel {
  const candidates = carriedArrays(kernel);
  const model = candidates.length ? attempt(BUDGET, () => extract(kernel)) : undefined;
  if (!model) return kernel;
  const dataflow = new Dataflow();
  const unprimed = candidates.filter((array) => {
    if (model.writersOf(array.name).length > MOST_WRITERS) return false;
    const start = new Map<Statement, IslSet>();
    for (const flow of attempt(BUDGET, () => dataflow.flowsOf(model, array)) ?? []) {
      const unset = unsetReads(flow);
      if (unset) start.set(flow.reader, unionOfSets([unset, start.get(flow.reader) ?? unset]));
    }
    return start.size > 0 && !attempt(BUDGET, () => reachesResult(model, dataflow, start));
  });
  const fills = unprimed.map((array) => cleared(array, NameSupply.avoiding(kernel)));
  return fills.length ? { ...kernel, body: [...fills, ...kernel.body] } : kernel;
}
