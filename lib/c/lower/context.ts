// The state of one lowering: names in scope, storage, and the statements written so far.
import { element, variable } from '../../ir/build.js';
import type { Location } from '../../ir/errors.js';
import type { Element, Expr, Variable } from '../../ir/expr.js';
import type { External } from '../../ir/kernel.js';
import type { Stmt } from '../../ir/stmt.js';
import type { ElementType, IndexType } from '../../ir/types.js';
import { writesIn } from '../../ir/walk.js';
import type { Keeper } from '../keep/keeper.js';
import { checkTime } from '../../isl/index.js';
import { refuse } from '../refuse.js';
import type { Node } from '../syntax/parse.js';
import type { Item, Unit } from '../syntax/unit.js';
import { assignEither } from './alternatives.js';
import { GivenPointers } from './given-pointers.js';
import { type CObject, placeOf } from './objects.js';
import { operatorsOnEnums } from './overloads.js';
import type { Place, Storage } from './places.js';
import type { PointerVariable } from './pointer-variables.js';
import type { CType } from './types.js';

const MOST_STEPS = 400_000;
const MOST_STATEMENTS = 20_000;
const MOST_NESTING = 900;

/** A function that is passed to a helper. */
export interface FunctionName {
  readonly kind: 'function';
  readonly name: string;
}

export type Entity =
  | Place
  | { readonly kind: 'value'; readonly value: Expr; readonly isEnum?: true }
  | FunctionName
  | { readonly kind: 'type'; readonly type: CType };

export class Scope {
  readonly names = new Map<string, Entity>();

  constructor(readonly outer?: Scope) {}

  find(name: string): Entity | undefined {
    return this.names.get(name) ?? this.outer?.find(name);
  }
}

/** The flags that `break`, `continue` and `return` set; see jumps.ts. */
export interface Exits {
  readonly break?: Element;
  readonly continue?: Element;
  readonly return?: Element;
  /** Those that `goto` sets, for the labels that lie ahead. */
  readonly labels?: ReadonlyMap<string, Element>;
  readonly result?: Place;
}

export class Context {
  readonly storages = new Map<string, Storage>();
  readonly externals = new Map<string, External>();
  /** The type of the C variable behind each iterator. */
  readonly counters = new Map<string, ElementType>();
  /** The iterators of the loops whose test compares unsigned values. */
  readonly unsignedLoops = new Set<string>();
  /** Those of the loops that run an `unsigned` until it equals its end. */
  readonly ringLoops = new Set<string>();
  /** A static local is one object, however often its function is inlined. */
  readonly statics = new Map<Node, Entity>();
  /** The numbers of the objects that `malloc` and its kin made. */
  readonly heapObjects = new Set<number>();
  /** The objects that a pointer variable steps through. */
  readonly walked = new Set<number>();
  /** The objects into whose rows a pointer leads. */
  readonly entered = new Set<number>();
  /** The objects that stand in for the target of a pointer that has none. */
  readonly unset = new Set<number>();
  /** Each read of a pointer variable, to tell whether a loop must be read again. */
  readonly loads: { variable: PointerVariable; version: number }[] = [];
  /** How many objects there were at the start of each enclosing loop. */
  readonly loopStarts: number[] = [];
  /** How the file spells each struct type, by its fields. */
  readonly structNames = new Map<object, string>();
  /** The parameters that are references, by their objects. */
  readonly references = new Set<number>();
  /** The local variables that kept code uses too, by their objects. They are references as well. */
  readonly pinned = new Set<number>();
  readonly objectNames: string[] = [];
  readonly pointers: PointerVariable[] = [];
  /** Scalars whose assignment stands for kept code that may write the variables that a test picks. */
  readonly barrierMarks = new Map<string, (variable: string) => boolean>();
  /** The scalars that say whether two pointers are in one row; see given-rows.ts. */
  readonly rowTests = new Map<string, { node: Node; statement?: Node }>();
  /** The comparisons that tell the buffers of two objects apart; see there too. */
  readonly bufferTests: { node: Node; statement?: Node; objects: readonly number[] }[] = [];
  readonly given = new GivenPointers(this);
  readonly isCpp: boolean;
  /** The operators that a C++ file defines for its enumerations. */
  readonly ownOperators: ReadonlySet<string>;
  /** For the kernel's own function; set before the lowering starts. */
  keeper!: Keeper;
  readonly fileScope = new Scope();
  /** The functions being inlined, outermost first. */
  readonly callers: string[] = [];
  scope = this.fileScope;
  exits: Exits = {};
  statements: Stmt[] = [];
  /** The function returns what is no number, so its `return` statements can only be kept. */
  returnsOther = false;
  /** How many objects there are so far. */
  objects = 0;
  /** How many assignments have been written. */
  emitted = 0;
  private made = 0;
  private steps = 0;
  private nesting = 0;

  constructor(
    readonly unit: Unit,
    readonly parse: (item: Item) => Node,
    /** Whether code that stays outside the kernel can reach this file-scope variable. */
    readonly isShared: (name: string) => boolean,
    public location: Location,
  ) {
    this.isCpp = unit.macros.some(({ name }) => name === '__cplusplus');
    this.ownOperators = operatorsOnEnums(unit);
  }

  /** Runs `work` on a piece of syntax, and keeps inlining from growing without measure. */
  visiting<T>(node: Node, work: () => T): T {
    if (++this.steps > MOST_STEPS || this.emitted > MOST_STATEMENTS) {
      const cause = 'the function is too large, counting each helper once a call';
      refuse(node, cause, 'Write repeated code as loops, or split the function.');
    }
    if (++this.nesting > MOST_NESTING) {
      refuse(node, 'calls and expressions nest too deeply', 'Use fewer levels of helpers.');
    }
    checkTime();
    const result = work();
    this.nesting--;
    return result;
  }

  /** Runs `work` with some of the state changed. */
  within<T>(changes: Partial<Pick<Context, 'scope' | 'exits' | 'location'>>, work: () => T): T {
    const { scope, exits, location } = this;
    Object.assign(this, changes);
    const result = work();
    Object.assign(this, { scope, exits, location });
    return result;
  }

  inBlock<T>(work: () => T): T {
    return this.within({ scope: new Scope(this.scope) }, work);
  }

  /** Collects the statements that `work` writes, instead of adding them. */
  capture<T>(work: () => T): [Stmt[], T] {
    const outer = this.statements;
    const own: Stmt[] = (this.statements = []);
    const result = work();
    this.statements = outer;
    return [own, result];
  }

  emit(statements: readonly Stmt[]): void {
    for (const stmt of statements) this.statements.push(stmt);
  }

  /** An assignment that does not count as a change: it initialises. */
  set(target: Element, value: Expr): void {
    this.emitted++;
    this.statements.push(assignEither(target, value, this));
  }

  store(target: Element, value: Expr): void {
    this.set(target, value);
    for (const { array } of writesIn(this.statements.slice(-1))) {
      this.storages.get(array)!.written = true;
    }
  }

  register(storage: Storage): Storage {
    const named = { ...storage, name: `${storage.name}#${this.made++}` };
    this.storages.set(named.name, named);
    return named;
  }

  allocate(object: Omit<CObject, 'location' | 'id'>): Place {
    this.objectNames[this.objects] = object.name;
    return placeOf(this, { ...object, id: this.objects++, location: this.location });
  }

  /** A local variable that stays one in C, and that the kernel works on as on an argument. */
  pin(name: string, type: CType): Place {
    this.pinned.add(this.objects);
    this.references.add(this.objects);
    return this.allocate({ name, type, lifetime: 'parameter' });
  }

  /** Whether code that is not modelled could reach it. */
  isExposed({ lifetime, steps, object, isDerived }: Storage): boolean {
    if (isDerived) return false;
    const isIndirect =
      steps.some(({ kind }) => kind === 'subscript') || this.references.has(object);
    return lifetime === 'global' || (lifetime === 'parameter' && isIndirect);
  }

  temporary(name: string, type: ElementType, isPosition = false): Element {
    const storage = {
      name,
      type,
      isPosition,
      variable: name,
      steps: [],
      extents: [],
      location: this.location,
    };
    return element(
      this.register({ ...storage, object: this.objects++, lifetime: 'automatic', written: true }),
    );
  }

  /** `value` as it is now, whatever is assigned later. */
  snapshot(name: string, value: Expr, isPosition = false): Expr {
    if (value.kind === 'constant') return value;
    const copy = this.temporary(name, value.type, isPosition);
    this.set(copy, value);
    return copy;
  }

  /** A snapshot of a part of a pointer. */
  position(name: string, value: Expr): Expr {
    return this.snapshot(name, value, true);
  }

  iterator(name: string, type: IndexType): Variable {
    return variable(`${name}#${this.made++}`, type);
  }
}
