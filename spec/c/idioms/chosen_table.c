/* GNU macros, a table of pointers that an argument chooses from, and a returned pointer. */
#define MIN(a, b) ({ __typeof__(a) _a = (a); __typeof__(b) _b = (b); _a < _b ? _a : _b; })
#define likely(x) __builtin_expect(!!(x), 1)
static const short k0[2] = {1, 2}, k1[2] = {3, 4};
static const short *const banks[2] = {k0, k1};
float *chosen_table(int n, int bank, const float *x, float *y) { const short *k = banks[bank]; for (int i = 0; i < n; i++) if (likely(i)) y[i] = MIN(x[i], 0.5f) * k[i & 1]; return y; }
/* check: chosen_table(5, 1, f32(5), f32(5)); */
