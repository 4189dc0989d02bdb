/* Gaussian elimination without pivoting. */
#define N 420
void eliminate(double a[N][N]) {
  for (int i = 0; i < N; i++) a[i][i] += N;
  for (int k = 0; k < N - 1; k++)
    for (int i = k + 1; i < N; i++) {
      double factor = a[i][k] / a[k][k];
      a[i][k] = factor;
      for (int j = k + 1; j < N; j++) a[i][j] -= factor * a[k][j];
    }
}
