/* The LDL factorisation, row by row. */
#define N 400
void ldl(const double a[N][N], double l[N][N], double d[N]) {
  for (int i = 0; i < N; i++) {
    for (int j = 0; j < i; j++) {
      double s = a[i][j];
      for (int k = 0; k < j; k++) s -= l[i][k] * l[j][k] * d[k];
      l[i][j] = s / d[j];
    }
    double t = a[i][i] + N;
    for (int k = 0; k < i; k++) t -= l[i][k] * l[i][k] * d[k];
    d[i] = t;
  }
}
