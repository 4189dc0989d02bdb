import { type Bytes, bytes, type Floats } from './buffers.js';

export function chainorder({ size, cost }: Bytes<'size'> & { cost: Int32Array }): void {
  const N = 500;
  for (let i = 0; i < N; i++) cost[i * N + i] = 0;
  for (let length = 1; length < N; length++)
    for (let i = 0, j = length; j < N; i++, j++) {
      const ends = (size[i] & 15) * (size[j + 1] & 15);
      let best = 1 << 30;
      for (let k = i, row = i * N; k < j; k++) {
        const total = cost[row + k] + cost[(k + 1) * N + j] + ends * (size[k + 1] & 15);
        if (total < best) best = total;
      }
      cost[i * N + j] = best;
    }
}

export function disparity({ left, right, depth }: Bytes<'left' | 'right' | 'depth'>): void {
  const W = 320;
  for (let y = 2; y < 238; y++)
    for (let x = 34; x < W - 2; x++) {
      let best = 1 << 30;
      for (let d = 0; d < 32; d++) {
        let cost = 0;
        for (let row = (y - 2) * W + x, end = row + 5 * W; row < end; row += W)
          for (let at = row - 2; at <= row + 2; at++) cost += Math.abs(left[at] - right[at - d]);
        if (cost >= best) continue;
        best = cost;
        depth[y * W + x] = d;
      }
    }
}

const frames = bytes(288 * 352, 296 * 360);

function halve(from: Uint8Array, to: Uint8Array, first: number, pitch: number): void {
  for (let y = 0; y < 288; y++)
    for (let x = 0, at = 2 * y * 704; x < 352; x++, at += 2)
      to[first + y * pitch + x] = (from[at] + from[at + 1] + from[at + 704] + from[at + 705]) >> 2;
}

export function motion({
  now,
  before,
  vector,
}: Bytes<'now' | 'before'> & { vector: Int32Array }): void {
  const [small, padded] = frames();
  halve(now, small, 0, 352);
  halve(before, padded, 4 * 360 + 4, 360);
  for (let by = 0; by < 36; by++)
    for (let bx = 0; bx < 44; bx++) {
      let best = 1 << 30;
      for (let vy = 0; vy < 9; vy++)
        for (let vx = 0; vx < 9; vx++) {
          let cost = 0;
          for (
            let y = 0, a = 8 * (by * 352 + bx), b = (8 * by + vy) * 360 + 8 * bx + vx;
            y < 8;
            y++, a += 352, b += 360
          )
            for (let x = 0; x < 8; x++) cost += Math.abs(small[a + x] - padded[b + x]);
          if (cost >= best) continue;
          best = cost;
          vector[by * 44 + bx] = vy * 9 + vx;
        }
    }
}

export function nearest({
  points,
  centres,
  label,
}: Floats<'points' | 'centres'> & { label: Int32Array }): void {
  for (let p = 0; p < label.length; p++) {
    let best = Infinity;
    for (let k = 0; k < 32; k++) {
      let distance = 0;
      for (let f = 0, a = 24 * p, b = 24 * k; f < 24; f++) {
        const gap = points[a + f] - centres[b + f];
        distance += gap * gap;
      }
      if (distance >= best) continue;
      best = distance;
      label[p] = k;
    }
  }
}
