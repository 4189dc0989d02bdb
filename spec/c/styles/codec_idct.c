/* A 4 x 4 inverse transform that adds to the picture and clears its block. */
#include <stdint.h>
#include <string.h>
#define CLIP(v) ((v) < 0 ? 0 : (v) > 255 ? 255 : (v))
void codec_idct(uint8_t *dst, int16_t *block, int stride) {
  int work[16], *w = work, i;
  const int16_t *in = block;
  for (i = 4; i > 0; i--) {
    const int a = in[0] + in[8], b = in[0] - in[8], c = (in[4] >> 1) - in[12], d = in[4] + (in[12] >> 1);
    *w++ = a + d;
    *w++ = b + c;
    *w++ = b - c;
    *w++ = a - d;
    in++;
  }
  for (w = work, i = 0; i < 4; ++i, ++w, ++dst) {
    const int a = w[0] + w[8] + 32, b = w[0] - w[8] + 32, c = (w[4] >> 1) - w[12], d = w[4] + (w[12] >> 1);
    dst[0 * stride] = CLIP(dst[0 * stride] + ((a + d) >> 6));
    dst[1 * stride] = CLIP(dst[1 * stride] + ((b + c) >> 6));
    dst[2 * stride] = CLIP(dst[2 * stride] + ((b - c) >> 6));
    dst[3 * stride] = CLIP(dst[3 * stride] + ((a - d) >> 6));
  }
  memset(block, 0, 16 * sizeof(*block));
}
/* check: codec_idct(u8(34), i16(16), 10); codec_idct(u8(10), i16(16), 2); */
