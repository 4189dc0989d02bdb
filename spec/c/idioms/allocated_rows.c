/* Rows that are allocated one by one. */
#include <stdlib.h>
void allocated_rows(int n, float **a, float **b) { float **t = malloc(n * sizeof *t);
  for (int i = 0; i < n; i++) t[i] = malloc(n * sizeof **t);
  for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) t[i][j] = a[i][j] * 2;
  for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) b[i][j] = t[i][j] + 1;
  for (int i = 0; i < n; i++) free(t[i]); free(t); }
/* check: float *a[2] = {f32(2), f32(2)}, *b[2] = {f32(2), f32(2)}; allocated_rows(2, a, b); */
