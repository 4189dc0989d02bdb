/* Layer normalisation and an activation, with checks and a timer. */
#include <math.h>
#include <stdio.h>
#include <time.h>
double seconds_spent;
int infer_norm(float *out, const float *in, const float *gain, int rows, int width) {
  if (width > 256) {
    fprintf(stderr, "a row of %d is too wide\n", width);
    return 1;
  }
  clock_t began = clock();
  for (int r = 0; r < rows; r++) {
    const float *x = in + r * width;
    float centred[256], mean = 0, spread = 0;
    for (int i = 0; i < width; i++) mean += x[i];
    for (int i = 0; i < width; i++) centred[i] = x[i] - mean / width;
    for (int i = 0; i < width; i++) spread += centred[i] * centred[i];
    for (int i = 0; i < width; i++) *out++ = tanhf(centred[i] / sqrtf(spread / width + 1e-5f) * gain[i]);
  }
  seconds_spent += (double)(clock() - began) / CLOCKS_PER_SEC;
  return 0;
}
/* check: note(infer_norm(f32(21), f32(21), f32(7), 3, 7)); note(infer_norm(0, 0, 0, 3, 700)); */
