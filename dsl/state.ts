// State whose extents are symbolic. Targets only give it room; these statements say what it holds.
//
//   state line[N]   gets   if (line_size != N) { all state = its first values; line_size = N; }
import {
  anyOf,
  assign,
  binary,
  constant,
  element,
  forLoop,
  ifElse,
  integer,
  variable,
} from '../lib/ir/build.js';
import type { Expr } from '../lib/ir/expr.js';
import type { ArrayDecl } from '../lib/ir/kernel.js';
import type { Stmt } from '../lib/ir/stmt.js';
import { exprKey, someExpr } from '../lib/ir/walk.js';
import type { Additions } from './site.js';

function restart(array: ArrayDecl, additions: Additions): Stmt {
  const { name, type, extents, values, location } = array;
  const iterators = extents.map((extent) =>
    variable(additions.fresh('cell'), extent.type === 'i64' ? 'i64' : 'i32'),
  );
  let first: Expr = constant(type, values?.[0] ?? 0);
  if (values && extents.length) {
    const table: ArrayDecl = { ...array, name: additions.fresh(`${name}_first`), role: 'table' };
    additions.arrays.push(table);
    first = element(table, iterators);
  }
  return iterators.reduceRight<Stmt>(
    (inner, iterator, k) => forLoop(iterator, integer(0), extents[k], [inner], { location }),
    assign(element(array, iterators), first, array),
  );
}

/** All state starts again, since a position that one array holds may lie outside another's new size. */
export function restartOnResize(declared: readonly ArrayDecl[], additions: Additions): Stmt[] {
  const state = [...declared, ...additions.arrays].filter(({ role }) => role === 'state');
  const symbolic = state.flatMap((array) =>
    array.extents
      .filter((extent) => someExpr(extent, ({ kind }) => kind === 'variable'))
      .map((extent) => [exprKey(extent), { array, extent }] as const),
  );
  const remembered = [...new Map(symbolic).values()].map(({ array, extent }) => {
    const { location } = array;
    const size: ArrayDecl = {
      name: additions.fresh(`${array.name}_size`),
      type: extent.type,
      role: 'state',
      extents: [],
      location,
    };
    additions.arrays.push(size);
    return assign(element(size), extent, array);
  });
  if (!remembered.length) return [];
  const resized = anyOf(remembered.map(({ target, value }) => binary('!=', target, value)));
  return [
    ifElse(
      resized,
      [...state.map((array) => restart(array, additions)), ...remembered],
      [],
      remembered[0],
    ),
  ];
}
