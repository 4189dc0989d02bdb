/* A dot product of blocks of four-bit weights with blocks of bytes. */
#include <stdint.h>
typedef struct { float scale; uint8_t nibbles[16]; } small_t;
typedef struct { float scale; int8_t bytes[32]; } large_t;
void infer_blocks(int n, float *restrict s, const void *restrict vx, const void *restrict vy) {
  const small_t *restrict x = vx;
  const large_t *restrict y = vy;
  float total = 0;
  for (int b = 0; b < n / 32; b++, x++, y++) {
    int sum = 0;
    for (int j = 0; j < 16; ++j)
      sum += ((x->nibbles[j] & 15) - 8) * y->bytes[j] + ((x->nibbles[j] >> 4) - 8) * y->bytes[j + 16];
    total += sum * x->scale * y->scale;
  }
  *s = total;
}
/* check: infer_blocks(96, f32(1), f32(15), f32(27)); */
