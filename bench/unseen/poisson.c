/* Gauss-Seidel sweeps with varying coefficients. */
#define H 500
#define W 600
void poisson(double p[H][W], const double k[H][W], const double rhs[H][W]) {
  for (int t = 0; t < 6; t++)
    for (int y = 1; y < H - 1; y++)
      for (int x = 1; x < W - 1; x++)
        p[y][x] = (p[y][x - 1] + p[y][x + 1] + p[y - 1][x] + p[y + 1][x] - rhs[y][x]) / (4 + k[y][x]);
}
