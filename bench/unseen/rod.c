/* Diffusion along a rod, between two buffers. */
#define N 400000
void rod(float a[N], float b[N]) {
  for (int t = 0; t < 24; t++) {
    for (int i = 1; i < N - 1; i++) b[i] = 0.25f * (a[i - 1] + a[i + 1]) + 0.5f * a[i];
    for (int i = 1; i < N - 1; i++) a[i] = 0.25f * (b[i - 1] + b[i + 1]) + 0.5f * b[i];
  }
}
