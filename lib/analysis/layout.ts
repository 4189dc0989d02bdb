// Where an element lies in its array, as a sum of multiples of cells.
import type { Element, Expr } from '../ir/expr.js';
import { type LinearForm, linearForm, type LinearTerm } from '../ir/linear.js';
import type { ArrayDecl, Kernel } from '../ir/kernel.js';
import { simplifyIndex } from '../ir/simplify.js';
import { exprKey } from '../ir/walk.js';

/** Like `linearForm`, but it also sees through a widening of signed index arithmetic. */
export function indexForm(expr: Expr): LinearForm {
  const { terms, offset } = linearForm(expr);
  const inner = terms.map(({ atom, coefficient }) =>
    atom.kind === 'cast' && atom.type === 'i64' && atom.operand.type === 'i32'
      ? scaled(indexForm(atom.operand), coefficient)
      : { terms: [{ atom, coefficient }], offset: 0n },
  );
  return sumOf([...inner, { terms: [], offset }]);
}

export function scaled({ terms, offset }: LinearForm, factor: bigint): LinearForm {
  return {
    terms: terms.map(({ atom, coefficient }) => ({ atom, coefficient: coefficient * factor })),
    offset: offset * factor,
  };
}

export function sumOf(forms: readonly LinearForm[]): LinearForm {
  const terms = new Map<string, LinearTerm>();
  for (const { atom, coefficient } of forms.flatMap((form) => form.terms)) {
    const key = exprKey(atom);
    terms.set(key, { atom, coefficient: coefficient + (terms.get(key)?.coefficient ?? 0n) });
  }
  return {
    terms: [...terms.values()].filter(({ coefficient }) => coefficient !== 0n),
    offset: forms.reduce((sum, { offset }) => sum + offset, 0n),
  };
}

export const termsKey = (terms: readonly LinearTerm[]): string =>
  terms
    .map(({ atom, coefficient }) => `${coefficient}*${exprKey(atom)}`)
    .sort()
    .join('+');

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
  const forms: LinearForm[] = [];
  let [cells, k] = [1n, indices.length];
  while (k > indices.length - contiguous) {
    forms.push(scaled(indexForm(indices[--k]), cells));
    const extent = simplifyIndex(array.extents[k]);
    if (extent.kind !== 'constant') break;
    cells *= BigInt(extent.value);
  }
  return { outer: indices.slice(0, k), cell: sumOf(forms) };
}
