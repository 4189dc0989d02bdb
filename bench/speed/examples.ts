// The TypeScript examples through `build`, against careful JavaScript: `npx tsx bench/speed/examples.ts`.
import { build, type Kernel, optimize, type Values } from 'loopsmith';
import blur from '../../examples/blur.js';
import dense from '../../examples/dense.js';
import sobel from '../../examples/sobel.js';
import { copyArguments, sampleArguments } from '../../lib/verify/inputs.js';
import { requireClose, shortestTime } from './in-node.js';
import * as byHand from './javascript/examples.js';

const PAGE = '../../examples/canvas/plain.js';
const page = (await import(PAGE)) as { blur(args: never): void };

const EXAMPLES: [Kernel, Record<string, number>, (args: never) => void][] = [
  [blur, { H: 1080, W: 1920 }, page.blur],
  [sobel, { H: 1080, W: 1920 }, byHand.sobel],
  [dense, { B: 128, I: 784, O: 256 }, byHand.dense],
];

console.log('| Example | JavaScript | `build` | Ratio |\n| --- | --: | --: | --: |');
for (const [source, sizes, plain] of EXAMPLES) {
  const built = await build((await optimize(source, { goal: 'speed', machine: 'wasm' })).kernel);
  const args = sampleArguments(source, sizes);
  const runs = [plain as (args: Values) => void, built];
  const [expected, actual] = runs.map((run) => {
    const own = copyArguments(args);
    run(own);
    return own;
  });
  requireClose(expected, actual, source.name);
  const [slow, fast] = [await shortestTime(runs[0], args), await shortestTime(built, args)];
  console.log(
    `| ${source.name} | ${slow.toPrecision(3)} | ${fast.toPrecision(3)} | ${(slow / fast).toFixed(1)}× |`,
  );
}
