/* One step of a gated recurrent unit, with its three gates at offsets in one matrix. */
#include <math.h>
#define MOST 32
typedef struct { const signed char *bias, *weights, *recurrent; int inputs, units; } gru_t;
static float sigmoid(float x) { return .5f + .5f * tanhf(.5f * x); }
static void accumulate(float *out, const signed char *w, int rows, int cols, int pitch, const float *x) {
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < cols; j++) out[i] += w[j * pitch + i] * x[j];
}
void infer_recurrent(const gru_t *g, float *state, const float *input) {
  float gates[3 * MOST], kept[MOST];
  const int N = g->units, M = g->inputs, pitch = 3 * N;
  float *z = gates, *r = gates + N, *h = &gates[2 * N];
  for (int i = 0; i < 3 * N; i++) gates[i] = g->bias[i];
  accumulate(gates, g->weights, 3 * N, M, pitch, input);
  accumulate(z, g->recurrent, 2 * N, N, pitch, state);
  for (int i = 0; i < 2 * N; i++) gates[i] = sigmoid(gates[i] / 256);
  for (int i = 0; i < N; i++) kept[i] = state[i] * r[i];
  accumulate(h, g->recurrent + 2 * N, N, N, pitch, kept);
  for (int i = 0; i < N; i++) state[i] = z[i] * state[i] + (1 - z[i]) * tanhf(h[i] / 256);
}
/* check: gru_t g = {u8(15), u8(60), u8(75), 4, 5}; infer_recurrent(&g, f32(5), f32(4)); */
