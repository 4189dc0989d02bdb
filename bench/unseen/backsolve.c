/* Back substitution for many right-hand sides. */
#define N 360
#define R 200
void backsolve(const float u[N][N], const float b[N][R], float x[N][R]) {
  for (int r = 0; r < R; r++)
    for (int i = N - 1; i >= 0; i--) {
      float s = b[i][r];
      for (int k = i + 1; k < N; k++) s -= u[i][k] * x[k][r];
      x[i][r] = s / (u[i][i] + N);
    }
}
