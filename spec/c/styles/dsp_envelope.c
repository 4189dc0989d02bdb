/* Magnitudes of complex samples, smoothed and decimated by two. */
#include <math.h>
#include <stdlib.h>
int dsp_envelope(const float *iq, float *out, size_t n) {
  float *power = (float *)malloc(n * sizeof(*power)), *p;
  if (power == NULL) return -1;
  for (p = power; p < power + n; p++, iq += 2) *p = sqrtf(iq[0] * iq[0] + iq[1] * iq[1]);
  p = power + 1;
  for (size_t left = (n - 1) / 2; left != 0; --left, p += 2) *out++ = 0.25f * (p[-1] + p[1]) + 0.5f * *p;
  free(power);
  return 0;
}
/* check: note(dsp_envelope(f32(42), f32(10), 21)); */
