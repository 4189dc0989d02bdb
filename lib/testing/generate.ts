// Random kernels: pipelines of stages, each of which fills one array from those before it.
import { forLoop, integer, variable } from '../ir/build.js';
import type { Kernel } from '../ir/kernel.js';
import { simplifyBody } from '../ir/simplify.js';
import { Dice } from '../verify/dice.js';
import { DEFAULTS, Draft, type KernelOptions } from './draft.js';
import { fill } from './fills.js';
import { Stage } from './stage.js';

/** By rank and dimension. They lie on both sides of the lengths of vectors, strips, tiles and caches. */
const LARGE_EXTENTS = [
  [[16, 33, 70, 256, 1100, 4200, 40_000]],
  [
    [8, 17, 36, 131],
    [16, 33, 64, 70, 130],
  ],
  [
    [3, 5],
    [9, 18],
    [17, 66],
  ],
];

/** A valid kernel that faults on no input. */
export function randomKernel(seed: number, given: KernelOptions = {}): Kernel {
  const options = { ...DEFAULTS, ...given };
  const draft = new Draft(new Dice(seed), options);
  const { dice } = draft;
  const iterators = ['z', 'y', 'x']
    .slice(-dice.between(1, Math.min(3, Math.max(1, options.depth))))
    .map((name) => variable(name));
  const extents = iterators.map(
    (_, k) =>
      draft.size(k) ??
      integer(
        options.large
          ? dice.pick(LARGE_EXTENTS[iterators.length - 1][k])
          : dice.between(4, iterators.length > 1 ? 7 : 12),
      ),
  );
  const filled = [draft.declare('in', 'input', extents)];
  if (dice.chance(0.25)) filled.push(draft.declare('io', 'inout', extents));
  for (let left = dice.between(Math.min(2, options.stages), options.stages); left > 0; left--) {
    const stage = new Stage(
      draft,
      iterators,
      dice.chance(0.85) ? filled.at(-1)! : dice.pick(filled),
      filled,
    );
    const reusable =
      options.dsa || left === 1
        ? []
        : stage.shapedLike(stage.extents).filter(({ role }) => role !== 'input');
    const reused = reusable.length && dice.chance(0.4) ? dice.pick(reusable) : undefined;
    const target =
      reused ??
      (left === 1
        ? draft.declare('out', 'output', stage.extents)
        : draft.declare('t', 'temp', stage.extents));
    draft.body.push(...fill(stage, target, !!reused || left === 1));
    filled.push(target);
  }
  const kernel = draft.finish();
  const repeats = !options.dsa && dice.chance(0.08);
  return {
    ...kernel,
    body: simplifyBody(
      repeats
        ? [forLoop(variable('t'), integer(0), integer(dice.between(2, 4)), kernel.body)]
        : kernel.body,
    ),
  };
}
