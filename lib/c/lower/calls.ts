// Calls. A function that the file defines is inlined.
import { assign, callExternal, cast } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { Stmt } from '../../ir/stmt.js';
import { promote } from '../../ir/types.js';
import { elementsIn, mapExpr, subexpressions } from '../../ir/walk.js';
import { hasWord } from '../keep/outline.js';
import { refuse } from '../refuse.js';
import { cppMarks, scopeOf } from '../syntax/cpp-marks.js';
import { type Node, withoutParentheses } from '../syntax/parse.js';
import type { Item } from '../syntax/unit.js';
import { unordered } from './assignments.js';
import { choice } from './choice.js';
import { type Context, type Entity, Scope } from './context.js';
import { callOverloaded, copyOf, isStandardName, referenceTo } from './cpp.js';
import { soleDefinition } from './declarations.js';
import { baseType, type Declarator, declaratorOf, typeOf } from './declarators.js';
import { evaluate, type Operand, valued, valueOf, VOID } from './expressions.js';
import { withExit } from './jumps.js';
import { callLibrary } from './library.js';
import { candidatesFor, requireMeant } from './overloads.js';
import type { Place } from './places.js';
import { lowerStatement } from './statements.js';
import { type CType, isIndexable } from './types.js';

const MOST_CALL_DEPTH = 40;
const MOST_FOLDED_NODES = 400;

export function signatureOf(
  cx: Context,
  item: Item,
): Required<Pick<Declarator, 'name' | 'type' | 'parameters'>> {
  const node = cx.parse(item);
  const { name, type, parameters } = cx.within({ scope: cx.fileScope }, () => typeOf(cx, node));
  if (!parameters || parameters.some(({ kind }) => kind !== 'parameter_declaration')) {
    refuse(
      node,
      `${name} has no fixed list of typed parameters`,
      'Declare each one with its type.',
    );
  }
  return { name, type, parameters };
}

/** The body of a function whose parameters are in scope. */
export function lowerBody(cx: Context, item: Item, result?: Place): void {
  cx.callers.push(item.declares[0].name);
  cx.within({ exits: { result } }, () =>
    withExit(cx, 'return', () => lowerStatement(cx, cx.parse(item).get('body'))),
  );
  cx.callers.pop();
}

function bindParameter(
  cx: Context,
  { name, type, isReference }: Declarator,
  argument: Operand,
): Entity {
  if (argument.kind === 'function') return argument;
  if (isReference) return referenceTo(cx, name, argument, type);
  const decayed: CType = isIndexable(type) ? { kind: 'pointer', of: type.of } : type;
  return copyOf(cx, name, argument, decayed);
}

/** An `if` that only assigns one of the helper's own scalars, as a single assignment. */
function asAssignment(stmt: Stmt, isOwn: (e: Element) => boolean, set: Set<string>): Stmt {
  if (stmt.kind !== 'if' || stmt.whenTrue.length > 1 || stmt.whenFalse.length > 1) return stmt;
  const arms = [stmt.whenTrue, stmt.whenFalse].map(([arm]) => arm && asAssignment(arm, isOwn, set));
  const first = arms[0] ?? arms[1];
  if (first?.kind !== 'assign' || !isOwn(first.target)) return stmt;
  const { target } = first;
  const [a, b] = arms.map((arm) => {
    if (!arm) return set.has(target.array) ? target : undefined;
    return arm.kind === 'assign' && arm.target.array === target.array ? arm.value : undefined;
  });
  return a && b ? assign(target, choice(stmt.condition, a, b), stmt) : stmt;
}

/** Folds the last statements of a helper into its value, as far as that repeats no work on data. */
function foldInto(cx: Context, result: Expr, body: Stmt[], isOwn: (e: Element) => boolean): Expr {
  const set = new Set<string>();
  const statements = body.map((original) => {
    const stmt = asAssignment(original, isOwn, set);
    if (stmt.kind === 'assign') set.add(stmt.target.array);
    return stmt;
  });
  let value = result;
  for (; ; statements.pop()) {
    const last = statements.at(-1);
    if (last?.kind !== 'assign') break;
    const { target, value: assigned } = last;
    if (!isOwn(target)) break;
    const uses = elementsIn(value).filter(({ array }) => array === target.array).length;
    const parts = subexpressions(assigned);
    const isCheap = parts.length <= 8 && !parts.some((e) => 'args' in e && e.type[0] === 'f');
    const readsMemory = elementsIn(assigned).some(({ indices }) => indices.length);
    if (uses > 1 && (readsMemory || !isCheap)) break;
    if (subexpressions(value).length + uses * parts.length > MOST_FOLDED_NODES) break;
    value = mapExpr(value, (e) =>
      e.kind === 'element' && e.array === target.array ? assigned : e,
    );
  }
  cx.emit(statements);
  return cast(result.type, value);
}

function inline(cx: Context, node: Node, item: Item): Operand {
  const { name, type, parameters } = signatureOf(cx, item);
  if (cx.callers.includes(name)) {
    refuse(node, `${name} is called recursively`, 'Write the recursion as a loop.');
  }
  if (cx.callers.length > MOST_CALL_DEPTH) {
    refuse(node, `calls nest more than ${MOST_CALL_DEPTH} deep`, 'Use fewer levels of helpers.');
  }
  const nodes = node.get('arguments').children;
  if (nodes.length !== parameters.length) {
    refuse(node, `${name} takes ${parameters.length} argument(s)`, 'Pass exactly those.');
  }
  const args = unordered(cx, node, nodes, (arg) => evaluate(cx, arg));
  const types = (): CType[] =>
    cx.within({ scope: cx.fileScope }, () => parameters.map((each) => typeOf(cx, each).type));
  requireMeant(cx, node, item, types, args);
  const older = cx.objects;
  const result =
    type.kind === 'void'
      ? undefined
      : cx.allocate({ name: `${name}_value`, type, lifetime: 'automatic' });
  const [body] = cx.capture(() =>
    cx.within({ scope: new Scope(cx.fileScope) }, () => {
      parameters.forEach((parameter, k) => {
        const declarator = typeOf(cx, parameter);
        cx.scope.names.set(declarator.name, bindParameter(cx, declarator, args[k]));
      });
      lowerBody(cx, item, result);
    }),
  );
  if (result?.kind !== 'scalar') {
    cx.emit(body);
    return result ?? VOID;
  }
  const isOwn = ({ array, indices }: Element): boolean => {
    const { object, lifetime } = cx.storages.get(array)!;
    return (
      !indices.length && object >= older && lifetime === 'automatic' && !cx.rowTests.has(array)
    );
  };
  return valued(foldInto(cx, result.element, body, isOwn));
}

const hasAttribute = ({ written, tokens }: Item, name: string): boolean =>
  written.some(
    (token) =>
      (token.text === name || token.text === `__${name}__` || token.text === `__${name}`) &&
      !tokens.includes(token),
  );

/** A function that is only declared, with the promise that it reads and writes no memory. */
function callDeclared(cx: Context, node: Node, item: Item): Operand | undefined {
  if (!hasAttribute(item, 'const') || item.system) return undefined;
  const { name, type, parameters } = signatureOf(cx, item);
  const types = [type, ...parameters.map((parameter) => typeOf(cx, parameter).type)];
  const elements = types.flatMap((each) => (each.kind === 'scalar' ? each.element : []));
  if (elements.length < types.length) return undefined;
  const external = { name, returns: elements[0], parameters: elements.slice(1) };
  cx.externals.set(name, external);
  const args = unordered(cx, node, node.get('arguments').children, (arg) => evaluate(cx, arg));
  requireMeant(cx, node, item, () => types.slice(1), args);
  return valued(
    callExternal(
      external,
      args.map((arg) => valueOf(cx, arg)),
    ),
  );
}

/** A file may declare `sqrt` for itself, but its `int log2(int)` is not the library's. */
function callStandard(cx: Context, node: Node, name: string, item?: Item): Operand | undefined {
  const [effects, result] = cx.capture(() => callLibrary(cx, node, name));
  if (result?.kind === 'value' && item && !item.system) {
    const declaration = cx.parse(item);
    const { type } = cx.within({ scope: cx.fileScope }, () => {
      const own = declaration.all('declarator').find((each) => hasWord(each, name));
      return declaratorOf(cx, baseType(cx, declaration), own);
    });
    if (type.kind !== 'scalar' || promote(type.element) !== promote(result.value.type))
      return undefined;
  }
  cx.emit(effects);
  return result;
}

export function callFunction(cx: Context, node: Node): Operand {
  const callee = withoutParentheses(node.get('function'));
  const local = cx.scope.find(callee.first.text);
  const name = local?.kind === 'function' ? local.name : callee.first.text;
  const item = soleDefinition(cx, name);
  const isVariable = item?.declares.some((d) => d.name === name && d.kind === 'variable');
  if (callee.kind !== 'identifier' || (local && local.kind !== 'function') || isVariable) {
    refuse(node, `${node.quoted} calls through a pointer`, 'Call the function by its name.');
  }
  const isOwn = item?.isFunction && !item.system;
  if (isOwn && cppMarks.get(callee.first)?.isOverloaded && isStandardName(cx, name)) {
    refuse(node, `${name} may be the file's function or that of std`, 'Give yours another name.');
  }
  if (isOwn && cx.unit.declarationsOf(name).some((each) => hasAttribute(each, 'weak'))) {
    refuse(node, `${name} is weak, so another file may replace it`, 'Make it static.');
  }
  if (isOwn) return inline(cx, node, item);
  // What a C++ file declares in a namespace, or beside a template of `std`, is not the library's.
  const isDeclared =
    cx.isCpp &&
    candidatesFor(cx, callee.first, name).some(
      ({ system, tokens }) => !system && (scopeOf(tokens) || /^(min|max|clamp|swap)$/.test(name)),
    );
  return (
    (isDeclared
      ? undefined
      : (callOverloaded(cx, node, callee) ?? callStandard(cx, node, name, item))) ??
    (item && callDeclared(cx, node, item)) ??
    refuse(
      node,
      `the call of ${name} has unknown effects`,
      'Move the call out of the function, define the callee in this file, or declare a pure one with __attribute__((const)).',
    )
  );
}
