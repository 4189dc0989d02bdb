/* A product as a sum of outer products, with the loop over terms outermost. */
#define N 350
#define K 280
void outer(const double u[K][N], const double v[K][N], double c[N][N]) {
  for (int k = 0; k < K; k++)
    for (int i = 0; i < N; i++)
      for (int j = 0; j < N; j++) c[i][j] -= u[k][i] * v[k][j];
}
