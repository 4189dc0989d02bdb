// gcc 12 fuses a product into a sum, whatever its flags say, when it vectorises neighbouring stores
// of which one adds and the other subtracts, as in a complex multiplication. A barrier prevents that.
import type { Expr } from '../../ir/expr.js';
import type { Kernel } from '../../ir/kernel.js';
import type { Assign, Stmt } from '../../ir/stmt.js';
import { isFloat } from '../../ir/types.js';
import { childrenOf, operandsOf, statementsIn, subexpressions } from '../../ir/walk.js';

/** Defines a function that returns its argument, and that no compiler fuses across. */
export function barrierFor(name: string, type: string): string {
  const head = `static inline ${type} ${name}(${type} a)`;
  return `#if __GNUC__ >= 12 && !defined(__clang__) /* gcc would fuse alternating sums of products. */
${head} { return __builtin_assoc_barrier(a); }
#else
${head} { return a; }
#endif`;
}

const isProduct = (node: Expr): boolean =>
  node.kind === 'binary' && node.operator === '*' && isFloat(node.type);

/** The assignments of each stretch without a loop; an `if` may be compiled to a choice of values. */
function stretchesOf(body: readonly Stmt[]): Assign[][] {
  const straight = (stmts: readonly Stmt[]): Stmt[] =>
    stmts.flatMap((stmt) => (stmt.kind === 'if' ? straight(childrenOf(stmt)) : stmt));
  const own = straight(body);
  return [
    own.filter((stmt) => stmt.kind === 'assign'),
    ...own.flatMap((stmt) => (stmt.kind === 'loop' ? stretchesOf(stmt.body) : [])),
  ];
}

/** Whether two stores to one object get their values by different signs. */
function alternates(
  stretch: readonly Assign[],
  objectOf: (array: string) => string | undefined,
): boolean {
  const shapes = new Map<string, number>();
  const scalars = new Map<string, number>();
  let subtracts = false;
  const shapeOf = (node: Expr): number => {
    if (!isFloat(node.type)) return 0;
    if (node.kind === 'element') return scalars.get(node.array) ?? 0;
    const sign =
      node.kind === 'constant'
        ? node.value < 0
          ? '-'
          : ''
        : 'operator' in node
          ? node.operator
          : '';
    subtracts ||= sign === '-';
    const key = `${sign}(${operandsOf(node).map(shapeOf).join()})`;
    if (!shapes.has(key)) shapes.set(key, shapes.size + 1);
    return key === '()' ? 0 : shapes.get(key)!;
  };
  const stored = new Map<string, Set<number>>();
  for (const { target, value } of stretch) {
    const [shape, object] = [shapeOf(value), objectOf(target.array)];
    if (!target.indices.length) scalars.set(target.array, shape);
    if (object && shape) stored.set(object, (stored.get(object) ?? new Set<number>()).add(shape));
  }
  return subtracts && [...stored.values()].some(({ size }) => size > 1);
}

/** The products that need a barrier. */
export function exposedProducts({ body, arrays, cInterface }: Kernel): Set<Expr> {
  const hasProduct = ({ value }: Assign): boolean => subexpressions(value).some(isProduct);
  if (!statementsIn(body).some((stmt) => stmt.kind === 'assign' && hasProduct(stmt)))
    return new Set();
  const objects = new Map([
    ...arrays.flatMap(({ name, extents }) => (extents.length ? [[name, name] as const] : [])),
    ...(cInterface?.bindings ?? []).map(({ name, parameter }) => [name, parameter] as const),
  ]);
  const risky = stretchesOf(body).filter((stretch) =>
    alternates(stretch, (array) => objects.get(array)),
  );
  return new Set(risky.flat().flatMap(({ value }) => subexpressions(value).filter(isProduct)));
}
