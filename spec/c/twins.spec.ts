// One kernel, spelt with pointers and with indices.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { interpret } from '../../lib/run/interpret.js';
import { sampleArguments } from '../../lib/verify/inputs.js';
import { statementsIn } from '../../lib/ir/walk.js';
import { scratchOf, versionsOf } from './differential.js';
import { read } from './support.js';
import { TWINS } from './twins.js';

const vectorLoops = ({ body }) => statementsIn(body).filter(({ hints }) => hints?.vectorize).length;

function accessesOf(kernel, params) {
  const { reads, writes } = interpret(kernel, sampleArguments(kernel, params));
  return reads + writes;
}

for (const { name, indices, pointers, sizes, folds } of TWINS) {
  test(`${name} comes out the same with pointers as with indices`, async () => {
    const [a, b] = [await versionsOf(await read(indices)), await versionsOf(await read(pointers))];
    for (const goal of [1, 2]) {
      assert.is(scratchOf(b[goal], sizes), scratchOf(a[goal], sizes));
      assert.ok(Math.abs(accessesOf(b[goal], sizes) / accessesOf(a[goal], sizes) - 1) <= 0.1);
      assert.is(vectorLoops(b[goal]), vectorLoops(a[goal]));
    }
    assert.is(scratchOf(b[1], sizes) < scratchOf(b[0], sizes) / 4, folds);
  });
}

test.run();
