// Vector loops in C, with GNU vector types. The plain loop follows them: it runs the iterations that
// are left, or all of them under a compiler that has no such types.
import { contiguityInC, positionOf } from '../../analysis/layout.js';
import type { Place } from '../../analysis/place.js';
import { slopeOf } from '../../analysis/independence.js';
import { changedBy, dependsOn } from '../../ir/changes.js';
import { loopsIn, tripCount } from '../../analysis/trips.js';
import { binary, integer } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import { type ArrayDecl, findArray, type Kernel } from '../../ir/kernel.js';
import { minus, plus } from '../../ir/linear.js';
import { machineNamed } from '../../ir/machine.js';
import { simplify } from '../../ir/simplify.js';
import type { Loop } from '../../ir/stmt.js';
import { byteSize, isFloat } from '../../ir/types.js';
import { sameExpr, someExpr, statementsIn, substitute } from '../../ir/walk.js';
import {
  type Computation,
  type LaneStmt,
  laneStatementsIn,
  type Shape,
  sizeInBytes,
  steeringOf,
  type Vector,
  type VectorLoop,
} from '../../lower/lanes/code.js';
import { Vectoriser } from '../../lower/lanes/index.js';
import { advance, callOf, type Code, indented, infix, prefix, primary } from '../text.js';
import { Choices } from './choices.js';
import type { Storage } from './storage.js';
import { ifVectors, VectorHelpers } from './vector-helpers.js';

/** A copy or a fill, which every compiler vectorises or hands to the library. */
function isCopy(loop: Loop, kernel: Kernel): boolean {
  const [only, ...others] = loop.body;
  if (others.length || only?.kind !== 'assign' || loop.step !== 1) return false;
  const changing = changedBy(loop);
  const isDense = (node: Expr): boolean => {
    if (node.kind !== 'element') return false;
    const array = findArray(kernel, node.array);
    const { outer, cell } = positionOf(node, array, contiguityInC(kernel)(array));
    const moves = outer.some((index) => dependsOn(index, changing));
    return !moves && slopeOf(cell, loop.iterator.name, changing) === 1n;
  };
  const fills = !dependsOn(only.value, changing);
  return isDense(only.target) && (fills || isDense(only.value));
}

/** gcc warns of the accesses in a vector loop that can never run. */
function mayFill(loop: Loop, place: Place, lanes: number): boolean {
  const { start, end, step } = loop;
  const length = step > 0 ? minus(end, start) : minus(start, end);
  return (
    length.kind === 'constant' ||
    !place.always(binary('<=', length, integer((lanes - 1) * Math.abs(step))))
  );
}

export class VectorWriter {
  private readonly loops: ReadonlyMap<Loop, readonly VectorLoop[]>;
  private readonly helpers: VectorHelpers;
  private readonly choices = new Choices();

  constructor(private readonly storage: Storage) {
    const { kernel, names, exprs } = storage;
    const { vectorBytes } = machineNamed(kernel.machine);
    const target = { vectorBytes, contiguity: contiguityInC(kernel), rounds: false };
    // gcc takes a loop under a test for cold, and then copies cell by cell.
    const guarded = new Set(loopsIn(statementsIn(kernel.body).filter(({ kind }) => kind === 'if')));
    const wanted = (loop: Loop): boolean =>
      !loop.hints?.parallel &&
      !dependsOn(loop.end, changedBy(loop)) &&
      !someExpr(loop.end, ({ kind }) => kind === 'external') &&
      (guarded.has(loop) || !isCopy(loop, kernel));
    const marked = vectorBytes && loopsIn(kernel.body).some(({ hints }) => hints?.vectorize);
    this.loops = marked
      ? new Vectoriser(kernel, target, names).markedLoops(wanted, mayFill)
      : new Map();
    this.helpers = new VectorHelpers(exprs);
  }

  /** What goes between the declaration of the loop's iterator and the plain loop. */
  before(loop: Loop): string[] {
    return (this.loops.get(loop) ?? []).flatMap((form, k) => this.vectorLoop(loop, form, k === 0));
  }

  private vectorLoop(loop: Loop, form: VectorLoop, isFirst: boolean): string[] {
    const { storage } = this;
    const statements = laneStatementsIn([...form.before, ...form.body, ...form.after]);
    this.choices.read(statements);
    const registers = statements.flatMap((stmt): ArrayDecl[] =>
      stmt.kind === 'define' ? [{ ...stmt.register, role: 'temp', extents: [] }] : [],
    );
    storage.declare([...form.scalars, ...registers]);
    const { iterator, start, end } = loop;
    const { enough, last, step } = steeringOf(loop, end, form);
    const name = storage.names.of(iterator.name);
    const before = this.block(form.before);
    const whole = [
      `for (; ${this.scalar(binary(step > 0 ? '<=' : '>=', iterator, last))}; ${advance(name, step)}) {`,
      ...indented(this.block(form.body)),
      '}',
    ];
    // The last vector overlaps the one before it. A test for that in the loop would slow every one.
    const again = [
      `if (${this.scalar(binary('==', iterator, end))}) break;`,
      `${name} = ${this.scalar(last)};`,
    ];
    const known =
      isFirst &&
      simplify(substitute(enough, new Map([[iterator.name, start]]))).kind === 'constant';
    const trips = tripCount(loop) ?? 0;
    const done = form.overlaps ? trips : trips - (trips % form.lanes);
    const lines = [
      ...form.scalars.map(({ name, type }) => `${storage.exprs.type(type)} ${name} = 0;`),
      ...before,
      ...(form.overlaps ? ['for (;;) {', ...indented([...whole, ...again]), '}'] : whole),
      ...this.block(form.after),
      // Told where the loop ends, gcc does not warn of the plain loop's iterations that never run.
      ...(known && trips ? [`${name} = ${this.scalar(plus(start, done * loop.step))};`] : []),
    ];
    const head = known ? '{' : `if (${this.scalar(enough)}) {`;
    return [ifVectors(form.bytes), head, ...indented(lines), '}', '#endif'];
  }

  private scalar(expr: Expr): string {
    return this.storage.exprs.code(expr).text;
  }

  private block(body: readonly LaneStmt[]): string[] {
    return body.flatMap((stmt) => this.statement(stmt));
  }

  private statement(stmt: LaneStmt): string[] {
    const { storage } = this;
    switch (stmt.kind) {
      case 'define':
        return [
          `${this.helpers.type(stmt.register)} ${stmt.register.name} = ${this.vector(stmt.value).text};`,
        ];
      case 'set':
        return [`${stmt.register.name} = ${this.vector(stmt.value).text};`];
      case 'store':
        return [
          `${this.cells(stmt.value, stmt.to, stmt.offset, '').text} = ${this.vector(stmt.value).text};`,
        ];
      case 'assign':
        if (sameExpr(stmt.target, stmt.value)) return [];
        return [storage.store(stmt.target, stmt.value)];
      case 'if': {
        const other = stmt.whenFalse.length
          ? ['} else {', ...indented(this.block(stmt.whenFalse))]
          : [];
        return [
          `if (${this.scalar(stmt.condition)}) {`,
          ...indented(this.block(stmt.whenTrue)),
          ...other,
          '}',
        ];
      }
      case 'loop': {
        const { iterator, start, end, step } = stmt;
        const [type, name] = [storage.exprs.type(iterator.type), storage.names.of(iterator.name)];
        const limit =
          end.kind === 'constant' || end.kind === 'variable'
            ? undefined
            : storage.names.fresh(`${iterator.name}_end`);
        const setup = `${type} ${name} = ${this.scalar(start)}${limit ? `, ${limit} = ${this.scalar(end)}` : ''}`;
        const test = `${name} ${step > 0 ? '<' : '>'} ${limit ?? this.scalar(end)}`;
        return [
          `for (${setup}; ${test}; ${advance(name, step)}) {`,
          ...indented(this.block(stmt.body)),
          '}',
        ];
      }
    }
  }

  private cells(shape: Shape, first: Element, offset: number, qualifier: string): Code {
    const address = prefix('&', this.storage.element(simplify(first) as Element, true));
    const moved = offset
      ? infix(address, offset > 0 ? '+' : '-', primary(String(Math.abs(offset))))
      : address;
    return prefix(`*(${qualifier}${this.helpers.unaligned(shape)} *)`, moved);
  }

  private cast(shape: Shape, code: Code): Code {
    return prefix(`(${this.helpers.type(shape)})`, code);
  }

  private listed(shape: Shape, items: readonly string[]): Code {
    return primary(`(__extension__(${this.helpers.type(shape)}){${items.join(', ')}})`);
  }

  /** The constant that all lanes have, which C spreads by itself beside another vector. */
  private uniform(vector: Vector): Code | undefined {
    if (
      vector.kind !== 'constant' ||
      !vector.values.every((value) => Object.is(value, vector.values[0]))
    )
      return undefined;
    return this.storage.exprs.code({
      kind: 'constant',
      type: vector.type,
      value: vector.values[0],
    });
  }

  private vector(vector: Vector): Code {
    const { helpers, storage } = this;
    switch (vector.kind) {
      case 'register':
        return primary(vector.name);
      case 'constant': {
        const same = this.uniform(vector);
        if (same) return callOf(helpers.splat(vector), same);
        return this.listed(
          vector,
          vector.values.map((value) => this.scalar({ kind: 'constant', type: vector.type, value })),
        );
      }
      case 'scalars': {
        const values = vector.values.map((value) => storage.exprs.code(simplify(value)));
        if (values.length === 1) return callOf(helpers.splat(vector), values[0]);
        // C++ refuses to narrow within braces.
        const typed = (code: Code, k: number): Code =>
          byteSize(vector.type) < 4 && vector.values[k].kind === 'select'
            ? prefix(`(${storage.exprs.type(vector.type)})`, code)
            : code;
        return this.listed(
          vector,
          values.map(typed).map(({ text }) => text),
        );
      }
      case 'load':
        return this.cells(vector, vector.from, vector.offset, 'const ');
      case 'shift':
        return infix(
          this.vector(vector.operands[0]),
          vector.operator,
          storage.exprs.code(vector.count),
        );
      case 'quotient':
        return infix(
          this.vector(vector.operands[0]),
          '/',
          primary(`${vector.divisor}${vector.type === 'u32' ? 'u' : ''}`),
        );
      case 'shuffle':
        return this.shuffle(
          vector.operands.map((operand) => this.vector(operand)),
          vector.operands[0],
          vector.pattern,
        );
      case 'convert':
        return this.convert(vector);
      case 'operation':
        return this.operation(vector);
    }
  }

  private shuffle([a, b]: readonly Code[], shape: Shape, pattern: readonly number[]): Code {
    // For the even or odd words of two AVX registers, gcc takes three slow instructions where two quick ones do.
    if (
      b &&
      shape.lanes === 8 &&
      sizeInBytes(shape) === 32 &&
      pattern.length === 8 &&
      pattern.every((from, k) => from === pattern[0] + 2 * k)
    ) {
      const pairs = { type: isFloat(shape.type) ? 'f64' : 'u64', lanes: 4 } as const;
      const inHalves = this.shuffle(
        [a, b],
        shape,
        [0, 1, 4, 5, 2, 3, 6, 7].map((k) => pattern[k]),
      );
      return this.cast(shape, this.shuffle([this.cast(pairs, inHalves)], pairs, [0, 2, 1, 3]));
    }
    const other = b ?? (/^\w+$/.test(a.text) ? a : this.listed(shape, ['0']));
    return callOf('__builtin_shufflevector', a, other, primary(pattern.join(', ')));
  }

  private convert(vector: Computation & { kind: 'convert' }): Code {
    const { type, lanes, first, operands } = vector;
    const [source] = operands;
    const codes = operands.map((operand) => this.vector(operand));
    const run = (length: number, at: (k: number) => number): number[] =>
      Array.from({ length }, (_, k) => at(k));
    const converted = (code: Code, count: number): Code =>
      callOf('__builtin_convertvector', code, primary(this.helpers.type({ type, lanes: count })));
    if (byteSize(type) > byteSize(source.type)) {
      if (
        source.lanes === lanes &&
        sizeInBytes(source) === 16 &&
        !isFloat(type) &&
        !isFloat(source.type)
      )
        return callOf(this.helpers.widen(vector, source), codes[0]);
      if (source.type === 'i32' && type === 'f64' && lanes === 8) {
        const taken = run(lanes, (k) => first + k);
        const half = source.lanes > lanes ? this.shuffle(codes, source, taken) : codes[0];
        return callOf(this.helpers.doubles(vector, { type: 'i32', lanes }), half);
      }
      // gcc widens well only from a whole register.
      const whole =
        source.lanes > lanes
          ? codes[0]
          : this.shuffle(
              codes,
              source,
              run(2 * lanes, (k) => (k < lanes ? k : -1)),
            );
      return this.shuffle(
        [converted(whole, 2 * lanes)],
        { type, lanes: 2 * lanes },
        run(lanes, (k) => first + k),
      );
    }
    if (operands.length === 1) return converted(codes[0], lanes);
    if (source.type === 'f64')
      return this.shuffle(
        codes.map((code) => converted(code, source.lanes)),
        { type, lanes: source.lanes },
        run(lanes, (k) => k),
      );
    if (vector.exact && sizeInBytes(source) === 32 && byteSize(source.type) <= 4)
      return callOf(this.helpers.narrow(vector, source), ...codes);
    return this.shuffle(
      codes.map((code) => this.cast(vector, code)),
      vector,
      run(lanes, (k) => 2 * k),
    );
  }

  private operation(vector: Computation & { kind: 'operation' }): Code {
    const { operator, operands } = vector;
    const codes = (): Code[] => operands.map((operand) => this.vector(operand));
    const [a, b] = operands;
    switch (operator) {
      case 'reinterpret':
        return a.kind === 'load'
          ? this.cells(vector, a.from, a.offset, 'const ')
          : this.cast(vector, this.vector(a));
      case '~':
        return prefix('~', this.vector(a));
      case 'select':
        return callOf(this.helpers.select(vector), ...codes());
      case 'min':
      case 'max':
        return callOf(this.helpers.extreme(operator, vector), ...codes());
      case 'distances':
      case 'dot':
        return callOf(this.helpers.sums(operator, vector, a), ...codes());
      case 'sqrt':
        return callOf(this.helpers.sqrt(vector), ...codes());
      default: {
        const right = this.uniform(b);
        const left = (!right && this.uniform(a)) || this.vector(a);
        const code = infix(left, operator, right ?? this.vector(b));
        if (this.choices.maySpell(vector)) return callOf(this.helpers.apart(vector), code);
        return '+-*/&|^'.includes(operator) ? code : this.cast(vector, code);
      }
    }
  }
}
