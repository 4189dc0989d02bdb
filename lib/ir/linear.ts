// Signed index arithmetic as a sum of multiples, so that like terms can be collected.
import { binary, cast, constant, integer, unary } from './build.js';
import type { Expr } from './expr.js';
import { magnitude } from './integers.js';
import type { IndexType } from './types.js';
import { exprKey, isDataIndependent } from './walk.js';

export interface LinearTerm {
  /** A variable, or anything else that is not a sum or a constant multiple. */
  readonly atom: Expr;
  readonly coefficient: bigint;
}

export interface LinearForm {
  readonly terms: readonly LinearTerm[];
  readonly offset: bigint;
}

export function isIndexType(type: string): type is IndexType {
  return type === 'i32' || type === 'i64';
}

export function linearForm(expr: Expr): LinearForm {
  const terms = new Map<string, LinearTerm>();
  let offset = 0n;
  const add = (node: Expr, factor: bigint): void => {
    const operator = isIndexType(node.type) && 'operator' in node ? node.operator : undefined;
    if (node.kind === 'constant') {
      offset += factor * BigInt(node.value);
    } else if (node.kind === 'unary' && operator === '-') {
      add(node.operand, -factor);
    } else if (node.kind === 'binary' && (operator === '+' || operator === '-')) {
      add(node.left, factor);
      add(node.right, operator === '+' ? factor : -factor);
    } else if (node.kind === 'binary' && operator === '*' && node.left.kind === 'constant') {
      add(node.right, factor * BigInt(node.left.value));
    } else if (node.kind === 'binary' && operator === '*' && node.right.kind === 'constant') {
      add(node.left, factor * BigInt(node.right.value));
    } else {
      const key = exprKey(node);
      terms.set(key, { atom: node, coefficient: (terms.get(key)?.coefficient ?? 0n) + factor });
    }
  };
  add(expr, 1n);
  return { terms: [...terms.values()].filter((term) => term.coefficient !== 0n), offset };
}

/** A greater multiple of an ordinary size may overflow. */
const GREATEST_SAFE_FACTOR = 64n;

export const isLarge = ({ coefficient }: LinearTerm): boolean =>
  magnitude(coefficient) > GREATEST_SAFE_FACTOR;

/** Makes one term of large ones that may cancel: `48000 * (i - T)` fits where `48000 * i` does not. */
export function factored(form: LinearForm, type: IndexType): LinearForm {
  const { terms, offset } = form;
  const sizes = terms.filter(isLarge).map(({ coefficient }) => magnitude(coefficient));
  for (const size of sizes.sort((a, b) => Number(a - b))) {
    const group = terms.filter(({ coefficient }) => coefficient % size === 0n);
    const inside = magnitude(offset) >= 2n ** 30n ? offset / size : 0n;
    const parts = [...group.map(({ coefficient }) => coefficient), inside];
    if (!parts.some((part) => part > 0n) || !parts.some((part) => part < 0n)) continue;
    const scaled = group.map(({ atom, coefficient }) => ({
      atom,
      coefficient: coefficient / size,
    }));
    const sum = { atom: fromLinear({ terms: scaled, offset: inside }, type), coefficient: size };
    const rest = terms.flatMap((term) =>
      term === group[0] ? sum : group.includes(term) ? [] : term,
    );
    return factored({ terms: rest, offset: offset - inside * size }, type);
  }
  return form;
}

/** Writes the sum as a person would: what is added first, the constant last. */
export function fromLinear(form: LinearForm, type: IndexType = 'i32'): Expr {
  const { terms, offset } = factored(form, type);
  const literal = (value: bigint): Expr =>
    type === 'i64' ? constant(type, value) : integer(value);
  const parts = [
    ...terms.filter((term) => term.coefficient > 0n),
    ...terms.filter((term) => term.coefficient < 0n),
  ].map(({ atom, coefficient }) => {
    const size = magnitude(coefficient);
    const operand = type === 'i64' ? cast(type, atom) : atom;
    return {
      expr: size === 1n ? operand : binary('*', literal(size), operand),
      negative: coefficient < 0n,
    };
  });
  if (parts.length === 0) return literal(offset);
  if (offset !== 0n) {
    const part = { expr: literal(magnitude(offset)), negative: offset < 0n };
    if (parts[0].negative && !part.negative) parts.unshift(part);
    else parts.push(part);
  }
  const [first, ...rest] = parts;
  return rest.reduce(
    (sum, part) => binary(part.negative ? '-' : '+', sum, part.expr),
    first.negative ? unary('-', first.expr) : first.expr,
  );
}

/** Collects like terms. Sums over array values stay as they are: regrouping could overflow. */
export function collectTerms(expr: Expr): Expr {
  if (!isIndexType(expr.type) || !isDataIndependent(expr)) return expr;
  return fromLinear(linearForm(expr), expr.type);
}

const operand = (value: Expr | number | bigint): Expr =>
  typeof value === 'object' ? value : integer(value);

export function plus(a: Expr, b: Expr | number | bigint): Expr {
  return collectTerms(binary('+', a, operand(b)));
}

export function minus(a: Expr, b: Expr | number | bigint): Expr {
  return collectTerms(binary('-', a, operand(b)));
}

export function times(a: Expr, b: Expr | number | bigint): Expr {
  return collectTerms(binary('*', a, operand(b)));
}

/** Whether two subscripts plainly differ, modulo `period` if one is given. They may wrap in one window. */
export function areApart(a: Expr, b: Expr, period?: number): boolean {
  const wraps = a.kind === 'call' && b.kind === 'call' && a.callee === 'mod' && b.callee === 'mod';
  if (wraps && a.args[1].kind === 'constant' && exprKey(a.args[1]) === exprKey(b.args[1])) {
    const size = Number(a.args[1].value);
    return size % (period ?? size) === 0 && areApart(a.args[0], b.args[0], period ?? size);
  }
  const gap = isIndexType(a.type) && isIndexType(b.type) ? minus(a, b) : undefined;
  return gap?.kind === 'constant' && Number(gap.value) % (period ?? Infinity) !== 0;
}
