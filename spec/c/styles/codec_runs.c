/* Quantises a block in scan order, then codes its runs of zeros. */
#include <stdint.h>
static const uint8_t scan[16] = {0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15};
int codec_runs(const int16_t *block, int divisor, int16_t *pairs) {
  int16_t level[16], *out = pairs;
  int last = 15;
  for (int i = 0; i < 16; i++) level[i] = block[scan[i]] / divisor;
  while (last >= 0 && !level[last]) last--;
  for (int i = 0; i <= last; i++) {
    int run = 0;
    while (level[i] == 0) i++, run++;
    *out++ = run;
    *out++ = level[i];
  }
  return (out - pairs) / 2;
}
/* check: note(codec_runs(i16(16), 600, i16(32))); note(codec_runs(i16(16), 30000, i16(32))); */
