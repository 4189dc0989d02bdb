// Times kernels that are spelt with pointers against their twins with indices, under both goals.
import { performance } from 'node:perf_hooks';
import { build, fromC, optimize } from '../../lib/index.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import { TWINS } from './twins.js';

const RUNS = 25;

async function milliseconds(source, goal, params) {
  const { kernel } = await optimize(await fromC(source), { goal, params });
  const run = await build(kernel, { backend: 'native' });
  const args = sampleArguments(kernel, params);
  const times = Array.from({ length: RUNS }, () => {
    const start = performance.now();
    run(args);
    return performance.now() - start;
  });
  return Math.min(...times);
}

for (const { name, indices, pointers, timedSizes } of TWINS) {
  for (const goal of ['memory', 'speed']) {
    const [a, b] = [
      await milliseconds(indices, goal, timedSizes),
      await milliseconds(pointers, goal, timedSizes),
    ];
    console.log(
      `${name}, ${goal}: ${a.toFixed(2)} ms with indices, ${b.toFixed(2)} ms with pointers`,
    );
  }
}
