// Each rewrite of the speed goal does its job, and keeps the bits at every size that it has a case for.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  emitC,
  emitTypeScript,
  formatKernel,
  fromC,
  interpret,
  optimize,
} from '../../lib/index.js';
import { laneStatementsIn, vectorsOf } from '../../lib/lower/lanes/code.js';
import { assertTargetsAgree } from '../support/agree.js';
import { vectorLoopsOf } from '../support/builds.js';

const cases = [];

/** Optimises the C function for large sizes, and queues a comparison at each of `sizes`. */
async function fast(text, sizes, large = 2000) {
  const source = await fromC(`#include <math.h>\n#include <stdint.h>\n${text}`);
  const params = Object.fromEntries(source.params.map(({ name }) => [name, large]));
  const { kernel, report } = await optimize(source, { goal: 'speed', machine: 'avx2', params });
  assert.equal(
    report.steps.flatMap(({ skipped }) => skipped ?? []),
    [],
  );
  cases.push(...sizes.map((each) => ({ kernel, source, params: each })));
  const messages = report.steps.flatMap(({ notes }) =>
    notes.filter(({ changed }) => changed).map(({ message }) => message),
  );
  return {
    kernel,
    code: formatKernel(kernel),
    did: messages.join('\n'),
    scratch: report.after.scratchBytes,
  };
}

const PLANES = [
  { h: 9, w: 13 },
  { h: 1, w: 2 },
  { h: 4, w: 70 },
];
const LINES = [{ n: 1 }, { n: 2 }, { n: 3 }, { n: 5 }, { n: 1100 }, { n: 4200 }];
const pixels = (body) => `for (int y = 0; y < h; y++) for (int x = 0; x < w; x++) ${body}`;

test('borders that are filled apart do not stop fusion by rows', async () => {
  const { scratch } = await fast(
    `void f(int h, int w, const float in[h][w], float out[h][w]) {
      float t[h + 1][w + 1];
      for (int y = 0; y <= h; y++) t[y][0] = 0;
      for (int x = 0; x <= w; x++) t[0][x] = 0;
      ${pixels('t[y + 1][x + 1] = in[y][x] * in[y][x];')}
      ${pixels('out[y][x] = t[y + 1][x + 1] - t[y][x];')}
    }`,
    PLANES,
  );
  assert.is(scratch, 2 * 2001 * 4);
});

test('a stage that walks down columns is turned, and then folds with the others', async () => {
  const { scratch, did } = await fast(
    `void f(int h, int w, const float in[h][w], float out[h][w]) {
      float t[h][w];
      for (int x = 0; x < w; x++) { float s = 0; for (int y = 0; y < h; y++) { s += in[y][x]; t[y][x] = s; } }
      ${pixels('out[y][x] = t[y][x] * t[y][w - 1 - x];')}
    }`,
    PLANES,
  );
  assert.match(did, 'moved inside the loops');
  assert.ok(scratch <= 8 * 2000 * 4, `${scratch} bytes`);
});

test('flat loops over an image and mirrored borders fold by rows', async () => {
  const { scratch } = await fast(
    `void f(const uint8_t *in, float *out) {
      static float a[100 * 128], b[100 * 128];
      for (int i = 0; i < 100 * 128; i++) a[i] = sqrtf(in[i]);
      for (int y = 0; y < 100; y++) for (int x = 0; x < 128; x++) {
        float s = 0;
        for (int k = -2; k <= 2; k++) s += a[128 * (y + k < 0 ? -y - k : y + k > 99 ? 198 - y - k : y + k) + x];
        b[128 * y + x] = s;
      }
      for (int i = 0; i < 100 * 128; i++) out[i] = b[i] * b[i];
    }`,
    [{}],
  );
  assert.ok(scratch <= 6 * 128 * 4, `${scratch} bytes`);
});

test('a signal that is padded ahead of its loop slides', async () => {
  const { did, scratch } = await fast(
    `void f(int n, const float in[n], const float taps[20], float out[n]) {
      float t[n + 19];
      for (int i = 0; i < 19; i++) t[i] = 0;
      for (int i = 0; i < n; i++) t[i + 19] = in[i] * in[i];
      for (int i = 0; i < n; i++) { out[i] = 0; for (int k = 0; k < 20; k++) out[i] += taps[k] * t[i + k]; }
    }`,
    LINES,
    1e6,
  );
  assert.match(did, 'slides through');
  assert.ok(scratch < 10000, `${scratch} bytes`);
});

test('a matrix is transposed only if it is used again and is sure to be read', async () => {
  const layer = (rows, term) =>
    fast(
      `void f(int h, int w, const float in[h][w], const float m[w][w], float out[h][w]) {
        for (int y = 0; y < ${rows}; y++) for (int x = 0; x < w; x++) {
          float s = 0;
          for (int k = 0; k < w; k++) s += ${term};
          out[y][x] = s;
        }
      }`,
      PLANES,
    );
  assert.match((await layer('h', 'in[y][k] * m[x][k]')).code, 'm_staged[k][');
  const once = await layer(1, 'in[y][k] * m[x][k]');
  assert.not.match(once.code, 'm_staged');
  assert.match(once.did, /several iterations at once|vector lanes/);
  assert.not.match((await layer('h', 'in[y][k] > 0 ? m[x][k] : 0')).code, 'm_staged');
});

const loopsOf = (code) => code.split('for (').slice(1);

/** What the kernel's first vector loop computes in lanes, and how often it falls back on scalars. */
function inLanes(kernel) {
  const statements = laneStatementsIn(vectorLoopsOf(kernel)[0].body);
  return {
    operators: statements.flatMap(vectorsOf).map(({ operator }) => operator),
    scalar: statements.filter(({ kind }) => kind === 'assign').length,
  };
}

test('the arithmetic around a look-up runs in lanes', async () => {
  const { kernel } = await fast(
    `void f(int n, const uint8_t a[n], const uint8_t b[n], const float curve[256], float out[n]) {
      for (int i = 0; i < n; i++) {
        float v = sqrtf(curve[(3 * a[i] + 5 * b[i] + 4) >> 3] * 0 + 2);
        out[i] = ((v * 3 + a[i]) * v - b[i]) * v;
      }
    }`,
    LINES,
  );
  const { operators, scalar } = inLanes(kernel);
  assert.equal([operators.includes('sqrt'), scalar], [true, 0]);
});

test('a recurrence waits for no load of its own results', async () => {
  const { kernel, code } = await fast(
    `void f(int n, const float a[n], float y[n + 4]) {
      for (int i = 0; i < n; i++) y[i + 4] = (a[i] * a[i] + 1) / (a[i] + 9) + 0.5f * y[i + 2] - 0.25f * y[i];
    }`,
    LINES,
  );
  assert.not.match(loopsOf(code)[0], /=.*y\[/);
  assert.ok(inLanes(kernel).operators.includes('/'));
});

test('a small sort becomes straight code on scalars', async () => {
  const { code, scratch } = await fast(
    `void f(int n, const uint8_t a[n + 4], uint8_t out[n]) {
      for (int x = 0; x < n; x++) {
        uint8_t v[5];
        for (int i = 0; i < 5; i++) v[i] = a[x + i];
        for (int i = 0; i < 3; i++) for (int j = i + 1; j < 5; j++)
          if (v[j] < v[i]) { uint8_t t = v[i]; v[i] = v[j]; v[j] = t; }
        out[x] = v[2];
      }
    }`,
    LINES,
  );
  assert.equal([loopsOf(code).length, scratch], [1, 0]);
});

test('a load moves ahead of a condition only where it is safe', async () => {
  const choose = (other) =>
    fast(
      `void f(int n, const int *a, const int *b, int *out) {
        for (int i = 1; i < n; i++) out[i] = a[i] > a[i - 1] + b[i] + b[i - 1] ? ${other} : 0;
      }`,
      // Under the sanitizers, a load past what the source is sure to read is a failure.
      LINES,
    );
  assert.match((await choose('b[n - i]')).did, 'whatever the condition');
  const { did, kernel } = await choose('b[i + 1]');
  assert.not.match(did, 'whatever the condition');
  // With a falling `a`, the source never reads b[n], so a caller need not pass it.
  const [a, b, out] = [
    [9, 6, 3],
    [0, 0, 0, 0],
    [0, 0, 0],
  ].map((values) => Int32Array.from(values));
  const reads = [];
  interpret(
    kernel,
    { n: 3, a, b, out },
    { onAccess: ({ array, index }) => array === 'b' && reads.push(index) },
  );
  assert.is(Math.max(...reads), 2);
});

test('the steps of a stencil sweep the rows together', async () => {
  const { did, scratch, kernel } = await fast(
    `void f(int steps, int h, int w, float a[h][w]) {
      float b[h][w];
      for (int t = 0; t < steps; t++) {
        for (int x = 0; x < w; x++) a[0][x] = t;
        for (int y = 1; y < h - 1; y++) for (int x = 0; x < w; x++) b[y][x] = (a[y - 1][x] + a[y][x] + a[y + 1][x]) / 3;
        for (int y = 1; y < h - 1; y++) for (int x = 0; x < w; x++) a[y][x] = b[y][x];
      }
    }`,
    [
      { steps: 70, h: 50, w: 3 },
      { steps: 1, h: 3, w: 1 },
      { steps: 0, h: 4, w: 4 },
      { steps: 5, h: 1, w: 2 },
    ],
  );
  assert.match(did, 'several steps in one sweep');
  assert.ok(scratch <= 2000 * 2000 * 4);
  assert.match(emitC(kernel), 'float a[restrict h][w]');
});

test('steps that need a whole earlier step are left in order', async () => {
  const { did } = await fast(
    `void f(int h, int w, float a[h][w], float b[h][w]) {
      for (int t = 0; t < 4; t++) { ${pixels('b[y][x] = a[h - 1 - y][x] + 1;')} ${pixels('a[y][x] += b[y][x];')} }
    }`,
    PLANES,
  );
  assert.not.match(did, 'sweep');
});

test('TypeScript for speed has no calls for minima, and no function too large to optimise', async () => {
  const stage = (k) =>
    `for (int i = 0; i < n; i++) { int m = s; for (int d = 0; d < 16; d++) m = m > a[i + d] + ${k} ? m : a[i + d] + ${k}; out[${k}][i] = m; }`;
  const { kernel } = await fast(
    `void f(int n, uint8_t bias, const uint8_t a[n + 15], int out[24][n]) {
      int s = bias / 2;
      ${Array.from({ length: 24 }, (_, k) => stage(k)).join('\n')}
    }`,
    [{ n: 7 }],
  );
  const code = emitTypeScript(kernel);
  assert.not.match(code, 'Math.max');
  assert.is(code.match(/^function /gm).length, 24);
});

test('a matrix that is written under the same guard is not copied ahead of it', async () => {
  const { code } = await fast(
    `void f(int h, int w, const float in[h][w], float m[w][w], float out[h][w]) {
      if (w < 2) return;
      for (int x = 0; x < w; x++) for (int k = 0; k < w; k++) m[x][k] *= 2;
      ${pixels('{ float s = 0; for (int k = 0; k < w; k++) s += in[y][k] * m[x][k]; out[y][x] = s; }')}
    }`,
    PLANES,
  );
  assert.ok(
    !code.includes('m_staged') || code.indexOf('* 2') < code.search(/m_staged\[\w+\]\[[^\]]+\] =/),
  );
});

test('a cell is one scalar whatever the type of its subscript', async () => {
  const { scratch } = await fast(
    `void f(int n, const float a[n + 3], float out[n]) {
      for (int x = 0; x < n; x++) {
        float t[4];
        for (long i = 0; i < 4; i++) t[i] = a[x + i] * a[x + i];
        for (int i = 1; i < 4; i++) t[i] += t[i - 1];
        out[x] = t[3] * t[1];
      }
    }`,
    LINES,
  );
  assert.is(scratch, 0);
});

test('a bound that divides stays inside the loop that guards it', async () => {
  const columns = (rows) =>
    fast(
      `void f(int h, int w, const float in[h][w], float out[h][w]) {
        for (int x = 0; x < w; x++) { float s = 0; for (int y = 0; y < ${rows}; y++) { s += in[y][x]; out[y][x] = s; } }
      }`,
      [
        { h: 5, w: 0 },
        { h: 20, w: 3 },
      ],
    );
  const loopsIn = ({ code }) =>
    code
      .match(/for \(\w/g)
      .join('')
      .replaceAll('for (', '');
  assert.match(loopsIn(await columns('h / 3')), /yx$/, 'a harmless bound moves outwards');
  assert.match(loopsIn(await columns('h / w')), /^(xy+)+$/);
});

test('long steps are not multiplied into an overflow', async () => {
  const { code } = await fast(
    `void f(int n, float gain, float *sum, int last[1]) {
      for (int p = 0; p < n; p += 4194304) sum[0] = sum[0] * 0.5f + (gain + p) / (gain * gain + 1);
      for (int i = -2000000000; i < 2000000000; i += 100000000) last[0] ^= i;
    }`,
    [{ n: 9000000 }],
  );
  assert.match(code, /p \+= 4194304[^]*i \+= 100000000/);
});

test('a function that holds part of a large kernel computes its own row offsets', async () => {
  const terms = Array.from({ length: 400 }, (_, k) => `out[y][x] += in[y][x] * (k + ${k});`).join(
    ' ',
  );
  const kernel = await fromC(
    `void f(int h, int w, const unsigned char in[h][w], int out[h][w]) { ${pixels(`for (int k = 0; k < (in[y][x] & 3); k++) { ${terms} }`)} }`,
  );
  assert.match(emitTypeScript(kernel), /^function /m);
  cases.push({ kernel, params: { h: 2, w: 3 } });
});

test('all of these agree across the interpreter, TypeScript and C', () =>
  assertTargetsAgree(cases));

test.run();
