// Lanes for a kernel that no goal has shaped. It needs no isl, so `build` works in a browser too.
import { stridesIn } from '../analysis/strides.js';
import {
  hotLoopsIn,
  isSmall,
  largeLoopsIn,
  loopsIn,
  outerLoopsIn,
  unrolled,
} from '../analysis/trips.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import { type MachineName, machineNamed } from '../ir/machine.js';
import { mapStmts } from '../ir/walk.js';
import { isLate } from '../isl/time-limit.js';
import { replaced, withDistinctNodes } from '../schedule/address.js';
import { Estimator } from './cost/index.js';

/** Large, and no multiple of any strip, so that the loops over what is left count too. */
const ESTIMATED_SIZE = 967;

export function sizesToEstimate(kernel: Kernel, given: ParamValues = {}): ParamValues {
  const strides = stridesIn(kernel.body, kernel);
  const guess = (name: string): number => (strides.includes(name) ? 1 : ESTIMATED_SIZE);
  return Object.fromEntries(
    kernel.params.map(({ name }) => [name, Object.hasOwn(given, name) ? given[name] : guess(name)]),
  );
}

/** Marks the innermost long loops where that is estimated to gain, as a good compiler would. */
export function withInnerLoopsInLanes(source: Kernel, estimator: Estimator): Kernel {
  const start = withDistinctNodes(source);
  if (!estimator.machine.vectorBytes || loopsIn(start.body).some(({ hints }) => hints?.vectorize))
    return start;
  const short = outerLoopsIn(start.body).filter(
    (loop) => isSmall(loop) && !largeLoopsIn(loop.body).length,
  );
  return [...hotLoopsIn(start.body), ...short].reduce((kernel, loop) => {
    if (isLate()) return kernel;
    const body = mapStmts(unrolled(loop.body), (stmt) => ({ ...stmt }));
    const marked = { ...loop, body, hints: { ...loop.hints, vectorize: true, interleave: 1 } };
    const [before, after] = [loop, marked].map((each) => {
      const whole = { ...kernel, body: replaced(kernel.body, [loop], [each]) };
      return { whole, cycles: estimator.of(whole).costOf(each).cycles };
    });
    return after.cycles < before.cycles ? after.whole : kernel;
  }, start);
}

/** The kernel as a back end for the machine should get it. */
export function forMachine(kernel: Kernel, name: MachineName): Kernel {
  const machine = machineNamed(name);
  const marked = withInnerLoopsInLanes(
    kernel,
    new Estimator(kernel, machine, sizesToEstimate(kernel)),
  );
  return { ...marked, machine: machine.name };
}
