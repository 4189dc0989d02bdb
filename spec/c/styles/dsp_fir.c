/* A block FIR filter whose state buffer holds the last taps - 1 samples. */
#include <stdint.h>
typedef struct { uint16_t taps; float *state; const float *coefficients; } fir_t;
void dsp_fir(const fir_t *f, const float *src, float *dst, uint32_t block) {
  float *state = f->state, *fresh = &f->state[f->taps - 1U];
  const float *c;
  float *x;
  uint32_t taps = f->taps, left = block, k;
  while (left > 0U) {
    float acc = 0.0f;
    *fresh++ = *src++;
    x = state;
    c = f->coefficients;
    k = taps;
    do {
      acc += *x++ * *c++;
      k--;
    } while (k > 0U);
    *dst++ = acc;
    state = state + 1U;
    left--;
  }
  fresh = f->state;
  k = taps - 1U;
  while (k > 0U) {
    *fresh++ = *state++;
    k--;
  }
}
/* check: fir_t f = {5, f32(24), f32(5)}; dsp_fir(&f, f32(20), f32(20), 20); */
