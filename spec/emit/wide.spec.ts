import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { compile } from '../../lib/run/compile.js';
import { read } from '../c/support.js';

test('TypeScript computes 64-bit products exactly, in comparisons and in subscripts', async () => {
  const kernel = await read(`#define NANOS(k) ((long long)sec[k] * 1000 * 1000 * 1000 + ns[k])
    void f(long long t0, const int sec[2], const int ns[2], const int table[4], int y[4]) {
      y[0] = NANOS(0) < NANOS(1);
      y[1] = table[NANOS(1) % 4];
      for (int i = 2; i < 4; i++) y[i] = t0 * 1000 + i < t0 * 1001 - 1700000000000000 + 3;
    }`);
  const [sec, ns, table] = [
    [17e8, 17e8],
    [1, 2],
    [10, 11, 12, 13],
  ].map((cells) => Int32Array.from(cells));
  assert.equal([...compile(kernel)({ t0: 17e14, sec, ns, table }).y], [1, 12, 1, 0]);
});

test.run();
