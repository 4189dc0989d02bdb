import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { toHls } from '../../lib/index.js';
import { inTemporaryFolder, runTool } from '../support/gcc.js';
import { CROSS, passesBench, readC, runBench } from './hls-support.js';

test('the bench fills structs and variables at file scope, and finds a fault in either', async () => {
  const hardware = await toHls(
    await readC(`typedef struct { uint8_t r, g; } pixel;
      struct setup { int gain; float bias[3]; };
      int totals[8];
      int f(const pixel in[8][40], pixel *out, struct setup s, const struct setup *t) {
        int most = 0;
        for (int y = 0; y < 8; y++) for (int x = 0; x < 40; x++) {
          out[40 * y + x].g = in[y][x].r / s.gain + t->bias[2];
          totals[y] += in[y][x].g;
          if (in[y][x].g > most) most = in[y][x].g;
        }
        return most;
      }
      int main(void) { return 0; }`),
  );
  passesBench(hardware);
  for (const [right, wrong] of [
    ['bias[2]', 'bias[1]'],
    [/(totals\[.*\] = )/, '$11 + '],
    [/return (\w+);\n}\n$/, 'return $1 + 1;}'],
  ]) {
    assert.not.equal(hardware.code.replace(right, wrong), hardware.code);
    assert.throws(
      () => runBench(hardware.code.replace(right, wrong), hardware.testbench()),
      /failed/,
    );
  }
});

test('the bench reaches memory as the source does, whatever the names', async () => {
  const hardware = await toHls(
    await readC(`static int gains[40];
      int unused[2] = {1, 2}, sum, last __attribute__((aligned(16)));
      struct sink { int *next; } spare;
      void rewind(int rewind, const int *rand, const void *raw, const int t[4], const uint8_t k[40], struct sink *to) {
        const int *words = raw;
        for (int i = 0; i < 40; i++) {
          *to->next++ = rand[i - 1] * gains[i] / words[i] + t[k[i]] + rewind;
          sum += words[i];
          last = (int)erf(i);
        }
      }
      int main(void) { gains[0] = 1; }`),
    { passes: [] },
  );
  passesBench(hardware);
  assert.match(hardware.project()['top.h'], 'struct sink {');
});

for (const [what, type, value, wrongFactor] of [
  ['a larger error', 'float', 'expf(x[i])', 1.001],
  ['a wrong mask', 'char', 'expf(x[i]) > 99', 9.5],
])
  test(`the bench allows a maths function a few last places, but not ${what}`, async () => {
    const hardware = await toHls(
      await readC(
        `void f(const float x[99], ${type} y[99]) { for (int i = 0; i < 99; i++) y[i] = ${value}; }`,
      ),
    );
    const off = (factor) =>
      runBench(hardware.code.replace('expf(', `${factor}f * expf(`), hardware.testbench());
    assert.is(off(1.0000004), 'PASS');
    assert.throws(() => off(wrongFactor), /failed/);
  });

test('--project writes a folder whose header and bench fit the top function', () => {
  inTemporaryFolder((folder) => {
    const [source, project] = [join(folder, 'top.c'), join(folder, 'a', 'b')];
    writeFileSync(source, `#include <stdint.h>\n${CROSS}`);
    const cli = (...flags) =>
      runTool(process.execPath, [
        '--import',
        'tsx',
        'lib/cli/main.ts',
        'optimize',
        source,
        '--target',
        'hls',
        '--max',
        'h=9',
        '--max',
        'w=9',
        ...flags,
      ]);
    assert.is(String(cli('--project', project, '--lanes', '2', '--interface', 'in=axis')), '');
    assert.match(
      readFileSync(join(project, 'run.tcl'), 'utf8'),
      /set_top f\n[^]*csynth_design\ncosim_design/,
    );
    runTool('gcc', ['-include', 'top.h', 'top.c', 'bench.c', '-o', 'run'], project);
    assert.is(String(runTool(join(project, 'run'), [])), 'PASS\n');
    assert.throws(() => cli('--project', folder), /top.c would be overwritten/);
  });
});

test.run();
