// Sizes that are strides, as in `x[i * incx]`. Unlike lengths, they are usually one.
import type { Expr } from '../ir/expr.js';
import type { Kernel } from '../ir/kernel.js';
import type { Stmt } from '../ir/stmt.js';
import { accessesIn, evaluatedBy, operandsOf, operatorOf } from '../ir/walk.js';
import { termsOf } from './terms.js';
import { largeLoopsIn, loopsIn } from './trips.js';

const nameOf = (expr: Expr): string | undefined =>
  expr.kind === 'cast' ? nameOf(expr.operand) : expr.kind === 'variable' ? expr.name : undefined;

/** The variables that make a bound larger: not its divisors. */
function lengthsIn(bound: Expr): string[] {
  if (bound.kind === 'variable') return [bound.name];
  const divides = ['/', 'floorDiv'].includes(operatorOf(bound));
  return operandsOf(bound)
    .slice(0, divides ? 1 : undefined)
    .flatMap(lengthsIn);
}

/** The sizes that alone multiply the iterator of a long loop, in a last subscript that no such loop walks by itself. */
export function stridesIn(body: readonly Stmt[], { params }: Pick<Kernel, 'params'>): string[] {
  const lengths = new Set(loopsIn(body).flatMap(evaluatedBy).flatMap(lengthsIn));
  const sizes = params.map(({ name }) => name).filter((name) => !lengths.has(name));
  if (!sizes.length) return [];
  const iterators = new Set<unknown>(largeLoopsIn(body).map(({ iterator }) => iterator.name));
  const found = accessesIn(body).flatMap(({ indices }) => {
    const terms = indices.slice(-1).flatMap(termsOf);
    const products = terms.map(([, factors]) => factors.map(nameOf));
    if (products.some((names) => names.length === 1 && iterators.has(names[0]))) return [];
    return products.flatMap((names) =>
      names.length === 2 && names.some((name) => iterators.has(name)) ? names : [],
    );
  });
  return sizes.filter((name) => found.includes(name));
}
