/* An edge filter that works across or along, by its two strides. */
#include <stdint.h>
#include <stdlib.h>
static inline int clamp(int v, int low, int high) { return v < low ? low : v > high ? high : v; }
void codec_deblock(uint8_t *pix, int across, int along, int alpha, const int8_t *limits) {
  for (int i = 0; i < 4; i++) {
    if (limits[i] < 0) {
      pix += 4 * along;
      continue;
    }
    for (int d = 0; d < 4; d++, pix += along) {
      int p1 = pix[-2 * across], p0 = pix[-across], q0 = pix[0], q1 = pix[across];
      if (abs(p0 - q0) >= alpha) continue;
      int delta = clamp(((q0 - p0) * 4 + p1 - q1 + 4) >> 3, -limits[i], limits[i]);
      pix[-across] = clamp(p0 + delta, 0, 255);
      pix[0] = clamp(q0 - delta, 0, 255);
    }
  }
}
/* check: int8_t t[4] = {9, -1, 30, 4}; codec_deblock((uint8_t *)u8(64) + 32, 16, 1, 150, t);
   codec_deblock((uint8_t *)u8(64) + 2, 1, 4, 150, t); */
