/* A microkernel whose counts and strides are in bytes. */
#include <stddef.h>
#include <stdint.h>
void byte_strides(size_t rows, size_t kc, const float *a, size_t a_stride, const float *w, float *c) {
  w = __builtin_assume_aligned(w, 4);
  do {
    float acc = 0; const float *p = w; size_t k = kc;
    do { __builtin_prefetch(a + 8); acc += *a++ * *p++; k -= sizeof(float); } while (k != 0);
    a = (const float *)((uintptr_t)a - kc + a_stride);
    *c++ = acc;
  } while (--rows != 0);
}
/* check: byte_strides(3, 20, f32(24), 32, f32(5), f32(3)); */
