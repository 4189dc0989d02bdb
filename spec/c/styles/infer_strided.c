/* Adds two tensors whose rows are a number of bytes apart. */
#include <stddef.h>
#include <stdint.h>
struct view { int64_t count[2]; size_t bytes[2]; void *data; };
void infer_strided(const struct view *a, const struct view *b, struct view *sum) {
  for (int64_t r = 0; r < a->count[1]; r++) {
    const float *x = (const float *)((const char *)a->data + r * a->bytes[1]);
    const float *y = (const float *)((const char *)b->data + r * b->bytes[1]);
    float *z = (float *)((char *)sum->data + r * sum->bytes[1]);
    for (int64_t i = 0; i < a->count[0]; i++) z[i] = x[i] + y[i];
  }
}
/* check: struct view a = {{5, 3}, {4, 24}, f32(18)}, b = {{5, 3}, {4, 20}, f32(15)}, c = {{5, 3}, {4, 32}, f32(24)};
   infer_strided(&a, &b, &c); */
