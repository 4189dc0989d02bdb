// Runs a kernel at given sizes on inputs that stand for any values.
import { constant } from '../ir/build.js';
import { shapeOf } from '../ir/evaluate.js';
import { isEndless, whileGuard } from '../ir/endless.js';
import type { Element, Expr } from '../ir/expr.js';
import {
  type ArrayDecl,
  isArgument,
  isReadOnly,
  type Kernel,
  type ParamValues,
} from '../ir/kernel.js';
import type { Stmt } from '../ir/stmt.js';
import { isFloat } from '../ir/types.js';
import { operandsOf } from '../ir/walk.js';
import { isIndexChoice } from './coverage.js';
import { isKnown, type Symbolic, type Terms, typed } from './terms.js';

/** The run cannot go on without knowing the data, or has become too long. */
export class Undecided extends Error {}

export class TooLarge extends Undecided {
  constructor() {
    super('the sizes are too large for a symbolic run');
  }
}

/** At these sizes the kernel faults whatever its inputs. */
export class SureFault extends Undecided {
  constructor(
    message: string,
    readonly kernel: Kernel,
  ) {
    super(message);
  }
}

type Cells = Map<string, Symbolic>;

export interface RunOptions {
  /** How many steps the run may take. */
  readonly limit: number;
  /** What each cell of the state holds on entry. */
  readonly state: ReadonlyMap<string, Symbolic>;
  /** Gets the assignments that run, the operands that are chosen, and the loops that repeat. */
  readonly reached: Set<Stmt | Expr>;
}

export class SymbolicRun {
  steps = 0;
  /** How many selects on data are open. */
  private openSelects = 0;
  private readonly arrays: ReadonlyMap<string, ArrayDecl & { shape: number[] }>;
  private readonly variables: Map<string, number>;
  /** What has been written, by `array offset`: for good, then under each open condition on data. */
  private readonly layers: Cells[] = [new Map()];
  private readonly positions = new Map<string, number>();

  constructor(
    private readonly kernel: Kernel,
    params: ParamValues,
    private readonly terms: Terms,
    private readonly options: RunOptions,
  ) {
    this.arrays = new Map(
      kernel.arrays.map((array) => [array.name, { ...array, shape: shapeOf(array, params) }]),
    );
    this.variables = new Map(Object.entries(params));
    this.run(kernel.body);
  }

  /** The cells that the caller can see to have been written; and each stream's length. */
  get visible(): string[] {
    const written = [...this.layers[0].keys()].filter((cell) => isArgument(this.arrayOf(cell)));
    return [...written, ...[...this.positions.keys()].map((name) => `${name} length`)];
  }

  /** Undefined for an unwritten temporary, or an array that this kernel does not have. */
  valueOf(cell: string): Symbolic | undefined {
    const [name, offset] = cell.split(' ');
    if (offset === 'length') return this.positions.get(name) ?? 0;
    const array = this.arrays.get(name);
    const written = this.layers.findLast((layer) => layer.has(cell))?.get(cell);
    if (written !== undefined || !array || array.role === 'temp' || array.role === 'outstream')
      return written;
    if (array.role === 'state') return this.options.state.get(cell);
    return array.role === 'table'
      ? array.values![Number(offset)]
      : this.terms.opaque(cell, array.type);
  }

  private arrayOf(cell: string): ArrayDecl {
    return this.arrays.get(cell.split(' ')[0])!;
  }

  private run(body: readonly Stmt[]): void {
    for (const stmt of body) {
      if (stmt.kind === 'assign') {
        this.options.reached.add(stmt);
        const value = this.evaluate(stmt.value);
        this.layers.at(-1)!.set(this.cellOf(stmt.target, this.subscripts(stmt.target)), value);
      } else if (stmt.kind === 'if') {
        this.branch(this.evaluate(stmt.condition), [stmt.whenTrue, stmt.whenFalse]);
      } else {
        const [start, end] = [stmt.start, stmt.end].map((bound) =>
          this.number(this.evaluate(bound), 'a loop bound'),
        );
        for (let value = start; stmt.step > 0 ? value < end : value > end; value += stmt.step) {
          this.spend();
          const guard = isEndless(stmt) && whileGuard(stmt)!.condition;
          if (guard && !this.number(this.evaluate(guard), 'the end of a loop')) break;
          if (value !== start) this.options.reached.add(stmt);
          this.variables.set(stmt.iterator.name, value);
          this.run(stmt.body);
        }
      }
    }
  }

  private branch(condition: Symbolic, arms: readonly (readonly Stmt[])[]): void {
    if (isKnown(condition)) return this.run(arms[condition ? 0 : 1]);
    const outcomes = arms.map((arm) => {
      this.layers.push(new Map());
      this.run(arm);
      return this.layers.pop()!;
    });
    for (const cell of new Set(outcomes.flatMap((cells) => [...cells.keys()]))) {
      const [a, b] = outcomes.map((cells) => cells.get(cell) ?? this.valueOf(cell));
      // To read a temporary that only the other branch wrote would be a fault.
      this.layers
        .at(-1)!
        .set(cell, this.terms.select(this.arrayOf(cell).type, condition, a ?? b!, b ?? a!));
    }
  }

  private spend(): void {
    if (++this.steps > this.options.limit) throw new TooLarge();
  }

  private fault(message: string): never {
    const isSure = this.layers.length === 1 && !this.openSelects;
    throw isSure ? new SureFault(message, this.kernel) : new Undecided(message);
  }

  private number(value: Symbolic, what: string): number {
    if (isKnown(value)) return Number(value);
    throw new Undecided(`${what} depends on data`);
  }

  private subscripts({ indices }: Element): Symbolic[] {
    return indices.map((index) => this.evaluate(index));
  }

  private cellOf({ array: name }: Element, subscripts: readonly Symbolic[]): string {
    const { shape, role } = this.arrays.get(name)!;
    if (role === 'instream' || role === 'outstream') {
      if (this.layers.length > 1)
        throw new Undecided(`the use of the stream ${name} depends on data`);
      const position = this.positions.get(name) ?? 0;
      this.positions.set(name, position + 1);
      return `${name} ${position}`;
    }
    const offset = subscripts.reduce<number>((sum, subscript, k) => {
      const index = this.number(subscript, `a subscript of ${name}`);
      if (index < 0 || index >= shape[k]) this.fault(`a subscript of ${name} may be out of range`);
      return sum * shape[k] + index;
    }, 0);
    return `${name} ${offset}`;
  }

  private load(node: Element): Symbolic {
    const [array, subscripts] = [this.arrays.get(node.array)!, this.subscripts(node)];
    if (isReadOnly(array) && !subscripts.every(isKnown)) {
      const contents = array.values
        ? array.values.map((value) => (Object.is(value, -0) ? '-0' : value)).join()
        : array.name;
      return this.terms.opaque(
        `${contents}[${array.shape.slice(1).join()}]`,
        array.type,
        subscripts,
      );
    }
    const value = this.valueOf(this.cellOf(node, subscripts));
    if (value === undefined) this.fault(`${array.name} may be read before it is written`);
    return isFloat(array.type) ? value : typed(value, array.type);
  }

  private evaluate(expr: Expr): Symbolic {
    this.spend();
    if (expr.kind === 'constant') return expr.value;
    if (expr.kind === 'variable') return constant(expr.type, this.variables.get(expr.name)!).value;
    if (expr.kind === 'element') return this.load(expr);
    const lazy = expr.kind === 'binary' && (expr.operator === '&&' || expr.operator === '||');
    if (expr.kind !== 'select' && !lazy) {
      const operands = operandsOf(expr).map((operand) => this.evaluate(operand));
      const result = this.terms.apply(expr, operands);
      if (operands[0] !== operands[1] && isIndexChoice(expr))
        this.options.reached.add(operandsOf(expr)[operands.indexOf(result)]);
      return result;
    }
    const [test, ...rest] = operandsOf(expr);
    const arms =
      expr.kind === 'select'
        ? rest
        : expr.operator === '&&'
          ? [rest[0], constant('bool', 0)]
          : [constant('bool', 1), rest[0]];
    const condition = this.evaluate(test);
    const chosen = (k: number): Symbolic => {
      if (rest.includes(arms[k])) this.options.reached.add(arms[k]);
      return this.evaluate(arms[k]);
    };
    if (isKnown(condition)) return chosen(condition ? 0 : 1);
    this.openSelects++;
    const [whenTrue, whenFalse] = [chosen(0), chosen(1)];
    this.openSelects--;
    return typed(this.terms.select(expr.type, condition, whenTrue, whenFalse), expr.type);
  }
}
