/* Sums of absolute differences against four candidates. */
#include <stdint.h>
#include <stdlib.h>
static inline int sad(const uint8_t *a, intptr_t a_stride, const uint8_t *b, intptr_t b_stride) {
  int sum = 0;
  for (int y = 0; y < 16; y++) {
    for (int x = 0; x < 16; x++) sum += abs(a[x] - b[x]);
    a += a_stride;
    b += b_stride;
  }
  return sum;
}
void codec_sad(const uint8_t *block, const uint8_t *ref, intptr_t stride, int scores[4]) {
  scores[0] = sad(block, 16, ref - stride, stride);
  scores[1] = sad(block, 16, ref + stride, stride);
  scores[2] = sad(block, 16, ref - 1, stride);
  scores[3] = sad(block, 16, ref + 1, stride);
}
/* check: codec_sad(u8(256), (uint8_t *)u8(18 * 20) + 21, 20, i32(4)); */
