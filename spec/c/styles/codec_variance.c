/* A bilinear shift in two passes, then the variance against a reference. */
#include <stdint.h>
static const uint8_t weights[4][2] = {{128, 0}, {96, 32}, {64, 64}, {32, 96}};
static void across(const uint8_t *a, uint16_t *b, unsigned pitch, unsigned h, unsigned w, const uint8_t *f) {
  for (unsigned i = 0; i < h; ++i) {
    for (unsigned j = 0; j < w; ++j) {
      b[j] = ((int)a[0] * f[0] + (int)a[1] * f[1] + 64) >> 7;
      ++a;
    }
    a += pitch - w;
    b += w;
  }
}
static void down(const uint16_t *a, uint8_t *b, unsigned h, unsigned w, const uint8_t *f) {
  for (unsigned n = h * w; n; --n, ++a) *b++ = ((int)a[0] * f[0] + (int)a[w] * f[1] + 64) >> 7;
}
uint32_t codec_variance(const uint8_t *src, int pitch, int dx, int dy, const uint8_t *ref, int ref_pitch, uint32_t *sse) {
  uint16_t first[17 * 16];
  uint8_t second[16 * 16];
  const uint8_t *p = second;
  int sum = 0;
  across(src, first, pitch, 17, 16, weights[dx]);
  down(first, second, 16, 16, weights[dy]);
  *sse = 0;
  for (int y = 0; y < 16; y++, p += 16, ref += ref_pitch)
    for (int x = 0; x < 16; x++) {
      const int d = p[x] - ref[x];
      sum += d;
      *sse += d * d;
    }
  return *sse - (uint32_t)(((int64_t)sum * sum) >> 8);
}
/* check: note(codec_variance(u8(17 * 20), 20, 1, 3, u8(16 * 18), 18, i32(1))); */
