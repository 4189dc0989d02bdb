// Finds the node that a transform built wrongly, before it crashes something far from the cause.
import { inspect } from 'node:util';
import { isBuiltin } from '../ir/builtins.js';
import { LoopsmithError } from '../ir/errors.js';
import type { Expr } from '../ir/expr.js';
import type { Kernel } from '../ir/kernel.js';
import { formatExpr, PRECEDENCE } from '../ir/print.js';
import { ELEMENT_TYPES, type ElementType, isBig } from '../ir/types.js';
import { validateKernel } from '../ir/validate.js';
import { operandsOf, withOperands } from '../ir/walk.js';

type Shape = 'an expression' | 'a statement' | 'a string' | 'a number' | readonly [Shape];
type Fields = Readonly<Record<string, Readonly<Record<string, Shape>>>>;

const VALUE = 'an expression';
const EXPRESSIONS: Fields = {
  constant: {},
  variable: { name: 'a string' },
  element: { array: 'a string', indices: [VALUE] },
  unary: { operator: 'a string', operand: VALUE },
  binary: { operator: 'a string', left: VALUE, right: VALUE },
  select: { condition: VALUE, whenTrue: VALUE, whenFalse: VALUE },
  cast: { operand: VALUE },
  call: { callee: 'a string', args: [VALUE] },
  external: { callee: 'a string', args: [VALUE] },
};
const STATEMENTS: Fields = {
  assign: { target: VALUE, value: VALUE },
  loop: { iterator: VALUE, start: VALUE, end: VALUE, step: 'a number', body: ['a statement'] },
  if: { condition: VALUE, whenTrue: ['a statement'], whenFalse: ['a statement'] },
};

function refuse(path: string, problem: string): never {
  throw new LoopsmithError(`the transform made a malformed node: ${path} ${problem}`, {
    remedy: 'Compare it with a node of the same kind in the kernel that the transform got.',
  });
}

function checkTypes(expr: Expr, path: string): void {
  if (!ELEMENT_TYPES.includes(expr.type as ElementType))
    refuse(`${path}.type`, `is ${inspect(expr.type)}, not an element type`);
  if (expr.kind === 'constant' && typeof expr.value !== (isBig(expr.type) ? 'bigint' : 'number'))
    refuse(`${path}.value`, `is ${inspect(expr.value)}, not a value of type ${expr.type}`);
  if (expr.kind === 'call' && !isBuiltin(expr.callee))
    refuse(path, `calls ${expr.callee}, which is not built in`);
  const isKnown =
    expr.kind === 'binary'
      ? Object.hasOwn(PRECEDENCE, expr.operator)
      : expr.kind !== 'unary' || ['-', '~', '!'].includes(expr.operator);
  if (!isKnown) refuse(path, 'has an unknown operator');
  if (expr.kind === 'cast') return;
  // The constructors spell out every conversion, so they leave a sound node's types as they are.
  const rebuilt = withOperands(
    expr,
    operandsOf(expr).map((operand) => ({ ...operand })),
  );
  const typesOf = (node: Expr): string =>
    `${node.type} from (${operandsOf(node)
      .map(({ type }) => type)
      .join(', ')})`;
  if (typesOf(rebuilt) !== typesOf(expr))
    refuse(
      path,
      `(${formatExpr(expr)}) makes ${typesOf(expr)}, where C's rules make ${typesOf(rebuilt)}`,
    );
}

function check(value: unknown, shape: Shape, path: string): void {
  const wrong = (): never =>
    refuse(
      path,
      `is ${inspect(value, { depth: 0 })}, not ${typeof shape === 'string' ? shape : 'a list'}`,
    );
  if (typeof shape !== 'string')
    return Array.isArray(value)
      ? value.forEach((item, k) => check(item, shape[0], `${path}[${k}]`))
      : wrong();
  if (shape === 'a string' || shape === 'a number')
    return `a ${typeof value}` === shape ? undefined : wrong();
  const [node, kinds] = [
    (value ?? {}) as Record<string, unknown>,
    shape === VALUE ? EXPRESSIONS : STATEMENTS,
  ];
  if (!Object.hasOwn(kinds, node.kind as string)) wrong();
  for (const [field, inner] of Object.entries(kinds[node.kind as string]))
    check(node[field], inner, `${path}.${field}`);
  if (shape === VALUE) checkTypes(value as Expr, path);
}

export function requireWellFormed(kernel: Kernel): void {
  check(kernel.body, ['a statement'], 'body');
  validateKernel(kernel);
}
