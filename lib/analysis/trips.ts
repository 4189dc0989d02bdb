// How often a loop runs.
import { minus } from '../ir/linear.js';
import type { Loop, Stmt } from '../ir/stmt.js';
import { statementsIn } from '../ir/walk.js';

/** Undefined unless it is a constant. */
export function tripCount({ start, end, step }: Omit<Loop, 'body'>): number | undefined {
  const length = minus(end, start);
  return length.kind === 'constant'
    ? Math.max(0, Math.ceil(Number(length.value) / step))
    : undefined;
}

export function loopsIn(body: readonly Stmt[]): Loop[] {
  return statementsIn(body).filter((stmt) => stmt.kind === 'loop');
}
