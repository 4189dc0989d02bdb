// Hardware has static sizes: each memory must hold its largest case, wherever in the range that lies.
import { corners, ofOperation, type Range } from '../../analysis/intervals.js';
import { binary, integer } from '../../ir/build.js';
import { LoopsmithError } from '../../ir/errors.js';
import type { Expr } from '../../ir/expr.js';
import { type ArrayDecl, isScratch, type Kernel, type ParamValues } from '../../ir/kernel.js';
import { integerRange } from '../../ir/types.js';
import { exprKey, subexpressions, usesVariable } from '../../ir/walk.js';
import { greatestValue, isl, leastValue, withIsl } from '../../isl/index.js';
import { Frame } from '../../model/frame.js';

const MOST_ELEMENTS = 2 ** 31 - 1;

const isNonlinear = (node: Expr): boolean =>
  node.kind === 'binary' &&
  ['*', '/', '%', '<<', '>>'].includes(node.operator) &&
  node.right.kind !== 'constant' &&
  !(node.operator === '*' && node.left.kind === 'constant');

/**
 * Assumes that each size is at most its maximum. Only a size that is multiplied or divided by
 * another in an extent is also assumed not to be negative, since the extent has no bound otherwise.
 */
export function withMaxima(
  kernel: Kernel,
  stated: ParamValues,
): { kernel: Kernel; largest: ParamValues } {
  const { name, params, location } = kernel;
  const stray = Object.keys(stated).find((given) => !params.some((param) => param.name === given));
  if (stray)
    throw new LoopsmithError(`${name} has no parameter ${stray}`, {
      location,
      remedy: 'Leave it out.',
    });
  // Whether a pointer is null is a size that the user has not named.
  const tests = kernel.cInterface?.bindings.filter(({ isTest }) => isTest) ?? [];
  const maxima = { ...Object.fromEntries(tests.map((test) => [test.name, 1])), ...stated };
  const products = kernel.arrays
    .flatMap(({ extents }) => extents.flatMap((extent) => subexpressions(extent)))
    .filter(isNonlinear);
  const bounds = params
    .filter((param) => Object.hasOwn(maxima, param.name))
    .flatMap((param) => [
      ...(products.some((node) => usesVariable(node, param.name))
        ? [binary('>=', param, integer(0))]
        : []),
      binary('<=', param, integer(maxima[param.name])),
    ]);
  const bounded = { ...kernel, assumptions: [...kernel.assumptions, ...bounds] };
  const largest = params.map((param) => {
    const most = withIsl(() =>
      greatestValue(isl.map_range(Frame.of(bounded).mapTo([param]).map), 0),
    );
    if (most !== undefined) return [param.name, Number(most)];
    const remedy = `State one that the assumptions allow, as with --max ${param.name}=1024.`;
    throw new LoopsmithError(`hardware needs a maximum for the size ${param.name}`, {
      location,
      remedy,
    });
  });
  return { kernel: bounded, largest: Object.fromEntries(largest) as ParamValues };
}

/** No call overflows in an extent, so the bounds need not fit its type. */
function boundsOf(expr: Expr, frame: Frame): Range {
  if (!subexpressions(expr).some(isNonlinear) && frame.affine(expr)) {
    const [values, [least, most]] = [
      isl.map_range(frame.mapTo([expr]).map),
      integerRange(expr.type),
    ];
    return [leastValue(values, 0) ?? least, greatestValue(values, 0) ?? most];
  }
  const of = (operand: Expr): Range => boundsOf(operand, frame);
  if (expr.kind !== 'binary' || (expr.operator !== '/' && expr.operator !== '%'))
    return ofOperation(expr, of) ?? integerRange(expr.type);
  // No call divides by zero.
  const [least, most] = of(expr.right);
  if (least < 0n || most < 1n) return integerRange(expr.type);
  if (expr.operator === '%') return [of(expr.left)[0] < 0n ? 1n - most : 0n, most - 1n];
  return corners(of(expr.left), [least || 1n, most], (a, b) => a / b);
}

const greatest = new WeakMap<Kernel, Map<string, bigint>>();

/** The stages of a pipeline have many arrays, and few different extents. */
function greatestOf(kernel: Kernel, extent: Expr): bigint {
  if (!greatest.has(kernel)) greatest.set(kernel, new Map());
  const [known, key] = [greatest.get(kernel)!, exprKey(extent)];
  if (!known.has(key))
    known.set(
      key,
      withIsl(() => boundsOf(extent, Frame.of(kernel))[1]),
    );
  return known.get(key)!;
}

/** For each dimension, the greatest extent that the assumptions allow. */
export function greatestShape(kernel: Kernel, array: ArrayDecl): number[] {
  const shape = array.extents.map((extent) =>
    Math.max(1, Number(extent.kind === 'constant' ? extent.value : greatestOf(kernel, extent))),
  );
  const isFixed = array.extents.every(({ kind }) => kind === 'constant');
  if (isFixed || shape.every((extent) => extent < MOST_ELEMENTS / 2)) return shape;
  throw new LoopsmithError(`the maxima do not bound the size of ${array.name}`, {
    location: array.location ?? kernel.location,
    remedy: 'Give it a constant size, or one that grows with each size that it depends on.',
  });
}

/** Gives each on-chip array the constant extents that its largest case needs. */
export function withStaticExtents(kernel: Kernel): Kernel {
  const arrays = kernel.arrays.map((array) =>
    isScratch(array) ? { ...array, extents: greatestShape(kernel, array).map(integer) } : array,
  );
  return { ...kernel, arrays };
}
