/* Floats as bits by a union, a cast and memcpy; strings as tables. */
#include <stdint.h>
#include <string.h>
static inline float from_bits(uint32_t w) { union { uint32_t i; float f; } u = {w}; return u.f; }
static inline uint32_t to_bits(float f) { union { float f; uint32_t i; } u = {.f = f}; return u.i; }
static const char digits[] = "0123456789" "abcdef";
void punning(int n, const float *x, float *y, char *text, const int8_t *bytes) {
  for (int i = 0; i < n; i++) {
    float v = x[i] * x[i] + 1, g; int32_t k = 0x5f3759df - (*(int32_t *)&v >> 1);
    memcpy(&g, &k, sizeof g);
    y[i] = g + from_bits(to_bits(v) & 0xffff0000u);
    ((uint32_t *)y)[i] ^= 0x80000000u;
    text[i] = digits[((const uint8_t *)bytes)[i] >> 4] + "a\n\x01"[i & 3] + bytes[i];
  }
}
/* check: punning(9, f32(9), f32(9), u8(9), u8(9)); */
