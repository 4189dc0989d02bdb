// Overlapped tiling: the whole pipeline runs for one strip of the outputs at a time, with buffers of
// the strip's size, and recomputes the little that neighbouring strips need too.
//
//   for x:  t[x] = …                      for each strip:
//   for x:  y[x] = t[x] + t[x + 1]   →      for x in it, and one more:  t[x - first] = …
//                                           for x in it:  y[x] = t[x - first] + t[x - first + 1]
import { Dataflow } from '../../analysis/dataflow.js';
import { allOf, binary, call, forLoop, ifElse, integer, variable } from '../../ir/build.js';
import { LoopsmithError } from '../../ir/errors.js';
import type { Expr, Variable } from '../../ir/expr.js';
import { type ArrayDecl, isReadOnly, isStream, type Kernel } from '../../ir/kernel.js';
import { minus, plus, times } from '../../ir/linear.js';
import { NameSupply } from '../../ir/names.js';
import { simplifyIndex } from '../../ir/simplify.js';
import {
  elementsIn,
  evaluatedBy,
  mapStmts,
  sameExpr,
  statementsIn,
  usesVariable,
} from '../../ir/walk.js';
import { greatestValue, isl, leastValue, withIsl } from '../../isl/index.js';
import { Frame } from '../../model/frame.js';
import type { Model } from '../../model/model.js';
import { withoutDeadInstances } from '../../passes/dead.js';
import { modelPass } from '../../passes/model-pass.js';
import { frameOver, type Placement, relocate, writtenElements } from '../../passes/storage.js';

export interface Strip {
  /** The kernel for one strip, whose number is a further parameter. */
  readonly kernel: Kernel;
  readonly number: Variable;
  readonly count: Expr;
}

export const resultsOf = ({ arrays }: Kernel): ArrayDecl[] =>
  arrays.filter((array) => array.role !== 'temp' && !isReadOnly(array));

/** Whether the kernel leaves nothing but arrays with that dimension, and reads them only to add to them. */
export function hasStrips(kernel: Kernel, dimension: number): boolean {
  const results = resultsOf(kernel);
  const staysInStrip = statementsIn(kernel.body).every((stmt) =>
    evaluatedBy(stmt)
      .flatMap(elementsIn)
      .filter(({ array }) => results.some(({ name }) => name === array))
      .every((read) => stmt.kind === 'assign' && sameExpr(read, stmt.target)),
  );
  const fits = ({ role, extents }: ArrayDecl): boolean =>
    role !== 'state' && extents.length > dimension;
  return results.length > 0 && results.every(fits) && !kernel.arrays.some(isStream) && staysInStrip;
}

/** The array with each subscript that advances from strip to strip counted from the strip's start. */
function relative(model: Model, array: ArrayDecl, number: Variable): Placement | undefined {
  const frame = frameOver(model.root, writtenElements(model, array));
  const valuesOf = (expr: Expr, at = frame): ReturnType<typeof isl.map_range> =>
    isl.map_range(at.mapTo([expr]).map);
  const dimensions = frame.iterators.map((cell, k) => {
    const starts = [0, 1, 2].map((strip) =>
      leastValue(valuesOf(cell, frame.where(binary('==', number, integer(strip)))), 0),
    );
    const [first, second] = starts[2] === undefined ? starts : starts.slice(1);
    const offset =
      first === undefined || second === undefined || second <= first
        ? undefined
        : minus(cell, times(number, second - first));
    const [low, high] = [leastValue, greatestValue].map(
      (bound) => offset && bound(valuesOf(offset), 0),
    );
    if (low === undefined || high === undefined) return { index: cell, extent: array.extents[k] };
    return { index: minus(offset!, low), extent: integer(high - low + 1n) };
  });
  if (dimensions.every(({ extent }, k) => extent === array.extents[k])) return undefined;
  const extents = dimensions.map(({ extent }) => extent);
  return {
    array: { ...array, extents, origin: undefined },
    indices: dimensions.map(({ index }) => index),
  };
}

export function oneStrip(kernel: Kernel, dimension: number, size: number): Strip {
  if (!hasStrips(kernel, dimension))
    throw new LoopsmithError(
      `the results of ${kernel.name} cannot be cut into strips along dimension ${dimension}`,
      {
        location: kernel.location,
        remedy:
          'Every result must be an array with that dimension, which the kernel only writes or adds to.',
      },
    );
  const results = resultsOf(kernel);
  const number = variable(NameSupply.avoiding(kernel).fresh('strip'));
  const length = results
    .map(({ extents }) => extents[dimension])
    .reduce((a, b) => call('max', a, b));
  const count = simplifyIndex(binary('/', plus(length, size - 1), integer(size)));
  const body = mapStmts(kernel.body, (stmt) => {
    if (stmt.kind !== 'assign' || !results.some(({ name }) => name === stmt.target.array))
      return stmt;
    const [cell, first] = [stmt.target.indices[dimension], times(number, size)];
    return ifElse(
      allOf([binary('>=', cell, first), binary('<', cell, plus(first, size))]),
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
  // Passes may use a size only if the C function is given it.
  const binding = { name: number.name, parameter: number.name, steps: [] };
  const cInterface = kernel.cInterface && {
    ...kernel.cInterface,
    bindings: [...kernel.cInterface.bindings, binding],
  };
  const guarded = { ...kernel, params: [...kernel.params, number], assumptions, body, cInterface };
  const needed = modelPass(guarded, (whole, journal) => {
    const model = withoutDeadInstances(whole, new Dataflow(), journal);
    const buffers = model.declarations.all.filter(
      ({ role, extents }) => role === 'temp' && extents.length,
    );
    const placed = buffers.map((array) => [array.name, relative(model, array, number)] as const);
    return relocate(
      model,
      new Map(placed.flatMap(([name, placement]) => (placement ? [[name, placement]] : []))),
    );
  });
  return { kernel: needed.kernel, number, count };
}

/** The whole kernel from the optimised one of a strip. With `parallel`, threads take the strips. */
export function allStrips(
  source: Kernel,
  { number, count }: Strip,
  optimised: Kernel,
  parallel: boolean,
): Kernel {
  const largest = (extent: Expr, { name, location }: ArrayDecl): Expr => {
    if (!usesVariable(extent, number.name)) return extent;
    const most = withIsl(() =>
      greatestValue(isl.map_range(Frame.of(optimised).mapTo([extent]).map), 0),
    );
    if (most !== undefined) return integer(most);
    throw new LoopsmithError(`the size of ${name} grows from strip to strip`, {
      location,
      remedy: 'Cut along another dimension.',
    });
  };
  const arrays = optimised.arrays.map((array) => ({
    ...array,
    extents: array.extents.map((extent) => largest(extent, array)),
    origin: undefined,
  }));
  const own = arrays.filter(({ role }) => role === 'temp').map(({ name }) => name);
  const hints = parallel ? { parallel: { private: own } } : undefined;
  const { params, assumptions, cInterface } = source;
  return {
    ...optimised,
    params,
    assumptions,
    cInterface,
    arrays,
    body: [forLoop(number, integer(0), count, optimised.body, { hints })],
  };
}
