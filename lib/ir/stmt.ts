import type { Location } from './errors.js';
import type { Element, Expr, Variable } from './expr.js';

/** `value` has the type of `target`. */
export interface Assign {
  readonly kind: 'assign';
  readonly target: Element;
  readonly value: Expr;
  readonly label?: string;
  readonly location?: Location;
}

/** How a loop may run. Only a check against the dependences may set these. */
export interface LoopHints {
  /** Iterations may run on different threads, each with its own copy of the `private` arrays. */
  readonly parallel?: { readonly private: readonly string[] };
  /**
   * No iteration depends on another, but through scalars that each writes before it reads them, or
   * integer sums and extremes. The back ends prove this again before they use vector instructions.
   */
  readonly vectorize?: boolean;
  /** @internal How many vectors of iterations run side by side; a power of two. */
  readonly interleave?: number;
}

/** Runs from `start` towards `end`, which it never reaches. Both are evaluated once, on entry. */
export interface Loop {
  readonly kind: 'loop';
  readonly iterator: Variable;
  readonly start: Expr;
  readonly end: Expr;
  /** Not zero; negative counts down. */
  readonly step: number;
  readonly body: readonly Stmt[];
  readonly hints?: LoopHints;
  readonly label?: string;
  readonly location?: Location;
}

export interface If {
  readonly kind: 'if';
  readonly condition: Expr;
  readonly whenTrue: readonly Stmt[];
  readonly whenFalse: readonly Stmt[];
  readonly location?: Location;
}

export type Stmt = Assign | Loop | If;
