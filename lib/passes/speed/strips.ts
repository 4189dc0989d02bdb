// Threads for a pipeline: each thread runs all of it for one strip of the outputs' rows, with
// buffers of its own, and recomputes the few rows that its neighbours need too.
import { LoopView } from '../../analysis/parallel.js';
import { allOf, binary, call, forLoop, ifElse, integer, variable } from '../../ir/build.js';
import { evaluate } from '../../ir/evaluate.js';
import type { Expr, Variable } from '../../ir/expr.js';
import {
  type ArrayDecl,
  isReadOnly,
  isStream,
  type Kernel,
  type ParamValues,
} from '../../ir/kernel.js';
import { plus, times } from '../../ir/linear.js';
import { NameSupply } from '../../ir/names.js';
import { simplifyIndex } from '../../ir/simplify.js';
import type { Stmt } from '../../ir/stmt.js';
import { mapStmts, readsIn, usesVariable } from '../../ir/walk.js';
import { withIsl } from '../../isl/index.js';
import { extract } from '../../model/extract.js';
import { loopsIn, tripCount } from './loops.js';

const ROWS = 64;

export interface Strip {
  /** The kernel for one strip, whose number is a further parameter. */
  readonly kernel: Kernel;
  readonly number: Variable;
  readonly count: Expr;
}

/** Undefined unless the kernel only writes its outputs, all with as many rows, and has enough. */
export function oneStrip(kernel: Kernel, params: ParamValues): Strip | undefined {
  const results = kernel.arrays.filter((array) => array.role !== 'temp' && !isReadOnly(array));
  const read = new Set(readsIn(kernel.body).map((node) => node.array));
  const rowsOf = ({ extents }: ArrayDecl): number =>
    extents.findIndex((e) => evaluate(e, params) >= 2 * ROWS);
  if (!results.length || kernel.arrays.some(isStream)) return undefined;
  if (results.some((array) => array.role === 'state' || read.has(array.name) || rowsOf(array) < 0))
    return undefined;

  const number = variable(NameSupply.avoiding(kernel).fresh('strip'));
  const height = results
    .map((array) => array.extents[rowsOf(array)])
    .reduce((a, b) => call('max', a, b));
  const rows = results.some(({ extents }) => extents.length === 1)
    ? Math.max(ROWS, Number(evaluate(height, params)) >> 4)
    : ROWS;
  const count = simplifyIndex(binary('/', plus(height, rows - 1), integer(rows)));
  const body = mapStmts(kernel.body, (stmt) => {
    const array = stmt.kind === 'assign' && results.find(({ name }) => name === stmt.target.array);
    if (!array) return stmt;
    const [row, first] = [stmt.target.indices[rowsOf(array)], times(number, rows)];
    return ifElse(
      allOf([binary('>=', row, first), binary('<', row, plus(first, rows))]),
      [stmt],
      [],
      stmt,
    );
  });
  const assumptions = [
    ...kernel.assumptions,
    binary('>=', number, integer(0)),
    binary('<', number, count),
  ];
  return {
    kernel: { ...kernel, params: [...kernel.params, number], assumptions, body },
    number,
    count,
  };
}

/** A thread keeps its buffers from strip to strip, so they must have one size. */
export const variesByStrip = ({ arrays }: Kernel, number: Variable): boolean =>
  arrays.some(({ extents }) => extents.some((extent) => usesVariable(extent, number.name)));

/** The whole kernel from the optimised one of a strip; undefined if a buffer's size varies by strip. */
export function allStrips(
  source: Kernel,
  { number, count }: Strip,
  optimised: Kernel,
): Kernel | undefined {
  const { arrays } = optimised;
  if (variesByStrip(optimised, number)) return undefined;
  const own = arrays.filter(({ role }) => role === 'temp').map(({ name }) => name);
  const loop = forLoop(number, integer(0), count, optimised.body, {
    hints: { parallel: { private: own } },
  });
  return {
    ...source,
    favoursSpeed: optimised.favoursSpeed,
    arrays: arrays.map((array) => ({ ...array, origin: undefined })),
    body: [loop],
  };
}

/** Marks the outermost loops that have independent iterations and enough work in each. */
export function parallelLoops<K extends Kernel>(kernel: K): K {
  const copy = { ...kernel, body: mapStmts(kernel.body, (stmt) => ({ ...stmt })) };
  return withIsl(() => {
    const model = extract(copy);
    const mark = (stmt: Stmt): Stmt => {
      if (stmt.kind === 'assign') return stmt;
      if (stmt.kind === 'if')
        return { ...stmt, whenTrue: stmt.whenTrue.map(mark), whenFalse: stmt.whenFalse.map(mark) };
      const worthwhile = loopsIn(stmt.body).length > 0 && (tripCount(stmt) ?? Infinity) >= 8;
      const privates = worthwhile ? LoopView.of(model, stmt)?.privatesIfParallel() : undefined;
      if (!privates) return { ...stmt, body: stmt.body.map(mark) };
      return { ...stmt, hints: { parallel: { private: privates.map(({ name }) => name) } } };
    };
    return { ...copy, body: copy.body.map(mark) };
  });
}
