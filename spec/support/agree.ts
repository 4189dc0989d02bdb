// Assertions that kernels and targets compute the same bits.
import { inspect } from 'node:util';
import * as assert from 'uvu/assert';
import { formatKernel } from '../../lib/ir/print.js';
import { compile } from '../../lib/run/compile.js';
import { interpret } from '../../lib/run/interpret.js';
import { copyArguments, firstDifference, sampleArguments } from '../../lib/verify/inputs.js';
import { runC } from './gcc.js';

export function assertEqualResults(expected, actual, what, kernel) {
  const difference = firstDifference(expected, actual);
  assert.not(
    difference,
    difference && `${what} differs: ${inspect(difference)}\n${kernel ? formatKernel(kernel) : ''}`,
  );
}

/** Interprets both on the same seeded inputs, and returns the two runs. */
export function assertSameResults(source, changed, params = {}) {
  const args = sampleArguments(source, params);
  const [before, after] = [source, changed].map((kernel) => interpret(kernel, copyArguments(args)));
  assertEqualResults(before.results, after.results, 'the changed kernel', changed);
  return { before, after };
}

/**
 * Each case is `{ kernel, source?, params?, args? }`. The kernel must give, interpreted, as compiled
 * TypeScript and as C under sanitizers, what the interpreter gives for `source`, or for itself.
 */
export function assertTargetsAgree(cases, options = {}) {
  const calls = cases.map(
    ({ kernel, source = kernel, params, args = sampleArguments(source, params) }) => {
      const expected = interpret(source, copyArguments(args)).results;
      if (source !== kernel)
        assertEqualResults(
          expected,
          interpret(kernel, copyArguments(args)).results,
          'the interpreter',
          kernel,
        );
      assertEqualResults(expected, compile(kernel)(copyArguments(args)), 'TypeScript', kernel);
      return { kernel, args, expected };
    },
  );
  runC(calls, options).forEach((results, k) =>
    assertEqualResults(calls[k].expected, results, 'C', calls[k].kernel),
  );
}
