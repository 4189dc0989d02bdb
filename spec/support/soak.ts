// One slice of the soak test: each seed is a kernel and an order of passes.
import { formatKernel } from '../../lib/ir/print.js';
import { toHls } from '../../lib/optimize/hardware.js';
import { optimize } from '../../lib/optimize/index.js';
import { PASS_NAMES } from '../../lib/optimize/passes.js';
import { LOOP_OPERATIONS } from '../../lib/schedule/operations.js';
import { randomKernel } from '../../lib/testing/generate.js';
import { testOn } from '../../lib/verify/compare.js';
import { Dice } from '../../lib/verify/dice.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import { isSmallRun, sampleSizes, sizesPastTiles } from '../../lib/verify/sizes.js';
import { checkLanes } from '../lower/random-lanes.js';
import { checkSchedules } from '../schedule/random-schedules.js';
import { assertEqualResults, assertTargetsAgree } from './agree.js';
import { assertBuildsAgree, vectorLoopsOf } from './builds.js';
import { runC, SANITIZERS } from './gcc.js';
import { CLANG } from './optional.js';
import { REWRITES } from './rewrites.js';

const COMPILE_EVERY = 16;
/** For so many kernels, there is one random loop in lanes and one random schedule. */
const LANES_EVERY = 8;
const OPTIMISED = { compiler: CLANG.path ?? 'gcc', flags: ['-O2', '-march=native'] };

/** The speed goal takes symbolic sizes to be large, so all its rewrites apply, yet the test is quick. */
function withSymbolicSizes(seed, shape) {
  for (let next = seed; ; next += 1_000_003) {
    const kernel = randomKernel(next, shape);
    if (kernel.params.length) return kernel;
  }
}

export function soakCase(seed, goal) {
  const dice = new Dice(~seed);
  goal ??= dice.chance(0.08) ? dice.pick(['memory', 'speed', 'speed', 'hardware']) : undefined;
  const large = dice.chance(goal === 'speed' ? 0.7 : goal ? 0.3 : 0.05);
  const libraryCalls = dice.chance(0.2);
  const shape = { stages: seed % 4 ? 2 : 3, depth: seed % 3 ? 1 : 2, large, libraryCalls };
  const machine = dice.pick(['host', 'host', 'scalar', 'sse2', 'avx512']);
  if (goal === 'speed') {
    const generate = large && dice.chance(0.35) ? randomKernel : withSymbolicSizes;
    const kernel = generate(seed, { ...shape, depth: seed % 3 ? 2 : 1 });
    const size = kernel.arrays[0].extents.length > 1 ? 4000 : 4_000_000;
    const params = Object.fromEntries(kernel.params.map(({ name }) => [name, size]));
    return { kernel, shape, options: { goal, params, machine, threads: dice.chance(0.15) } };
  }
  if (goal === 'hardware') {
    const passes = dice.chance(0.3) ? ['fuse', 'contract'] : undefined;
    const kernel = randomKernel(seed, { ...shape, depth: passes ? 1 : 2, streams: false });
    return { kernel, shape, options: { goal, passes, dialect: dice.pick(['vitis', 'bambu']) } };
  }
  const kernel = randomKernel(seed, shape);
  if (goal) return { kernel, shape, options: { goal, machine } };
  // Some rewrites of addresses need the windows that only this order makes.
  if (dice.chance(0.1))
    return { kernel, shape, options: { passes: ['fuse', 'contract', 'hoist'] } };
  // It copies a whole array in each iteration, which for a large kernel takes gigabytes.
  const names = large ? PASS_NAMES.filter((name) => name !== 'dsa:ssa') : PASS_NAMES;
  const passes = Array.from({ length: dice.between(1, 3) }, () =>
    dice.pick(dice.chance(0.5) ? names : ['propagate', 'dead', 'fuse', 'contract']),
  );
  return { kernel, shape, options: { passes } };
}

async function transformed(kernel, options) {
  if (options.goal !== 'hardware') return optimize(kernel, options);
  const maxima = Object.fromEntries(kernel.params.map(({ name }) => [name, 20]));
  return toHls(kernel, { maxima, passes: options.passes, dialect: options.dialect });
}

/** The C library's last bits are its own, so with library calls the source is compiled too. */
function assertCompiledAgree(cases, options) {
  assertTargetsAgree(
    cases.filter(({ libraryCalls }) => !libraryCalls),
    options,
  );
  const calling = cases.filter(({ libraryCalls }) => libraryCalls);
  const runs = calling.flatMap(({ kernel, source, params }) =>
    [source, kernel].map((each) => ({ kernel: each, args: sampleArguments(source, params) })),
  );
  // A compiler folds a call of constants more exactly than the library would work it out.
  const results = runC(runs, {
    ...options,
    flags: [...(options?.flags ?? ['-O1']), '-fno-builtin'],
  });
  calling.forEach(({ kernel }, k) =>
    assertEqualResults(results[2 * k], results[2 * k + 1], 'C', kernel),
  );
}

function count(source, report, { passes, rewrites }) {
  let before = formatKernel(source);
  for (const { name, kernel } of report.steps) {
    const after = formatKernel(kernel);
    passes[name] ??= [0, 0];
    passes[name][0]++;
    passes[name][1] += Number(after !== before);
    before = after;
  }
  const said = report.steps.flatMap(({ notes }) => notes.filter(({ changed }) => changed));
  for (const [name, pattern] of Object.entries(REWRITES))
    rewrites[name] =
      (rewrites[name] ?? 0) + Number(said.some(({ message }) => pattern.test(message)));
}

async function soakLanes(from, to, tally) {
  try {
    const compilers = [{ flags: [...SANITIZERS, '-march=native'] }, OPTIMISED];
    tally.vectorised += (await checkLanes(from, to, COMPILE_EVERY, compilers)).vectorised;
    tally.built += to - from;
    const { taken } = await checkSchedules(from, to);
    for (const op of Object.keys(LOOP_OPERATIONS))
      tally.rewrites[`the step ${op}`] = taken[op] ?? 0;
  } catch (error) {
    tally.failures.push(error.message.slice(0, 600));
  }
}

export async function soak(from, to, goal) {
  const tally = { failures: [], skips: [], passes: {}, rewrites: {}, built: 0, vectorised: 0 };
  const compiled = [];
  for (let seed = from; seed < to; seed++) {
    const { kernel, shape, options } = soakCase(seed, goal);
    const about = (what) => `seed ${seed} ${JSON.stringify(options)}: ${what.slice(0, 600)}`;
    try {
      const { kernel: result, report } = await transformed(kernel, options);
      count(kernel, report, tally);
      for (const { name, skipped } of report.steps.filter((step) => step.skipped))
        tally[skipped.startsWith('a bug') ? 'failures' : 'skips'].push(
          about(`${name}: ${skipped}`),
        );
      const small = sampleSizes(kernel);
      const sizes = [
        ...small,
        ...(options.goal === 'speed' ? sizesPastTiles([kernel, result]) : []),
      ];
      const { counterexample, runs } = testOn(
        kernel,
        result,
        sizes,
        2,
        0,
        !isSmallRun([kernel], small[0]),
      );
      if (counterexample || runs < 2 * small.length)
        tally.failures.push(about(counterexample?.message ?? 'the source faults'));
      else if (options.goal !== 'hardware') {
        const each = { seed, kernel: result, source: kernel, params: new Dice(seed).pick(sizes) };
        await assertBuildsAgree([each]);
        tally.built++;
        tally.vectorised += Number(vectorLoopsOf(result).length > 0);
        if (seed % (options.goal === 'speed' ? 2 : COMPILE_EVERY) === 0)
          compiled.push({ ...each, ...shape });
      }
    } catch (error) {
      tally.failures.push(about(error.stack));
    }
  }
  for (const options of [undefined, OPTIMISED]) {
    const failureOf = (cases) => {
      try {
        return void assertCompiledAgree(cases, options);
      } catch (error) {
        return `seed ${cases.map(({ seed }) => seed)} under ${options?.compiler ?? 'gcc'}: ${error.message.slice(0, 600)}`;
      }
    };
    const together = failureOf(compiled);
    const alone = together ? compiled.flatMap((each) => failureOf([each]) ?? []) : [];
    tally.failures.push(...(together && !alone.length ? [together] : alone));
  }
  if (!goal) await soakLanes(...[from, to].map((seed) => Math.ceil(seed / LANES_EVERY)), tally);
  return { ...tally, compiled: compiled.length };
}
