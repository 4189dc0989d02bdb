// The chosen function as a whole: its parameters, its result and its body.
import { assign, constant, element } from '../../ir/build.js';
import type { Stmt } from '../../ir/stmt.js';
import { mapElements, mapStmts } from '../../ir/walk.js';
import { markWritten } from '../keep/shadows.js';
import { refuse } from '../refuse.js';
import type { Node } from '../syntax/parse.js';
import type { Item } from '../syntax/unit.js';
import { withSelects } from './alternatives.js';
import { lowerBody, signatureOf } from './calls.js';
import type { Context } from './context.js';
import { typeOf } from './declarators.js';
import { copyInto } from './initialisers.js';
import { type Place, type Storage, wishOf } from './places.js';
import { isIndexable } from './types.js';

/** Gives the caller's object; the name stands for a variable that points to it. */
function declareParameter(cx: Context, node: Node): Place {
  const { name, type, isReference } = typeOf(cx, node);
  const isPinned = !isIndexable(type) && cx.keeper.pinsParameter(node, type.kind === 'struct');
  if (isReference || isPinned) cx.references.add(cx.objects);
  const place = cx.allocate({ name, type, lifetime: 'parameter' });
  if (place.kind !== 'array' || isReference) cx.scope.names.set(name, place);
  else {
    const pointer = { kind: 'pointer', of: place.type.of } as const;
    const variable = cx.allocate({ name, type: pointer, lifetime: 'automatic' });
    copyInto(cx, variable, place);
    cx.scope.names.set(name, variable);
  }
  return place;
}

/** An argument that the body ignores is an argument all the same. */
function mention(cx: Context, place: Place): void {
  const object = place.kind === 'array' && place.aims[0].base!.object;
  if ([...cx.storages.values()].some((each) => each.object === object && !each.isTest)) return;
  let part = place;
  while (part.kind === 'array' && !('name' in part.type.of)) part = part.at(constant('i32', 0));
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

export function lowerFunction(cx: Context, item: Item): Stmt[] {
  const { name, type, parameters } = signatureOf(cx, item);
  if (type.kind === 'struct') {
    refuse(item, `${name} returns a struct`, 'Let it fill a struct that the caller points to.');
  }
  if (type.kind === 'pointer') {
    refuse(item, `${name} returns a pointer`, 'Let it fill an array that the caller passes.');
  }
  cx.inBlock(() => {
    const places = parameters.flatMap((parameter) => {
      cx.location = parameter.location;
      return cx.keeper.parameter(parameter, () => declareParameter(cx, parameter)) ?? [];
    });
    cx.location = item.location;
    const returns = type.kind !== 'void';
    lowerBody(
      cx,
      item,
      returns ? cx.allocate({ name: 'result', type, lifetime: 'result' }) : undefined,
    );
    for (const place of places) mention(cx, place);
  });
  markWritten(cx, cx.keeper);
  return settleConstants(cx, copyAssignedParameters(cx, withSelects(cx.statements)));
}
