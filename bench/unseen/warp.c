/* Dynamic time warping. */
#include <math.h>
#define N 1100
#define M 900
void warp(const float a[N], const float b[M], float cost[N + 1][M + 1]) {
  for (int i = 1; i <= N; i++)
    for (int j = 1; j <= M; j++) {
      float best = cost[i - 1][j] < cost[i][j - 1] ? cost[i - 1][j] : cost[i][j - 1];
      if (cost[i - 1][j - 1] < best) best = cost[i - 1][j - 1];
      cost[i][j] = best + fabsf(a[i - 1] - b[j - 1]);
    }
}
