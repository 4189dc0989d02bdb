import * as assert from 'uvu/assert';
import { isDSA } from '../../../lib/analysis/is-dsa.js';
import { elementCount } from '../../../lib/ir/evaluate.js';
import { findArray, isScratch, isStream } from '../../../lib/ir/kernel.js';
import { formatKernel } from '../../../lib/ir/print.js';
import { interpret } from '../../../lib/run/interpret.js';
import { sampleArguments } from '../../../lib/verify/inputs.js';
import { assertSameResults } from '../../support/agree.js';

export const METHODS = ['exact', 'ssa', 'copies'];
export const SIZES = { N: 5, M: 3 };

export const sizesFor = (kernel, sizes = SIZES) =>
  Object.fromEntries(kernel.params.map(({ name }) => [name, sizes[name]]));

/** The most writes that one element gets in a run. */
export function mostWrites(kernel, params) {
  const counts = new Map();
  let most = 0;
  const onAccess = ({ kind, array, index }) => {
    if (kind !== 'write' || isStream(findArray(kernel, array))) return;
    const count = (counts.get(`${array} ${index}`) ?? 0) + 1;
    counts.set(`${array} ${index}`, count);
    most = Math.max(most, count);
  };
  interpret(kernel, sampleArguments(kernel, params), { onAccess });
  return most;
}

export function assertConverted(source, converted, sizes = [SIZES]) {
  const listing = `${formatKernel(source)}\n${formatKernel(converted)}`;
  for (const params of sizes.map((size) => sizesFor(source, size))) {
    assertSameResults(source, converted, params);
    assert.ok(mostWrites(converted, params) <= 1, `an element is written twice:\n${listing}`);
  }
  assert.ok(isDSA(converted).holds, `isDSA objects:\n${listing}`);
}

export const scratchCells = (kernel, params) =>
  kernel.arrays.filter(isScratch).reduce((sum, array) => sum + elementCount(array, params), 0);

export const noteOn = ({ notes }, subject) => notes.find((note) => note.subject === subject);
