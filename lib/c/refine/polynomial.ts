// Signed index expressions multiplied out, to find the strides in `(c * h + y) * w + x`.
import { binary, cast } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { fromLinear, isIndexType, linearForm } from '../../ir/linear.js';
import type { IndexType } from '../../ir/types.js';
import { exprKey, subexpressions } from '../../ir/walk.js';

const MOST_TERMS = 64;

export interface Term {
  readonly coefficient: bigint;
  /** Sorted; none for the constant term. */
  readonly factors: readonly Expr[];
}

export type Polynomial = readonly Term[];

const keyOf = ({ factors }: Term): string => factors.map(exprKey).join('*');

export function sum(...parts: readonly Polynomial[]): Polynomial {
  const terms = new Map<string, Term>();
  for (const term of parts.flat()) {
    const coefficient = term.coefficient + (terms.get(keyOf(term))?.coefficient ?? 0n);
    terms.set(keyOf(term), { ...term, coefficient });
  }
  return [...terms.values()].filter(({ coefficient }) => coefficient);
}

export const constantTerm = (coefficient: bigint): Polynomial =>
  sum([{ coefficient, factors: [] }]);

export function product(a: Polynomial, b: Polynomial): Polynomial {
  const byKey = (x: Expr, y: Expr): number => (exprKey(x) < exprKey(y) ? -1 : 1);
  return sum(
    a.flatMap((x) =>
      b.map((y) => ({
        coefficient: x.coefficient * y.coefficient,
        factors: [...x.factors, ...y.factors].sort(byKey),
      })),
    ),
  );
}

export const difference = (a: Polynomial, b: Polynomial): Polynomial =>
  sum(a, product(b, constantTerm(-1n)));

export const unwidened = (expr: Expr): Expr =>
  expr.kind === 'cast' && expr.type === 'i64' && expr.operand.type === 'i32' ? expr.operand : expr;

export function polynomialOf(expr: Expr): Polynomial {
  const { terms, offset } = linearForm(expr);
  const expand = (atom: Expr): Polynomial => {
    if (unwidened(atom) !== atom) return polynomialOf(unwidened(atom));
    if (atom.kind === 'binary' && atom.operator === '*' && isIndexType(atom.type)) {
      const expanded = product(polynomialOf(atom.left), polynomialOf(atom.right));
      if (expanded.length <= MOST_TERMS) return expanded;
    }
    return [{ coefficient: 1n, factors: [atom] }];
  };
  const parts = terms.map(({ atom, coefficient }) =>
    product(expand(atom), constantTerm(coefficient)),
  );
  return sum(...parts, constantTerm(offset));
}

/** In 64 bits if `wide`, or if one of its factors is. */
export function toExpr(polynomial: Polynomial, wide = false): Expr {
  const isWide = wide || polynomial.some(({ factors }) => factors.some((f) => f.type !== 'i32'));
  const type: IndexType = isWide ? 'i64' : 'i32';
  const terms = polynomial
    .filter(({ factors }) => factors.length)
    .map(({ coefficient, factors }) => ({
      coefficient,
      atom: factors.slice(1).reduce((a, b) => binary('*', cast(type, a), b), factors[0]),
    }));
  const offset = polynomial.find(({ factors }) => !factors.length)?.coefficient ?? 0n;
  return fromLinear({ terms, offset }, type);
}

/**
 * A 64-bit offset with like terms collected. A product that it computes in 32 bits stays so, since
 * the model knows a product of sizes only in that form.
 */
export function canonical(expr: Expr): Expr {
  if (expr.type !== 'i64') return expr;
  const isNarrowProduct = (node: Expr): boolean =>
    node.kind === 'binary' && node.operator === '*' && node.type === 'i32';
  const products = new Map(
    subexpressions(expr)
      .filter(isNarrowProduct)
      .flatMap((node) => {
        const [term, other] = polynomialOf(node);
        return term?.coefficient === 1n && !other ? [[keyOf(term), node] as const] : [];
      }),
  );
  const terms = polynomialOf(expr).map((term) => {
    const written = products.get(keyOf(term));
    return written ? { ...term, factors: [written] } : term;
  });
  return toExpr(terms, true);
}

function termQuotient(term: Term, divisor: Term): Term | undefined {
  const factors = [...term.factors];
  for (const factor of divisor.factors) {
    const k = factors.findIndex((candidate) => exprKey(candidate) === exprKey(factor));
    if (k < 0) return undefined;
    factors.splice(k, 1);
  }
  const coefficient = term.coefficient / divisor.coefficient;
  return coefficient ? { coefficient, factors } : undefined;
}

/** Takes out of `dividend` all the multiples of the divisor's leading term. */
export function divide(
  dividend: Polynomial,
  divisor: Polynomial,
): { quotient: Polynomial; remainder: Polynomial } {
  const [leading] = divisor.toSorted((a, b) => b.factors.length - a.factors.length);
  let [quotient, remainder]: Polynomial[] = [[], dividend];
  for (let round = 0; leading && round < MOST_TERMS; round++) {
    const part = remainder.flatMap((term) => termQuotient(term, leading) ?? []);
    if (!part.length) break;
    [quotient, remainder] = [sum(quotient, part), difference(remainder, product(part, divisor))];
  }
  return { quotient, remainder };
}

/** `dividend / divisor`, if that leaves no remainder whatever the variables are. */
export function exactly(dividend: Expr, divisor: Expr): Expr | undefined {
  const { quotient, remainder } = divide(polynomialOf(dividend), polynomialOf(divisor));
  return remainder.length ? undefined : toExpr(quotient);
}
