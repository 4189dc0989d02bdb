/* A polynomial of high degree at many points. */
#define P 60000
#define D 48
void horner(const double x[P], const double c[D], double y[P]) {
  for (int p = 0; p < P; p++) {
    double v = 0;
    for (int d = D - 1; d >= 0; d--) v = v * x[p] + c[d];
    y[p] = v;
  }
}
