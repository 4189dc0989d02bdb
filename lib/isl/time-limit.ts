// Time limits. Operation budgets keep results the same on every machine; these are the last resort.

import { LoopsmithError } from '../ir/errors.js';
import { node } from '../ir/node.js';

/** The time limit has passed. Unlike a spent budget, no pass recovers from it. */
export class OutOfTime extends Error {
  override name = 'OutOfTime';

  constructor() {
    super('it ran out of time');
  }
}

/** On the clock of `Date.now`. */
interface Deadlines {
  /** For all work. */
  readonly hard?: number;
  /** For work that has a cheaper answer to fall back on. */
  readonly soft?: number;
}

const current =
  node && new (node.getBuiltinModule('node:async_hooks').AsyncLocalStorage)<Deadlines>();

export const deadlines = (): Deadlines => current?.getStore() ?? {};

/** `given`, once it is checked, or else the default. */
export function timeLimitOf(given?: number): number {
  const limit = given ?? 1000 * Number(node?.env.LOOPSMITH_TIME_LIMIT || 60);
  if (typeof limit === 'number' && limit >= 0) return limit;
  throw new LoopsmithError(
    `${given === undefined ? 'LOOPSMITH_TIME_LIMIT' : 'timeLimitMs'} is not a length of time`,
    {
      remedy: `Give a number of ${given === undefined ? 'seconds' : 'milliseconds'}, from 0 up.`,
    },
  );
}

function tightened<T>(kind: keyof Deadlines, milliseconds: number, work: () => T): T {
  const outer = deadlines();
  const deadline = Math.min(outer[kind] ?? Infinity, Date.now() + milliseconds);
  return current ? current.run({ ...outer, [kind]: deadline }, work) : work();
}

/** After `milliseconds`, isl throws `OutOfTime` in `work`, which may be async. Call it outside `withIsl`. */
export const withTimeLimit = <T>(milliseconds: number, work: () => T): T =>
  tightened('hard', milliseconds, work);

/** After `milliseconds`, every `attempt` in `work` gives up, and the rest goes on. */
export const withSoftTimeLimit = <T>(milliseconds: number, work: () => T): T =>
  tightened('soft', milliseconds, work);

/** Whether work that has a cheaper answer should give that now. */
export const isLate = (): boolean => Date.now() >= (deadlines().soft ?? Infinity);

export const millisecondsLeft = (): number => (deadlines().hard ?? Infinity) - Date.now();
