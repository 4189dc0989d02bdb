/* Predicts a block as the mean of the row above it and the column to its left. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>
void codec_intra(uint8_t *dst, ptrdiff_t stride) {
  const uint8_t *above = dst - stride, *left = dst - 1;
  unsigned sum = 8;
  for (int i = 0; i < 8; i++, left += stride) sum += above[i] + *left;
  for (int y = 0; y < 8; y++) {
    memset(dst, sum >> 4, 8);
    dst += stride;
  }
}
/* check: codec_intra((uint8_t *)u8(9 * 12) + 13, 12); codec_intra((uint8_t *)u8(72) + 8, 8); */
