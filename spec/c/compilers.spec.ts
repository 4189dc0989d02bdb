import { join, relative } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { interpret } from '../../lib/run/interpret.js';
import { withFiles } from './programs.js';
import { read } from './support.js';

const resultOf = (kernel, args) => [...interpret(kernel, args).results.y];

// Headers in the manner of C libraries that expand standard names to their own internals.
const FOREIGN_HEADERS = {
  'libc/string.h': `void *memset(void *, int, unsigned long); void *memcpy(void *, const void *, unsigned long);
    #define memset(to, ...) __builtin___memset_chk(to, __VA_ARGS__, __builtin_object_size(to, 0))
    #define memcpy(to, ...) __builtin___memcpy_chk(to, __VA_ARGS__, __builtin_object_size(to, 0))`,
  'libc/assert.h': `void __report(const char *, int);
    #define assert(e) (__builtin_expect(!(e), 0) ? __report(#e, __LINE__) : (void)0)`,
  'libc/math.h': `static inline unsigned __bits(float f) { union { float f; unsigned u; } v = {f}; return v.u; }
    #define NAN __builtin_nanf("0x7fc00000")
    #define INFINITY 1e5000f
    #define isnan(x) ((__bits(x) & 0x7fffffff) > 0x7f800000)
    #define isinf(x) ((__bits(x) & 0x7fffffff) == 0x7f800000)
    #define signbit(x) ((int)(__bits(x) >> 31))`,
};

const LIBRARY_USER = `#include <assert.h>
#include <math.h>
#include <string.h>
void f(const float x[4], int y[8]) {
  float t[4];
  int k = 0;
  assert(x && "needs input");
  assert(++k);
  memset(y, 0, 8 * sizeof *y);
  memcpy(t, x, sizeof t);
  t[3] = NAN;
  for (int i = 0; i < 4; i++) y[i] = !!isnan(t[i]) + 2 * !!isinf(t[i]) + 4 * (i < 3 && signbit(t[i]));
  y[4] = k;
  y[5] = t[1] == INFINITY;
  y[6] = isnormal(t[2]) + 2 * isnormal(t[0]) + 4 * isless(t[0], t[2]) + 8 * isunordered(t[0], t[3]);
}`;

test('the standard library is read by its names under any headers', async () => {
  const x = Float32Array.of(-0, Infinity, 1, 0);
  const check = async (options) =>
    assert.equal(resultOf(await read(LIBRARY_USER, options), { x }), [4, 2, 0, 1, 1, 1, 13, 0]);
  await check();
  await withFiles(FOREIGN_HEADERS, (at) => check({ includeDirectories: [join(at, 'libc')] }));
  for (const flag of ['-isystem ', '-I']) {
    const compiler = (at) => `gcc -nostdinc ${flag}${join(at, 'libc')}`;
    await withFiles(FOREIGN_HEADERS, () => check(), compiler);
  }
});

test('CC may be a relative path, or one with spaces', async () => {
  const files = { 'my tools/cc': '#!/bin/sh\nexec gcc -DSEVEN=7 "$@"\n', 'src/k.c': '' };
  const path = (at) => relative('.', join(at, 'my tools/cc'));
  const check = async (at) => {
    const kernel = await read('void f(int y[1]) { y[0] = SEVEN; }', { file: join(at, 'src/k.c') });
    assert.equal(resultOf(kernel, {}), [7]);
  };
  await withFiles(files, check, path);
  await withFiles(files, check, (at) => `"${path(at)}" -O1`);
});

test('a gcc without C++ is named as the cause', async () => {
  const message = "cc: fatal error: cannot execute 'cc1plus': execvp: No such file or directory";
  const files = {
    cc: `#!/bin/sh\ncase "$*" in *c++*) echo "${message}" >&2; exit 1;; esac\nexec gcc "$@"\n`,
  };
  const error = await withFiles(
    files,
    () => read('void f(int *y) { *y = 1; }', { file: 'k.cpp' }).catch((thrown) => thrown),
    (folder) => join(folder, 'cc'),
  );
  assert.match(error.message, /k.cpp:1: .*C\+\+ compiler[^]*Install g\+\+/);
});

test('types have the widths and signs that CC gives them', async () => {
  const source = `enum small { A, B };
  void f(long long y[6]) {
    char c = 100; c += 100;
    unsigned long t = 4000000000ul;
    y[0] = c; y[1] = '\\377'; y[2] = t * 2; y[3] = -1l < 1u; y[4] = sizeof(int *) - 9 > 0xffffffff; y[5] = sizeof(enum small);
  }`;
  const under = (flags) =>
    withFiles(
      {},
      async () => resultOf(await read(source), {}).map(Number),
      () => `gcc ${flags}`,
    );
  assert.equal(await under('-fsigned-char'), [-56, -1, 8e9, 1, 1, 4]);
  assert.equal(await under('-funsigned-char -fshort-enums'), [200, 255, 8e9, 1, 1, 1]);
  const narrow = ['LONG', 'POINTER'].map((type) => `-U__SIZEOF_${type}__ -D__SIZEOF_${type}__=4`);
  assert.equal(await under(`-fsigned-char ${narrow.join(' ')}`), [-56, -1, 8e9 - 2 ** 32, 0, 0, 4]);
  const refusal = await under('-U__SIZEOF_INT__ -D__SIZEOF_INT__=2').catch((error) => error);
  assert.match(refusal.message, /16 bits in int/);
});

test.run();
