/* Buffers that swap, a test of where the result is, and a way out for errors. */
#include <stdio.h>
#include <string.h>
int copied_back(float *grid, float *spare, int n, int steps) {
  float *from = grid, *to = spare;
  if (steps < 0) goto wrong;
  for (int t = 0; t < steps; t++) {
    for (int i = 0; i < n; i++) to[i] = from[i] + from[n - 1 - i] / 3;
    float *old = from;
    from = to;
    to = old;
  }
  if (from != grid) memcpy(grid, from, n * sizeof *grid);
  return 0;
wrong:
  printf("%d steps\n", steps);
  return 1;
}
/* check: for (int t = -1; t < 3; t++) note(copied_back(f32(9), f32(9), 9, t)); */
