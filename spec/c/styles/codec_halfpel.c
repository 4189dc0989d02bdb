/* A six-tap interpolation in both directions, through a block of intermediate sums. */
#include <stddef.h>
#include <stdint.h>
static inline uint8_t clip(int v) { return v & ~255 ? (-v) >> 31 : v; }
#define TAPS(p, d) ((p)[-2 * (d)] + (p)[3 * (d)] - 5 * ((p)[-(d)] + (p)[2 * (d)]) + 20 * ((p)[0] + (p)[d]))
void codec_halfpel(uint8_t *dst, ptrdiff_t dst_stride, const uint8_t *src, ptrdiff_t src_stride, int w, int h) {
  int16_t sums[(64 + 5) * 64], *t = sums;
  src -= 2 * src_stride;
  for (int y = 0; y < h + 5; y++, t += 64, src += src_stride)
    for (int x = 0; x < w; x++) t[x] = TAPS(src + x, 1);
  t = sums + 2 * 64;
  do {
    for (int x = 0; x < w; x++) dst[x] = clip((TAPS(t + x, 64) + 512) >> 10);
    t += 64;
    dst += dst_stride;
  } while (--h);
}
/* check: codec_halfpel(u8(5 * 12 + 8), 12, (uint8_t *)u8(11 * 16) + 34, 16, 8, 6);
   codec_halfpel((uint8_t *)u8(5 * 12 + 8) + 60, -12, (uint8_t *)u8(11 * 16) + 130, -16, 8, 6);
   codec_halfpel(u8(5 * 3 + 8), 3, (uint8_t *)u8(11 * 16) + 34, 16, 8, 6); */
