// Taps are the short loops over a window. Loop generation folds their border tests into their bounds.
import { alternatives } from '../analysis/bounds.js';
import { allOf, binary, forLoop, ifElse } from '../ir/build.js';
import type { Expr } from '../ir/expr.js';
import type { Kernel } from '../ir/kernel.js';
import { minus } from '../ir/linear.js';
import type { Loop, Stmt } from '../ir/stmt.js';
import { evaluatedBy, isDataIndependent, mapStmts } from '../ir/walk.js';

const MOST_TAPS = 16;

interface Span {
  readonly low: Expr;
  readonly high: Expr;
  readonly length: number;
}

/** The closest two of the loop's bounds that lie a constant apart. */
export function fixedSpanOf({ start, end, step }: Loop): Span | undefined {
  const [lows, highs] = [
    alternatives(step > 0 ? start : end, 'max'),
    alternatives(step > 0 ? end : start, 'min'),
  ];
  const spans = lows.flatMap((low) =>
    highs.flatMap((high) => {
      const length = minus(high, low);
      return length.kind === 'constant' ? { low, high, length: Number(length.value) } : [];
    }),
  );
  return spans.sort((a, b) => a.length - b.length)[0];
}

function withFixedLength(loop: Loop): Stmt {
  const { iterator, start, end, step, body } = loop;
  const span =
    step === 1 && evaluatedBy(loop).every(isDataIndependent) ? fixedSpanOf(loop) : undefined;
  if (!span || span.length > MOST_TAPS) return loop;
  const tests = [
    ...alternatives(start, 'max').flatMap((bound) =>
      bound === span.low ? [] : binary('>=', iterator, bound),
    ),
    ...alternatives(end, 'min').flatMap((bound) =>
      bound === span.high ? [] : binary('<', iterator, bound),
    ),
  ];
  return tests.length
    ? forLoop(iterator, span.low, span.high, [ifElse(allOf(tests), body, [], loop)], loop)
    : loop;
}

/** Gives taps a constant length, and their tests back, so that they can be unrolled. */
export function withFixedTaps(kernel: Kernel): Kernel {
  return {
    ...kernel,
    body: mapStmts(kernel.body, (stmt) => (stmt.kind === 'loop' ? withFixedLength(stmt) : stmt)),
  };
}
