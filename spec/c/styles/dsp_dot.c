/* A fixed-point dot product, unrolled by four. */
#include <stdint.h>
void dsp_dot(const int16_t *a, const int16_t *b, uint32_t count, int64_t *result) {
  int64_t sum = 0;
  uint32_t blocks = count >> 2U;
  while (blocks > 0U) {
    sum += (int64_t)((int32_t)*a++ * *b++);
    sum += (int64_t)((int32_t)*a++ * *b++);
    sum += (int64_t)((int32_t)*a++ * *b++);
    sum += (int64_t)((int32_t)*a++ * *b++);
    blocks--;
  }
  blocks = count % 0x4U;
  while (blocks > 0U) {
    sum += (int64_t)((int32_t)*a++ * *b++);
    blocks--;
  }
  *result = sum;
}
/* check: for (int n = 0; n < 11; n++) dsp_dot(i16(n), i16(n), n, u8(8)); */
