import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LoopsmithError } from '../../lib/ir/errors.js';
import { formatBody } from '../../lib/ir/print.js';
import { read } from './support.js';

async function assertRefused(source, line, cause, options = {}) {
  const error = await read(source, options).then(
    () => undefined,
    (thrown) => thrown,
  );
  assert.instance(error, LoopsmithError, `${String(source).slice(0, 200)} gave ${error?.stack}`);
  assert.match(error.reason, cause);
  assert.equal(error.location, { file: 'k.c', line }, error.message);
  assert.ok(error.remedy);
}

const PRELUDE = `#include <string.h>
#define TWO \\
  2
int unknown(int); static int g; static int bump(void) { return g++; } union u { int i; double f; };
static int fact(int n) { return n ? n * fact(n - 1) : 1; }
void f(int n, int *a, int *b) {
`;

const STATEMENTS = [
  ['again: if (n--) goto again;', /goto leads backwards/],
  ['int v; int *p = &v; p[1] = 0;', /single object/],
  ['int *p; *p = 0;', /pointer p is null or not set/],
  ['a[0] = a < b;', /different arrays/],
  ['a[0] = a == b;', /the same array/],
  ['void *p = a; p++;', /void pointer/],
  ['b[0] = a[0] + ((char *)a)[1];', /another type/],
  ['int t[2] = {1, n}; b[0] = *(short *)t;', /another type/],
  ['b[0] = *(int *)((char *)a + 2);', /another type/],
  ['for (;;) a[0]++;', /no bound/],
  ['for (int k = 0; k < 3; k++) for (unsigned i = 0; i < k - 1; i++) *a ^= i;', /wraps below/],
  ['a[0] = unknown(1);', /unknown effects/],
  ['a[0] = bump() - bump();', /order/],
  ['a[n] = n++;', /order/],
  ['union u v; v.i = 1;', /union u/],
  ['long double v = 1; a[0] = v;', /long double/],
  ['volatile int v = 1;', /volatile/],
  ['__asm__("nop");', /assembly/],
  ['int t[a[0]]; t[a[1]] = 1; b[0] = t[a[1]];', /size of t/],
  ['memset(a, 0, n);', /whole number of elements/],
  ['a[0] = missing;', /undeclared/],
  ['a[0] = 1 +;', /expected/],
  ['#include "absent.h"', /absent\.h/],
];

test('what cannot be read exactly is refused at its original line', async () => {
  for (const [statement, cause] of STATEMENTS) {
    await assertRefused(`${PRELUDE}${statement}\n}`, 7, cause, { functionName: 'f' });
  }
  await assertRefused(`${PRELUDE}a[0] = fact(n);\n}`, 5, /recursively/, { functionName: 'f' });
});

test('a file without one separable kernel is refused', async () => {
  await assertRefused(
    'int h(void) { static int c; return ++c; }\nint f(void) { return h(); }',
    1,
    /between calls of h/,
  );
  await assertRefused('', 1, /no function/);
  await assertRefused(new Uint8Array([127, 69, 76, 70, 2, 1, 1, 0, 3]), 1, /zero byte/);
  await assertRefused('void a(void) {}\nvoid b(void) {}', 1, /any of a, b/);
  await assertRefused('void a(void) {}', 1, /no function c/, { functionName: 'c' });
});

test('an old-style length is not taken for another variable of its name', async () => {
  const file = (head) => `enum { m = 4 };\nvoid f${head}\n{ *y = sizeof a[0]; }`;
  await assertRefused(file('(a, m, y) int m, *y; float a[][m];'), 2, /its length m .* order/);
  await assertRefused(file('(m, a, y) float a[][m]; int m, *y;'), 2, /its length m .* order/);
  await assertRefused(file('(m, a, y) float a[][m]; int *y;'), 2, /its length m .* order/);
  await assertRefused(file('(m, a, y) int m, *y; typeof(m) a[4];'), 3, /old-style/);
  const size = async (head) => formatBody((await read(file(head))).body);
  assert.is(
    await size('(m, a, y) int *y, m; float a[][m];'),
    await size('(int m, float a[][m], int *y)'),
  );
});

test('absurd input is refused', async () => {
  const inside = (text) => `void f(int *a) { ${text} }`;
  await assertRefused(inside(`*a = ${'('.repeat(50_000)}1${')'.repeat(50_000)};`), 1, /nest/);
  await assertRefused(inside(`*a = ${'a[1] + '.repeat(5000)}1;`), 1, /nests/);
  await assertRefused(inside(`${'for (int i = 0; i < 2; i++) '.repeat(100)} ++*a;`), 1, /deep/);
  await assertRefused(inside('++*a;'.repeat(200_000)), 1, /tokens/);
  const doubling = Array.from(
    { length: 30 },
    (_, k) => `static void h${k + 1}(int *a) { h${k}(a); h${k}(a); }`,
  );
  await assertRefused(
    `static void h0(int *a) { ++*a; } ${doubling.join(' ')} ${inside('h30(a);')}`,
    1,
    /too large/,
  );
});

test.run();
