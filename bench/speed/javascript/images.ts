import { type Bytes, bytes, type Floats, floats, kept } from './buffers.js';

const [H, W] = [1080, 1920];
const P = W + 2;

const blockRows = floats(8 * W);

export function blocks({
  image,
  basis,
  scale,
  coefficients,
}: Bytes<'image'> & Floats<'basis' | 'scale' | 'coefficients'>): void {
  const [down] = blockRows();
  for (let top = 0; top < H * W; top += 8 * W) {
    down.fill(0);
    for (let u = 0; u < 8; u++) {
      const row = u * W;
      for (let k = 0; k < 8; k++) {
        const weight = basis[8 * u + k];
        const from = top + k * W;
        for (let x = 0; x < W; x++) down[row + x] += weight * (image[from + x] - 128);
      }
      for (let x = row; x < row + W; x += 8)
        for (let v = 0; v < 8; v++) {
          let sum = 0;
          for (let k = 0; k < 8; k++) sum += basis[8 * v + k] * down[x + k];
          coefficients[top + x + v] = sum * scale[8 * u + v];
        }
    }
  }
}

const cleaned = kept(() => new Uint16Array((H + 2) * P));

export function camera({ raw, curve, rgb }: { raw: Uint16Array } & Bytes<'curve' | 'rgb'>): void {
  const clean = cleaned();
  const R = W + 6;
  for (let y = 0; y < H + 2; y++)
    for (let x = 0, at = (y + 2) * R + 2; x < P; x++, at++) {
      const most = Math.max(raw[at - 2 * R], raw[at + 2 * R], raw[at - 2], raw[at + 2]);
      clean[y * P + x] = Math.min(raw[at], most) >> 6;
    }
  const tone = (value: number): number => curve[Math.min(Math.max(value >> 8, 0), 1023)];
  for (let y = 0, to = 0; y < H; y++)
    for (let x = 0, at = (y + 1) * P + 1; x < W; x++, at++, to += 3) {
      const own = clean[at];
      const across = (clean[at - 1] + clean[at + 1]) >> 1;
      const down = (clean[at - P] + clean[at + P]) >> 1;
      let r = y & 1 ? down : across;
      let g = own;
      let b = y & 1 ? across : down;
      if (((x ^ y) & 1) === 0) {
        const corners =
          (clean[at - P - 1] + clean[at - P + 1] + clean[at + P - 1] + clean[at + P + 1]) >> 2;
        r = y & 1 ? corners : own;
        g = (across + down) >> 1;
        b = y & 1 ? own : corners;
      }
      rgb[to] = tone(400 * r - 100 * g - 44 * b);
      rgb[to + 1] = tone(-60 * r + 360 * g - 44 * b);
      rgb[to + 2] = tone(-10 * r - 130 * g + 396 * b);
    }
}

const framed = bytes((H + 2) * P, (H + 2) * P, (H + 2) * P);

export function cavity({ image, roots }: Bytes<'image' | 'roots'>): void {
  const [across, blurred, inverted] = framed();
  for (let y = 0; y < H; y++)
    for (let x = 0, from = y * W, to = (y + 1) * P + 1; x < W; x++, from++, to++)
      across[to] =
        ((x ? image[from - 1] : 0) + 2 * image[from] + (x < W - 1 ? image[from + 1] : 0)) >> 2;
  for (let y = 1; y <= H; y++)
    for (let at = y * P + 1, end = at + W; at < end; at++)
      blurred[at] = (across[at - P] + 2 * across[at] + across[at + P]) >> 2;
  for (let y = 1; y <= H; y++)
    for (let at = y * P + 1, end = at + W; at < end; at++) {
      const centre = blurred[at];
      let strongest = 0;
      for (let row = at - P; row <= at + P; row += P)
        strongest = Math.max(
          strongest,
          Math.abs(blurred[row - 1] - centre),
          Math.abs(blurred[row] - centre),
          Math.abs(blurred[row + 1] - centre),
        );
      inverted[at] = 255 - strongest;
    }
  for (let y = 0; y < H; y++)
    for (let x = 0, at = (y + 1) * P + 1; x < W; x++, at++) {
      let highest = 0;
      for (let row = at - P; row <= at + P; row += P)
        highest = Math.max(highest, inverted[row - 1], inverted[row], inverted[row + 1]);
      roots[y * W + x] = highest > inverted[at] ? 0 : 255;
    }
}

const clip = (value: number): number => (value < 0 ? 0 : value > 255 ? 255 : value);

export function chroma({ luma, cb, cr, rgb }: Bytes<'luma' | 'cb' | 'cr' | 'rgb'>): void {
  for (let y = 0, at = 0; y < 720; y++) {
    const row = (y >> 1) * 640;
    for (let x = 0; x < 1280; x++, at++) {
      const c = 298 * (luma[at] - 16) + 128;
      const u = cb[row + (x >> 1)] - 128;
      const v = cr[row + (x >> 1)] - 128;
      rgb[3 * at] = clip((c + 409 * v) >> 8);
      rgb[3 * at + 1] = clip((c - 100 * u - 208 * v) >> 8);
      rgb[3 * at + 2] = clip((c + 516 * u) >> 8);
    }
  }
}

const gradients = floats((H + 2) * P, (H + 2) * P);

export function corners({ image, response }: Floats<'image' | 'response'>): void {
  const [gx, gy] = gradients();
  const R = W + 4;
  for (let y = 0, to = 0; y < H + 2; y++)
    for (let x = 0, a = y * R, b = a + R, c = b + R; x < P; x++, a++, b++, c++, to++) {
      gx[to] = image[a + 2] - image[a] + 2 * (image[b + 2] - image[b]) + image[c + 2] - image[c];
      gy[to] =
        image[c] - image[a] + 2 * (image[c + 1] - image[a + 1]) + image[c + 2] - image[a + 2];
    }
  for (let y = 0; y < H; y++)
    for (let x = 0; x < W; x++) {
      let xx = 0;
      let yy = 0;
      let xy = 0;
      for (let row = y * P + x, end = row + 3 * P; row < end; row += P)
        for (let at = row; at < row + 3; at++) {
          xx += gx[at] * gx[at];
          yy += gy[at] * gy[at];
          xy += gx[at] * gy[at];
        }
      response[y * W + x] = xx * yy - xy * xy - 0.04 * (xx + yy) * (xx + yy);
    }
}

const planes = bytes(H * W, H * W);

/** The extreme of five neighbours, along rows and then down columns. With `flip` 255 it is the least. */
function extremes(from: Uint8Array, between: Uint8Array, to: Uint8Array, flip: number): void {
  for (let row = 0; row < H * W; row += W)
    for (let x = 0; x < W; x++) {
      const at = row + x;
      let most = 0;
      if (x >= 2 && x < W - 2)
        most = Math.max(
          from[at - 2] ^ flip,
          from[at - 1] ^ flip,
          from[at] ^ flip,
          from[at + 1] ^ flip,
          from[at + 2] ^ flip,
        );
      else
        for (let k = Math.max(0, x - 2); k <= Math.min(W - 1, x + 2); k++)
          most = Math.max(most, from[row + k] ^ flip);
      between[at] = most;
    }
  for (let y = 0; y < H; y++) {
    const [a, b, c, d, e] = [-2, -1, 0, 1, 2].map((k) => W * Math.min(Math.max(y + k, 0), H - 1));
    for (let x = 0; x < W; x++)
      to[c + x] =
        Math.max(between[a + x], between[b + x], between[c + x], between[d + x], between[e + x]) ^
        flip;
  }
}

export function morphology({ image, peaks }: Bytes<'image' | 'peaks'>): void {
  const [a, b] = planes();
  extremes(image, a, b, 255);
  extremes(b, a, b, 0);
  for (let at = 0; at < H * W; at++) peaks[at] = image[at] - b[at];
}

export function patches(
  args: Floats<'in' | 'out'> & Record<'planes' | 'side' | 'span' | 'step', number>,
): void {
  const { in: source, out, planes: count, side, span, step } = args;
  const cells = Math.trunc((side - 1) / step) + 1;
  for (let p = 0, to = 0; p < count; p++) {
    const dx = (p % span) - 1;
    const dy = (((p / span) | 0) % span) - 1;
    for (let y = 0; y < cells; y++) {
      const sy = y * step + dy;
      for (let x = 0, sx = dx; x < cells; x++, sx += step)
        out[to++] = sy >= 0 && sx >= 0 && sy < side && sx < side ? source[sy * side + sx] : 0;
    }
  }
}

const levels = floats(512 * 1024, 256 * 512, 1024, 512 * 2048);

function halve(from: Float32Array, to: Float32Array, width: number): void {
  for (let at = 0, row = 0; at < to.length; row += 2 * width)
    for (let x = row; x < row + width; x += 2)
      to[at++] = 0.25 * (from[x] + from[x + 1] + from[x + width] + from[x + width + 1]);
}

export function pyramid({ image, result }: Floats<'image' | 'result'>): void {
  const [half, quarter, middle, wide] = levels();
  halve(image, half, 2048);
  halve(half, quarter, 1024);
  for (let y = 0; y < 512; y++) {
    for (let x = 0; x < 1024; x++)
      middle[x] = 0.5 * (quarter[(y >> 1) * 512 + (x >> 1)] + half[y * 1024 + x]);
    for (let x = 0; x < 2048; x++)
      wide[y * 2048 + x] = 0.5 * (middle[x >> 1] + middle[Math.min((x + 1) >> 1, 1023)]);
  }
  for (let y = 0, at = 0; y < 1024; y++) {
    const above = (y >> 1) * 2048;
    const below = Math.min((y + 1) >> 1, 511) * 2048;
    for (let x = 0; x < 2048; x++, at++)
      result[at] = image[at] + 1.5 * (image[at] - 0.5 * (wide[above + x] + wide[below + x]));
  }
}

const columnSums = floats(W + 4);

export function unsharp({ image, result }: Floats<'image' | 'result'>): void {
  const [down] = columnSums();
  const R = W + 4;
  for (let c = 0, to = 0; c < 3; c++)
    for (let y = 0; y < H; y++) {
      const row = (c * (H + 4) + y + 2) * R;
      for (let x = 0, at = row; x < R; x++, at++)
        down[x] =
          (image[at - 2 * R] +
            4 * image[at - R] +
            6 * image[at] +
            4 * image[at + R] +
            image[at + 2 * R]) *
          0.0625;
      for (let x = 0; x < W; x++) {
        const blur =
          (down[x] + 4 * down[x + 1] + 6 * down[x + 2] + 4 * down[x + 3] + down[x + 4]) * 0.0625;
        const own = image[row + x + 2];
        result[to++] = Math.abs(own - blur) < 0.01 ? own : 4 * own - 3 * blur;
      }
    }
}
