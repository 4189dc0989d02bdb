// Collects the statements of a vector loop. Each value is computed once, and as early as is safe.
import { assign, element, integer } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { ArrayDecl } from '../../ir/kernel.js';
import type { NameSupply } from '../../ir/names.js';
import { byteSize, type ElementType } from '../../ir/types.js';
import { elementsIn, exprKey, subexpressions } from '../../ir/walk.js';
import {
  type Computation,
  type LaneStmt,
  type LaneType,
  type Register,
  scalarOperands,
  type Shape,
  type Vector,
  vectorOperands,
} from './code.js';

export type Names = Pick<NameSupply, 'fresh'>;

interface Scope {
  readonly statements: LaneStmt[];
  readonly known: Map<string, Register>;
}

export class Assembler {
  readonly scalars: ArrayDecl[] = [];
  /** The size of the widest register so far. */
  widest = 0;
  /** The first scope is the one before the loop, and the second is its body. */
  private readonly scopes: Scope[] = [{ statements: [], known: new Map() }];
  private readonly definitions = new Map<string, Computation>();
  private readonly invariant = new Set<string>();
  private readonly versions = new Map<string, number>();

  /** `changing` has the names of the iterators, arrays and scalars that the loop changes. */
  constructor(
    readonly lanes: number,
    readonly bytes: number,
    private readonly names: Names,
    private readonly changing: ReadonlySet<string>,
  ) {}

  get before(): readonly LaneStmt[] {
    return this.scopes[0].statements;
  }

  /** The shape of each of the registers that hold a value of the type for all lanes. */
  shapeOf(type: LaneType): Shape {
    return { type, lanes: Math.min(this.lanes, this.bytes / byteSize(type)) };
  }

  /** Something for each of those registers, from the number of its first lane. */
  eachPart<T>(type: LaneType, make: (first: number, shape: Shape) => T): T[] {
    const shape = this.shapeOf(type);
    return Array.from({ length: this.lanes / shape.lanes }, (_, k) => make(k * shape.lanes, shape));
  }

  definitionOf({ name }: Register): Computation | undefined {
    return this.definitions.get(name);
  }

  /** A register with the value. `place` identifies a load whose cells have several spellings. */
  compute(value: Computation, place?: string): Register {
    const key = this.keyOf(value, place);
    const found = this.scopes.find(({ known }) => known.has(key))?.known.get(key);
    if (found) return found;
    const hoists = this.isInvariant(value);
    const scope = hoists ? this.scopes[0] : this.scopes.at(-1)!;
    const register = this.register(value);
    scope.statements.push({ kind: 'define', register, value });
    scope.known.set(key, register);
    this.definitions.set(register.name, value);
    if (hoists) this.invariant.add(register.name);
    return register;
  }

  /** Makes a later load of the cells give `register`, until the array changes again. */
  remember(load: Computation, place: string, register: Register): void {
    this.scopes.at(-1)!.known.set(this.keyOf(load, place), register);
  }

  /** A new register that holds `value` now, whatever happens to either afterwards. */
  copy(value: Register, wish?: string): Register {
    const register = this.register(value, wish);
    this.emit({ kind: 'define', register, value });
    this.changed(register.name);
    return register;
  }

  scalar(wish: string, type: ElementType): Element {
    const array: ArrayDecl = { name: this.names.fresh(wish), type, role: 'temp', extents: [] };
    this.scalars.push(array);
    return element(array);
  }

  /** A scalar that keeps the present value of `expr`. */
  held(expr: Expr, wish: string): Element {
    const scalar = this.scalar(wish, expr.type);
    this.emit(assign(scalar, expr));
    return scalar;
  }

  emit(stmt: LaneStmt): void {
    this.scopes.at(-1)!.statements.push(stmt);
    if (stmt.kind === 'assign') this.changed(stmt.target.array);
    if (stmt.kind === 'store') this.changed(stmt.to.array);
  }

  /** Forgets what has been read from the array or scalar. */
  changed(name: string): void {
    this.versions.set(name, (this.versions.get(name) ?? 0) + 1);
  }

  /** The statements that `write` emits. */
  block(write: () => void): LaneStmt[] {
    this.scopes.push({ statements: [], known: new Map() });
    write();
    return this.scopes.pop()!.statements;
  }

  /** Whether the element has one value throughout the loop's body. */
  protected isUnchanged(node: Element): boolean {
    return elementsIn(node).every(({ array }) => !this.isChanging(array));
  }

  private register({ type, lanes }: Shape, wish?: string): Register {
    this.widest = Math.max(this.widest, lanes * byteSize(type));
    const name = this.names.fresh(wish ?? `v${this.definitions.size}`);
    return { kind: 'register', type, lanes, name };
  }

  /** Only what the body itself evaluates may move: a nested block may never run. */
  private isInvariant(value: Computation): boolean {
    const fixed = (node: Expr): boolean =>
      node.kind === 'variable'
        ? !this.changing.has(node.name)
        : node.kind !== 'element' || !this.isChanging(node.array);
    const exprs = scalarOperands(value).filter(({ kind }) => kind !== 'constant');
    return (
      vectorOperands(value).every((operand) => this.invariant.has((operand as Register).name)) &&
      (!exprs.length || this.scopes.length === 2) &&
      exprs.every((expr) => subexpressions(expr).every(fixed))
    );
  }

  private isChanging(name: string): boolean {
    return this.changing.has(name) || this.versions.has(name) || this.definitions.has(name);
  }

  private keyOf(value: Computation, place?: string): string {
    const exprs = scalarOperands(value);
    const versions = exprs.flatMap(elementsIn).map(({ array }) => this.versions.get(array) ?? 0);
    const operands = vectorOperands(value).map((operand) => (operand as Register).name);
    const own = place ?? `${exprs.map(exprKey).join()} ${detailOf(value)}`;
    return `${value.kind} ${value.type}x${value.lanes} ${operands.join()} ${own} ${versions.join()}`;
  }
}

function detailOf(value: Computation): string {
  switch (value.kind) {
    case 'constant':
      return value.values.map((each) => (Object.is(each, -0) ? '-0' : each)).join();
    case 'load':
      return String(value.offset);
    case 'shuffle':
      return value.pattern.join();
    case 'convert':
      return `${value.first} ${value.exact}`;
    case 'quotient':
      return `${value.multiplier} ${value.shift}`;
    default:
      return 'operator' in value ? value.operator : '';
  }
}

export function laneOf(register: Vector, lane: number): Element {
  return element(register as Register, [integer(lane)]);
}
