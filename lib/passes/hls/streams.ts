// C spells a FIFO as an array that is walked in order.
import { assign, element, integer } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import { type ArrayDecl, isStream, type Kernel } from '../../ir/kernel.js';
import { minus, plus } from '../../ir/linear.js';
import { NameSupply } from '../../ir/names.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { accessesIn, childrenOf, mapElements, mapStmts, someExpr } from '../../ir/walk.js';

const asArray = (stream: ArrayDecl, extents: readonly Expr[]): ArrayDecl => ({
  ...stream,
  role: stream.role === 'instream' ? 'input' : 'output',
  extents,
});

/**
 * Each stream as an array with a dimension for each loop around its accesses, if all of them stand
 * in one body of a rectangular nest and under no test. Such an array can join a flat loop.
 */
export function withStreamsAsFrames(kernel: Kernel): Kernel | undefined {
  const streams = kernel.arrays.filter(isStream);
  const sites = new Map(streams.map(({ name }) => [name, new Array<readonly Stmt[]>()]));
  const visit = (body: readonly Stmt[], around: readonly Stmt[]): void => {
    for (const stmt of body) {
      if (stmt.kind !== 'assign') visit(childrenOf(stmt), [...around, stmt]);
      else for (const { array } of accessesIn([stmt])) sites.get(array)?.push(around);
    }
  };
  visit(kernel.body, []);
  const varies = (node: Expr): boolean =>
    node.kind === 'element' ||
    node.kind === 'external' ||
    (node.kind === 'variable' && !kernel.params.some(({ name }) => name === node.name));
  const isPlain = (stmt: Stmt): stmt is Loop =>
    stmt.kind === 'loop' &&
    stmt.step === 1 &&
    ![stmt.start, stmt.end].some((e) => someExpr(e, varies));
  const isRegular = (all: (readonly Stmt[])[]): boolean =>
    !!all[0]?.length && all[0].every(isPlain) && all.every((around) => around === all[0]);
  if (![...sites.values()].every(isRegular)) return undefined;

  const loopsOf = (name: string): Loop[] => sites.get(name)![0].filter(isPlain);
  const slot = (name: string, k: number): Expr[] =>
    sites.get(name)!.length > 1 ? [integer(k)] : [];
  const seen = new Map<string, number>();
  const body = mapElements(kernel.body, (node): Element => {
    if (!sites.has(node.array)) return node;
    const k = seen.get(node.array) ?? 0;
    seen.set(node.array, k + 1);
    const indices = loopsOf(node.array).map(({ iterator, start }) => minus(iterator, start));
    return { ...node, indices: [...indices, ...slot(node.array, k)] };
  });
  const arrays = kernel.arrays.map((array) => {
    if (!isStream(array)) return array;
    const extents = loopsOf(array.name).map(({ start, end }) => minus(end, start));
    return asArray(array, [...extents, ...slot(array.name, sites.get(array.name)!.length)]);
  });
  return { ...kernel, arrays, body };
}

/** Each stream as an array of the given length, with a counter. */
export function withStreamsAsArrays(kernel: Kernel, lengths: ReadonlyMap<string, number>): Kernel {
  const names = NameSupply.avoiding(kernel);
  const streams = kernel.arrays.filter(isStream);
  const counters = streams.map(({ name }): ArrayDecl => ({
    name: names.fresh(`${name}_at`),
    type: 'i32',
    role: 'temp',
    extents: [],
  }));
  const positions = new Map(streams.map(({ name }, k) => [name, element(counters[k])]));
  const body = mapStmts(kernel.body, (stmt) => {
    const used =
      stmt.kind === 'assign'
        ? accessesIn([stmt]).flatMap(({ array }) => positions.get(array) ?? [])
        : [];
    if (!used.length) return stmt;
    const indexed = mapElements([stmt], (node) =>
      positions.has(node.array) ? { ...node, indices: [positions.get(node.array)!] } : node,
    );
    return [
      ...indexed,
      ...used.map((position) => assign(position, plus(position, 1), { location: stmt.location })),
    ];
  });
  const arrays = kernel.arrays.map((array): ArrayDecl =>
    isStream(array) ? asArray(array, [integer(Math.max(1, lengths.get(array.name)!))]) : array,
  );
  return {
    ...kernel,
    arrays: [...arrays, ...counters],
    body: [...counters.map((counter) => assign(element(counter), integer(0))), ...body],
  };
}
