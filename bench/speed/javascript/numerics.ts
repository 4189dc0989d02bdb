import { type Doubles, type Floats, floats, kept } from './buffers.js';

const scores = floats(512);

export function attention({
  query,
  key,
  value,
  out,
}: Floats<'query' | 'key' | 'value' | 'out'>): void {
  const [score] = scores();
  out.fill(0);
  for (let row = 0; row < 512 * 64; row += 64) {
    let highest = -Infinity;
    for (let j = 0; j < 512; j++) {
      let sum = 0;
      for (let d = 0; d < 64; d++) sum += query[row + d] * key[j * 64 + d];
      score[j] = sum;
      if (sum > highest) highest = sum;
    }
    let total = 0;
    for (let j = 0; j < 512; j++) total += score[j] = Math.exp((score[j] - highest) * 0.125);
    for (let j = 0; j < 512; j++) {
      const share = score[j] / total;
      for (let d = 0; d < 64; d++) out[row + d] += share * value[j * 64 + d];
    }
  }
}

const signal = floats(2 ** 20 + 16);

export function audio({ samples, taps, energy }: Floats<'samples' | 'taps' | 'energy'>): void {
  const [emphasised] = signal();
  emphasised[0] = samples[0];
  for (let t = 1; t < samples.length; t++) emphasised[t] = samples[t] - 0.97 * samples[t - 1];
  for (let f = 0; f < energy.length; f++) {
    let total = 0;
    for (let t = 256 * f; t < 256 * (f + 1); t += 4) {
      let sum = 0;
      for (let k = 0; k < 16; k++) sum += taps[k] * emphasised[t + k];
      total += sum * sum;
    }
    energy[f] = total;
  }
}

export function gram({ x, g }: Doubles<'x' | 'g'>): void {
  for (let i = 0; i < 384; i++)
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = 0, a = i * 448, b = j * 448; k < 448; k++) sum += x[a + k] * x[b + k];
      g[j * 384 + i] = 0.5 * sum;
      g[i * 384 + j] = sum;
    }
}

const nextPlate = floats(1200 * 1200);

export function heat({ plate }: Floats<'plate'>): void {
  const N = 1200;
  let [from, to] = [plate, nextPlate()[0]];
  to.set(plate);
  for (let t = 0; t < 12; t++, [from, to] = [to, from])
    for (let y = 1; y < N - 1; y++)
      for (let at = y * N + 1, end = at + N - 2; at < end; at++)
        to[at] = 0.2 * (from[at] + from[at - 1] + from[at + 1] + from[at - N] + from[at + N]);
}

const layers = floats(16 * 128 * 128, 16 * 64 * 64);

/** A 3 × 3 convolution to 16 planes, with a rectifier. */
function convolve(
  from: Float32Array,
  side: number,
  weights: Float32Array,
  bias: Float32Array,
  to: Float32Array,
): void {
  const planes = weights.length / (16 * 9);
  for (let o = 0, out = 0; o < 16; o++)
    for (let y = 0; y < side - 2; y++)
      for (let x = 0; x < side - 2; x++) {
        let sum = bias[o];
        for (let c = 0, w = o * planes * 9; c < planes; c++)
          for (let dy = 0, at = (c * side + y) * side + x; dy < 3; dy++, at += side, w += 3)
            sum +=
              weights[w] * from[at] + weights[w + 1] * from[at + 1] + weights[w + 2] * from[at + 2];
        to[out++] = sum > 0 ? sum : 0;
      }
}

export function network({
  image,
  w1,
  b1,
  w2,
  b2,
  features,
}: Floats<'image' | 'w1' | 'b1' | 'w2' | 'b2' | 'features'>): void {
  const [active, pooled] = layers();
  convolve(image, 130, w1, b1, active);
  for (let row = 0, to = 0; row < active.length; row += 256)
    for (let at = row; at < row + 128; at += 2)
      pooled[to++] = Math.max(active[at], active[at + 1], active[at + 128], active[at + 129]);
  convolve(pooled, 64, w2, b2, features);
}

const firstProduct = kept(() => new Float64Array(400 * 400));

function multiply(a: Float64Array, b: Float64Array, c: Float64Array): void {
  c.fill(0);
  for (let row = 0; row < 400 * 400; row += 400)
    for (let k = 0; k < 400; k++) {
      const factor = a[row + k];
      for (let j = 0, from = k * 400; j < 400; j++) c[row + j] += factor * b[from + j];
    }
}

export function products({ a, b, c, d }: Doubles<'a' | 'b' | 'c' | 'd'>): void {
  multiply(a, b, firstProduct());
  multiply(firstProduct(), c, d);
}

export function quantised({ a, b, c }: { a: Uint8Array; b: Int8Array; c: Int8Array }): void {
  const sums = new Int32Array(320);
  for (let i = 0; i < 192; i++) {
    sums.fill(512);
    for (let k = 0; k < 384; k++) {
      const factor = a[i * 384 + k] - 128;
      for (let j = 0, from = k * 320; j < 320; j++) sums[j] += Math.imul(factor, b[from + j]);
    }
    for (let j = 0; j < 320; j++) c[i * 320 + j] = Math.max(-128, Math.min(127, sums[j] >> 10));
  }
}

export function relax({ u, f }: Floats<'u' | 'f'>): void {
  const N = 700;
  for (let t = 0; t < 12; t++)
    for (let i = 1; i < N - 1; i++) {
      let left = u[i * N];
      for (let at = i * N + 1, end = at + N - 2; at < end; at++)
        u[at] = left = u[at] + 0.3 * (u[at - N] + u[at + N] + left + u[at + 1] - f[at] - 4 * u[at]);
    }
}

export function spectrum({ amp, re, im }: Doubles<'amp' | 're' | 'im'>): void {
  for (let f = 0; f < 200; f++) {
    const rate = 0.031 * f;
    let real = 0;
    let imaginary = 0;
    for (let t = 0; t < 200; t++) {
      real += amp[t] * Math.cos(t * rate);
      imaginary += amp[t] * Math.sin(t * rate);
    }
    re[f] = real;
    im[f] = imaginary;
  }
}

export function sweeps({ lower, rhs, u }: Doubles<'lower' | 'rhs' | 'u'>): void {
  const N = 640;
  const [p, q] = [new Float64Array(N), new Float64Array(N)];
  for (let row = 0; row < N * N; row += N) {
    q[0] = rhs[row];
    for (let j = 1; j < N; j++) {
      const m = 4 - lower[row + j] * p[j - 1];
      p[j] = 1 / m;
      q[j] = (rhs[row + j] - lower[row + j] * q[j - 1]) / m;
    }
    let value = (u[row + N - 1] = q[N - 1]);
    for (let j = N - 2; j >= 0; j--) u[row + j] = value = q[j] - p[j] * value;
  }
}

export function waves({
  pressure,
  down,
  across,
  speaker,
}: Floats<'pressure' | 'down' | 'across' | 'speaker'>): void {
  const [H, W] = [1000, 1600];
  for (let t = 0; t < 20; t++) {
    down.fill(speaker[t], 0, W);
    for (let at = W; at < H * W; at++) down[at] += 0.4 * (pressure[at - W] - pressure[at]);
    for (let y = 0; y < H; y++) {
      for (let at = y * W + 1, end = at + W - 1; at < end; at++)
        across[at + y] += 0.4 * (pressure[at - 1] - pressure[at]);
      for (let at = y * W, end = at + W; at < end; at++)
        pressure[at] += 0.4 * (down[at] - down[at + W] + across[at + y] - across[at + y + 1]);
    }
  }
}
