/* A convolution over tensors whose shapes are in their descriptors. */
#include <assert.h>
typedef struct { int dims[4]; float *data; } tensor_t;
static inline int offset(const tensor_t *t, int n, int y, int x, int c) {
  return ((n * t->dims[1] + y) * t->dims[2] + x) * t->dims[3] + c;
}
static inline float *at(const tensor_t *t, int n, int y, int x) { return t->data + offset(t, n, y, x, 0); }
void infer_conv(const tensor_t *in, const tensor_t *filter, tensor_t *out, int stride, int pad) {
  assert(in->dims[3] == filter->dims[3]);
  for (int y = 0; y < out->dims[1]; ++y)
    for (int x = 0; x < out->dims[2]; ++x)
      for (int o = 0; o < out->dims[3]; ++o) {
        float total = 0.f;
        for (int fy = 0; fy < filter->dims[1]; ++fy)
          for (int fx = 0; fx < filter->dims[2]; ++fx) {
            const int iy = y * stride - pad + fy, ix = x * stride - pad + fx;
            if (iy < 0 || iy >= in->dims[1] || ix < 0 || ix >= in->dims[2]) continue;
            const float *a = at(in, 0, iy, ix), *b = at(filter, o, fy, fx);
            for (int c = 0; c < in->dims[3]; ++c) total += a[c] * b[c];
          }
        out->data[offset(out, 0, y, x, o)] = total;
      }
}
/* check: tensor_t a = {{1, 5, 6, 2}, f32(60)}, f = {{4, 3, 3, 2}, f32(72)}, o = {{1, 3, 3, 4}, f32(36)};
   infer_conv(&a, &f, &o, 2, 1); */
