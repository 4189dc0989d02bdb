// C whose plain reading is wrong: loops that miss their bounds, and effects that are easily overlooked.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { emitC } from '../../lib/emit/c/index.js';
import { optimize } from '../../lib/optimize/index.js';
import { CLEAN, complaint, printed } from './programs.js';
import { read } from './support.js';

const CHECKED = { flags: ['-w', '-fsanitize=undefined', '-fno-sanitize-recover=all'] };

/** Each case is the parameters before `int *y`, the body, the arguments, and what is printed and left in `y`. */
async function assertCases(prelude, cases) {
  const functions = cases.map(([list, body], k) => `void f${k}(${list}, int *y) {\n${body}\n}`);
  const source = ['int printf(const char *, ...), rand(void);', prelude, ...functions].join('\n');
  const main = cases.map(
    ([, , args], k) =>
      `{ int y[64] = {0}; f${k}(${args}, y); for (int i = 0; i < 6; i++) printf("%d ", y[i]); printf("\\n"); }`,
  );
  const kernels = [];
  for (const k of cases.keys())
    kernels.push((await optimize(await read(source, { functionName: `f${k}` }))).kernel);
  const expected = cases.map((each) => each[3]);
  for (const code of [source, emitC(kernels)])
    assert.equal(printed(code, main.join('\n'), CHECKED).trim().split(' \n'), expected);
}

test('a loop with another way to end need not reach its bound', () =>
  assertCases('', [
    ['int w, int dx', 'for (int x = 3; x >= 0 && x < w; x += dx) y[x]++;', '6, -1', '1 1 1 1 0 0'],
    [
      'int w, int dx',
      'for (int a = 0, b = 0; a < w && b < w; a += dx, b++) y[a + b]++;',
      '3, 0',
      '1 1 1 0 0 0',
    ],
    [
      'unsigned long w, int dx',
      'for (unsigned long x = 2; x < w; x += dx) y[x]++;',
      '6, -1',
      '1 1 1 0 0 0',
    ],
    [
      'int n',
      'int k = 0; for (unsigned char i = 254; i < n; i++) { y[k] = i; if (++k == 4) break; }',
      '256',
      '254 255 0 1 0 0',
    ],
    [
      'unsigned n',
      'int k = 0; for (unsigned i = n; i > 0; i -= 2) { y[k] = i; if (++k == 4) break; }',
      '3',
      '3 1 -1 -3 0 0',
    ],
    ['int v', 'for (int m = v; m; m >>= 1) if (++y[0] == 50) break;', '-1', '50 0 0 0 0 0'],
  ]));

test('"no limit" may come from data, from a constant or from a negative size', () =>
  assertCases(
    'static void put(int *y, int n, unsigned long most) { for (unsigned long i = 0; i < n && i < most; i++) y[i]++; }',
    [
      ['int n', 'put(y, n, -1ul);', '3', '1 1 1 0 0 0'],
      ['int n, int most', 'put(y, n, most);', '3, -1', '1 1 1 0 0 0'],
      ['int most', 'for (unsigned i = 0; i < 4 && i < most; i++) y[i]++;', '-1', '1 1 1 1 0 0'],
      [
        'const unsigned long *most',
        'for (int k = 0; k < 2; k++) put(y, 4, most[k]);',
        '(unsigned long[]){-1ul, 2}',
        '2 2 1 1 0 0',
      ],
      [
        'const int *last',
        `for (int k = 0; k < 2; k++) { int m = last[k];
          for (int i = 0; i < 4 && i <= m; i++) y[i]++;
          for (int i = 5; i > 3 && i >= ~m; i--) y[i]++; }`,
        '(int[]){2147483647, 1}',
        '2 2 1 1 2 2',
      ],
    ],
  ));

test('a value is taken before a later part of its statement changes it', () =>
  assertCases(
    `typedef struct { int next, v; } node;
    typedef struct { const int *data; int at; } reader;
    static int take(reader *r) { r->at++; return r->data[r->at - 1]; }`,
    [
      [
        'const node *a',
        'node p = a[0]; for (int i = 0; i < 4; i++) { p = a[p.next]; y[i] = p.v; }',
        '(node[]){{1, 10}, {2, 20}, {0, 30}}',
        '20 30 10 20 0 0',
      ],
      [
        'node *a',
        'node p = {1, 7}; a[a[0].next] = p; for (int i = 0; i < 2; i++) y[i] = a[i].v;',
        '(node[]){{0, 1}, {0, 2}}',
        '7 2 0 0 0 0',
      ],
      [
        'reader *r',
        'for (int i = 0; i < 2; i++) { int v[2] = {take(r), take(r)}; y[i] = v[0] * v[1]; }',
        '&(reader){(int[]){1, 2, 3, 4}}',
        '2 12 0 0 0 0',
      ],
    ],
  ));

test('sizeof sees an array decay after a comma, and a test of math.h give an int', () =>
  assertCases('', [
    [
      'float v',
      'short s[5]; for (int i = 0; i < 1; i++) y[0] = sizeof(0, s) == sizeof(short *), y[1] = sizeof __builtin_isnan(v);',
      '0',
      '1 4 0 0 0 0',
    ],
  ]));

test('pointers that group one array into rows from different starts compare by place', () =>
  assertCases('typedef int (*pairs)[2];', [
    [
      'int n',
      'int t[8], k = 0; pairs r = (pairs)t; for (; r != (pairs)(t + 8) && k < n; r++) y[k++] = 1; y[5] = r - (pairs)(t + 2);',
      '5',
      '1 1 1 1 0 3',
    ],
  ]));

test('an array of pointers to constants is set anew in each iteration', async () => {
  const source = `int printf(const char *, ...);
    void f(int *y) {
      for (int r = 0; r < 2; r++) {
        const int *t[2] = {y, y + 1};
        printf("%d", *t[0]);
        t[0] = y + 5;
        for (int i = 0; i < 3; i++) y[i] = i + 1;
      }
    }`;
  assert.match(await read(source).catch(({ message }) => message), /printf has unknown effects/);
});

test('kept code sees the counters around it, and reaches what its pointers lead to', () => {
  const around = (kept) =>
    `for (int i = 0; i < 3; i++) y[i] = i;\n${kept}\nfor (int i = 0; i < 3; i++) y[i + 3] = 2 * y[i];`;
  const nine = 'rand() * 0 + 9';
  return assertCases('int g[4], *into_g = g;', [
    [
      'int n',
      'int i, j; for (i = 0; i < n; i++) { printf("%d,", i); for (j = 0; j < 2; j++) y[2 * i + j] = i; }',
      '3',
      '0,1,2,0 0 1 1 2 2',
    ],
    ...[
      `{ int *q[1] = {y}; q[0][1] = ${nine}; }`,
      `{ int *q = &y[1]; *q = ${nine}; }`,
      `{ int *q = y + 1; *q++ = ${nine}; }`,
      `k[y] = ${nine};`,
    ].map((kept) => ['int k', around(kept), '1', '0 9 2 0 18 4']),
    [
      'int n',
      'for (int i = 0; i < 4; i++) g[i] = n;\nprintf("%d,", into_g[2]);\nfor (int i = 0; i < 4; i++) g[i] = y[i];',
      '5',
      '5,0 0 0 0 0 0',
    ],
  ]);
});

test("a helper's static variables are shared with its other callers", async () => {
  await assertCases(
    `static int *table(void) { static int t[4]; return t; }
    int *filled(void) { for (int i = 0; i < 4; i++) table()[i] = i + 1; return table(); }
    int last(int sets, int v) { static int s; if (sets) s = v; return s; }`,
    [
      [
        'int *t',
        'int k = table()[3];\nfor (int i = 0; i < 3; i++) y[i] = k + t[i];',
        'filled()',
        '5 6 7 0 0 0',
      ],
      ['int v', 'last(1, v);\nfor (int i = 0; i < 2; i++) y[i] = v;', '7', '7 7 0 0 0 0'],
      ['int v', 'for (int i = 0; i < 2; i++) y[i] = v;', 'last(0, 0)', '7 7 0 0 0 0'],
    ],
  );
  const scratch = `void twice(int n, int *y) { static int t[8], gain = 2;
      for (int i = 0; i < n; i++) t[i] = y[i];
      for (int i = 0; i < n; i++) y[i] = gain * t[i]; }
    void f(int *y) { twice(8, y); }`;
  assert.not((await read(scratch, { functionName: 'f' })).cInterface.kept);
});

test('unsigned loops start and end where the source has them, also on data', () => {
  const [signed, unsigned] = ['const int *c', 'const unsigned *c'];
  return assertCases('', [
    [
      unsigned,
      'for (int k = 0; k < 2; k++) for (unsigned i = c[k] - 1; i != -1u; i--) y[i]++;',
      '(unsigned[]){2, 0}',
      '1 1 0 0 0 0',
    ],
    [
      unsigned,
      'for (unsigned i = c[0] - 1; i + 1 < 3; i++) y[i + 1]++; for (unsigned i = c[1]; i - 1 < 3; i++) y[i]++;',
      '(unsigned[]){0, 0}',
      '1 1 1 0 0 0',
    ],
    [
      unsigned,
      'for (int i = c[0]; i != c[1]; i++) y[i & 3]++;',
      '(unsigned[]){-4, -1}',
      '1 1 1 0 0 0',
    ],
    [
      signed,
      'for (int k = 0; k < 2; k++) for (int i = c[k]; i < 3u; i++) y[i + 2]++;',
      '(int[]){1, -2}',
      '0 0 0 1 1 0',
    ],
    [
      signed,
      'for (int i = c[1]; i > 6u; i--) { y[-i]++; if (i == -4) break; }',
      '(int[]){0, -2}',
      '0 0 1 1 1 0',
    ],
    [
      signed,
      'unsigned long step = c[1]; for (unsigned long i = 4; i < 6; i += step) y[i]++;',
      '(int[]){0, -2}',
      '1 0 1 0 1 0',
    ],
    ['int a', 'for (unsigned i = 1; i != -2u; i--) y[i & 3] += a;', '1', '1 1 0 1 0 0'],
    [
      unsigned,
      'for (unsigned i = c[0]; i != c[1]; i++) { if (i < 6) y[i]++; for (unsigned j = 0; j < 2 && j < i; j++) y[4 + j]++; }',
      '(unsigned[]){-3, 2}',
      '1 1 0 0 4 3',
    ],
  ]);
});

test('a count or a position may wrap on its way', () =>
  assertCases('#include <string.h>', [
    [
      'const unsigned *c',
      'memset(y, 255, (c[0] - c[1]) * sizeof *y); memset(y + 4, 255, 4 * c[2] - 4 * c[1]);',
      '(unsigned[]){2, -1, 0}',
      '-1 -1 -1 0 -1 0',
    ],
    [
      'unsigned long handle',
      'for (unsigned i = 0; i < (unsigned)handle; i++) y[i] = handle >> 32;',
      '0x500000002',
      '5 5 0 0 0 0',
    ],
    [
      'long handle',
      'for (int i = 0; i < 2; i++) y[(unsigned)handle + i] = 1;',
      '0x500000002',
      '0 0 1 1 0 0',
    ],
    [
      'int head, int tail',
      'for (unsigned i = 0; i < (unsigned)head - (unsigned)tail; i++) y[i]++;',
      '-2147483647, 2147483646',
      '1 1 1 0 0 0',
    ],
    [
      'int gain, int step',
      'for (int i = 0; i < 4; i++, gain += step) y[i] = gain / 100000000;',
      '-2000000000, 1000000000',
      '-20 -10 0 10 0 0',
    ],
  ]));

test('kept code means what it did where it stood', () => {
  const loop = 'for (int i = 0; i < 2; i++)';
  const prelude = `typedef int T; typedef struct { int a; } S; typedef struct { void (*done)(void); } Hooks;
    int count; const char *name = "a";
    void bump(void) { count++; name = 0; }
    static int counted(void) { return count + 1; }
    static void finish(const Hooks *hooks) { (*hooks->done)(); }`;
  return assertCases(prelude, [
    [
      'int a',
      `${loop} { typedef char T; y[i] = (T)a; } printf("%d ", (T)a);`,
      '300',
      '300 44 44 0 0 0 0',
    ],
    [
      'int a',
      `enum { A = 2, B } state = A; ${loop} y[i] = state + a; printf("%d ", B);`,
      '1',
      '3 3 3 0 0 0 0',
    ],
    [
      'int a',
      `int count = a; ${loop} y[i] = counted(); printf("%d ", count);`,
      '7',
      '7 1 1 0 0 0 0',
    ],
    [
      'Hooks *hooks',
      `${loop} y[i] = count; finish(hooks); const int gone = !name; ${loop} y[2 + i] = count; printf("%d ", gone);`,
      '&(Hooks){bump}',
      '1 0 0 1 1 0 0',
    ],
    [
      'S s',
      `s.a++; const S copy = s; ${loop} y[i]++; printf("%d ", copy.a);`,
      '(S){3}',
      '4 1 1 0 0 0 0',
    ],
    [
      'int a',
      `int t[2] __attribute__((aligned(4096))); ${loop} y[i] = t[i] = a; printf("%d ", (int)((long)t % 4096));`,
      '1',
      '0 1 1 0 0 0 0',
    ],
    [
      'int a',
      `static const int t[2] = {[0 ... 1] = 2}; ${loop} y[i] = t[i] * a;`,
      '3',
      '6 6 0 0 0 0',
    ],
  ]);
});

test('objects have the sizes, values and addresses that C gives them', () => {
  const loop = 'for (int i = 0; i < 2; i++)';
  const prelude = `#include <string.h>
    typedef int Vector[4] __attribute__((aligned(16)));
    typedef struct { char c; Vector v; } A; typedef struct { int a; } __attribute__((aligned(64))) B;
    struct C { char c; _Alignas(8) int a, b; }; typedef struct { int a[2], b[2]; } Two;`;
  return assertCases(prelude, [
    [
      'char c',
      'y[0] = sizeof(A); y[1] = sizeof(B); y[2] = sizeof(struct C); y[3] = sizeof(c, !c);',
      '0',
      '32 64 24 4 0 0',
    ],
    [
      'int a',
      `union { float f; int i; } u = {.f = 1, .i = a}; const unsigned char t[] = "\\u00e9"; ${loop} y[i] = u.i + t[i];`,
      '1',
      '196 170 0 0 0 0',
    ],
    [
      'Two *p',
      `${loop} p->b[i] = 5; memset(p->a, 0, sizeof *p); ${loop} y[i] = p->b[i] + 1;`,
      '&(Two){0}',
      '1 1 0 0 0 0',
    ],
    [
      'int **rows',
      `${loop} y[i]++; y[2] = rows[1] == rows[0];`,
      '(int *[]){y + 9, y + 9}',
      '1 1 1 0 0 0',
    ],
  ]);
});

test("the caller's rows may be the same, or lie any way apart", () => {
  const [loop, rows] = ['for (int i = 0; i < 3; i++)', '(int *[]){y + 9, y + 9, y + 11}'];
  const each = (body, expected) => ['int **r', `${loop} y[i]++;\n${body}`, rows, expected];
  return assertCases('', [
    each('int *p = r[1], *q = r[0];\ny[3] = p == q;', '1 1 1 1 0 0'),
    each(`int *p = 0;\n${loop} { y[i] = r[i] != p; p = r[i]; }`, '1 0 1 0 0 0'),
    each(`${loop} y[i] = r[i] - r[0];`, '0 0 2 0 0 0'),
  ]);
});

test('so may their parts, and buffers that are only read', () => {
  const [loop, cells] = ['for (int i = 0; i < 3; i++)', '(R *)(y + 8)'];
  const rows = `(R *[]){${cells}, ${cells}, ${cells} + 1}`;
  const each = (parameters, test, args, expected, setup = '') => [
    parameters,
    `${setup}\n${loop} y[i]++;\n${loop} y[i] += ${test};`,
    args,
    `${expected} 0 0 0`,
  ];
  return assertCases('typedef struct { int cells[1], v; } R;', [
    each('R **r', 'r[i]->cells == r[0]->cells', rows, '2 2 1'),
    each('R **r', '&r[i]->v == &r[0]->v', rows, '2 2 1'),
    each('R *a, R *b', 'a->cells == b->cells', `${cells}, ${cells}`, '2 2 2'),
    each('R *a, R *b', 'p == a', `${cells}, ${cells}`, '2 2 2', 'R *p = y[0] ? a : b;'),
    each('R **r', 'p == r[0]', rows, '2 2 2', 'R *p = y[0] ? r[0] : r[1];'),
  ]);
});

test('buffers that swap and are written are told apart in the model', async () => {
  const source = `void f(int n, int *a, int *b) {
    int *p = a, *q = b;
    for (int t = 0; t < n; t++) { for (int i = 0; i < 8; i++) q[i] = p[7 - i]; int *s = p; p = q; q = s; }
    if (p != a) for (int i = 0; i < 8; i++) a[i] = p[i];
  }`;
  assert.not.ok((await read(source)).cInterface.kept);
});

test('pointers into one of those rows are modelled', async () => {
  const source = `void f(int n, int **r, int *y) {
    for (int i = 0; i < n; i++) for (int *p = r[y[i]], *e = p + n; p < e; p++) y[i] += *p;
  }`;
  assert.not.ok((await read(source)).cInterface.kept);
});

test('a bound is neither reached nor computed if the loop ends before', async () => {
  const source = `void exit(int); int printf(const char *, ...);
    void f(int n, int d, int *y) { for (int i = 0; i < n && i < (1 << d); i++) y[i]++; }
    void g(int n, int *y) {
      __auto_type step = n > 0;
      step += 1;
      for (unsigned char i = 254; i < n; i++) {
        for (int k = 0; k < 2; k++) y[k] += step;
        if (y[0] == 8) printf("%d", i), exit(0);
      }
    }`;
  const kernels = await Promise.all(
    ['f', 'g'].map((functionName) => read(source, { functionName })),
  );
  const main = 'int y[2] = {0}; f(0, 99, y); g(256, y);';
  assert.is(printed(emitC(kernels), main, CHECKED), '1');
});

test('the statements of a body on one line do not come to look misleading', async () => {
  const source =
    'void f(int n, int *x, int *y) { for (int i = 0; i < n; i++) x[i] = y[i]; *y = 1; }';
  assert.is(complaint(emitC(await read(source, { overlap: 'check' }))), '');
});

test('only calls that are known are dropped or replaced', async () => {
  const source = `#include <assert.h>
    int fill(int *), expect(int), log2(int);
    static int limit = 9;
    void f(int *y) {
      assert(fill(y) == 0);
      assert(limit > 2);
      y[1] = expect(3);
      y[2] = log2(y[1]);
      for (int i = 0; i < 3; i++) y[i]++;
    }`;
  const others = `int fill(int *y) { return !(*y = 5); }
    int expect(int a) { return 2 * a; } int log2(int a) { return a + 1; }`;
  const main = 'int y[3] = {0}; f(y); printf("%d %d %d", y[0], y[1], y[2]);';
  const flags = [...CLEAN, '-fno-builtin'];
  assert.is(printed(emitC(await read(source)) + others, main, { flags }), '6 7 8');
});

test.run();
