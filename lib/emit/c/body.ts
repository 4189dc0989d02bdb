// Statements in C.
import { binary } from '../../ir/build.js';
import { isEndless, whileGuard } from '../../ir/endless.js';
import type { Expr } from '../../ir/expr.js';
import { withoutConversion } from '../../ir/implicit.js';
import { keptAt, type KeptStatement } from '../../ir/kept.js';
import type { ArrayDecl } from '../../ir/kernel.js';
import { PRECEDENCE } from '../../ir/print.js';
import { negate, simplify } from '../../ir/simplify.js';
import type { Assign, If, Loop, Stmt } from '../../ir/stmt.js';
import { usageOf } from '../../ir/usage.js';
import {
  elementsIn,
  isDataIndependent,
  readsIn,
  sameExpr,
  someExpr,
  statementsIn,
  writesIn,
} from '../../ir/walk.js';
import { declarationsIn } from '../scopes.js';
import { advance, atLeast, branchLines, indented } from '../text.js';
import { exposedProducts } from './products.js';
import { needsIteration, rowKey, rowsWalkedBy } from './rows.js';
import { StageComments } from './stages.js';
import type { Storage } from './storage.js';
import { sharedArrays, usesIn } from './uses.js';
import { VectorWriter } from './vectors.js';

/** What a dialect of C adds to a loop. */
export interface LoopDecoration {
  readonly label?: string;
  readonly before?: readonly string[];
  readonly inside?: readonly string[];
  /** The type of the iterator. */
  readonly counter?: string;
}

const COMPOUND = ['+', '-', '*', '/', '&', '|', '^'];

const withOpenMP = (pragma: string): string[] => [
  '#ifdef _OPENMP',
  `#pragma omp ${pragma}`,
  '#endif',
];

export class BodyWriter {
  private readonly read: ReadonlySet<string>;
  private readonly vectors?: VectorWriter;
  private readonly stages: StageComments;
  private readonly hasThreads: boolean;

  constructor(
    private readonly storage: Storage,
    private readonly decorate?: (loop: Loop) => LoopDecoration,
    private readonly kept?: (statement: KeptStatement) => string[],
  ) {
    this.read = new Set(readsIn(storage.kernel.body).map(({ array }) => array));
    this.stages = new StageComments(storage.kernel);
    this.hasThreads = statementsIn(storage.kernel.body).some(
      (stmt) => stmt.kind === 'loop' && stmt.hints?.parallel,
    );
    if (decorate) return;
    this.vectors = new VectorWriter(storage);
    storage.exprs.exposed = exposedProducts(storage.kernel);
  }

  /** `undeclared` holds the scalars that no enclosing block has declared. */
  block(body: readonly Stmt[], undeclared: ReadonlySet<string>): string[] {
    const { before, inline, pending } = declarationsIn(body, undeclared);
    const { storage } = this;
    const { exprs, scalars } = storage;
    const shared = this.hasThreads ? new Set(sharedArrays(body)) : undefined;
    const own: ArrayDecl[] = [];
    const declare = (name: string): string => {
      own.push(storage.declarationOf(name));
      return `${exprs.type(own.at(-1)!.type)} ${scalars.declare(name)}`;
    };
    const write = (stmt: Stmt, k: number): string[] => {
      const fresh = (before.get(k) ?? []).filter((name) => shared?.has(name) ?? true);
      const lines = fresh.map((name) => `${declare(name)} = 0;`);
      if (stmt.kind !== 'assign' || !inline.has(k)) lines.push(...this.statement(stmt, pending));
      else {
        const target = storage.declarationOf(stmt.target.array);
        const inherits = scalars.inherits(target, own, body, k);
        const place = inherits ? scalars.of(target.name) : declare(target.name);
        const [line] = this.statement(stmt, pending);
        if (inherits) own.push(target);
        if (line !== `${place} = ${place};`) lines.push(place + line.slice(line.indexOf(' ')));
        fresh.push(target.name);
      }
      const unread = fresh.filter((name) => !this.isReadIn(body, name));
      return [...lines, ...unread.map((name) => `(void)${scalars.of(name)};`)];
    };
    const lines = scalars.scoped(() => this.stages.block(body, write));
    // A lone statement needs no braces of its own.
    const brace =
      body.length === 1 && body[0].kind === 'loop' && !own.length ? lines.indexOf('{') : -1;
    return brace < 0
      ? lines
      : [...lines.slice(0, brace), ...lines.slice(brace + 1, -1).map((line) => line.slice(2))];
  }

  private readonly reads = new WeakMap<object, ReadonlySet<string>>();

  private isReadIn(body: readonly Stmt[], name: string): boolean {
    if (!this.read.has(name)) return false;
    if (!this.reads.has(body)) this.reads.set(body, new Set(usesIn(body)));
    return this.reads.get(body)!.has(name);
  }

  private statement(stmt: Stmt, undeclared: ReadonlySet<string>): string[] {
    this.storage.exprs.numbers.line = stmt.location?.line;
    if (stmt.kind === 'assign') return this.assignment(stmt);
    const kept = keptAt(this.storage.kernel, stmt);
    if (kept) return this.kept!(kept);
    return stmt.kind === 'loop' ? this.loop(stmt, undeclared) : this.branch(stmt, undeclared);
  }

  private assignment({ target, value }: Assign): string[] {
    const { storage } = this;
    const place = storage.element(target, true).text;
    if (storage.declarationOf(target.array).role === 'outstream')
      return [`${place}(${storage.exprs.stored(value).text});`];
    if (sameExpr(target, value)) return [`(void)${storage.element(target).text};`];
    const sum = target.type === 'bool' ? value : withoutConversion(value);
    const updates =
      sum.kind === 'binary' && COMPOUND.includes(sum.operator) && sameExpr(sum.left, target);
    if (!updates || storage.exprs.exposed.has(sum) || storage.isEnum(target.array))
      return [storage.store(target, value)];
    return [`${place} ${sum.operator}= ${storage.exprs.code(sum.right).text};`];
  }

  private branch(stmt: If, undeclared: ReadonlySet<string>): string[] {
    const { exprs } = this.storage;
    return branchLines(
      stmt,
      undeclared,
      (test) =>
        isDataIndependent(test) ? exprs.numbers.asSize(() => exprs.code(test)) : exprs.code(test),
      (arm) => this.block(arm, undeclared),
    );
  }

  private header(
    loop: Loop,
    counter?: string,
  ): { head: string; setup: string[]; inVectors: boolean } {
    const { exprs, names } = this.storage;
    const { iterator, start, end, step, body } = loop;
    const [type, name] = [counter ?? exprs.type(iterator.type), names.of(iterator.name)];
    const bound = (expr: Expr): string =>
      atLeast(
        exprs.numbers.asSize(() =>
          exprs.code(expr.kind === 'constant' ? withoutConversion(expr) : expr),
        ),
        PRECEDENCE['<<'],
      );
    const written = new Set(writesIn(body).map(({ array }) => array));
    const varies =
      elementsIn(end).some(({ array }) => written.has(array)) ||
      someExpr(end, (node) => node.kind === 'external');
    const limit = varies ? names.fresh(`${iterator.name}_end`) : undefined;
    const inclusive = step < 0 && end.kind === 'constant' && Number(end.value) === -1;
    const test = inclusive
      ? `${name} >= 0`
      : `${name} ${step > 0 ? '<' : '>'} ${limit ?? bound(end)}`;
    const setup = limit ? [`const ${exprs.type(iterator.type)} ${limit} = ${bound(end)};`] : [];
    const first = `${type} ${name} = ${bound(start)}`;
    const vectors = this.vectors?.before(loop) ?? [];
    return {
      head: `for (${vectors.length ? '' : first}; ${test}; ${advance(name, step)}) {`,
      setup: vectors.length ? [`${first};`, ...vectors] : setup,
      inVectors: vectors.length > 0,
    };
  }

  private whileLoop(
    guard: If,
    { label, inside = [] }: LoopDecoration,
    undeclared: ReadonlySet<string>,
  ): string[] {
    const head = `${label ? `${label}: ` : ''}while (${this.storage.exprs.code(guard.condition).text}) {`;
    return [head, ...indented([...inside, ...this.block(guard.whenTrue, undeclared)]), '}'];
  }

  private loop(loop: Loop, undeclared: ReadonlySet<string>): string[] {
    const { storage } = this;
    const rows =
      this.decorate || loop.hints?.parallel
        ? []
        : rowsWalkedBy(loop).filter(({ array }) => storage.declarationOf(array).role === 'temp');
    if (!rows.length) return this.loopLines(loop, undeclared);
    const pointers = rows.map((row) => {
      const earlier = rows.slice(0, rows.indexOf(row)).filter(({ array }) => array === row.array);
      const name = this.rowName(row.array, earlier.length);
      const start = storage.element({ ...row, indices: row.indices.slice(0, -1) }).text;
      return {
        key: rowKey(row),
        name,
        line: `${storage.exprs.type(row.type)} *${name} = ${start};`,
      };
    });
    for (const { key, name } of pointers) storage.rows.set(key, name);
    const lines = this.loopLines(loop, undeclared);
    storage.rows.clear();
    const inner = lines[0] === '{' ? lines.slice(1, -1) : indented(lines);
    const runs = simplify(binary(loop.step > 0 ? '<' : '>', loop.start, loop.end));
    const isGuarded = rows.some(needsIteration) && !(runs.kind === 'constant' && runs.value);
    const head = isGuarded ? `if (${storage.exprs.code(runs).text}) {` : '{';
    return [head, ...indented(pointers.map(({ line }) => line)), ...inner, '}'];
  }

  private readonly rowNames = new Map<string, string>();

  /** Each loop has its pointers in a block of their own, so all can use the same names. */
  private rowName(array: string, position: number): string {
    const key = `${array} ${position}`;
    if (!this.rowNames.has(key)) this.rowNames.set(key, this.storage.names.fresh(`${array}_row`));
    return this.rowNames.get(key)!;
  }

  private loopLines(loop: Loop, undeclared: ReadonlySet<string>): string[] {
    const { storage } = this;
    const decoration = this.decorate?.(loop) ?? {};
    if (isEndless(loop)) return this.whileLoop(whileGuard(loop)!, decoration, undeclared);
    const { head, setup, inVectors } = this.header(loop, decoration.counter);
    const own = (loop.hints?.parallel?.private ?? [])
      .filter((name) => usageOf(loop.body).mentioned.has(name))
      .map((name) => storage.declarationOf(name));
    const scalars = new Set([
      ...undeclared,
      ...own.filter(({ extents }) => !extents.length).map(({ name }) => name),
    ]);
    const arrays = own.filter(({ extents }) => extents.length);
    const buffers = arrays.map((array) => storage.allocate(array, true));
    const read = arrays.length ? usesIn(loop.body) : [];
    const unread = arrays.filter(({ name }) => !read.includes(name));
    const guard = this.decorate ? undefined : whileGuard(loop);
    const exits = guard && !declarationsIn(loop.body, scalars).before.size;
    const work = exits
      ? [
          `if (${storage.exprs.code(negate(guard.condition)).text}) break;`,
          ...this.block(guard.whenTrue, scalars),
        ]
      : this.block(loop.body, scalars);
    const lanesAreLocal = writesIn(loop.body).every(
      ({ array, indices }) => indices.length || scalars.has(array),
    );
    // A mark of `inLanes` allows recurrences, which `omp simd` would break.
    const isIndependent = loop.hints?.vectorize && !loop.hints.interleave;
    const pragma = loop.hints?.parallel
      ? withOpenMP('parallel for')
      : isIndependent && lanesAreLocal && !inVectors && !storage.kernel.machine
        ? withOpenMP('simd')
        : [];
    const inside = [
      ...(decoration.inside ?? []),
      ...buffers.flatMap(({ before }) => before),
      ...unread.map(({ name }) => `(void)${storage.names.of(name)};`),
      ...work,
      ...buffers.flatMap(({ after }) => after),
    ];
    const labelled = decoration.label ? `${decoration.label}: ${head}` : head;
    const lines = [...setup, ...(decoration.before ?? pragma), labelled, ...indented(inside), '}'];
    return inVectors ? ['{', ...indented(lines), '}'] : lines;
  }
}
