import { readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cavityOf } from '../../examples/cavity.js';
import running from '../../examples/running-example.js';
import smooth from '../../examples/smooth.js';
import { parseC } from '../support/c-syntax.js';
import {
  fromC,
  input,
  inputStream,
  kernel,
  loop,
  output,
  outputStream,
  temp,
  toHls,
} from '../../lib/index.js';
import { example, runBench, simulate } from './hls-support.js';

function assertSynthesisable(code) {
  const root = parseC(code);
  const all = (type) => root.descendantsOfType(type);
  const [top, ...others] = all('function_definition').filter(
    (node) => !node.text.startsWith('static inline'),
  );
  assert.equal([root.hasError, others.length], [false, 0]);
  const name = top.descendantsOfType('function_declarator')[0].childForFieldName('declarator').text;
  assert.not.ok(
    all('call_expression').some((node) =>
      ['malloc', 'calloc', 'free', name].includes(node.childForFieldName('function').text),
    ),
  );
  assert.ok(
    all('array_declarator').every((node) =>
      /^[-+*/()\d ]+$/.test(node.childForFieldName('size').text),
    ),
  );
  assert.ok(all('for_statement').every((node) => node.parent.type === 'labeled_statement'));
}

/** The examples, with their size macros made small enough to simulate. */
const SMALL = { H: 16, W: 48, N: 20, S: 16, C1: 2, C2: 2, STEPS: 2 };

for (const [k, file] of readdirSync('examples/c').entries()) {
  test(`${file} passes its bench, the rules and the simulation, and is no slower`, async () => {
    const source = await example(file, file === 'audio.c' ? { N: 1024 } : SMALL);
    const hardware = await toHls(source, { dialect: k % 3 === 1 ? 'bambu' : 'vitis' });
    assert.ok(hardware.estimates.cycles <= hardware.estimates.sourceCycles);
    assert.equal(
      hardware.report.steps.filter((step) => step.skipped),
      [],
    );
    assertSynthesisable(hardware.code);
    assert.is(runBench(hardware.code, hardware.testbench()), 'PASS');
    simulate(hardware);
  });
}

test('the cavity detector reads each pixel once, at one pixel a cycle, without remainders', async () => {
  const hardware = await toHls(cavityOf(30, 40));
  assert.is(simulate(hardware).arrays.image.reads, 30 * 40);
  assert.equal(
    hardware.estimates.loops.flatMap(({ interval }) => interval ?? []),
    [1],
  );
  assert.not.match(hardware.code, /%|mod_i32/);
  assert.is(hardware.code.match(/for \(/g).length, 1);
  assert.equal(
    [hardware.estimates.onChipBits, hardware.estimates.memoryPorts],
    [3 * 2 * 40 * 8, 6],
  );
  assert.throws(
    () => runBench(hardware.code.replace('? 0 : 255', '? 0 : 254'), hardware.testbench()),
    /failed/,
  );
});

test('a window whose taps are skipped at the borders also takes one cycle a pixel', async () => {
  const hardware = await toHls(
    await fromC(`void box(const unsigned char in[24][40], unsigned char out[24][40]) {
      for (int y = 0; y < 24; y++) for (int x = 0; x < 40; x++) {
        int sum = 0;
        for (int v = y - 1; v <= y + 1; v++) for (int u = x - 1; u <= x + 1; u++)
          if (v >= 0 && v < 24 && u >= 0 && u < 40) sum += in[v][u];
        out[y][x] = sum / 9;
      }
    }`),
  );
  assert.is(simulate(hardware).arrays.in.reads, 24 * 40);
  assert.ok(hardware.estimates.cycles <= 25 * 40 + 10, `${hardware.estimates.cycles} cycles`);
  assert.is(runBench(hardware.code, hardware.testbench()), 'PASS');
});

test('symbolic sizes need a maximum', async () => {
  assert.match(
    (await toHls(smooth).catch((error) => error)).message,
    /maximum for the size N\n.*--max N=/,
  );
  for (const hardware of [await toHls(smooth, { maxima: { N: 301 } }), await toHls(running)]) {
    assertSynthesisable(hardware.code);
    assert.is(runBench(hardware.code, hardware.testbench()), 'PASS');
  }
});

test('streams are FIFO ports, and a float recurrence lengthens the interval', async () => {
  const source = kernel('sums', {
    arrays: {
      from: inputStream('f32'),
      to: outputStream('f32'),
      x: temp('f32'),
      sum: temp('f32'),
      start: input('f32'),
      last: output('f32'),
    },
    body: [
      loop('j', 0, 1)
        .assign('sum', 'start')
        .loop('i', 0, 100)
        .label('run')
        .read('x', 'from')
        .assign('sum += x')
        .write('to', 'sum')
        .end()
        .assign('last', 'sum'),
    ],
  });
  const hardware = await toHls(source);
  assert.match(hardware.code, /mode=ap_fifo port=from[^]*run: for[^]*pipeline II=4/);
  assert.is(runBench(hardware.code, hardware.testbench()), 'PASS');
  assert.match((await toHls(source, { intervals: { run: 7 } })).code, 'II=7');
  assert.match(
    (await toHls(source, { intervals: { ran: 7 } }).catch((error) => error)).message,
    /no innermost loop ran/,
  );
});

test('Bambu gets interfaces, and neither pipeline nor partition pragmas', async () => {
  const { code, testbench } = await toHls(cavityOf(30, 40), { dialect: 'bambu' });
  assert.match(code, /#pragma HLS interface port=roots mode=array elem_count=1200\nvoid cavity/);
  assert.not.match(code, /pipeline|partition/);
  assert.is(runBench(code, testbench()), 'PASS');
});

test.run();
