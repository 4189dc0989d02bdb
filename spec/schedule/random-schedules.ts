// Random steps on random imperfect nests that work in place, where most orders are wrong.
import {
  assign,
  binary,
  call,
  cast,
  element,
  forLoop,
  ifElse,
  integer,
  variable,
} from '../../lib/ir/build.js';
import { LoopsmithError } from '../../lib/ir/errors.js';
import { minus, plus, times } from '../../lib/ir/linear.js';
import { validateKernel } from '../../lib/ir/validate.js';
import { sitesIn, withDistinctNodes } from '../../lib/schedule/address.js';
import { applyStep } from '../../lib/schedule/engine.js';
import { LOOP_OPERATIONS, PASS_OPERATIONS } from '../../lib/schedule/operations.js';
import { randomKernel } from '../../lib/testing/generate.js';
import { Dice } from '../../lib/verify/dice.js';
import { sampleSizes } from '../../lib/verify/sizes.js';
import { assertSameResults } from '../support/agree.js';
import { assertBuildsAgree } from '../support/builds.js';

const N = variable('N');
export const NEST_SIZES = [{ N: 0 }, { N: 2 }, { N: 7 }, { N: 13 }];

/** With `slides`, it is a window that slides along a strip, which a random nest seldom is. */
export function randomNest(dice, slides = false) {
  const side = plus(N, 6);
  const [a, b, c] = ['inout', 'input', 'inout'].map((role, k) => ({
    name: 'abc'[k],
    type: 'u32',
    role,
    extents: [side, side],
  }));
  const [s, row] = [[], [side]].map((extents, k) => ({
    name: k ? 'row' : 's',
    type: 'u32',
    role: 'temp',
    extents,
  }));
  const index = (scope) => plus(dice.pick(scope), dice.pick([1, 1, 1, 1, 0, 2]));
  const cell = (array, scope) =>
    element(
      array,
      dice.chance(0.6) && scope.length > 1
        ? dice
            .pick([scope.slice(0, 2), scope.slice(-2), [scope.at(-1), scope[0]]])
            .map((each) => index([each]))
        : [index(scope), index(scope)],
    );
  const term = (scope) =>
    binary(dice.pick(['*', '+', '^']), cell(dice.pick([a, b, b, c]), scope), cell(b, scope));
  // Multiplying the old value makes the order of updates matter.
  const update = (target, scope) =>
    assign(target, binary('+', binary('*', target, integer(dice.pick([1, 3]))), term(scope)));
  const loop = (scope, body) => {
    const [iterator, outer] = [
      variable('ijk'[scope.length]),
      scope.length ? dice.pick(scope) : undefined,
    ];
    const ranges = [
      [integer(0), N],
      [integer(0), N],
      [integer(0), integer(3)],
      ...(outer
        ? [
            [integer(0), outer],
            [outer, N],
            [integer(0), call('min', plus(outer, 1), N)],
            [times(outer, 2), call('min', plus(times(outer, 2), 2), N)],
          ]
        : []),
    ];
    const [start, end] = dice.pick(ranges);
    const step = dice.pick([1, 1, 1, 1, 1, 1, -1, 2]);
    const inside = body([...scope, iterator]);
    return step > 0
      ? forLoop(iterator, start, end, inside, { step })
      : forLoop(iterator, minus(end, 1), minus(start, 1), inside, { step });
  };
  // Linear in the last iterator, but not affine.
  const border = (scope) => {
    const at = () => binary(dice.pick(['+', '-']), binary('%', scope[0], plus(N, 1)), scope.at(-1));
    const test = () => binary(dice.pick(['<', '<=', '>', '>=']), at(), dice.pick([integer(2), N]));
    return binary(dice.pick(['&&', '||']), test(), test());
  };
  const windowSum = (scope) => {
    const [u, v] = ['u', 'v'].map((name) => variable(name));
    const tap = cast(
      dice.pick(['u8', 'i8']),
      element(b, [plus(scope[0], v), plus(scope.at(-1), u)]),
    );
    const fold = dice.pick([binary('+', element(s), tap), call('max', element(s), tap)]);
    const taps = forLoop(v, integer(0), integer(2), [
      forLoop(u, integer(0), integer(3), [assign(element(s), fold)]),
    ]);
    return [assign(element(s), integer(0)), taps, assign(cell(c, scope), element(s))];
  };
  const block = (scope) =>
    Array.from({ length: dice.pick([1, 1, 1, 2]) }, () => {
      const kind =
        scope.length === 3 ? dice.between(0, 1) : dice.between(scope.length - 1 ? 0 : 3, 9);
      if (kind === 0) return update(cell(dice.pick([a, c]), scope), scope);
      if (kind === 1)
        return ifElse(dice.chance(0.6) ? binary('&', term(scope), integer(1)) : border(scope), [
          update(cell(a, scope), scope),
        ]);
      if (kind === 2) return windowSum(scope);
      if (kind < 5)
        return [
          assign(element(s), cell(b, scope)),
          loop(scope, (inner) => [update(element(s), inner)]),
          assign(cell(dice.pick([a, c]), scope), element(s)),
        ];
      if (kind > 5) return loop(scope, block);
      const m = variable('m');
      const over = (stmt) => forLoop(m, integer(0), plus(N, 1), [stmt]);
      return [
        over(assign(element(row, [m]), term([...scope, m]))),
        over(assign(cell(c, [...scope, m]), element(row, [minus(N, m)]))),
      ];
    }).flat();
  const strip = (scope) => {
    const j = variable('j');
    return [forLoop(j, integer(0), call('min', N, integer(5)), windowSum([...scope, j]))];
  };
  return {
    name: 'nest',
    params: [N],
    assumptions: [binary('>=', N, integer(0))],
    arrays: [a, b, c, s, row],
    externals: [],
    body: [loop([], slides ? strip : block)],
  };
}

function randomStep(kernel, dice, op) {
  const sites = sitesIn(withDistinctNodes(kernel));
  const { loops = 1 } = LOOP_OPERATIONS[op];
  if (!sites.length) return { op: 'dead' };
  const first = dice.pick(sites);
  const inner = sites.filter(({ ancestors }) => ancestors.includes(first.loop));
  const second = dice.pick(op !== 'fuse' && inner.length ? inner : sites);
  const size = dice.pick([2, 3, 4, 8]);
  const args = {
    block: { size },
    inLanes: { interleave: dice.pick([1, 2]) },
    jam: { size: dice.pick([2, 3]), lag: dice.pick([0, 0, 1, 2]) },
    panel: { size },
    shift: { delay: size },
    sink: { size: dice.pick([size, undefined]), fully: dice.chance(0.5) },
    specialize: { sizes: { [kernel.params[0]?.name]: dice.pick([2, 7]) } },
    split: { size },
    stage: {
      array: dice.pick(kernel.arrays).name,
      along: second.loop.iterator.name,
      unfold: dice.chance(0.2),
      within: dice.chance(0.3),
    },
    tile: { sizes: [size, 2] },
    unroll: { factor: 2 },
  }[op];
  return { op, target: loops > 1 ? [first.address, second.address] : first.address, args };
}

function randomPass(dice) {
  const op = dice.pick([...Object.keys(PASS_OPERATIONS), 'strips']);
  const inner = [{ op: 'fuse', args: { granularity: 'row' } }, { op: 'contract' }];
  return {
    op,
    args: { tileTime: { cacheBytes: 4096 }, strips: { dimension: 0, size: 3, steps: inner } }[op],
  };
}

/** The kernel of the seed, and what the steps that were not refused made of it. */
export async function randomSchedule(seed, tries = 5) {
  const dice = new Dice(seed);
  const ops = Object.keys(LOOP_OPERATIONS);
  const firstOp = ops[seed % ops.length];
  const source =
    seed % 4 ? randomNest(dice, firstOp === 'shareSums') : randomKernel(seed, { depth: 2 });
  const params = Object.fromEntries(source.params.map(({ name }) => [name, 64]));
  const result = { source, kernel: source, steps: [], refused: [] };
  for (let k = 0; k < tries && result.steps.length < 2; k++) {
    const op = k ? dice.pick([...ops, 'jam', 'sink', 'block', 'stage', 'inLanes']) : firstOp;
    const step = dice.chance(seed % 4 ? 0.03 : 0.5)
      ? randomPass(dice)
      : randomStep(result.kernel, dice, op);
    try {
      result.kernel = (await applyStep(result.kernel, step, params)).kernel;
      result.steps.push(step);
    } catch (error) {
      if (!(error instanceof LoopsmithError))
        throw new Error(`seed ${seed}, ${JSON.stringify(step)}: ${error.stack}`, { cause: error });
      result.refused.push({ step, error });
    }
  }
  return result;
}

/** Throws if a schedule changes a result. Says how often each step was taken, and what was refused. */
export async function checkSchedules(from, to) {
  const tally = { taken: {}, refused: [] };
  for (let seed = from; seed < to; seed++) {
    const { source, kernel, steps, refused } = await randomSchedule(seed);
    for (const { op } of steps) tally.taken[op] = (tally.taken[op] ?? 0) + 1;
    tally.refused.push(...refused);
    const sizes = source.name === 'nest' ? NEST_SIZES : sampleSizes(source);
    try {
      validateKernel(kernel);
      for (const params of sizes) assertSameResults(source, kernel, params);
      if (steps.some(({ op }) => op === 'inLanes'))
        await assertBuildsAgree([{ kernel, source, params: sizes.at(-1) }]);
    } catch (error) {
      throw new Error(`schedule ${seed} ${JSON.stringify(steps)}: ${error.message}`, {
        cause: error,
      });
    }
  }
  return tally;
}
