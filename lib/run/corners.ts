// Compiled code checks no subscript. This finds the commonest fault, an access that leaves its array
// in the first or the last iteration of its loops, before the code runs and without isl.
import { KernelFault } from '../ir/errors.js';
import { evaluate, shapeOf } from '../ir/evaluate.js';
import type { Element } from '../ir/expr.js';
import { findArray, type Kernel, type ParamValues } from '../ir/kernel.js';
import { formatArray, formatExpr } from '../ir/print.js';
import type { Stmt } from '../ir/stmt.js';
import { eagerElementsIn, evaluatedBy, isDataIndependent } from '../ir/walk.js';

/** Keeps the check short for deep nests and long kernels. */
const MOST_VISITS = 5000;
const MOST_REMEMBERED = 64;

function checkCorners(kernel: Kernel, params: ParamValues): void {
  let visits = MOST_VISITS;
  const check = (node: Element, stmt: Stmt, values: ParamValues): void => {
    const array = findArray(kernel, node.array);
    const shape = shapeOf(array, params);
    const at = node.indices.map((index) =>
      isDataIndependent(index) ? evaluate(index, values) : undefined,
    );
    if (at.every((index, k) => index === undefined || (index >= 0 && index < shape[k]))) return;
    const when = Object.entries(values)
      .map(([name, value]) => `${name} = ${value}`)
      .join(', ');
    throw new KernelFault(
      `${formatExpr(node)} is outside ${formatArray(array)}${when && ` when ${when}`}`,
      {
        location: stmt.location,
        remedy:
          'Narrow the loop, enlarge the array, or give the read a border, as in clamped(x[i + 1]).',
      },
    );
  };
  const visit = (body: readonly Stmt[], values: ParamValues): void => {
    for (const stmt of body) {
      if (visits-- < 0) return;
      const roots = evaluatedBy(stmt);
      for (const node of roots.flatMap(eagerElementsIn)) check(node, stmt, values);
      if (stmt.kind === 'assign') check(stmt.target, stmt, values);
      if (stmt.kind === 'assign' || !roots.every(isDataIndependent)) continue;
      const [first, end] = roots.map((root) => Number(evaluate(root, values)));
      if (stmt.kind === 'if') {
        visit(first ? stmt.whenTrue : stmt.whenFalse, values);
        continue;
      }
      const trips = Math.ceil((end - first) / stmt.step);
      for (const trip of trips > 0 ? new Set([0, trips - 1]) : [])
        visit(stmt.body, { ...values, [stmt.iterator.name]: first + trip * stmt.step });
    }
  };
  visit(kernel.body, params);
}

/** Throws for sizes at which the kernel surely leaves an array. It remembers the sizes that passed. */
export function cornerCheck(kernel: Kernel): (params: ParamValues) => void {
  const passed = new Set<string>();
  return (params) => {
    const key = Object.values(params).join();
    if (passed.has(key)) return;
    checkCorners(kernel, params);
    if (passed.size >= MOST_REMEMBERED) passed.clear();
    passed.add(key);
  };
}
