// With AVX-512, clang 19 miscompiles a choice between a blend of bits and one of its inputs.
// Results can differ only on such a machine, so the text is checked too.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { emitC, fromC, transform } from '../../lib/index.js';
import { assertTargetsAgree } from '../support/agree.js';
import { assertBuildsAgree } from '../support/builds.js';
import { inTemporaryFolder, runTool, SANITIZERS } from '../support/gcc.js';
import { CLANG, needs } from '../support/optional.js';

const cases = [];

/** Queues a comparison of the value in vectors, and gives its C. */
async function emitted(type, value, machine = ['avx512', 'avx2', 'sse2'][cases.length % 3]) {
  const source = await fromC(`#include <math.h>
    #include <stdint.h>
    void f(int n, const ${type} *a, const ${type} *b, ${type} *y) {
      for (int i = 0; i < n; i++) { ${type} x = a[i], z = b[i]; y[i] = ${value}; }
    }`);
  const kernel = { ...transform.inLanes(source, 'i'), machine };
  cases.push({ kernel, source, params: { n: 77 } });
  return emitC(kernel);
}

test('a select hides both its arms, however the blend is spelled', async () => {
  for (const [type, value] of [
    ['float', 'truncf(x)'],
    ['double', 'trunc(x)'],
    ['float', 'x < z ? copysignf(z, x) : x'],
    ['uint32_t', 'x < z ? (x & 0xff0f) | (z & ~0xff0f) : z'],
    ['uint32_t', 'x < z ? (x & 0xff0f) + (z & ~0xff0f) : x'],
    ['uint32_t', 'x < z ? (uint16_t)x | z >> 16 << 16 : x'],
    ['uint32_t', 'x < z ? x - (x & 0xff0f) + (z & 0xff0f) : x'],
    ['uint64_t', 'x < z ? x - (x & 0xff0f) + (z & 0xff0f) : x'],
    ['uint32_t', 'x < z ? x + (z & 0xff0f) - (x & 0xff0f) : z'],
    ['uint32_t', 'x < z ? x - (uint16_t)x + (uint16_t)z : x'],
    ['uint64_t', 'x < z ? ((x ^ z) & 0xff0f) ^ z : z'],
    ['uint32_t', 'x < z ? (z & 8 ? x | 8 : x & ~8) : z'],
    ['uint32_t', 'x < z ? z : (z >> 31 ? x | 0x80000000u : x & 0x7fffffffu)'],
    ['uint32_t', 'x < z ? (x | 15) - 15 + (z & 15) : z'],
  ])
    assert.match(await emitted(type, value), /select_.*\n#if.*\n.*\(a\)\);\n.*\(b\)\);/, value);
});

test('a choice that is spelled in arithmetic is hidden', async () => {
  const blend = '((x | 15) - 15 + (z & 15))';
  const sign = '(uint32_t)((int32_t)(x - z) >> 31)';
  for (const value of [
    `(-(uint32_t)(x < z) & ${blend}) | (~-(uint32_t)(x < z) & z)`,
    `z + (x < z) * (${blend} - z)`,
    `z + (z >> 5 & 1) * (${blend} - z)`,
    `x + (z - z / 2 * 2) * (((x & 0xff0f) | (z & ~0xff0f)) - x)`,
    `z + (z ^ (z & ~1)) * (${blend} - z)`,
    `(${sign} & ${blend}) | (~${sign} & z)`,
    `(${sign} | z) & (~${sign} | ${blend})`,
  ])
    assert.match(await emitted('uint32_t', value), 'apart_', value);
});

test('other arithmetic, joined conditions and narrow lanes stay in sight', async () => {
  const mixed = '((x & z) ^ (~x & z >> 3)) + (x << 5 | x >> 27) * z + (x & 255) * (z & 3)';
  assert.not.match(await emitted('uint32_t', mixed), '__asm__');
  assert.not.match(await emitted('uint32_t', 'x < z && x > 99 ? x : z'), 'apart_');
  assert.not.match(await emitted('uint8_t', 'x < z ? x ^ 5 : z'), '__asm__');
});

test('all of these agree in every target', async () => {
  await assertBuildsAgree(cases);
  assertTargetsAgree(cases, {
    flags: [...SANITIZERS, '-O1', '-DLOOPSMITH_VECTOR_BYTES=64', '-Wno-psabi'],
  });
  assertTargetsAgree(cases, { flags: ['-O3', '-march=native'] });
});

needs(test, CLANG)('and under clang', () =>
  assertTargetsAgree(cases, { compiler: CLANG.path, flags: ['-O3', '-march=native'] }),
);

needs(test, CLANG)('vectors of 64 bytes are left out where AVX-512 has only 32', async () => {
  const code = await emitted('float', 'x < 3 ? x + 1 : 7', 'avx512');
  if (process.arch !== 'x64') return;
  inTemporaryFolder((folder) => {
    writeFileSync(join(folder, 'f.c'), code);
    const assembly = (...flags) =>
      runTool(CLANG.path, ['-O2', '-march=x86-64-v4', ...flags, '-S', '-o', '-', 'f.c'], folder);
    assert.match(assembly(), 'zmm');
    // What `-mno-evex512` defines, in the versions that have that flag.
    assert.not.match(assembly('-U__EVEX512__', '-D__EVEX256__'), 'zmm');
  });
});

test.run();
