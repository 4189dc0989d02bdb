/* A loop under an OpenMP pragma. */
void parallel_pragma(const float m[512][512], const float v[512], float r[512]) {
#pragma omp parallel for
  for (int i = 0; i < 512; i++) {
    r[i] = 0;
    for (int k = 0; k < 512; k++) r[i] += m[i][k] * v[k];
  }
}
/* check: parallel_pragma(f32(512 * 512), f32(512), f32(512)); */
