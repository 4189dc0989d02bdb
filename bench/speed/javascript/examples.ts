// The kernels of examples/sobel.ts and dense.ts. The blur is that of the example page.
import type { Bytes, Floats } from './buffers.js';

let [grey, smooth] = [new Uint8Array(0), new Uint8Array(0)];

/** Repeats the edges of a picture into the frame of one pixel around it. */
function frame(plane: Uint8Array, H: number, W: number): void {
  const P = W + 2;
  for (let row = P; row <= H * P; row += P) {
    plane[row] = plane[row + 1];
    plane[row + W + 1] = plane[row + W];
  }
  plane.copyWithin(0, P, 2 * P).copyWithin((H + 1) * P, H * P, (H + 1) * P);
}

export function sobel({ H, W, src, dst }: Record<'H' | 'W', number> & Bytes<'src' | 'dst'>): void {
  const [P, size] = [W + 2, (H + 2) * (W + 2)];
  if (grey.length < size) [grey, smooth] = [new Uint8Array(size), new Uint8Array(size)];
  const [g, s] = [grey, smooth];
  for (let y = 0, from = 0; y < H; y++)
    for (let i = (y + 1) * P + 1, end = i + W; i < end; i++, from += 4)
      g[i] = (77 * src[from] + 150 * src[from + 1] + 29 * src[from + 2]) >> 8;
  frame(g, H, W);
  for (let y = 0; y < H; y++)
    for (let i = (y + 1) * P + 1, end = i + W; i < end; i++) {
      const corners = g[i - P - 1] + g[i - P + 1] + g[i + P - 1] + g[i + P + 1];
      s[i] = (corners + 2 * (g[i - P] + g[i - 1] + g[i + 1] + g[i + P]) + 4 * g[i]) >> 4;
    }
  frame(s, H, W);
  for (let y = 0, to = 0; y < H; y++)
    for (let i = (y + 1) * P + 1, end = i + W; i < end; i++) {
      const falling = s[i + P + 1] - s[i - P - 1];
      const rising = s[i - P + 1] - s[i + P - 1];
      const dx = falling + rising + 2 * (s[i + 1] - s[i - 1]);
      const dy = falling - rising + 2 * (s[i + P] - s[i - P]);
      dst[to++] = Math.min(255, Math.abs(dx) + Math.abs(dy));
    }
}

export function dense({
  B,
  I,
  O,
  x,
  weights,
  bias,
  y,
}: Record<'B' | 'I' | 'O', number> & Floats<'x' | 'weights' | 'bias' | 'y'>): void {
  for (let b = 0; b < B; b++) {
    const [from, to] = [b * I, b * O];
    let [top, all] = [-Infinity, 0];
    for (let o = 0; o < O; o++) {
      let sum = bias[o];
      for (let i = 0, row = o * I; i < I; i++) sum += x[from + i] * weights[row + i];
      y[to + o] = sum;
      if (sum > top) top = sum;
    }
    for (let o = to; o < to + O; o++) all += y[o] = Math.exp(y[o] - top);
    for (let o = to; o < to + O; o++) y[o] /= all;
  }
}
