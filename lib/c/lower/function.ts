// The chosen function as a whole: its parameters, its result and its body.
import { assign, constant, element } from '../../ir/build.js';
import type { Stmt } from '../../ir/stmt.js';
import { isFloat } from '../../ir/types.js';
import { evaluatedBy, mapElements, mapStmts, statementsIn, subexpressions } from '../../ir/walk.js';
import { markWritten } from '../keep/shadows.js';
import type { Node } from '../syntax/parse.js';
import type { Item } from '../syntax/unit.js';
import { withSelects } from './alternatives.js';
import { PUNNINGS } from './bits.js';
import { lowerBody, signatureOf } from './calls.js';
import type { Context } from './context.js';
import { copyOf } from './cpp.js';
import { typeOf } from './declarators.js';
import { valued } from './expressions.js';
import { checkBuffers, checkRows } from './given-rows.js';
import { copyInto } from './initialisers.js';
import { isMarker } from './markers.js';
import { type Place, type Storage, wishOf, ZERO } from './places.js';
import { isIndexable, type ScalarType } from './types.js';

function declareParameter(cx: Context, node: Node): [string, Place] {
  const { name, type, isReference } = typeOf(cx, node);
  const isPinned = !isIndexable(type) && cx.keeper.pinsParameter(node, type.kind === 'struct');
  if (isReference || isPinned) cx.references.add(cx.objects);
  const place = cx.allocate({ name, type, lifetime: 'parameter' });
  cx.scope.names.set(name, place);
  cx.given.roots.set(name, place);
  return [name, place];
}

/** The name of an array or a pointer stands for a variable that starts at the caller's array. */
function makeMovable(cx: Context, name: string, place: Place): void {
  if (place.kind !== 'array' || cx.references.has(place.aims[0].base!.object)) return;
  const type = { kind: 'pointer', of: place.type.of } as const;
  const variable = cx.allocate({ name, type, lifetime: 'automatic' });
  copyInto(cx, variable, cx.given.seen(place));
  cx.scope.names.set(name, variable);
}

/** An argument that the body ignores is an argument all the same. */
function mention(cx: Context, place: Place): void {
  const object = place.kind === 'array' && place.aims[0].base!.object;
  if ([...cx.storages.values()].some((each) => each.object === object && !each.isTest)) return;
  let part = place;
  while (part.kind === 'array' && !part.slot && !('name' in part.type.of))
    part = part.at(constant('i32', 0));
}

/** A by-value parameter that the body assigns gets a local copy. */
function copyAssignedParameters(cx: Context, body: readonly Stmt[]): Stmt[] {
  const assigned = [...cx.storages.values()].filter(
    ({ lifetime, extents, written, object }) =>
      lifetime === 'parameter' && written && !extents.length && !cx.references.has(object),
  );
  const copies = new Map(assigned.map((s) => [s.name, cx.temporary(wishOf(s.name), s.type)]));
  for (const storage of assigned) storage.written = false;
  return [
    ...assigned.map((storage) => assign(copies.get(storage.name)!, element(storage), storage)),
    ...mapElements(body, (node) => copies.get(node.array) ?? node),
  ];
}

/** What only its initialiser writes is constant. */
function settleConstants(cx: Context, body: readonly Stmt[]): Stmt[] {
  const storageOf = (name: string): Storage => cx.storages.get(name)!;
  const isFixed = ({ lifetime, values, written }: Storage): boolean =>
    !written && (lifetime === 'static' || (lifetime === 'automatic' && !!values));
  const kept = mapStmts(body, (stmt) =>
    stmt.kind === 'assign' && isFixed(storageOf(stmt.target.array)) ? [] : stmt,
  );
  return mapElements(kept, (node) => {
    const storage = storageOf(node.array);
    if (!isFixed(storage) || (storage.values && node.indices.length)) return node;
    return constant(node.type, storage.values?.[0] ?? 0);
  });
}

/** Several statuses go through a variable, so that they can become one choice instead of a statement each. */
function lowerWithResult(cx: Context, item: Item, type: ScalarType): void {
  const result = cx.allocate({ name: 'result', type, lifetime: 'result' });
  const returns = item.tokens.filter(({ text }) => text === 'return').length;
  if (returns < 2 || isFloat(type.element)) return lowerBody(cx, item, result);
  const status = copyOf(cx, 'status', valued(ZERO), type);
  lowerBody(cx, item, status);
  copyInto(cx, result, status);
}

export function lowerFunction(cx: Context, item: Item): Stmt[] {
  const { type, parameters } = signatureOf(cx, item);
  cx.inBlock(() => {
    const declared = parameters.flatMap((parameter) => {
      cx.location = parameter.location;
      const entry = cx.keeper.parameter(parameter, () => declareParameter(cx, parameter));
      return entry ? [entry] : [];
    });
    cx.location = item.location;
    for (const [name, place] of declared) makeMovable(cx, name, place);
    cx.returnsOther = type.kind !== 'scalar' && type.kind !== 'void';
    if (type.kind === 'scalar') lowerWithResult(cx, item, type);
    else lowerBody(cx, item);
    cx.given.close();
    for (const [name, place] of declared)
      if (!cx.keeper.plan.pointers.within.has(name)) mention(cx, place);
  });
  markWritten(cx, cx.keeper);
  const body = withSelects(checkRows(cx, [...cx.given.opening, ...cx.statements]));
  checkBuffers(cx, body);
  const calls = statementsIn(body)
    .flatMap(evaluatedBy)
    .flatMap((root) => subexpressions(root));
  for (const external of PUNNINGS) {
    if (calls.some((node) => isMarker(node, external.name)))
      cx.externals.set(external.name, external);
  }
  return settleConstants(cx, copyAssignedParameters(cx, body));
}
