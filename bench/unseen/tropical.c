/* A product in which the minimum takes the place of the sum. */
#include <stdint.h>
#define N 320
void tropical(const uint8_t a[N][N], const uint8_t b[N][N], int c[N][N]) {
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++) {
      int least = 1000;
      for (int k = 0; k < N; k++)
        if (a[i][k] + b[k][j] < least) least = a[i][k] + b[k][j];
      c[i][j] = least;
    }
}
