// Kernels through `build`.
import { forMachine } from '../../lib/choose/vectorize.js';
import { WASM_LANES } from '../../lib/emit/wasm/binary.js';
import { build } from '../../lib/run/build.js';
import { interpret } from '../../lib/run/interpret.js';
import { Vectoriser } from '../../lib/lower/lanes/index.js';
import { copyArguments, sampleArguments } from '../../lib/verify/inputs.js';
import { assertEqualResults } from './agree.js';

/** As `assertTargetsAgree`, for one back end of `build`. */
export async function assertBuildsAgree(cases, options) {
  const built = new Map();
  for (const { kernel, source = kernel, params, args = sampleArguments(source, params) } of cases) {
    const hasState = kernel.arrays.some(({ role }) => role === 'state');
    if (hasState || !built.has(kernel)) built.set(kernel, await build(kernel, options));
    const expected = interpret(source, copyArguments(args)).results;
    assertEqualResults(expected, built.get(kernel)(copyArguments(args)), 'build', kernel);
  }
}

/** The vector loops of the kernel's WebAssembly. */
export const vectorLoopsOf = (kernel) =>
  [...new Vectoriser(forMachine(kernel, 'wasm'), WASM_LANES).markedLoops().values()].flat();
