/* Maximum pooling, with the layer passed by value and an optional record of the winners. */
#include <float.h>
typedef struct { int w, h, c, size, stride, out_w, out_h; float *output; int *winners; } layer_t;
void infer_pool(const layer_t l, const float *input) {
  float *out = l.output;
  for (int k = 0; k < l.c; ++k, input += l.w * l.h)
    for (int i = 0; i < l.out_h; ++i)
      for (int j = 0; j < l.out_w; ++j) {
        const float *corner = input + (i * l.w + j) * l.stride, *best = corner;
        for (int n = 0; n < l.size; ++n)
          for (const float *p = corner + n * l.w, *e = p + l.size; p != e; ++p)
            if (*p > *best) best = p;
        if (l.winners) l.winners[out - l.output] = best - input;
        *out++ = *best;
      }
}
/* check: layer_t l = {6, 4, 2, 2, 2, 3, 2, f32(12), i32(12)}; infer_pool(l, f32(48)); l.winners = 0; infer_pool(l, f32(48)); */
