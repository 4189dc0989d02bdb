// Where an element lies in its array, as a sum of multiples of cells.
import { binary, integer } from '../ir/build.js';
import type { Element, Expr } from '../ir/expr.js';
import { areApart, type LinearForm, linearForm, type LinearTerm } from '../ir/linear.js';
import type { ArrayDecl, Kernel } from '../ir/kernel.js';
import { simplifyIndex } from '../ir/simplify.js';
import { exprKey, sameExpr } from '../ir/walk.js';

const forms = new WeakMap<Expr, LinearForm>();

/** Like `linearForm`, but it also sees through a widening of signed index arithmetic. */
export function indexForm(expr: Expr): LinearForm {
  if (forms.has(expr)) return forms.get(expr)!;
  const { terms, offset } = linearForm(expr);
  const inner = terms.map(({ atom, coefficient }) =>
    atom.kind === 'cast' && atom.type === 'i64' && atom.operand.type === 'i32'
      ? scaled(indexForm(atom.operand), coefficient)
      : { terms: [{ atom, coefficient }], offset: 0n },
  );
  return forms.set(expr, sumOf([...inner, { terms: [], offset }])).get(expr)!;
}

/** Whether two elements of one array plainly differ, at any one moment. */
export function areDistinct(a: Element, b: Element): boolean {
  return a.indices.some((index, k) => subscriptsDiffer(index, b.indices[k]));
}

export function subscriptsDiffer(a: Expr, b: Expr): boolean {
  const [own, other] = [indexForm(a), indexForm(b)];
  if (termsKey(own.terms) === termsKey(other.terms)) return own.offset !== other.offset;
  return a.kind === 'call' && b.kind === 'call' && areApart(a, b);
}

export function scaled({ terms, offset }: LinearForm, factor: bigint): LinearForm {
  return {
    terms: terms.map(({ atom, coefficient }) => ({ atom, coefficient: coefficient * factor })),
    offset: offset * factor,
  };
}

export function sumOf(parts: readonly LinearForm[]): LinearForm {
  const terms = new Map<string, LinearTerm>();
  for (const { atom, coefficient } of parts.flatMap((form) => form.terms)) {
    const key = exprKey(atom);
    terms.set(key, { atom, coefficient: coefficient + (terms.get(key)?.coefficient ?? 0n) });
  }
  return {
    terms: [...terms.values()].filter(({ coefficient }) => coefficient !== 0n),
    offset: parts.reduce((sum, { offset }) => sum + offset, 0n),
  };
}

/** For `t % n` it is `t / n`, and for a mask the shift. */
function quotientBeside(remainder: Expr): { quotient: Expr; divisor: bigint } | undefined {
  if (remainder.kind !== 'binary' || remainder.right.kind !== 'constant') return undefined;
  const value = BigInt(remainder.right.value);
  if (remainder.operator === '%')
    return { quotient: { ...remainder, operator: '/' }, divisor: value };
  if (remainder.operator !== '&' || value <= 0n || value & (value + 1n)) return undefined;
  return {
    quotient: binary('>>', remainder.left, integer(value.toString(2).length)),
    divisor: value + 1n,
  };
}

/** `n * (t / n) + t % n` as `t`, which is how a collapsed loop walks two dimensions. */
function rejoined(form: LinearForm): LinearForm {
  for (const { atom, coefficient } of form.terms) {
    const split = quotientBeside(atom);
    if (!split || atom.kind !== 'binary') continue;
    const quotient = form.terms.find((term) => sameExpr(term.atom, split.quotient));
    if (quotient?.coefficient !== coefficient * split.divisor) continue;
    const terms = form.terms.filter((term) => term !== quotient && term.atom !== atom);
    return rejoined(sumOf([{ ...form, terms }, scaled(indexForm(atom.left), coefficient)]));
  }
  return form;
}

const keys = new WeakMap<readonly LinearTerm[], string>();

export function termsKey(terms: readonly LinearTerm[]): string {
  if (!keys.has(terms))
    keys.set(
      terms,
      terms
        .map(({ atom, coefficient }) => `${coefficient}*${exprKey(atom)}`)
        .sort()
        .join('+'),
    );
  return keys.get(terms)!;
}

/** How many of an array's last dimensions lie in one piece of memory. */
export type Contiguity = (array: ArrayDecl) => number;

export const FLAT: Contiguity = ({ extents }) => extents.length;

/** A C argument may be a field of an array of structs, or have rows behind pointers. */
export function contiguityInC({ cInterface }: Kernel): Contiguity {
  return (array) => {
    const steps = cInterface?.bindings.find(({ name }) => name === array.name)?.steps;
    if (!steps) return array.extents.length;
    let count = 0;
    for (const step of steps.toReversed()) {
      if (step.kind !== 'subscript') break;
      count += step.dimensions;
      if (step.indirect) break;
    }
    return count;
  };
}

export interface Position {
  /** The subscripts that choose a piece of memory. */
  readonly outer: readonly Expr[];
  /** The cell within that piece. */
  readonly cell: LinearForm;
}

/** Folds as many of the last subscripts as lie a known number of cells apart. */
export function positionOf({ indices }: Element, array: ArrayDecl, contiguous: number): Position {
  const parts: LinearForm[] = [];
  let [cells, k] = [1n, indices.length];
  while (k > indices.length - contiguous) {
    parts.push(scaled(indexForm(indices[--k]), cells));
    const extent = simplifyIndex(array.extents[k]);
    if (extent.kind !== 'constant') break;
    cells *= BigInt(extent.value);
  }
  return { outer: indices.slice(0, k), cell: rejoined(sumOf(parts)) };
}
