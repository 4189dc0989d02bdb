// A small array in a struct that is only ever subscripted by constants is so many separate things:
// `t->dims[2]` can be a size, and `picture->plane[1]` an array with rows of its own.
import { integer } from '../../ir/build.js';
import type { Element } from '../../ir/expr.js';
import { isFloat } from '../../ir/types.js';
import { accessesIn, elementsIn, mapElements, statementsIn } from '../../ir/walk.js';
import { isZero, type Storage, wishOf } from '../lower/places.js';
import type { Draft } from './draft.js';

/** The arrays and scalars whose values reach a loop's bounds or a subscript. */
export function shapingNames({ body }: Draft): Set<string> {
  const all = statementsIn(body);
  const bounds = all.flatMap((stmt) => (stmt.kind === 'loop' ? [stmt.start, stmt.end] : []));
  const subscripts = accessesIn(body).flatMap(({ indices }) => indices);
  const names = new Set([...bounds, ...subscripts].flatMap(elementsIn).map(({ array }) => array));
  for (let known = 0; known < names.size;) {
    known = names.size;
    for (const stmt of all) {
      if (stmt.kind !== 'assign' || stmt.target.indices.length) continue;
      if (!names.has(stmt.target.array)) continue;
      for (const { array } of elementsIn(stmt.value)) names.add(array);
    }
  }
  return names;
}

/** The position among the steps of a field's array, if that gives the first subscript. */
function tableStep(
  { steps, lifetime, type, written, name }: Storage,
  shaping: Set<string>,
): number {
  const at = steps.findIndex((step) => step.kind === 'subscript' && step.dimensions);
  const [before, step, after] = [steps[at - 1], steps[at], steps[at + 1]];
  const isGiven = lifetime === 'parameter' || lifetime === 'global';
  if (!isGiven || before?.kind !== 'field' || step.kind !== 'subscript') return -1;
  const holdsSizes = !after && !written && !isFloat(type) && shaping.has(name);
  const holdsPointers = after?.kind === 'subscript' && after.indirect;
  return holdsSizes || holdsPointers ? at : -1;
}

/** `propagate` is called first if there is any such array, to bring out the constants. */
export function separateFields(draft: Draft, propagate: () => void): void {
  const shaping = shapingNames(draft);
  const tables = [...draft.storages.values()].filter((each) => tableStep(each, shaping) >= 0);
  if (!tables.length) return;
  propagate();
  const accesses = accessesIn(draft.body);
  const split = new Map<string, Storage>();
  for (const table of tables) {
    const own = accesses.filter(({ array }) => array === table.name);
    if (!own.length || own.some(({ indices }) => indices[0].kind !== 'constant')) continue;
    split.set(table.name, table);
    draft.storages.delete(table.name);
  }
  draft.body = mapElements(draft.body, (node): Element => {
    const [table, [index, ...indices]] = [split.get(node.array), node.indices];
    if (!table || index.kind !== 'constant') return node;
    const name = `${wishOf(table.name)}_${index.value}#${table.name}`;
    const at = tableStep(table, shaping);
    const step = { ...table.steps[at], dimensions: 0, origin: integer(-index.value) };
    const steps = table.steps.with(at, step);
    draft.storages.set(name, { ...table, name, steps, extents: table.extents.slice(1) });
    return { ...node, array: name, indices };
  });
}

const wayOf = ({ steps }: Storage): string =>
  steps.map((step) => (step.kind === 'field' ? `.${step.name}` : '[]')).join('');

/**
 * What a pointer that may be null leads to stays an array, if only of one element: as a scalar it
 * could be read ahead of the test. Where it leads to sizes, the kernel needs it instead; this gives
 * the names of those tests.
 */
export function keepOptionalPointers(draft: Draft): string[] {
  const all = [...draft.storages.values()];
  const tests = all.filter(({ isTest }) => isTest);
  if (!tests.length) return [];
  const [accesses, shaping] = [accessesIn(draft.body), shapingNames(draft)];
  const isLone = ({ name }: Storage, k: number): boolean =>
    accesses.every(({ array, indices }) => array !== name || isZero(indices[k]));
  const needed: string[] = [];
  for (const test of tests.toSorted((a, b) => a.steps.length - b.steps.length)) {
    const k = test.extents.length;
    const behind = all.filter(
      (each) =>
        each.object === test.object &&
        wayOf(each).startsWith(`${wayOf(test)}[]`) &&
        isLone(each, k),
    );
    const isSize = !test.written && test.extents.every((extent, at) => !extent && isLone(test, at));
    const isField = ({ steps }: Storage): boolean => steps[test.steps.length + 1]?.kind === 'field';
    const hasSizes = behind.some(
      (each) => !each.written && !isFloat(each.type) && (isField(each) || shaping.has(each.name)),
    );
    if (draft.requirements && isSize && hasSizes) needed.push(test.name);
    else
      for (const each of behind) each.extents = each.extents.with(k, each.extents[k] ?? integer(1));
  }
  return needed;
}
