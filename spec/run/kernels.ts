// Kernels that use what a back end has to provide beyond loops over arrays.
import {
  external,
  inout,
  input,
  inputStream,
  kernel,
  loop,
  output,
  outputStream,
  state,
  table,
  temp,
} from '../../lib/index.js';

export const everything = kernel('everything', {
  params: ['N'],
  assume: ['N >= 0'],
  arrays: {
    source: inputStream('u32'),
    sink: outputStream('u64'),
    gain: input('i64'),
    flags: input('bool', ['N']),
    total: inout('f64'),
    y: output('f32', ['N']),
    weights: table('i16', [-2, 300, 5]),
    calls: state('u8', [], [7]),
    history: state('u64', [2]),
    taken: temp('u32', ['N']),
  },
  externals: { mix: external(['u32', 'u64'], 'u64', (a, b) => (BigInt(a) << 31n) ^ b) },
  body: [
    loop('i', 0, 'N').assign('taken[i] = source'),
    loop('i', 0, 'N')
      .assign('history[i % 2] = mix(taken[N - 1 - i], history[i % 2] * 3 + gain)')
      .assign('sink = history[i % 2] + weights[i % 3]')
      .assign('total += exp(i * 0.25) + pow(calls, 0.5)')
      .if('flags[i]')
      .assign('y[i] = calls + i'),
    loop('k', 0, 1).assign('calls += 100'),
  ],
});

export const argumentsAt = (N) => ({
  N,
  source: Array.from({ length: N }, (_, k) => 4e9 + k),
  gain: -(2n ** 62n),
  flags: Uint8Array.from({ length: N }, (_, k) => k % 2),
  total: 0.5,
  y: new Float32Array(N).fill(-1),
});

export const brighten = kernel('brighten', {
  params: ['N'],
  arrays: { x: input('u8', ['N', 4]), y: output('u8', ['N', 4]) },
  body: loop('i', 0, 'N').loop('c', 0, 4).assign('y[i][c] = c == 3 ? x[i][c] : x[i][c] + 100'),
});
