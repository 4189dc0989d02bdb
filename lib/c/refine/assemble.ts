// Gives everything its final name and role.
import { variable } from '../../ir/build.js';
import type { CBinding } from '../../ir/c-interface.js';
import type { Expr } from '../../ir/expr.js';
import type { ArrayDecl, Kernel, Role } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import type { Stmt } from '../../ir/stmt.js';
import { mapExpr, mapRoots, readsIn, writesIn } from '../../ir/walk.js';
import { type Storage, wishOf } from '../lower/places.js';
import type { Draft } from './draft.js';

export interface Assembly extends Pick<Kernel, 'params' | 'assumptions' | 'arrays' | 'body'> {
  readonly bindings: readonly CBinding[];
  readonly result?: string;
  readonly returnsEnum: boolean;
  readonly requirements: readonly Expr[];
  /** The final name of each storage. */
  readonly names: ReadonlyMap<string, string>;
}

const asIdentifier = (name: string): string => wishOf(name).replace(/\W/g, '_') || 'unnamed';
const isBound = ({ lifetime }: Storage): boolean =>
  lifetime === 'parameter' || lifetime === 'global';

function roleOf(storage: Storage, isRead: boolean, isWritten: boolean): Role {
  if (storage.lifetime === 'result') return 'output';
  if (isBound(storage)) return !isWritten ? 'input' : isRead ? 'inout' : 'output';
  if (storage.values && !isWritten) return 'table';
  return storage.lifetime === 'static' ? 'state' : 'temp';
}

/** The dimensions that start at a pointer of the caller's, which may be in the middle of its array. */
function pointedInto({ steps }: Storage): number[] {
  let k = 0;
  return steps.flatMap((step) => {
    if (step.kind !== 'subscript' || !step.dimensions) return [];
    k += step.dimensions;
    return step.indirect ? k - step.dimensions : [];
  });
}

/** `reserved` are the C names that a local must not hide. */
export function assemble(draft: Draft, reserved: readonly string[]): Assembly {
  const read = new Set(readsIn(draft.body).map(({ array }) => array));
  const written = new Set(writesIn(draft.body).map(({ array }) => array));
  const storages = [...draft.storages.values()]
    .filter((s) => isBound(s) || s.lifetime === 'result' || read.has(s.name) || written.has(s.name))
    .sort(
      (a, b) =>
        Number(!!a.isTest) - Number(!!b.isTest) ||
        Number(b.lifetime === 'parameter') - Number(a.lifetime === 'parameter') ||
        a.object - b.object,
    );
  const bound = storages.filter(isBound);
  const supply = new NameSupply([...reserved, ...bound.map((storage) => storage.variable)]);
  const names = new Map<string, string>();
  for (const { name, variable: spelt } of bound) {
    const keeps = asIdentifier(name) === spelt && ![...names.values()].includes(spelt);
    names.set(name, keeps ? spelt : supply.fresh(asIdentifier(name)));
  }
  // Iterators are named before local variables, which are most often their C counters.
  const nameIterators = (body: readonly Stmt[], outer: readonly string[]): Stmt[] =>
    body.map((stmt) => {
      if (stmt.kind === 'assign') return stmt;
      if (stmt.kind === 'if') {
        return {
          ...stmt,
          whenTrue: nameIterators(stmt.whenTrue, outer),
          whenFalse: nameIterators(stmt.whenFalse, outer),
        };
      }
      const name =
        names.get(stmt.iterator.name) ??
        new NameSupply(outer).fresh(asIdentifier(stmt.iterator.name));
      names.set(stmt.iterator.name, name);
      return {
        ...stmt,
        iterator: { ...stmt.iterator, name },
        body: nameIterators(stmt.body, [...outer, name]),
      };
    });
  const isNamedEarly = (storage: Storage): boolean =>
    storage.extents.length > 0 && !isBound(storage);
  const early = [...draft.params, ...storages.filter(isNamedEarly)];
  for (const { name } of early)
    if (!names.has(name)) names.set(name, supply.fresh(asIdentifier(name)));
  const taken = [...reserved, ...bound.map((storage) => storage.variable), ...names.values()];
  const loops = nameIterators(draft.body, taken);
  const rest = new NameSupply([...taken, ...names.values()]);
  for (const { name } of storages)
    if (!names.has(name)) names.set(name, rest.fresh(asIdentifier(name)));

  const rename = (root: Expr): Expr =>
    mapExpr(root, (node) => {
      if (node.kind === 'variable') return variable(names.get(node.name)!, node.type);
      return node.kind === 'element' ? { ...node, array: names.get(node.array)! } : node;
    });
  const sizes = new Map(draft.params.map((param) => [param.name, param]));
  const arrays = storages
    .filter(({ name }) => !sizes.has(name))
    .map((storage): ArrayDecl => {
      const role = roleOf(storage, read.has(storage.name), written.has(storage.name));
      const { type, location } = storage;
      const values = role === 'table' || role === 'state' ? storage.values : undefined;
      const openBelow = storage.written ? pointedInto(storage) : [];
      const extents = storage.extents.map((extent) => rename(extent!));
      return {
        name: names.get(storage.name)!,
        type,
        role,
        extents,
        ...(values && { values }),
        ...(openBelow.length > 0 && { openBelow }),
        location,
      };
    });
  const result = storages.find(({ lifetime }) => lifetime === 'result');
  return {
    params: draft.params.map((param) => variable(names.get(param.name)!, param.type)),
    assumptions: draft.assumptions.map(rename),
    requirements: draft.requirements?.map(rename) ?? [],
    arrays,
    body: mapRoots(loops, rename),
    bindings: bound.map(
      ({ name, variable: parameter, steps, type, outgrown, isTest, isDerived, isEnum }) => {
        const convert = isEnum || (sizes.has(name) && sizes.get(name)!.type !== type);
        return {
          name: names.get(name)!,
          parameter,
          steps: steps.map((step) =>
            step.kind === 'subscript' && step.origin
              ? { ...step, origin: rename(step.origin) }
              : step,
          ),
          ...(isEnum && { isEnum }),
          ...(isTest && { isTest }),
          ...(sizes.has(name) && draft.optional?.has(name) && { isOptional: true }),
          ...(isDerived && { isLocal: true }),
          ...(convert && { convert }),
          ...(outgrown && { outgrown }),
        };
      },
    ),
    result: result && names.get(result.name),
    returnsEnum: !!result?.isEnum,
    names,
  };
}
