/* Attention for one position, head by head, over a cache. */
#include <math.h>
#include <string.h>
typedef struct { int dim, heads, context; } config_t;
typedef struct { float *q, *scores, *keys, *values, *mixed; } state_t;
static void softmax(float *x, int size) {
  float top = x[0], sum = 0.0f;
  for (int i = 1; i < size; i++) if (x[i] > top) top = x[i];
  for (int i = 0; i < size; i++) sum += x[i] = expf(x[i] - top);
  for (int i = 0; i < size; i++) x[i] /= sum;
}
void infer_attention(const config_t *p, state_t *s, int layer, int pos) {
  int size = p->dim / p->heads, base = layer * p->context * p->dim;
  for (int h = 0; h < p->heads; h++) {
    float *q = s->q + h * size, *scores = s->scores + h * p->context, *mixed = s->mixed + h * size;
    for (int t = 0; t <= pos; t++) {
      float *k = s->keys + base + t * p->dim + h * size, score = 0.0f;
      for (int i = 0; i < size; i++) score += q[i] * k[i];
      scores[t] = score / sqrtf(size);
    }
    softmax(scores, pos + 1);
    memset(mixed, 0, size * sizeof(float));
    for (int t = 0; t <= pos; t++) {
      float *v = s->values + base + t * p->dim + h * size;
      for (int i = 0; i < size; i++) mixed[i] += scores[t] * v[i];
    }
  }
}
/* check: config_t c = {8, 2, 5}; state_t s = {f32(8), f32(10), f32(80), f32(80), f32(8)}; infer_attention(&c, &s, 1, 3); */
