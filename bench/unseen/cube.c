/* Diffusion in three dimensions. */
#define N 150
void cube(float u[N][N][N]) {
  static float v[N][N][N];
  for (int t = 0; t < 6; t++) {
    for (int z = 1; z < N - 1; z++)
      for (int y = 1; y < N - 1; y++)
        for (int x = 1; x < N - 1; x++)
          v[z][y][x] = 0.4f * u[z][y][x] + 0.1f * (u[z - 1][y][x] + u[z + 1][y][x] + u[z][y - 1][x] +
                                                   u[z][y + 1][x] + u[z][y][x - 1] + u[z][y][x + 1]);
    for (int z = 1; z < N - 1; z++)
      for (int y = 1; y < N - 1; y++)
        for (int x = 1; x < N - 1; x++) u[z][y][x] = v[z][y][x];
  }
}
