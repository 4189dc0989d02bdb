// The blur of ../blur.ts as one would write it by hand: two passes over typed arrays, a buffer that
// is kept between calls, and no test for the border in an inner loop.
let rows = new Uint16Array(0);

function blurAcross(src, start, W) {
  const sums = rows;
  const atBorder = (x) => {
    for (let c = 0; c < 4; c++) {
      let sum = 0;
      for (let k = -2; k <= 2; k++) sum += src[start + 4 * Math.min(Math.max(x + k, 0), W - 1) + c];
      sums[start + 4 * x + c] = sum;
    }
  };
  for (let x = 0; x < Math.min(2, W); x++) atBorder(x);
  for (let x = Math.max(2, W - 2); x < W; x++) atBorder(x);
  for (let i = start + 8, end = start + 4 * (W - 2); i < end; i++)
    sums[i] = src[i - 8] + src[i - 4] + src[i] + src[i + 4] + src[i + 8];
}

function blurDown(dst, y, H, W) {
  const [sums, length] = [rows, 4 * W];
  const startOf = (k) => Math.min(Math.max(y + k, 0), H - 1) * length;
  const [a, b, c, d, e] = [startOf(-2), startOf(-1), startOf(0), startOf(1), startOf(2)];
  for (let i = 0; i < length; i++)
    dst[c + i] =
      ((sums[a + i] + sums[b + i] + sums[c + i] + sums[d + i] + sums[e + i] + 12) / 25) | 0;
}

export function blur({ H, W, src, dst }) {
  if (rows.length < src.length) rows = new Uint16Array(src.length);
  // Stores into a canvas's own array would pay for clamping.
  const bytes = new Uint8Array(dst.buffer, dst.byteOffset, dst.length);
  for (let y = 0; y < H; y++) blurAcross(src, y * 4 * W, W);
  for (let y = 0; y < H; y++) blurDown(bytes, y, H, W);
}
