/* A stack of equal layers between two buffers that swap. */
#include <string.h>
#define WIDTH 24
void infer_layers(const float *input, const float *parameters, int layers, float *output) {
  float ping[WIDTH], pong[WIDTH], *from = ping, *to = pong;
  memcpy(from, input, sizeof ping);
  for (int l = 0; l < layers; l++) {
    for (int j = 0; j < WIDTH; j++) {
      float sum = *parameters++;
      for (int k = 0; k < WIDTH; k++) sum += *parameters++ * from[k];
      to[j] = sum > 0 ? sum : 0;
    }
    float *swap = from;
    from = to;
    to = swap;
  }
  memcpy(output, from, WIDTH * sizeof *output);
}
/* check: for (int l = 0; l < 4; l++) infer_layers(f32(24), f32(600 * l), l, f32(24)); */
