/* A cascade of biquads: the first stage reads the input, the others work in place. */
#include <stdint.h>
typedef struct { uint8_t stages; float *state; const float *coefficients; } cascade_t;
void dsp_biquads(const cascade_t *s, const float *src, float *dst, uint32_t block) {
  const float *in = src, *c = s->coefficients;
  float *out = dst, *state = s->state;
  uint32_t stage = s->stages;
  do {
    float b0 = *c++, b1 = *c++, b2 = *c++, a1 = *c++, a2 = *c++;
    float d1 = state[0], d2 = state[1];
    uint32_t sample = block;
    while (sample--) {
      float x = *in++, y = b0 * x + d1;
      d1 = b1 * x + a1 * y + d2;
      d2 = b2 * x + a2 * y;
      *out++ = y;
    }
    *state++ = d1;
    *state++ = d2;
    in = dst;
    out = dst;
  } while (--stage);
}
/* check: cascade_t s = {3, f32(6), f32(15)}; dsp_biquads(&s, f32(9), f32(9), 9); */
