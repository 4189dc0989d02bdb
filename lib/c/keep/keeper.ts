// Lowers kept code to barriers; lib/ir/kept.ts says what those are.
import { assign, callExternal, cast, forLoop, TRUE } from '../../ir/build.js';
import { LoopsmithError } from '../../ir/errors.js';
import type { Element } from '../../ir/expr.js';
import type { Text } from '../file/places.js';
import type { Context } from '../lower/context.js';
import { type ScalarPlace, type Storage, ZERO } from '../lower/places.js';
import { STORES_POINTER } from '../lower/pointers.js';
import { scalar } from '../lower/types.js';
import { FOREIGN, type Node } from '../syntax/parse.js';
import { neededDefinitions } from './definitions.js';
import { hasWord, isNumeric, nodesIn, type Variable } from './outline.js';
import { type Plan, Replan } from './plan.js';
import { type Assigned, assignedIn, effectOfCalls, holdsPointers, namesBehind } from './reach.js';
import { initialisationText, type Parts, statementText } from './text.js';
import { isAllocation, SharedVariables } from './variables.js';

/** The variables of C that a barrier can reach, by name; undefined for all. */
type Reach = ReadonlySet<string> | undefined;

export interface Barrier {
  readonly callee: string;
  readonly node: Node;
  readonly cause: LoopsmithError;
  readonly parts: Parts;
  readonly reads: Reach;
  readonly writes: Reach;
  /** It may return, or end the program. */
  readonly leaves: boolean;
}

export class Keeper {
  readonly barriers = new Map<Node, Barrier>();
  readonly variables: SharedVariables;
  /** What the barriers that may return, or end the program, assign. */
  readonly exits: Element[] = [];
  /** The statement or declarator of the function that is being read. */
  current?: Node;
  private order?: Element;

  constructor(
    private readonly cx: Context,
    readonly plan: Plan,
    private readonly source: Text,
    private readonly keepsMacros: boolean,
  ) {
    this.variables = new SharedVariables(cx, plan);
  }

  /** What every barrier reads and writes, which keeps them in order. */
  get world(): Element {
    return (this.order ??= (this.cx.pin('kept_order', scalar('i32')) as ScalarPlace).element);
  }

  /** The names that the kernel's own variables must leave to kept code. */
  get reserved(): string[] {
    const words = [...this.plan.kept.keys()].flatMap(({ tokens }) =>
      tokens.filter(({ kind }) => kind === 'word'),
    );
    const types = words.length ? this.definitions.names : [];
    return [...words.map(({ text }) => text), ...types, ...this.variables.declarations.keys()];
  }

  /** The declarations for the top of the new body. */
  get declarations(): string[] {
    return [...this.definitions.texts, ...this.variables.declarations.values()];
  }

  private get definitions(): ReturnType<typeof neededDefinitions> {
    const globals = [...this.cx.storages.values()].filter(({ lifetime }) => lifetime === 'global');
    return neededDefinitions(
      this.plan,
      this.variables.all,
      globals.map(({ variable }) => variable),
    );
  }

  /** Whether kept code could tell a parameter from a copy of it. */
  pinsParameter(declaration: Node, isStruct: boolean): boolean {
    const variable = this.plan.outline.variables.get(declaration.find('declarator')!);
    return (
      !!variable && this.variables.all.has(variable) && (isStruct || !this.plan.isFixed(variable))
    );
  }

  /** A parameter that cannot be modelled is left to kept code. */
  parameter<T>(node: Node, asUsual: () => T): T | undefined {
    const variable = this.plan.outline.variables.get(node.find('declarator')!);
    if (variable && this.plan.surrendered.has(variable)) return undefined;
    try {
      return asUsual();
    } catch (error) {
      const canKeep = error instanceof LoopsmithError && !error.reason.startsWith(FOREIGN);
      if (!variable || !canKeep) throw error;
      throw this.plan.surrender(variable, error) ? new Replan() : error;
    }
  }

  statement(node: Node, asUsual: () => void): void {
    const outer = this.current;
    this.current = node;
    if (!this.plan.kept.has(node)) asUsual();
    else this.emit(node, statementText(this.source, node, this.keepsMacros));
    this.current = outer;
  }

  declarator(node: Node, asUsual: () => void): void {
    const [outer, variable] = [this.current, this.plan.outline.variables.get(node)];
    this.current = variable ? node : outer;
    if (!variable || !this.variables.all.has(variable)) asUsual();
    else if (this.variables.declare(variable, asUsual))
      this.emit(node, initialisationText(variable));
    // Its whole declaration moves to the top, and only a kernel with a barrier has those.
    else if (this.plan.kept.has(node) && this.plan.keepsOnlyDeclarators) this.emit(node, ['']);
    this.current = outer;
  }

  /** Keeps what was being read when `error` came; false if that is of no use. */
  recover(error: LoopsmithError): boolean {
    const { current, plan } = this;
    if (error === plan.cause || error.reason.startsWith(FOREIGN)) return false;
    if (!current) return plan.keepAt(error.location, error);
    const stores = nodesIn(current).filter(({ operator }) => operator === '=');
    const isFresh = stores.length
      ? stores.every((each) => isAllocation(each.get('right')))
      : current.kind === 'init_declarator' && isAllocation(current.get('value'));
    if (error.reason === STORES_POINTER && !isFresh) plan.storesPointer.add(current);
    const variable = plan.outline.variables.get(current);
    if (variable && plan.kept.has(current) && !plan.surrendered.has(variable))
      return plan.surrender(variable, error);
    return plan.keep(current, error);
  }

  /** A local pointer that was read from memory that kept code may since have changed. */
  surrenderPointer(name: string): never {
    const { plan } = this;
    const variable = [...plan.outline.variables.values()].find(
      (each) => each.name === name && !plan.surrendered.has(each) && !plan.isKept(each.declarator),
    );
    if (!variable) throw plan.cause!;
    return this.variables.surrender(
      variable,
      `${name} is a copy of a pointer that code which is kept may change`,
    );
  }

  private emit(node: Node, parts: Parts): void {
    const { cx, plan } = this;
    const free = plan.outline.freeIn(node);
    const isChanged = (variable: Variable): boolean =>
      variable.declarator === node ||
      variable.uses.some((use) => plan.outline.isWithin(use, node) && plan.outline.changes(use));
    for (const variable of free) this.requireUnmoved(variable, isChanged(variable));
    this.surrenderAliases(node);
    const barrier = this.barriers.get(node) ?? this.barrierOf(node, parts, free);
    this.barriers.set(node, barrier);
    const copied = free.filter((variable) => this.variables.copies.has(variable));
    for (const variable of copied.filter(({ declarator }) => declarator !== node)) {
      const { own, cell } = this.variables.copies.get(variable)!;
      cx.store(cell, own);
    }
    const external = { name: barrier.callee, parameters: ['i32'], returns: 'bool' } as const;
    cx.externals.set(external.name, external);
    const { world } = this;
    cx.storages.get(world.array)!.written = true;
    const source = { location: node.location };
    const mark = cx.temporary('kept', 'bool');
    cx.barrierMarks.set(mark.array, (variable) => reaches(barrier.writes, variable));
    if (parts.length > 1 || barrier.leaves) this.exits.push(mark);
    const effects = [assign(world, ZERO, source), assign(mark, TRUE, source)];
    const once = cast('i32', callExternal(external, [world]));
    cx.emit([forLoop(cx.iterator('once', 'i32'), ZERO, once, effects, source)]);
    for (const variable of copied.filter(isChanged)) {
      const { own, cell } = this.variables.copies.get(variable)!;
      cx.store(own, cell);
    }
    for (const pointer of cx.pointers) {
      const isExposed = (object: number): boolean =>
        reaches(barrier.writes, cx.objectNames[object]);
      if (pointer.bases.some(({ given, object }) => given?.isStored && isExposed(object)))
        pointer.outdate();
    }
  }

  /** In the new body a pointer parameter never moves, so kept code can use it only while that is so. */
  private requireUnmoved(variable: Variable, isChanged: boolean): void {
    const entity = variable.isParameter ? this.cx.scope.find(variable.name) : undefined;
    if (entity?.kind !== 'array' || !entity.slot || this.plan.surrendered.has(variable)) return;
    // Reading it makes a loop that moves it later come here again.
    const isAsGiven = entity.aims.length === 1 && entity.slot.variable.changes === 1;
    if (isAsGiven && !isChanged) return;
    this.variables.surrender(variable, `${variable.name} is moved, and code which is kept uses it`);
  }

  /** Where kept code stores a pointer, two names may come to mean one array. */
  private surrenderAliases(node: Node): void {
    const { cx, plan } = this;
    for (const store of [...plan.storesPointer].filter((each) =>
      plan.outline.isWithin(each, node),
    )) {
      for (const variable of plan.outline.freeIn(store)) {
        const kind = cx.scope.find(variable.name)?.kind;
        if (plan.surrendered.has(variable) || (kind !== 'array' && kind !== 'struct')) continue;
        this.variables.surrender(
          variable,
          `code which is kept stores a pointer in or to ${variable.name}`,
        );
      }
      const names = [...namesBehind(cx.unit, store.tokens)].filter(
        (name) => !plan.surrendered.has(name),
      );
      for (const name of names) plan.surrendered.add(name);
      if (names.length) throw new Replan();
    }
  }

  private barrierOf(node: Node, parts: Parts, free: readonly Variable[]): Barrier {
    const { cx, plan } = this;
    const { outline } = plan;
    const effect = effectOfCalls(cx.unit, node, (name) => !!outline.meaningOf(name));
    const names = (nodes: readonly Node[]): string[] =>
      nodes.flatMap((each) => (each.kind === 'identifier' ? each.first.text : []));
    const own = outline.variables.has(node) ? [outline.variables.get(node)!.name] : [];
    const mentioned = [...own, ...names(nodesIn(node))];
    const assigned = assignedIn(node, outline);
    // A pointer that the kernel does not follow may lead anywhere.
    const isLoose = (identifier: Node): boolean => {
      const variable = outline.meaningOf(identifier);
      if (variable) return free.includes(variable) ? plan.surrendered.has(variable) : true;
      const { text } = identifier.first;
      return (
        identifier.kind === 'identifier' &&
        (plan.surrendered.has(text) || holdsPointers(cx.unit, text))
      );
    };
    const isThrough = ({ root, isWhole }: Assigned): boolean =>
      !isWhole && isLoose(root) && !isNumeric(outline.meaningOf(root));
    const usesLoose = nodesIn(node).some(
      (each) =>
        isLoose(each) && (!outline.meaningOf(each) || free.includes(outline.meaningOf(each)!)),
    );
    const writesMentioned = effect === 'writes' || assigned.some(isThrough);
    const leaves = effect === 'anything' || hasWord(node, 'return');
    const written = writesMentioned
      ? mentioned
      : [...own, ...names(assigned.map(({ root }) => root))];
    return {
      callee: `loopsmith_kept_${this.barriers.size}`,
      node,
      cause: plan.kept.get(node) ?? plan.cause!,
      parts,
      reads: leaves || usesLoose ? undefined : new Set(mentioned),
      writes:
        effect === 'anything' || (usesLoose && writesMentioned) ? undefined : new Set(written),
      leaves,
    };
  }
}

export const reaches = (reach: Reach, variable: Storage['variable']): boolean =>
  !reach || reach.has(variable);
