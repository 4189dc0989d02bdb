/* The best binary search tree over each interval of keys. */
#include <stdint.h>
#define N 420
void trees(const uint8_t weight[N], int best[N + 1][N + 1]) {
  for (int i = 0; i <= N; i++) best[i][i] = 0;
  for (int i = N - 1; i >= 0; i--) {
    int total = 0;
    for (int j = i + 1; j <= N; j++) {
      total += weight[j - 1];
      int least = 1 << 30;
      for (int r = i; r < j; r++)
        if (best[i][r] + best[r + 1][j] < least) least = best[i][r] + best[r + 1][j];
      best[i][j] = least + total;
    }
  }
}
