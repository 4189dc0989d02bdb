/* Linear interpolation at a fixed-point phase, until the input runs out. */
#include <stdint.h>
int dsp_resample(const int16_t *in, int count, int16_t *out, uint32_t step) {
  int16_t *const first = out;
  uint32_t phase = 0;
  while ((int)(phase >> 16) < count - 1) {
    const int16_t *p = in + (phase >> 16);
    int32_t part = (phase & 0xffff) >> 1;
    *out++ = (int16_t)(p[0] + (((p[1] - p[0]) * part) >> 15));
    phase += step;
  }
  return out - first;
}
/* check: note(dsp_resample(i16(20), 20, i16(40), 40000)); */
