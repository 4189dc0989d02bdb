// Brings variables and types into scope.
import { cast } from '../../ir/build.js';
import { simplify } from '../../ir/simplify.js';
import { mayKeepValues } from '../helper-statics.js';
import { refuse } from '../refuse.js';
import type { Node } from '../syntax/parse.js';
import { cppMarks, scopeOf } from '../syntax/cpp-marks.js';
import { spell, type Token } from '../syntax/tokens.js';
import type { Item } from '../syntax/unit.js';
import type { Context, Entity, Scope } from './context.js';
import { baseType, type Declarator, declaratorOf, specifiersOf } from './declarators.js';
import { copyOf, isAuto, referenceTo } from './cpp.js';
import { evaluate, typedAs, valueOf } from './expressions.js';
import { initialise, initialiseStatic, readInitialiser } from './initialisers.js';
import type { Lifetime } from './places.js';
import { alignmentOfDeclared } from './records.js';
import { type CType, innermost, isConstant } from './types.js';

function declareObject(
  cx: Context,
  declarator: Declarator,
  lifetime: Lifetime,
  isFixed: boolean,
): void {
  const { name, initialiser } = declarator;
  const { names } = cx.scope;
  if (declarator.isReference || isAuto(declarator.type)) {
    const isLocal = lifetime === 'automatic';
    const given =
      initialiser &&
      (isLocal || !declarator.isReference) &&
      typedAs(cx, initialiser, evaluate(cx, initialiser));
    const isNumber = given && given.kind === 'value' && given.value.kind === 'constant' && isFixed;
    if (!given || !(isLocal || isNumber))
      refuse(cx, `${name} is a static reference, or has no type of its own`, 'Spell out its type.');
    const bind = declarator.isReference ? referenceTo : copyOf;
    names.set(
      name,
      isNumber && isAuto(declarator.type) ? given : bind(cx, name, given, declarator.type),
    );
    return;
  }
  if (!initialiser || lifetime === 'global') {
    names.set(name, cx.allocate({ name, type: declarator.type, lifetime }));
    return;
  }
  // A name is in scope in its own initialiser, as in `int n = sizeof n`.
  const early = cx.allocate({ name, type: declarator.type, lifetime });
  names.set(name, early);
  const { type, entries } = readInitialiser(cx, declarator.type, initialiser);
  const place = type === declarator.type ? early : cx.allocate({ name, type, lifetime });
  names.set(name, place);
  if (type.kind === 'scalar' && type.constant && entries.length) {
    const value = simplify(cast(type.element, valueOf(cx, entries[0].operand)));
    if (value.kind === 'constant') {
      names.set(name, { kind: 'value', value });
      return;
    }
  }
  if (lifetime === 'static') initialiseStatic(cx, place, entries);
  else initialise(cx, place, entries);
}

function requireOwnStatic(cx: Context, name: string): void {
  const owner = cx.callers.at(-1)!;
  if (cx.callers.length === 1 || !cx.isShared(owner)) return;
  if (!mayKeepValues(cx, soleDefinition(cx, owner)!)) return;
  const cause = `${name} keeps its value between calls of ${owner}, which other code can make too`;
  const remedy = cx.unit.isStatic(owner) ? 'Move' : `Declare ${owner} static, or move`;
  refuse(cx, cause, `${remedy} the variable to file scope.`);
}

/** Unlike that of a member, the alignment of a typedef may be less than its type's. */
function asTypedef(
  named: Pick<Declarator, 'type' | 'isReference'>,
  declaration: Node,
  declarator: Node,
): Entity {
  const type = named.isReference ? { ...named.type, isReference: true } : named.type;
  const alignment = alignmentOfDeclared(declaration, declarator);
  return { kind: 'type', type: alignment === 0 ? type : { ...type, alignment } };
}

function declareOne(cx: Context, declaration: Node, base: CType, node: Node): void {
  const words = specifiersOf(declaration);
  const declarator = declaratorOf(cx, base, node);
  const { name, type } = declarator;
  if (words.includes('typedef')) cx.scope.names.set(name, asTypedef(declarator, declaration, node));
  else if (declarator.parameters) return;
  else if (words.includes('extern')) {
    const entity = cx.within({ scope: cx.fileScope }, () => lookUp(cx, name));
    const cause = `${name} is declared extern only inside a function`;
    cx.scope.names.set(name, entity ?? refuse(node, cause, 'Declare it at file scope.'));
  } else if (!words.includes('static'))
    declareObject(cx, declarator, 'automatic', words.includes('const'));
  else if (cx.statics.has(node)) cx.scope.names.set(name, cx.statics.get(node)!);
  else {
    if (!isConstant(type)) requireOwnStatic(cx, name);
    declareObject(cx, declarator, 'static', words.includes('const'));
    cx.statics.set(node, cx.scope.names.get(name)!);
  }
}

/** A declaration inside a function. */
export function declareLocal(cx: Context, declaration: Node): void {
  const declarators = declaration.all('declarator');
  let base = declarators.length ? undefined : baseType(cx, declaration);
  for (const node of declarators) {
    const asUsual = (): void =>
      declareOne(cx, declaration, (base ??= baseType(cx, declaration)), node);
    if (cx.callers.length === 1) cx.keeper.declarator(node, asUsual);
    else asUsual();
  }
}

/** Each reading of the function has its own, since reading a type also declares its constants. */
const typesRead = new WeakMap<Context, Map<Node, CType>>();

/** Pointers to constant tables are read where they are, like those from a caller. */
function leadsToConstants({ unit }: Context, { type, initialiser }: Declarator): boolean {
  const names = [...unit.mentions(initialiser?.tokens ?? [])];
  return (
    innermost(type).kind === 'pointer' &&
    !!initialiser &&
    names.every((name) => unit.definitionOf(name)!.modifiers.has('const'))
  );
}

function declareAtFileScope(cx: Context, declaration: Node, name: string): void {
  const baseTypes = typesRead.get(cx) ?? new Map<Node, CType>();
  typesRead.set(cx, baseTypes);
  if (!baseTypes.has(declaration)) {
    // While its fields are read, a struct that names itself finds this.
    baseTypes.set(declaration, { kind: 'unsupported', name });
    baseTypes.set(declaration, baseType(cx, declaration));
  }
  const own = declaration
    .all('declarator')
    .find(({ tokens }) => tokens.find((t) => cx.unit.declarationsOf(t.text).length)?.text === name);
  if (!own) return;
  const declarator = declaratorOf(cx, baseTypes.get(declaration)!, own);
  if (specifiersOf(declaration).includes('typedef')) {
    const type = declarator.parameters ? ({ kind: 'function', name } as const) : declarator.type;
    cx.scope.names.set(name, asTypedef({ ...declarator, type }, declaration, own));
    if (type.kind === 'struct' && !cx.structNames.has(type.fields))
      cx.structNames.set(type.fields, name);
    return;
  }
  const fixed = isConstant(declarator.type) && declarator.initialiser;
  declareObject(
    cx,
    declarator,
    !fixed && (cx.isShared(name) || leadsToConstants(cx, declarator)) ? 'global' : 'static',
    specifiersOf(declaration).includes('const'),
  );
}

/** C++ lets a name have several, as overloads or in different namespaces. */
export function soleDefinition(cx: Context, name: string): Item | undefined {
  const defining = cx.unit
    .declarationsOf(name)
    .filter(
      ({ declares, system, isFunction, tokens }) =>
        cx.isCpp &&
        !system &&
        !cppMarks.get(tokens.at(-1)!)?.isMember &&
        declares.some((d) => d.name === name && (isFunction || d.kind !== 'function')),
    );
  const isRepeated = ({ modifiers }: Item): boolean => modifiers.has('extern');
  const spellings = new Set(
    defining
      .filter((item) => item.isFunction || !isRepeated(item))
      .map(({ tokens }) => spell(tokens)),
  );
  // Variables that are spelt alike are still two if their namespaces differ.
  const isValue = ({ modifiers }: Item): boolean =>
    !modifiers.has('extern') && (modifiers.has('const') || modifiers.has('typedef'));
  const scopes = new Set(defining.map(({ tokens }) => scopeOf(tokens)));
  if (spellings.size > 1 || (scopes.size > 1 && !defining.every(isValue)))
    refuse(cx, `${name} has several definitions`, 'Give each a name of its own.');
  return spellings.size && defining.every(({ isFunction }) => isFunction)
    ? defining[0]
    : cx.unit.definitionOf(name);
}

const isChangeable = ({ unit }: Context, name: string): boolean =>
  unit
    .declarationsOf(name)
    .some(
      ({ declares, tokens }) =>
        declares.some((d) => d.name === name && d.kind === 'variable') &&
        tokens[0].text !== 'const',
    );

/** No local name hides one that has its namespace before it. */
export const scopeFor = (cx: Context, name: Token): Scope =>
  cppMarks.get(name)?.qualifier ? cx.fileScope : cx.scope;

/** What a name means here; undefined for a function. File-scope names are read on first use. */
export function lookUp(cx: Context, name: string): Entity | undefined {
  const known = cx.scope.find(name);
  if (!known && cx.keeper.plan.surrendered.has(name) && isChangeable(cx, name)) {
    refuse(
      cx,
      `${name} may have come to overlap another array`,
      'Leave pointers as the caller set them.',
    );
  }
  const item = known ? undefined : soleDefinition(cx, name);
  if (!item || item.declares.some((d) => d.name === name && d.kind === 'function')) return known;
  cx.within({ scope: cx.fileScope, location: item.location }, () =>
    cx.visiting(cx.parse(item), () => declareAtFileScope(cx, cx.parse(item), name)),
  );
  return cx.fileScope.find(name);
}
