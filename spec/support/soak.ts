// One slice of the soak test: each seed is a kernel and an order of passes.
import { toHls } from '../../lib/optimize/hardware.js';
import { optimize } from '../../lib/optimize/index.js';
import { PASS_NAMES } from '../../lib/optimize/passes.js';
import { testOn } from '../../lib/verify/compare.js';
import { sampleSizes, sizesPastTiles } from '../../lib/verify/sizes.js';
import { Dice } from '../../lib/verify/dice.js';
import { randomKernel } from '../../lib/testing/generate.js';
import { assertTargetsAgree } from './agree.js';

const GCC_EVERY = 16;

/** The speed goal takes symbolic sizes to be large, so all its rewrites apply, yet the test is quick. */
function withSymbolicSizes(seed, shape) {
  for (let next = seed; ; next += 1_000_003) {
    const kernel = randomKernel(next, shape);
    if (kernel.params.length) return kernel;
  }
}

export function soakCase(seed, goal) {
  const dice = new Dice(~seed);
  const shape = { stages: seed % 4 ? 2 : 3, depth: seed % 3 ? 1 : 2 };
  goal ??= dice.chance(0.16) ? dice.pick(['memory', 'speed', 'speed', 'hardware']) : undefined;
  if (goal === 'speed') {
    const kernel = withSymbolicSizes(seed, { ...shape, depth: seed % 3 ? 2 : 1 });
    const size = kernel.arrays[0].extents.length > 1 ? 4000 : 4_000_000;
    const params = Object.fromEntries(kernel.params.map(({ name }) => [name, size]));
    return { kernel, options: { goal, params, threads: dice.chance(0.15) } };
  }
  const kernel = randomKernel(
    seed,
    goal === 'hardware' ? { ...shape, depth: 2, streams: false } : shape,
  );
  if (goal) return { kernel, options: { goal } };
  const passes = Array.from({ length: dice.between(1, 3) }, () =>
    dice.pick(dice.chance(0.5) ? PASS_NAMES : ['propagate', 'dead', 'fuse', 'contract']),
  );
  return { kernel, options: { passes } };
}

async function transformed(kernel, options) {
  if (options.goal !== 'hardware') return optimize(kernel, options);
  return toHls(kernel, { maxima: Object.fromEntries(kernel.params.map(({ name }) => [name, 20])) });
}

export async function soak(from, to, goal) {
  const [failures, passes, compiled] = [[], {}, []];
  for (let seed = from; seed < to; seed++) {
    const { kernel, options } = soakCase(seed, goal);
    const fail = (what) =>
      failures.push(`seed ${seed} ${JSON.stringify(options)}: ${what.slice(0, 600)}`);
    try {
      const { kernel: result, report } = await transformed(kernel, options);
      for (const { name, notes, skipped } of report.steps) {
        passes[name] ??= [0, 0];
        passes[name][0]++;
        passes[name][1] += notes.some((note) => note.changed) ? 1 : 0;
        if (skipped?.startsWith('a bug')) fail(`${name}: ${skipped}`);
      }
      const sizes = [
        ...sampleSizes(kernel),
        ...(options.goal === 'speed' ? sizesPastTiles([kernel, result]) : []),
      ];
      const { counterexample, runs } = testOn(kernel, result, sizes, 2);
      if (counterexample || runs < 2 * sampleSizes(kernel).length)
        fail(counterexample?.message ?? 'the source faults');
      else if (seed % GCC_EVERY === 0 && options.goal !== 'hardware')
        compiled.push({
          kernel: result,
          source: kernel,
          params: sizes[(seed / GCC_EVERY) % Math.min(4, sizes.length)],
        });
    } catch (error) {
      fail(error.stack);
    }
  }
  try {
    assertTargetsAgree(compiled);
  } catch (error) {
    failures.push(`seeds ${from} to ${to}: ${error.message.slice(0, 1500)}`);
  }
  return { compiled: compiled.length, failures, passes };
}
