/* A function that is passed to a helper. */
#include <stdlib.h>
static float relu(float v) { return v > 0 ? v : 0; }
static inline void map(float *y, const float *x, int n, float (*op)(float)) { for (int i = 0; i < n; i++) y[i] = op(x[i]); }
void passed_function(int n, const float *x, float *y) { float *t = malloc(n * sizeof *t); map(t, x, n, relu); for (int i = 0; i < n; i++) y[i] = t[i] * 2; free(t); }
/* check: passed_function(5, f32(5), f32(5)); */
