/* A marked region, with a message before it. */
#include <stdio.h>
void io_outside_scop(const float in[100], float out[98]) {
  float mid[99];
  printf("smoothing\n");
#pragma scop
  for (int i = 0; i < 99; i++) mid[i] = in[i] + in[i + 1];
  for (int i = 0; i < 98; i++) out[i] = mid[i] + mid[i + 1];
#pragma endscop
}
/* check: io_outside_scop(f32(100), f32(98)); */
