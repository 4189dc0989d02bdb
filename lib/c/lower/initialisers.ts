// Initialiser lists, and the copying and clearing of whole objects.
import { cast, constant, element, forLoop, integer } from '../../ir/build.js';
import { KernelFault } from '../../ir/errors.js';
import { evaluate as compute } from '../../ir/evaluate.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { IndexType, Value } from '../../ir/types.js';
import { elementsIn, writesIn } from '../../ir/walk.js';
import { refuse } from '../refuse.js';
import type { Node } from '../syntax/parse.js';
import type { Context } from './context.js';
import { constantOf } from './declarators.js';
import { evaluate, type Operand, valued, valueOf } from './expressions.js';
import { isKnown } from './markers.js';
import { type ArrayPlace, type Place, type StructPlace, ZERO } from './places.js';
import { pinned, setPointer, slotOf } from './pointers.js';
import { unionMembers } from './records.js';
import { charactersOf, isText } from './strings.js';
import { type CType, innermost } from './types.js';

const MOST_TABLE_ELEMENTS = 1 << 22;

type Path = readonly (number | string)[];

/** The value that an initialiser gives to one part of an object. */
export interface Entry {
  readonly path: Path;
  readonly operand: Operand;
  /** How many statements had been written when it was evaluated. */
  readonly at?: number;
}

/** The `k`th member of an array or a struct, if it has that many. */
function memberOf(type: CType, k: number): { key: number | string; type: CType } | undefined {
  if (type.kind === 'struct') {
    const field = [...type.fields][k];
    return field && { key: field[0], type: field[1] };
  }
  if (type.kind !== 'array') return undefined;
  const past = type.length?.kind === 'constant' && k >= Number(type.length.value);
  return past ? undefined : { key: k, type: type.of };
}

function designated(cx: Context, type: CType, pair: Node): number[] {
  return pair.all('designator').map((designator) => {
    if (designator.kind === 'subscript_range_designator') {
      refuse(designator, 'ranges in initialisers are not supported', 'List the elements.');
    }
    const [target] = designator.children.length ? designator.children : [designator];
    const k =
      type.kind === 'struct'
        ? [...type.fields.keys()].indexOf(target.first.text)
        : Number(constantOf(cx, target, 'a designator'));
    type = memberOf(type, k)!.type;
    return k;
  });
}

function collect(cx: Context, type: CType, path: Path, node: Node, entries: Entry[]): void {
  if (isText(type, node)) {
    const codes = charactersOf(node).slice(
      0,
      type.length?.kind === 'constant' ? Number(type.length.value) : undefined,
    );
    entries.push(...codes.map((value, k) => ({ path: [...path, k], operand: valued(value) })));
    return;
  }
  if (node.kind !== 'initializer_list') {
    entries.push({ path, operand: evaluate(cx, node), at: cx.statements.length });
    return;
  }
  const members = type.kind === 'struct' && unionMembers.get(type.fields);
  if (members) {
    const child = node.children.findLast((each, k) => !k || each.kind === 'initializer_pair');
    const name = child?.find('designator')?.tokens.at(-1)!.text ?? [...members.keys()][0];
    const value = child?.kind === 'initializer_pair' ? child.get('value') : child;
    if (value)
      entries.push({
        path: [...path, name],
        operand: evaluate(cx, value),
        at: cx.statements.length,
      });
    return;
  }
  if (isText(type, node.children[0])) return collect(cx, type, path, node.children[0], entries);
  if (type.kind !== 'array' && type.kind !== 'struct') {
    if (node.children.length) collect(cx, type, path, node.children[0], entries);
    return;
  }
  // The position at each level below this pair of braces; inner braces may be left out.
  let cursor = [0];
  const locate = (): { type: CType; path: Path } | undefined =>
    cursor.reduce<{ type: CType; path: Path } | undefined>(
      (outer, k) => {
        const member = outer && memberOf(outer.type, k);
        return member && { type: member.type, path: [...outer.path, member.key] };
      },
      { type, path },
    );
  for (const child of node.children) {
    const isPair = child.kind === 'initializer_pair';
    if (isPair) cursor = designated(cx, type, child);
    while (!locate() && cursor.length > 1) cursor = [...cursor.slice(0, -2), cursor.at(-2)! + 1];
    let at = locate() ?? refuse(child, 'the initialiser has too many elements', 'Remove some.');
    const value = isPair ? child.get('value') : child;
    if (value.kind === 'initializer_list' || isText(at.type, value)) {
      const again = isPair && entries.some((e) => at.path.every((key, k) => e.path[k] === key));
      if (again) refuse(child, 'a part is initialised twice', 'Keep one of the initialisers.');
      collect(cx, at.type, at.path, value, entries);
    } else {
      const operand = evaluate(cx, value);
      const whole = operand.kind === 'struct' ? operand.type.fields : undefined;
      while (at.type.kind === 'array' || (at.type.kind === 'struct' && at.type.fields !== whole)) {
        if (at.type.kind === 'struct' && unionMembers.has(at.type.fields)) {
          refuse(child, 'a union is initialised without its braces', 'Add them.');
        }
        cursor.push(0);
        at = locate() ?? refuse(child, 'an empty part is initialised', 'Remove the value.');
      }
      entries.push({ path: at.path, operand, at: cx.statements.length });
    }
    cursor[cursor.length - 1]++;
  }
}

/** Saves the values that later entries change, as in `{ next(s), next(s) }`. */
function inOrder(cx: Context, entries: readonly Entry[]): Entry[] {
  const saved = entries.toReversed().map((entry) => {
    const { operand, at = Infinity } = entry;
    if (at >= cx.statements.length || !/^(value|scalar)$/.test(operand.kind)) return entry;
    const value = valueOf(cx, operand);
    const changed = new Set(writesIn(cx.statements.slice(at)).map(({ array }) => array));
    if (!elementsIn(value).some(({ array }) => changed.has(array))) return entry;
    const [statements, copy] = cx.capture(() => cx.snapshot('entry', value));
    cx.statements.splice(at, 0, ...statements);
    return { ...entry, operand: valued(copy) };
  });
  return saved.reverse();
}

/** The entries of an initialiser, and the type with the length that they imply. */
export function readInitialiser(
  cx: Context,
  declared: CType,
  node: Node,
): { type: CType; entries: Entry[] } {
  const found: Entry[] = [];
  collect(cx, declared, [], node, found);
  const entries = inOrder(cx, found);
  if (declared.kind !== 'array' || declared.length) return { type: declared, entries };
  const length = entries.reduce((most, { path }) => Math.max(most, Number(path[0]) + 1), 0);
  return { type: { ...declared, length: integer(length) }, entries };
}

export function partOf(place: Place, path: Path): Place {
  return path.reduce<Place>(
    (part, key) =>
      typeof key === 'number'
        ? (part as ArrayPlace).at(integer(key))
        : (part as StructPlace).field(key),
    place,
  );
}

/** A loop from zero to `count` around what `body` writes. */
export function repeat(cx: Context, count: Expr, body: (index: Expr) => void): void {
  const iterator = cx.iterator('i', count.type as IndexType);
  const [statements] = cx.capture(() => body(iterator));
  cx.emit([forLoop(iterator, ZERO, count, statements, { location: cx.location })]);
}

/** Calls `visit` with corresponding scalars of objects of one type, inside the loops that takes. Pointers are copied, or cleared. */
export function forScalars(
  cx: Context,
  places: readonly Place[],
  visit: (...scalars: Element[]) => void,
): void {
  const [first] = places;
  if (first.kind === 'scalar') {
    visit(...places.map((place) => (place as typeof first).element));
  } else if (first.kind === 'struct') {
    for (const name of first.type.fields.keys()) {
      const fields = places.map((place) => partOf(place, [name]));
      forScalars(cx, fields, visit);
    }
  } else if (first.type.kind === 'pointer') {
    setPointer(cx, slotOf(cx, first), places[1] ?? { kind: 'null' });
  } else if (!first.type.length) {
    refuse(cx, 'an array of no known length is copied or set', 'Pass the object by its address.');
  } else {
    repeat(cx, first.type.length, (index) => {
      const members = places.map((place) => (place as ArrayPlace).at(index));
      forScalars(cx, members, visit);
    });
  }
}

/** `place` where it is now, if assigning a field of `target` could move it, as in `p = a[p.next]`. */
function steadied(cx: Context, place: StructPlace, target: StructPlace): Place {
  const address = place.address();
  const objects = target.address().aims.map(({ base }) => base?.object);
  const mayMove = address.aims
    .flatMap(({ outer, offset, when }) => [...outer, offset, when].flatMap(elementsIn))
    .some(({ array }) => objects.includes(cx.storages.get(array)?.object ?? NaN));
  return mayMove ? pinned(cx, address).at(ZERO) : place;
}

/** Assigns a scalar, a pointer or a whole struct. */
export function copyInto(cx: Context, target: Place, operand: Operand): void {
  if (target.kind === 'scalar') cx.store(target.element, valueOf(cx, operand));
  else if (target.kind === 'struct' && operand.kind === 'struct') {
    const places = [target, operand].map((place) => steadied(cx, place, target));
    forScalars(cx, places, (to, from) => cx.store(to, from));
  } else if (target.kind === 'array') setPointer(cx, slotOf(cx, target), operand);
  else refuse(cx, 'a struct is assigned something else', 'Assign its fields.');
}

function knownValue(cx: Context, target: Element, operand: Operand): Value | undefined {
  const value = operand.kind === 'value' && cast(target.type, operand.value);
  try {
    return value && isKnown(value) ? compute(value) : undefined;
  } catch (error) {
    if (error instanceof KernelFault)
      refuse(cx, error.reason, error.remedy ?? 'Correct the value.');
    throw error;
  }
}

function tableOf(cx: Context, target: Element): Value[] {
  const storage = cx.storages.get(target.array)!;
  if (storage.values) return storage.values;
  const count = storage.extents.reduce((product, e) => product * Number(compute(e!)), 1);
  if (count > MOST_TABLE_ELEMENTS) {
    const cause = `${storage.variable} has an initialiser and over ${MOST_TABLE_ELEMENTS} elements`;
    refuse(cx, cause, 'Fill it in a loop, or pass it as a parameter.');
  }
  return (storage.values = new Array<Value>(count).fill(constant(target.type, 0).value));
}

export function initialiseStatic(cx: Context, place: Place, entries: readonly Entry[]): void {
  for (const { path, operand } of entries) {
    const part = partOf(place, path);
    const value = part.kind === 'scalar' ? knownValue(cx, part.element, operand) : undefined;
    if (part.kind !== 'scalar' || value === undefined || !cx.storages.has(part.element.array)) {
      refuse(cx, 'a static initialiser is not a number', 'Write it with literals and macros.');
    }
    const { extents, values } = cx.storages.get(part.element.array)!;
    if (!values && (Object.is(value, 0) || value === 0n)) continue;
    const offset = part.element.indices.reduce(
      (sum, index, k) => sum * Number(compute(extents[k]!)) + Number(compute(index)),
      0,
    );
    tableOf(cx, part.element)[offset] = value;
  }
}

/** A constant array is copied from a table; if nothing else writes it, it later becomes the table. */
export function initialise(cx: Context, place: Place, entries: readonly Entry[]): void {
  const isNumber = ({ operand }: Entry): boolean =>
    operand.kind === 'value' && operand.value.kind === 'constant';
  if (
    place.type.kind === 'array' &&
    innermost(place.type).kind !== 'pointer' &&
    entries.every(isNumber)
  ) {
    initialiseStatic(cx, place, entries);
    forScalars(cx, [place], (target) => {
      const storage = cx.storages.get(target.array)!;
      const name = `${storage.variable}_initial`;
      const table = storage.values && cx.register({ ...storage, name, lifetime: 'static' });
      cx.set(target, table ? element(table, target.indices) : ZERO);
    });
    return;
  }
  assignEntries(cx, place, entries);
}

/** What no entry covers becomes zero. */
export function assignEntries(cx: Context, place: Place, entries: readonly Entry[]): void {
  const given = new Set(entries.map(({ path }) => path.join()));
  const covers = (type: CType, path: Path): boolean => {
    if (given.has(path.join())) return true;
    for (let k = 0, member; (member = memberOf(type, k)); k++) {
      if (!covers(member.type, [...path, member.key])) return false;
    }
    return type.kind !== 'scalar' && type.kind !== 'pointer';
  };
  if (!covers(place.type, [])) forScalars(cx, [place], (target) => cx.store(target, ZERO));
  for (const { path, operand } of entries) copyInto(cx, partOf(place, path), operand);
}
