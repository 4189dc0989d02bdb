/* The widest path between all pairs of nodes. */
#include <stdint.h>
#define N 300
void widest(uint16_t w[N][N]) {
  for (int k = 0; k < N; k++)
    for (int i = 0; i < N; i++)
      for (int j = 0; j < N; j++) {
        uint16_t through = w[i][k] < w[k][j] ? w[i][k] : w[k][j];
        if (through > w[i][j]) w[i][j] = through;
      }
}
