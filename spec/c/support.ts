// gcc as the oracle: the source itself, against the interpreter and against the emitted C.
import { readFileSync } from 'node:fs';
import { fromC } from '../../lib/c/index.js';
import { emitC } from '../../lib/emit/c/index.js';
import { interpret } from '../../lib/run/interpret.js';
import { copyArguments, sampleArguments } from '../../lib/verify/inputs.js';
import { assertEqualResults } from '../support/agree.js';
import { runC, SANITIZERS } from '../support/gcc.js';

export const read = (source, options = {}) => fromC(source, { file: 'k.c', ...options });
export const readFile = (file, options = {}) => fromC(readFileSync(file), { file, ...options });

/**
 * Each case is `{ kernel, params, original | code, versions? }`. Every version, by default the kernel
 * itself, must give the bytes of the source, both interpreted and linked in the source's place.
 */
export function assertDropsIn(cases, { interpreted = true, flags = [...SANITIZERS, '-O0'] } = {}) {
  const runs = cases.flatMap(({ kernel, params, original, code, versions = [kernel], calls }) => {
    const args = sampleArguments(kernel, params);
    const outputs = versions.map((version) => ({
      kernel,
      args,
      calls,
      code: emitC(version),
      version,
    }));
    return [{ kernel, args, calls, original, code }, ...outputs];
  });
  let expected;
  runC(runs, { flags }).forEach((results, k) => {
    const { version, args, calls } = runs[k];
    if (!version) return void (expected = results);
    assertEqualResults(expected, results, `the C of ${version.name}`, version);
    if (!interpreted || calls) return;
    const run = interpret(version, copyArguments(args));
    assertEqualResults(expected, run.results, `interpreted, ${version.name}`, version);
  });
}
