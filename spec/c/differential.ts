// Runs a C file and its replacements under sanitizers, through calls that are written in C.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as assert from 'uvu/assert';
import { emitC } from '../../lib/emit/c/index.js';
import { elementCount } from '../../lib/ir/evaluate.js';
import { isScratch } from '../../lib/ir/kernel.js';
import { byteSize } from '../../lib/ir/types.js';
import { optimize } from '../../lib/optimize/index.js';
import { inTemporaryFolder, runTool, SANITIZERS } from '../support/gcc.js';

const TOOLS = 'void *f32(int), *f64(int), *u8(int), *i16(int), *i32(int); void note(long);';

/** Each buffer has just the length asked for, and is printed when the check is over. */
const DRIVER = String.raw`#include <stdio.h>
#include <stdlib.h>
static struct { unsigned char *bytes; int size; } made[999];
static unsigned count, seed;
static int next(void) { return (seed = seed * 1664525u + 1013904223u) >> 16; }
#define MAKER(name, type, value) void *name(int n) { \
  type *p = malloc(n * sizeof *p); for (int k = 0; k < n; k++) p[k] = value; \
  made[count].bytes = (void *)p; made[count++].size = n * sizeof *p; return p; }
MAKER(f32, float, next() / 30001.f - 1) MAKER(f64, double, next() / 30001. - 1) MAKER(u8, unsigned char, next())
MAKER(i16, short, next() % 2001 - 1000) MAKER(i32, int, next() % 201 - 100)
void note(long value) { printf("%ld ", value); }
static void run(void (*check)(void)) {
  count = seed = 0;
  check();
  for (unsigned k = 0; k < count; free(made[k++].bytes), printf(" "))
    for (int at = 0; at < made[k].size; at++) printf("%02x", made[k].bytes[at]);
  printf("\f");
}`;

/** The statements in a file's comment that starts with `check:`. */
export const checkIn = (source) => /\/\* check:([^]*?)\*\//.exec(source)[1];

export const scratchOf = ({ arrays }, params) =>
  arrays.filter(isScratch).reduce((sum, a) => sum + elementCount(a, params) * byteSize(a.type), 0);

/** The kernel as read, and under each goal. */
export async function versionsOf(kernel, goals = ['memory', 'speed']) {
  const versions = [kernel];
  for (const goal of goals) versions.push((await optimize(kernel, { goal })).kernel);
  return versions;
}

/** Every version in each `{ source, check, versions, suffix? }` must print and leave what the source does. */
export function assertSameEffects(cases, { compiler = 'gcc', flags = SANITIZERS } = {}) {
  const units = cases.flatMap(({ source, check = checkIn(source), versions, suffix = 'c' }) =>
    [source, ...new Set(versions.map(emitC))].map((code, k) => {
      return { code, check, suffix, name: versions[0].name, isSource: !k };
    }),
  );
  const printed = inTemporaryFolder((folder) => {
    const files = units.map(({ code, check, suffix, name }, n) => {
      const entry = `${TOOLS} void check_${n}(void) { ${check} }`;
      const linked = suffix === 'c' ? entry : `extern "C" { ${entry} }`;
      const text = `#define ${name} ${name}_${n}\n${code}\n${linked}\n`;
      writeFileSync(join(folder, `unit${n}.${suffix}`), text);
      return `unit${n}.${suffix}`;
    });
    const runs = units.map((_, n) => `void check_${n}(void); run(check_${n});`);
    writeFileSync(join(folder, 'main.c'), `${DRIVER}\nint main(void) { ${runs.join('\n')} }`);
    const options = ['-w', '-ffp-contract=off', '-fcommon', ...flags];
    runTool(
      compiler,
      [
        ...options,
        'main.c',
        ...files,
        '-lm',
        ...(units.some(({ suffix }) => suffix === 'cpp') ? ['-lstdc++'] : []),
        '-o',
        'run',
      ],
      folder,
    );
    return String(runTool(join(folder, 'run'), [], folder)).split('\f');
  });
  let expected;
  units.forEach(({ isSource, code }, n) => {
    if (isSource) assert.ok((expected = printed[n]).trim());
    else assert.ok(printed[n] === expected, `this differs from its source:\n${code}`);
  });
}
