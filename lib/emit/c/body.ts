// Statements in C.
import { isEndless, whileGuard } from '../../ir/endless.js';
import type { Expr } from '../../ir/expr.js';
import { withoutConversion } from '../../ir/implicit.js';
import { keptAt, type KeptStatement } from '../../ir/kept.js';
import { PRECEDENCE } from '../../ir/print.js';
import { negate } from '../../ir/simplify.js';
import type { Assign, If, Loop, Stmt } from '../../ir/stmt.js';
import { usageOf } from '../../ir/usage.js';
import {
  elementsIn,
  evaluatedBy,
  readsIn,
  sameExpr,
  someExpr,
  statementsIn,
  writesIn,
} from '../../ir/walk.js';
import { declarationsIn } from '../scopes.js';
import { advance, atLeast, branchLines, indented } from '../text.js';
import type { Storage } from './storage.js';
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

  constructor(
    private readonly storage: Storage,
    private readonly decorate?: (loop: Loop) => LoopDecoration,
    private readonly kept?: (statement: KeptStatement) => string[],
  ) {
    this.read = new Set(readsIn(storage.kernel.body).map(({ array }) => array));
    if (!decorate) this.vectors = new VectorWriter(storage);
  }

  /** `undeclared` holds the scalars that no enclosing block has declared. */
  block(body: readonly Stmt[], undeclared: ReadonlySet<string>): string[] {
    const { before, inline, pending } = declarationsIn(body, undeclared);
    const { exprs, names } = this.storage;
    const typeOf = (name: string): string => exprs.type(this.storage.declarationOf(name).type);
    return body.flatMap((stmt, k) => {
      const fresh = before.get(k) ?? [];
      const declared = stmt.kind === 'assign' && inline.has(k) ? [stmt.target.array] : [];
      const lines = this.statement(stmt, pending);
      if (declared.length) lines[0] = `${typeOf(declared[0])} ${lines[0]}`;
      const unread = [...fresh, ...declared].filter((name) => !this.isReadIn(body, name));
      return [
        ...fresh.map((name) => `${typeOf(name)} ${names.of(name)} = 0;`),
        ...lines,
        ...unread.map((name) => `(void)${names.of(name)};`),
      ];
    });
  }

  private readonly reads = new WeakMap<object, ReadonlySet<string>>();

  /** Compilers see no use in a read that only updates the variable itself. */
  private isReadIn(body: readonly Stmt[], name: string): boolean {
    if (!this.read.has(name)) return false;
    if (!this.reads.has(body)) this.reads.set(body, new Set(usesIn(body)));
    return this.reads.get(body)!.has(name);
  }

  private statement(stmt: Stmt, undeclared: ReadonlySet<string>): string[] {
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
    if (!updates) return [`${place} = ${storage.exprs.stored(value).text};`];
    return [`${place} ${sum.operator}= ${storage.exprs.code(sum.right).text};`];
  }

  private branch(stmt: If, undeclared: ReadonlySet<string>): string[] {
    return branchLines(
      stmt,
      undeclared,
      (test) => this.storage.exprs.code(test),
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
        exprs.code(expr.kind === 'constant' ? withoutConversion(expr) : expr),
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
    const buffers = own
      .filter(({ extents }) => extents.length)
      .map((array) => storage.allocate(array, true));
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
    const pragma = loop.hints?.parallel
      ? withOpenMP('parallel for')
      : loop.hints?.vectorize && lanesAreLocal && !inVectors && !storage.kernel.machine
        ? withOpenMP('simd')
        : [];
    const inside = [
      ...(decoration.inside ?? []),
      ...buffers.flatMap(({ before }) => before),
      ...work,
      ...buffers.flatMap(({ after }) => after),
    ];
    const labelled = decoration.label ? `${decoration.label}: ${head}` : head;
    const lines = [...setup, ...(decoration.before ?? pragma), labelled, ...indented(inside), '}'];
    return inVectors ? ['{', ...indented(lines), '}'] : lines;
  }
}

function usesIn(body: readonly Stmt[]): string[] {
  return statementsIn(body).flatMap((stmt) => {
    const names = evaluatedBy(stmt)
      .flatMap(elementsIn)
      .map(({ array }) => array);
    return stmt.kind === 'assign' ? names.filter((name) => name !== stmt.target.array) : names;
  });
}
