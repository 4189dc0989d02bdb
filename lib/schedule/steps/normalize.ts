// Spells loops in the form that the later steps and the lowering read best.
//
//   for t < 64, by 4:  y[t / 4] = …      →      for t < 16:  y[t] = …
import { tripCount } from '../../analysis/trips.js';
import { forLoop, integer } from '../../ir/build.js';
import type { Kernel } from '../../ir/kernel.js';
import { plus, times } from '../../ir/linear.js';
import { simplifyBody } from '../../ir/simplify.js';
import { isDataIndependent, mapStmts, substituteIn } from '../../ir/walk.js';
import { withIsl } from '../../isl/index.js';
import { Frame } from '../../model/frame.js';
import { tidy } from '../../model/tidy.js';
import { withFixedTaps } from '../../passes/taps.js';

/** Counts strided loops in steps of one, which takes the divisions out of their subscripts. */
function withUnitSteps(kernel: Kernel): Kernel {
  let changed = false;
  const body = mapStmts(kernel.body, (stmt) => {
    const count = stmt.kind === 'loop' && stmt.step > 1 ? tripCount(stmt) : undefined;
    if (stmt.kind !== 'loop' || count === undefined) return stmt;
    // The start is now evaluated in every iteration, and the distance from it must fit an int.
    if (!isDataIndependent(stmt.start) || count * stmt.step >= 2 ** 30) return stmt;
    changed = true;
    const value = plus(stmt.start, times(stmt.iterator, stmt.step));
    const inside = substituteIn(stmt.body, new Map([[stmt.iterator.name, value]]));
    return forLoop(stmt.iterator, integer(0), integer(count), inside, { ...stmt, step: 1 });
  });
  return changed
    ? { ...kernel, body: withIsl(() => tidy(simplifyBody(body), Frame.of(kernel))) }
    : kernel;
}

export const normalized = (kernel: Kernel): Kernel => withUnitSteps(withFixedTaps(kernel));
