import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { inout, interpret, kernel, loop, output, toHls } from '../../lib/index.js';
import { runC } from '../support/gcc.js';
import {
  CLANG,
  CROSS,
  example,
  optimisedIr,
  passesBench,
  readC,
  refusal,
  simulate,
  upTo,
} from './hls-support.js';

const DIALECTS = ['vitis', 'bambu'];
const maxima = { h: 10, w: 20 };

test('a buffer holds its largest case, which need not be at the maxima', async () => {
  const source = await readC(`void f(int n, int d, const int x[64], int y[64]) {
    int m = n / d;
    int t[m];
    for (int i = 0; i < m; i++) t[i] = x[i * d] * 3;
    for (int i = 0; i < m; i++) y[i] = t[i] + t[m - 1 - i]; }`);
  const { kernel, code } = await toHls(source, { maxima: { n: 64, d: 4 } });
  const args = { n: 64, d: 1, x: Int32Array.from(upTo(64)), y: new Int32Array(64) };
  assert.equal([...runC([{ kernel, code, args }])[0].y], Array(64).fill(189));
});

test('a maximum does not rule out a negative value', async () => {
  const source = await readC(`void f(int d, const int x[160], int y[160]) {
    for (int i = 0; i < 160; i++) y[i] = i + d >= 0 && i + d < 160 ? x[i + d] : 0; }`);
  for (const dialect of DIALECTS) {
    const { kernel } = await toHls(source, { dialect, maxima: { d: 4 } });
    const { y } = interpret(kernel, { d: -2, x: Int32Array.from(upTo(160), (k) => k + 1) }).results;
    assert.equal([...y.slice(0, 4)], [0, 0, 1, 2]);
  }
});

test('behind a pointer, nothing is read that the data do not ask for', async () => {
  const source =
    await readC(`void f(const uint8_t x[300], const int *palette, const int *extra, int y[300]) {
    for (int i = 0; i < 300; i++) y[i] = palette[(uint8_t)(x[i] - 5)] + (x[i] == 6 ? extra[i] : 0); }`);
  const x = Uint8Array.from(upTo(300), (k) => (k < 10 ? 6 : 7 + (k % 14)));
  for (const options of [{}, { dialect: 'bambu' }, { passes: [] }]) {
    const { order } = simulate(
      await toHls(source, options),
      {},
      { x, palette: new Int32Array(256), extra: new Int32Array(300) },
    );
    assert.equal([Math.max(...order.palette), Math.max(...order.extra)], [15, 9]);
  }
});

test('ports are sized arrays, and const only if they are inputs', async () => {
  const copy = await readC(
    'void f(int n, float *x, float *const y) { for (int i = 0; i < n; i++) y[i] = x[i]; }',
  );
  assert.match(
    (await toHls(copy, { maxima: { n: 16 } })).code,
    'void f(int n, const float x[16], float y[16])',
  );
  const hardware = await toHls(await readC(CROSS), { dialect: 'bambu', maxima });
  assert.match(
    hardware.code,
    'port=out mode=array elem_count=200\nvoid f(int h, int w, const uint8_t in[264], uint8_t out[200])',
  );
  passesBench(hardware);
});

test('a port with a stride is as long as the maxima allow', async () => {
  const source = await readC(`void f(const uint8_t *a, uint8_t *b, int w, int h, int s) {
    for (int y = 1; y < h; y++) for (int x = 0; x < w; x++) b[y * s + x] = a[(y - 1) * s + x] ^ a[y * s + x]; }`);
  const hardware = await toHls(source, { dialect: 'bambu', maxima: { h: 10, w: 20, s: 24 } });
  assert.ok(Number(/uint8_t b\[(\d+)\]/.exec(hardware.code)[1]) >= 9 * 24 + 20);
  passesBench(hardware);
});

test('row pointers keep their type, with a warning', async () => {
  const source = await readC(`void f(int h, int w, float **a, float **b) {
    for (int y = 0; y < h; y++) for (int x = 0; x < w; x++) b[y][x] = a[y][x] * 2; }`);
  const hardware = await toHls(source, { maxima });
  assert.match(hardware.code, /void f\(int h, int w, float \*\*a, float \*\*b\)/);
  assert.match(hardware.report.warnings[0], 'a holds pointers');
  passesBench(hardware);
});

test('a dependence is not declared false if flattening the nest makes it true', async () => {
  const sums = (index) =>
    readC(`void f(const float a[99][20], float s[99][20]) {
    for (int i = 0; i < 99; i++) for (int j = 0; j < 20; j++) s[${index}][j] = (s[${index}][j] + a[i][j]) / 3.0f; }`);
  assert.not.match((await toHls(await sums(0), { passes: [] })).code, 'false');
  assert.match(
    (await toHls(await sums('i'), { passes: [] })).code,
    'dependence variable=s type=inter false',
  );
});

test("the source's interface pragmas stay, and the others are named", async () => {
  const source = await readC(`#pragma HLS interface port=out mode=fifo
    void f(const int in[64], int out[64]) {
    #pragma HLS INTERFACE axis register port=in
    #pragma HLS interface mode=ap_ctrl_none port=return
      for (int i = 0; i < 64; i++) {
    #pragma HLS pipeline II=2
        out[i] = 5 * in[i];
      } }`);
  const { code, report } = await toHls(source);
  assert.match(code, /INTERFACE axis register port=in\n.*mode=ap_fifo port=out.*\n.*ap_ctrl_none/);
  assert.equal(report.warnings.length, 1);
  assert.match(report.warnings[0], /:9: `#pragma HLS pipeline II=2` is left out/);
  const bambu = await toHls(source, { dialect: 'bambu', interface: { out: 'ap_memory' } });
  assert.match(bambu.code, /port=in mode=axis\n.*port=out mode=array/);
  assert.is(bambu.report.warnings.length, 3);
});

test('a stream moves each element once and in order, at any size and with lanes', async () => {
  for (const [dialect, lanes] of [
    ['vitis', 1],
    ['bambu', 1],
    ['vitis', 2],
    ['bambu', 3],
  ]) {
    const hardware = await toHls(await readC(CROSS), { dialect, lanes, maxima, interface: 'axis' });
    assert.is(hardware.code.match(/mode=axis/g).length, 2);
    for (const [h, w] of [
      [10, 20],
      [3, 5],
      [0, 1],
    ]) {
      const { order } = simulate(hardware, { h, w });
      assert.equal([order.in, order.out ?? []], [upTo((h + 2) * (w + 2)), upTo(h * w)]);
    }
  }
});

test('resampling keeps the raster order when its ports are streams', async () => {
  const hardware = await toHls(await example('pyramid.c', { H: 16, W: 24 }), { interface: 'axis' });
  const { order } = simulate(hardware);
  assert.equal([order.image, order.result], [upTo(16 * 24), upTo(16 * 24)]);
  passesBench(hardware);
});

test('an optimising compiler cannot drop the load of an element that a stream skips', async () => {
  const source = await readC(`void f(const int16_t x[10][40], int16_t y[10][20]) {
    for (int r = 0; r < 10; r++) for (int i = 0; i < 20; i++) y[r][i] = 3 * x[r][2 * i]; }`);
  for (const options of [
    { dialect: 'bambu', interface: 'axis' },
    { interface: 'axis' },
    { interface: 'm_axi' },
  ]) {
    const hardware = await toHls(source, options);
    passesBench(hardware);
    if (CLANG) assert.is(optimisedIr(hardware.code).match(/load volatile i16/g).length, 2);
  }
});

test('ports that share a bus get no rival stages and no dependence pragma', async () => {
  const onOneBus = (options, body) =>
    readC(`void f(const int a[99], const int b[99], int c[99]) {
      ${['a', 'b', 'c'].map((port) => `#pragma HLS interface port=${port} ${options}`).join('\n')}
      for (int i = 0; i < 99; i++) ${body}; }`);
  for (const options of ['m_axi', 'mode=m_axi offset=direct bundle=gmem']) {
    const hardware = await toHls(await onOneBus(options, 'c[i] = a[i] + b[i]'));
    assert.equal(hardware.code.match(/(?<=void f_)(read|write)_\w/g), ['write_c']);
    assert.match(
      hardware.report.warnings.join(),
      'a gets no burst stage: it shares its bundle with b',
    );
  }
  const updated = await onOneBus('mode=m_axi offset=direct bundle=gmem', 'c[i] += a[i] + b[i]');
  assert.not.match((await toHls(updated, { passes: [] })).code, 'dependence');
  assert.is((await toHls(updated, { dialect: 'bambu' })).code.match(/bundle=gmem/g).length, 3);
});

test('what holds for one field is not declared of its whole struct', async () => {
  const source = await readC(`struct both { int own[99], chain[100]; };
    void f(struct both *s) { for (int i = 0; i < 99; i++) { s->own[i] *= 3; s->chain[i + 1] = s->chain[i] + s->own[i]; } }`);
  assert.not.match((await toHls(source, { passes: [] })).code, 'dependence');
});

test('an interval of 0 turns off the pipeline that Vitis would make unasked', async () => {
  const options = { maxima, passes: [], intervals: { loop_x: 0 } };
  const { code } = await toHls(await readC(CROSS), options);
  assert.equal(code.match(/pipeline .*/g), ['pipeline off']);
});

test('a handshake on an array is a stream', async () => {
  for (const [dialect, mode] of [
    ['vitis', 'ap_hs'],
    ['bambu', 'handshake'],
  ]) {
    const source = await readC(`void f(const int x[99], int y[98]) {
      #pragma HLS interface port=x mode=${mode}
      for (int i = 0; i < 98; i++) y[i] = x[i] + x[i + 1]; }`);
    const hardware = await toHls(source, { dialect });
    assert.match(hardware.code, `mode=${mode}`);
    assert.equal(simulate(hardware).order.x, upTo(99));
  }
});

test('lanes make streams wide, and give memories banks', async () => {
  const options = { lanes: 4, interface: { image: 'axis' } };
  const hardware = await toHls(await example('cavity.c', { H: 12, W: 32 }), options);
  assert.match(hardware.code, 'array_reshape variable=image type=cyclic factor=4 dim=2');
  assert.match(hardware.code, 'array_partition variable=roots type=cyclic factor=4 dim=2');
  assert.equal(
    hardware.estimates.loops.map(({ interval }) => interval),
    [1],
  );
  assert.equal(simulate(hardware).order.image, upTo(12 * 32));
});

test('a port that cannot be a stream is refused, with the access', async () => {
  const why = async (body, choice = 'axis') =>
    refusal(
      toHls(
        await readC(
          `void f(const uint8_t a[99], const int t[256], int b[99]) {\nfor (int i = 0; i < 99; i++) ${body}; }`,
        ),
        { interface: choice },
      ),
    );
  assert.match(
    await why('b[i] = t[a[i]]'),
    /:5: t cannot be axis: t\[a\[i\]\] depends on the data/,
  );
  assert.match(
    await why('b[i] = a[98 - i]', { a: 'axis', b: 'axis' }),
    /a cannot be axis: a\[98 - i\] is out of row-major order/,
  );
  assert.match(
    await why('if (i) b[i] = a[i]', { b: 'axis' }),
    /b cannot be axis: b\[i\] leaves some elements out/,
  );
  assert.match(
    await why('b[i] += a[i]', { b: 'axis' }),
    /b\[i\] reads an array that is also written/,
  );
  assert.match(await why('b[i] = 0', { c: 'axis' }), /no array port c\n.*a, t, b/);
});

test('ports on a bus get burst stages under dataflow, and scalars get registers', async () => {
  for (const source of [await readC(CROSS), await example('camera.c', { H: 8, W: 12 })]) {
    const hardware = await toHls(source, {
      maxima: source.params.length ? maxima : {},
      interface: 'm_axi',
    });
    assert.match(
      hardware.code,
      /s_axilite port=return\n *#pragma HLS dataflow[^]*_read_\w+\([^]*_compute\([^]*_write_\w+\(/,
    );
    if (source.params.length) assert.match(hardware.code, 'mode=s_axilite port=h');
    else
      assert.match(
        hardware.report.warnings.join(),
        /curve gets no burst stage: .*depends on the data/,
      );
    passesBench(hardware);
  }
});

test('sums stay on chip until they are complete', async () => {
  const hardware = await toHls(await example('products.c', { N: 40 }), { interface: 'm_axi' });
  assert.equal(simulate(hardware).arrays.d, { reads: 0, writes: 1600 });
});

test('a null test needs no maximum, and a parameter may be named like its type', async () => {
  const source = await readC(`typedef struct { int r, g; } px;
    void f(const px px[8], const int *bias, int y[8]) {
      for (int i = 0; i < 8; i++) y[i] = px[i].r + px[i].g + (bias ? bias[i] : 0); }`);
  passesBench(await toHls(source, { passes: [] }));
});

test('a burst takes its direction from the accesses, and its length whole', async () => {
  const length = 'N > 4 ? N : 4';
  const source = kernel('f', {
    params: ['N'],
    arrays: { x: inout('i32', [length]), f_compute: output('i32', [length]) },
    body: loop('i', 0, length).assign('f_compute[i]', '2 * x[i]'),
  });
  const hardware = await toHls(source, { maxima: { N: 9 }, interface: 'm_axi', passes: [] });
  assert.match(hardware.code, 'f_read_x(');
  passesBench(hardware);
});

test('no pragma names a macro of the source, or understates a trip count', async () => {
  const source = await readC(`#define N 64
    void f(int n, int d, const int x[N], int y[N]) {
    #pragma HLS interface m_axi port=x depth=N * 1 latency=N bundle=b
      for (int i = 0; i < n / d; i++) { int min_i = x[i], min_i2 = min_i + 1; y[i] = min_i * min_i2; } }`);
  const { code, report } = await toHls(source, { maxima: { n: 64, d: 4 }, passes: [] });
  assert.match(code, 'port=x depth=64 bundle=b\n');
  assert.match(report.warnings.join(), '`latency=N` is left out');
  assert.not.match(code, 'max=16');
});

test.run();
