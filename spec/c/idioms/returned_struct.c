/* A function that returns a struct. */
typedef struct { float lo, hi; } range;
range returned_struct(const float *x, int n) { range r = {x[0], x[0]}; float t[n]; for (int i = 0; i < n; i++) t[i] = x[i] * 2; for (int i = 1; i < n; i++) { if (t[i] < r.lo) r.lo = t[i]; if (t[i] > r.hi) r.hi = t[i]; } return r; }
/* check: *(range *)f32(2) = returned_struct(f32(9), 9); */
