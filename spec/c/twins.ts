// Kernels with the same prototype and results, once with indices and once with pointers.
const twins = (name, head, indices, pointers, rest) => {
  const file = (body) => `#include <stdint.h>\n#include <stdlib.h>\nvoid f(${head}) {\n${body}\n}`;
  return { name, indices: file(indices), pointers: file(pointers), ...rest };
};

export const TWINS = [
  twins(
    'a blur with pitches',
    'const uint8_t *src, uint8_t *dst, int w, int h, int pitch',
    `uint16_t *t = malloc(h * pitch * sizeof *t);
    for (int y = 0; y < h; y++) for (int x = 0; x < w; x++) t[y * pitch + x] = src[y * pitch + x] + src[y * pitch + x + 1];
    for (int y = 0; y < h - 1; y++) for (int x = 0; x < w; x++) dst[y * pitch + x] = (t[y * pitch + x] + t[(y + 1) * pitch + x]) >> 2;
    free(t);`,
    `uint16_t *t = malloc(h * pitch * sizeof *t), *row = t;
    for (int y = h; y > 0; y--, src += pitch, row += pitch) { const uint8_t *s = src; for (uint16_t *p = row; p < row + w; p++, s++) *p = *s + s[1]; }
    row = t;
    for (int y = 1; y < h; y++) { for (int left = w; left > 0; left--, row++) *dst++ = (*row + *(row + pitch)) >> 2; dst += pitch - w; row += pitch - w; }
    free(t);`,
    {
      sizes: { w: 40, h: 30, pitch: 48 },
      timedSizes: { w: 1900, h: 1080, pitch: 1920 },
      folds: true,
    },
  ),
  twins(
    'a gain and a filter',
    'const float *x, const float *taps, float *y, int n',
    `float t[n + 7];
    for (int i = 0; i < n + 7; i++) t[i] = x[i] * x[i] * 0.5f;
    for (int i = 0; i < n; i++) { float sum = 0; for (int k = 0; k < 8; k++) sum += t[i + k] * taps[k]; y[i] = sum; }`,
    `float t[n + 7], *p = t;
    for (const float *end = x + n + 7; x < end; x++) *p++ = *x * *x * 0.5f;
    for (p = t; n > 0; n--) { const float *a = p++, *b = taps; float sum = 0; int k = 8; do sum += *a++ * *b++; while (--k); *y++ = sum; }`,
    { sizes: { n: 500 }, timedSizes: { n: 1_000_000 }, folds: true },
  ),
  twins(
    'a matrix product',
    'const float *a, const float *b, float *c, int n',
    `for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) {
      float sum = 0; for (int k = 0; k < n; k++) sum += a[i * n + k] * b[k * n + j]; c[i * n + j] = sum; }`,
    `for (int rows = n; rows > 0; rows--, a += n) for (int j = 0; j < n; j++) {
      float sum = 0; for (const float *p = a, *q = b + j; p != a + n; p++, q += n) sum += *p * *q; *c++ = sum; }`,
    { sizes: { n: 20 }, timedSizes: { n: 300 }, folds: false },
  ),
  twins(
    'a relaxation between two buffers',
    'float *u, float *v, int n, int steps',
    `for (int t = 0; t < steps; t++)
      if (t % 2 == 0) for (int i = 1; i < n - 1; i++) v[i] = (u[i - 1] + u[i + 1]) / 2;
      else for (int i = 1; i < n - 1; i++) u[i] = (v[i - 1] + v[i + 1]) / 2;`,
    `for (int t = 0; t < steps; t++) { for (int i = 1; i < n - 1; i++) v[i] = (u[i - 1] + u[i + 1]) / 2; float *old = u; u = v; v = old; }`,
    { sizes: { n: 200, steps: 5 }, timedSizes: { n: 100_000, steps: 40 }, folds: false },
  ),
];
