/* The forces among bodies. */
#include <math.h>
#define N 1500
void gravity(const float x[N], const float y[N], const float mass[N], float fx[N], float fy[N]) {
  for (int i = 0; i < N; i++) {
    float ax = 0, ay = 0;
    for (int j = 0; j < N; j++) {
      float dx = x[j] - x[i], dy = y[j] - y[i], r2 = dx * dx + dy * dy + 0.01f;
      float pull = mass[j] / (r2 * sqrtf(r2));
      ax += pull * dx;
      ay += pull * dy;
    }
    fx[i] = ax;
    fy[i] = ay;
  }
}
