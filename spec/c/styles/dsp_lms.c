/* An adaptive filter over a history that the caller keeps ahead of the block. */
#include <string.h>
void dsp_lms(float *history, float *weights, const float *wanted, float *error, float mu, int taps, int n) {
  const float *end = wanted + n;
  float *x = history;
  for (; wanted != end; ++x) {
    float y = 0, *w = weights, *p = x;
    int k = taps;
    while (k-- > 0) y += *w++ * *p++;
    float e = *error++ = *wanted++ - y;
    for (w = weights, p = x; w < weights + taps;) *w++ += mu * e * *p++;
  }
  memmove(history, history + n, (taps - 1) * sizeof(float));
}
/* check: dsp_lms(f32(15), f32(6), f32(10), f32(10), 0.01f, 6, 10); */
