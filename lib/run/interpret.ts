// The reference interpreter. It uses neither isl nor the emitters, so it can judge both.
import { requireKernel } from '../ir/arguments.js';
import { binaryOperation, builtinOperation, conversion, unaryOperation } from '../ir/arithmetic.js';
import { isEndless, whileGuard } from '../ir/endless.js';
import { KernelFault } from '../ir/errors.js';
import { elementCount, shapeOf } from '../ir/evaluate.js';
import type { Element, Expr } from '../ir/expr.js';
import { requireModelled } from '../ir/kept.js';
import { type ArrayDecl, isMemory, type Kernel } from '../ir/kernel.js';
import type { Assign, Loop, Stmt } from '../ir/stmt.js';
import type { Value } from '../ir/types.js';
import {
  allocate,
  type ArgsOf,
  type Call,
  implementationOf,
  prepareCall,
  type ResultsOf,
  type Values,
} from './arguments.js';

/** One read or write, as an observer sees it. */
export interface AccessEvent {
  readonly kind: 'read' | 'write';
  readonly array: string;
  /** Row-major. */
  readonly index: number;
  readonly statement: Stmt;
  readonly iteration: Readonly<Record<string, number>>;
}

export interface InterpretOptions {
  readonly onAccess?: (event: AccessEvent) => void;
  /** Called before each assignment runs. */
  readonly onStatement?: (statement: Assign, iteration: AccessEvent['iteration']) => void;
  /** Called for each expression that is evaluated. */
  readonly onExpression?: (expr: Expr) => void;
  /** The values of the kernel's `state` arrays. Pass one map to several runs to chain them. */
  readonly state?: Map<string, unknown>;
}

export interface Run<Results = Values> {
  readonly results: Results;
  /** Of array and stream elements; scalars are registers. */
  readonly reads: number;
  readonly writes: number;
  readonly arrays: Readonly<Record<string, { readonly reads: number; readonly writes: number }>>;
}

interface Store {
  readonly array: ArrayDecl;
  readonly shape: readonly number[];
  readonly cells: Record<number, Value>;
  /** For a temporary, which cells have a value. */
  readonly written?: Uint8Array;
  reads: number;
  writes: number;
}

type Thunk = () => Value;
type Scope = ReadonlyMap<string, { value: number }>;

/** Where a piece of code stands. */
interface Site {
  readonly statement: Stmt;
  readonly scope: Scope;
}

class Machine {
  readonly stores = new Map<string, Store>();
  /** What is running, for the message of a fault. */
  current?: Site;

  constructor(
    private readonly kernel: Kernel,
    private readonly call: Call,
    private readonly options: InterpretOptions,
  ) {
    for (const array of kernel.arrays) {
      const { name, role, type, values } = array;
      const count = elementCount(array, call.params);
      const kept =
        role === 'state' ? (options.state?.get(name) as Store['cells'] | undefined) : undefined;
      const cells =
        call.arrays.get(name) ??
        (kept && (kept as ArrayLike<Value>).length === count ? kept : undefined) ??
        allocate(type, values ?? count);
      if (role === 'state') options.state?.set(name, cells);
      const written = role === 'temp' ? new Uint8Array(count) : undefined;
      this.stores.set(name, {
        array,
        shape: shapeOf(array, call.params),
        cells,
        written,
        reads: 0,
        writes: 0,
      });
    }
  }

  block(body: readonly Stmt[], scope: Scope): () => void {
    const steps = body.map((statement) => this.statement({ statement, scope }));
    return () => {
      for (const step of steps) step();
    };
  }

  iterationAt({ scope }: Site): Record<string, number> {
    return Object.fromEntries([...scope].map(([name, { value }]) => [name, value]));
  }

  private statement(site: Site): () => void {
    const { statement, scope } = site;
    if (statement.kind === 'assign') return this.assignment(statement, site);
    if (statement.kind === 'loop') {
      return isEndless(statement) ? this.whileLoop(statement, site) : this.loop(statement, site);
    }
    const condition = this.expr(statement.condition, site);
    const [whenTrue, whenFalse] = [
      this.block(statement.whenTrue, scope),
      this.block(statement.whenFalse, scope),
    ];
    return () => {
      this.current = site;
      (condition() ? whenTrue : whenFalse)();
    };
  }

  private whileLoop(loop: Loop, { scope }: Site): () => void {
    const counter = { value: 0 };
    const guard = whileGuard(loop)!;
    const site = { statement: guard, scope: new Map(scope).set(loop.iterator.name, counter) };
    const [holds, run] = [this.expr(guard.condition, site), this.block(guard.whenTrue, site.scope)];
    return () => {
      for (counter.value = 0; (this.current = site), holds(); counter.value++) run();
    };
  }

  private loop({ iterator, start, end, step, body }: Loop, site: Site): () => void {
    const counter = { value: 0 };
    const [first, limit] = [this.expr(start, site), this.expr(end, site)];
    const run = this.block(body, new Map(site.scope).set(iterator.name, counter));
    return () => {
      this.current = site;
      const [from, to] = [Number(first()), Number(limit())];
      for (
        counter.value = from;
        step > 0 ? counter.value < to : counter.value > to;
        counter.value += step
      )
        run();
    };
  }

  private assignment(statement: Assign, site: Site): () => void {
    const store = this.stores.get(statement.target.array)!;
    const [offset, value] = [this.offset(statement.target, site), this.expr(statement.value, site)];
    const port = this.call.ports.get(store.array.name);
    const { onStatement } = this.options;
    return () => {
      this.current = site;
      onStatement?.(statement, this.iterationAt(site));
      const index = offset();
      const result = value();
      this.observe('write', store, index, site);
      store.writes++;
      if (port) port(result);
      store.cells[index] = result;
      if (store.written) store.written[index] = 1;
    };
  }

  private observe(kind: AccessEvent['kind'], store: Store, index: number, site: Site): void {
    const { statement } = site;
    this.options.onAccess?.({
      kind,
      array: store.array.name,
      index,
      statement,
      iteration: this.iterationAt(site),
    });
  }

  private offset({ array, indices }: Element, site: Site): () => number {
    const { shape } = this.stores.get(array)!;
    const subscripts = indices.map((index) => this.expr(index, site));
    return () => {
      let offset = 0;
      for (let k = 0; k < shape.length; k++) {
        const index = Number(subscripts[k]());
        if (index < 0 || index >= shape[k]) {
          const extents = shape.map((extent) => `[${extent}]`).join('');
          throw new KernelFault(
            `subscript ${k + 1} is ${index}, which is outside ${array}${extents}`,
            {
              remedy: 'Guard the access, or enlarge the array.',
            },
          );
        }
        offset = offset * shape[k] + index;
      }
      return offset;
    };
  }

  private load(node: Element, site: Site): Thunk {
    const [store, offset] = [this.stores.get(node.array)!, this.offset(node, site)];
    const port = this.call.ports.get(node.array);
    return () => {
      const index = offset();
      if (store.written?.[index] === 0) {
        const what = store.shape.length ? `element ${index} of ${node.array}` : node.array;
        throw new KernelFault(`${what} is read before it is written`, {
          remedy: 'Assign it first.',
        });
      }
      this.observe('read', store, index, site);
      store.reads++;
      return port ? port()! : store.cells[index];
    };
  }

  private expr(expr: Expr, site: Site): Thunk {
    const [thunk, { onExpression }] = [this.operation(expr, site), this.options];
    if (!onExpression) return thunk;
    return () => {
      onExpression(expr);
      return thunk();
    };
  }

  private operation(expr: Expr, site: Site): Thunk {
    const of = (operand: Expr): Thunk => this.expr(operand, site);
    switch (expr.kind) {
      case 'constant':
        return () => expr.value;
      case 'variable': {
        const cell = site.scope.get(expr.name) ?? { value: this.call.params[expr.name] };
        return expr.type === 'i64' ? () => BigInt(cell.value) : () => cell.value;
      }
      case 'element':
        return this.load(expr, site);
      case 'unary':
      case 'cast': {
        const apply =
          expr.kind === 'cast'
            ? conversion(expr.operand.type, expr.type)
            : unaryOperation(expr.operator, expr.type);
        const operand = of(expr.operand);
        return () => apply(operand());
      }
      case 'binary': {
        const [left, right] = [of(expr.left), of(expr.right)];
        if (expr.operator === '&&') return () => left() && right();
        if (expr.operator === '||') return () => left() || right();
        const apply = binaryOperation(expr.operator, expr.left.type);
        return () => apply(left(), right());
      }
      case 'select': {
        const [condition, whenTrue, whenFalse] = [
          expr.condition,
          expr.whenTrue,
          expr.whenFalse,
        ].map(of);
        return () => (condition() ? whenTrue() : whenFalse());
      }
      case 'call':
      case 'external': {
        const external = this.kernel.externals.find(({ name }) => name === expr.callee);
        const apply =
          expr.kind === 'call'
            ? builtinOperation(expr.callee, expr.type)
            : implementationOf(this.kernel, external!);
        const args = expr.args.map(of);
        return () => apply(...args.map((arg) => arg()));
      }
    }
  }
}

/**
 * Runs a kernel statement by statement and counts its accesses. Unlike compiled code, it throws a
 * `KernelFault` at an overflow, a subscript out of range or a read of an unwritten temporary.
 */
export function interpret<K extends Kernel>(
  kernel: K,
  args: ArgsOf<K>,
  options: InterpretOptions = {},
): Run<ResultsOf<K>> {
  requireKernel(kernel);
  requireModelled(kernel, 'interpreted');
  const call = prepareCall(kernel, args as Values);
  const machine = new Machine(kernel, call, options);
  try {
    machine.block(kernel.body, new Map())();
  } catch (error) {
    if (!(error instanceof KernelFault) || !machine.current) throw error;
    const values = Object.entries({ ...call.params, ...machine.iterationAt(machine.current) });
    const when = values.length
      ? `, when ${values.map((entry) => entry.join(' = ')).join(', ')}`
      : '';
    throw new KernelFault(error.reason + when, {
      location: machine.current.statement.location,
      remedy: error.remedy,
    });
  }
  const counted = [...machine.stores.values()].filter(({ array }) => isMemory(array));
  return {
    results: call.results() as ResultsOf<K>,
    reads: counted.reduce((sum, { reads }) => sum + reads, 0),
    writes: counted.reduce((sum, { writes }) => sum + writes, 0),
    arrays: Object.fromEntries(
      counted.map(({ array, reads, writes }) => [array.name, { reads, writes }]),
    ),
  };
}
