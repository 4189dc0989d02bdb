import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { seeded } from '../../bench/random-graphs.js';
import { assertTargetsAgree } from '../support/agree.js';
import { SANITIZERS } from '../support/gcc.js';
import { randomNests, runSequence } from './support.js';

// The steps that the goals add are drawn in random.spec.ts.
const DRAWN =
  'distribute fuse interchange parallel reverse schedule shift skew split tile unroll vectorize'.split(
    ' ',
  );

test('random sequences keep the result, or are refused for a dependence that the trace shows', () => {
  const random = seeded(2026);
  const tally = {};
  const cases = Array.from({ length: 75 }, () => {
    const source = randomNests(random);
    const kernel = runSequence(random, source, 4, [{ N: 0 }, { N: 2 }, { N: 7 }], tally);
    return { source, kernel, params: { N: 7 } };
  });
  for (const name of DRAWN) {
    assert.ok(tally[`${name} done`] >= 3, `${name} was hardly tried`);
  }
  const refusing = Object.keys(tally).filter((key) => key.endsWith('refused'));
  assert.ok(refusing.length >= 6, refusing.join());
  assertTargetsAgree(cases.slice(0, 12), { flags: [...SANITIZERS, '-O0', '-fopenmp'] });
});

test.run();
