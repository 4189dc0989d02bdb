/* Planar 4:2:0 to packed RGB. */
#include <stdint.h>
struct picture { uint8_t *plane[3]; int pitch[3]; int width, height; };
static uint8_t saturate(int v) {
  if (v < 0) return 0;
  return v > 255 ? 255 : (uint8_t)v;
}
void codec_colour(const struct picture *pic, uint8_t *rgb, int rgb_pitch) {
  for (int row = 0; row < pic->height; ++row) {
    const uint8_t *y = pic->plane[0] + row * pic->pitch[0];
    const uint8_t *u = pic->plane[1] + (row >> 1) * pic->pitch[1];
    const uint8_t *v = pic->plane[2] + (row >> 1) * pic->pitch[2];
    uint8_t *out = rgb + row * rgb_pitch;
    for (int x = 0; x < pic->width; ++x) {
      int luma = 298 * (*y++ - 16) + 128;
      *out++ = saturate((luma + 409 * (*v - 128)) >> 8);
      *out++ = saturate((luma - 100 * (*u - 128) - 208 * (*v - 128)) >> 8);
      *out++ = saturate((luma + 516 * (*u - 128)) >> 8);
      if (x & 1) u++, v++;
    }
  }
}
/* check: struct picture p = {{u8(32), u8(8), u8(8)}, {8, 4, 4}, 6, 4}; codec_colour(&p, u8(80), 20); */
