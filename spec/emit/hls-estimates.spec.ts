import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { toHls } from '../../lib/index.js';
import { Designer } from '../../lib/optimize/hls/design.js';
import { example, passesBench, readC } from './hls-support.js';

const FRAME = { H: 24, W: 32 };

/** Bambu 2024.10 with its clang 16 front end, simulated by Verilator. */
const MEASURED = [
  ['spec/emit/hls-kernels/sobel.c', FRAME, 6250, 0.25],
  ['cavity.c', FRAME, 12_834, 0.5],
  ['morphology.c', FRAME, 14_714, 0.25],
  ['motion.c', { H: 32, W: 48 }, 32_906, 0.25],
  ['audio.c', { N: 512 }, 50_007, 0.25],
  ['unsharp.c', FRAME, 143_174, 0.25],
  ['pyramid.c', FRAME, 23_816, 0.25],
  ['spec/emit/hls-kernels/sobel.retimed.c', {}, 1.02 * 768, 0.01],
  ['spec/emit/hls-kernels/cavity.retimed.c', {}, 1758, 0.01],
];

test('the model of Bambu is close to what was measured', async () => {
  const needs = {
    largest: {},
    lanes: 1,
    ports: [],
    modes: new Map(),
    mustBeOrdered: new Set(),
    overrides: {},
  };
  const designer = new Designer({ dialect: 'bambu', ...needs });
  for (const [file, sizes, measured, tolerance] of MEASURED) {
    const cycles = designer.cyclesAsWritten(await example(file, sizes));
    assert.ok(Math.abs(cycles / measured - 1) <= tolerance, `${file}: ${cycles}, not ${measured}`);
  }
});

test('a recurrence sets the interval by its operators, and is named', async () => {
  const loopOf = async (type, update) => {
    const source = await readC(`void f(const ${type} x[999], ${type} y[999]) {
      ${type} s = 1; for (int i = 0; i < 999; i++) { s = ${update}; y[i] = s; } }`);
    const { loops, cycles } = (await toHls(source)).estimates;
    assert.ok(cycles > 999 * loops[0].interval - 1, 'filling and draining count');
    return [loops[0].interval, loops[0].recurrence?.through];
  };
  assert.equal(await loopOf('int', 's ^ x[i]'), [1, undefined]);
  assert.equal(await loopOf('float', 's + x[i] / 3'), [4, 's']);
  assert.equal(await loopOf('double', '(0.9 * s + x[i]) / (1 + s * s)'), [41, 's']);
  assert.equal(await loopOf('unsigned', '(s + 7) % (x[i] | 1)'), [36, 's']);
});

test('independent recurrences are interleaved, unless a port must keep its order', async () => {
  const source = await readC(`void f(const float in[40][50], float out[40][50]) {
    for (int y = 0; y < 40; y++) {
      float s = 0;
      for (int x = 0; x < 50; x++) out[y][x] = s = 0.9f * s + in[y][x];
    } }`);
  const [free, ordered] = [await toHls(source), await toHls(source, { interface: 'axis' })];
  assert.equal(
    [free, ordered].map(({ estimates }) => estimates.loops.at(-1).interval),
    [1, 7],
  );
  assert.equal([free.estimates.onChipBits, free.estimates.multipliers], [40 * 32, 1]);
  passesBench(free);
});

test.run();
