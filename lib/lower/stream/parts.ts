// Where a kernel is not one pipeline, makes a flat loop of each part of it that is: the body of a
// loop over time steps, or one nest among several.
import { assign, binary, constant, element } from '../../ir/build.js';
import { evaluate } from '../../ir/evaluate.js';
import type { Expr, Variable } from '../../ir/expr.js';
import type { ArrayDecl, Kernel, ParamValues } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import { negate } from '../../ir/simplify.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { isLocalTo } from '../../ir/usage.js';
import { accessesIn, isDataIndependent, someExpr, writesIn } from '../../ir/walk.js';
import type { Streamed, StreamOptions } from './index.js';
import { Carried, Obstacle } from './obstacle.js';
import { hasLoops } from './unroll.js';

/** What is known at a place in the kernel. */
interface Scope {
  readonly params: readonly Variable[];
  readonly assumptions: readonly Expr[];
  /** The largest sizes, and a typical value of each iterator. */
  readonly values: ParamValues;
}

/** Gives a flat loop that is better than the part, or the reason that there is none. */
export type Flattener = (part: Kernel, options: StreamOptions) => Streamed | Obstacle;

const MOST_ATTEMPTS = 16;

/** Such a buffer is a delay line already. */
const isFolded = (target: Expr): boolean =>
  someExpr(target, (node) => node.kind === 'call' && node.callee === 'mod');

function usesOf(body: readonly Stmt[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const { array } of accessesIn(body)) counts.set(array, (counts.get(array) ?? 0) + 1);
  return counts;
}

const assuming = (scope: Scope, ...conditions: Expr[]): Scope => ({
  ...scope,
  assumptions: [...scope.assumptions, ...conditions.filter(isDataIndependent)],
});

function inside(scope: Scope, { iterator, start, end, step }: Loop): Scope {
  const bounds = [
    binary(step > 0 ? '>=' : '<=', iterator, start),
    binary(step > 0 ? '<' : '>', iterator, end),
  ];
  const [first, last] = [start, end].map((e) =>
    isDataIndependent(e) ? Number(evaluate(e, scope.values)) : 0,
  );
  const values = { ...scope.values, [iterator.name]: Math.floor((first + last) / 2) };
  return assuming({ ...scope, params: [...scope.params, iterator], values }, ...bounds);
}

export function withFlatParts(
  kernel: Kernel,
  options: StreamOptions,
  flatten: Flattener,
): { kernel: Kernel; parts: Streamed[] } {
  const [names, everywhere] = [NameSupply.avoiding(kernel), usesOf(kernel.body)];
  const parts: Streamed[] = [];
  /** The temporaries that a flat loop treats as memory, and so may read where they have no value. */
  const exposed = new Set<string>();
  let attempts = 0;

  const flattened = (body: readonly Stmt[], scope: Scope): readonly Stmt[] | undefined => {
    if (writesIn(body).some(isFolded) || attempts++ >= MOST_ATTEMPTS) return undefined;
    const here = usesOf(body);
    const [only] = body;
    const isLocal = ({ name, extents }: ArrayDecl): boolean =>
      here.get(name) === everywhere.get(name) ||
      (!extents.length &&
        body.length === 1 &&
        only.kind === 'loop' &&
        isLocalTo(only, kernel.body, name));
    const used = kernel.arrays.filter(({ name }) => here.has(name));
    const shared = new Set(
      used.filter((a) => a.role === 'temp' && !isLocal(a)).map(({ name }) => name),
    );
    for (;;) {
      const arrays = used.map((array): ArrayDecl =>
        shared.has(array.name) ? { ...array, role: 'state' } : array,
      );
      const part = {
        ...kernel,
        params: scope.params,
        assumptions: scope.assumptions,
        arrays,
        body,
      };
      const result = flatten(part, { ...options, largest: scope.values, names, isPart: true });
      if (result instanceof Carried) {
        shared.add(result.array);
        continue;
      }
      if (result instanceof Obstacle) return undefined;
      for (const name of shared) exposed.add(name);
      parts.push(result);
      return result.kernel.body;
    }
  };
  const each = (body: readonly Stmt[], scope: Scope, isTried: boolean): Stmt[] =>
    body.flatMap((stmt) => {
      if (stmt.kind === 'assign' || !hasLoops([stmt])) return stmt;
      if (stmt.kind === 'loop') {
        const flat = isTried ? undefined : flattened([stmt], scope);
        return flat ?? { ...stmt, body: all(stmt.body, inside(scope, stmt)) };
      }
      const whenTrue = all(stmt.whenTrue, assuming(scope, stmt.condition));
      return {
        ...stmt,
        whenTrue,
        whenFalse: all(stmt.whenFalse, assuming(scope, negate(stmt.condition))),
      };
    });
  const all = (body: readonly Stmt[], scope: Scope): readonly Stmt[] =>
    hasLoops(body) ? (flattened(body, scope) ?? each(body, scope, body.length === 1)) : body;

  const { params, assumptions } = kernel;
  const body = each(
    kernel.body,
    { params, assumptions, values: options.largest },
    kernel.body.length === 1,
  );
  if (!parts.length) return { kernel, parts };
  const left = usesOf(body);
  const own = kernel.arrays
    .filter(({ name, role }) => role !== 'temp' || left.has(name))
    .map((a): ArrayDecl => (exposed.has(a.name) && a.extents.length ? { ...a, role: 'state' } : a));
  const added = parts.flatMap((part) =>
    part.kernel.arrays.filter(({ name }) => !everywhere.has(name)),
  );
  const cleared = own
    .filter(({ name, extents }) => exposed.has(name) && !extents.length)
    .map((scalar) => assign(element(scalar), constant(scalar.type, 0)));
  return { kernel: { ...kernel, arrays: [...own, ...added], body: [...cleared, ...body] }, parts };
}
