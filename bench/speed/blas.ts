// A product of 1000 × 1000 doubles against OpenBLAS on one thread: `npx tsx bench/speed/blas.ts`.
// On Debian: apt-get install libopenblas-dev.
import { emitC, fromC, optimize } from 'loopsmith';
import { CLANG, timeInC } from './in-c.js';
import { argumentsOf } from './suite.js';

const head =
  'void product(const double a[1000][1000], const double b[1000][1000], double c[1000][1000])';
const text = `${head} {
  for (int i = 0; i < 1000; i++)
    for (int j = 0; j < 1000; j++) {
      c[i][j] = 0;
      for (int k = 0; k < 1000; k++) c[i][j] += a[i][k] * b[k][j];
    }
}`;
const blas = `#include <cblas.h>
${head} { cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, 1000, 1000, 1000, 1, *a, 1000, *b, 1000, 0, *c, 1000); }`;

process.env.OPENBLAS_NUM_THREADS = '1';
const subject = { name: 'product', text, kernel: await fromC(text), values: {} };
const ours = emitC((await optimize(subject.kernel, { goal: 'speed' })).kernel);
const variants = {
  source: { command: ['gcc'], text },
  gcc: { command: ['gcc'], text: ours },
  clang: { command: [CLANG], text: ours },
  OpenBLAS: { command: ['gcc'], text: blas, isInexact: true },
};
const times = timeInC(subject, argumentsOf(subject), variants, ['-lopenblas']);
for (const [name, ms] of Object.entries(times))
  console.log(
    `${name.padEnd(9)} ${ms.toFixed(1).padStart(7)} ms ${((100 * times.OpenBLAS) / ms).toFixed(0).padStart(4)}% of OpenBLAS`,
  );
