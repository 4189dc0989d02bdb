/* C but for a const int as an extent. */
const int TAPS = 8;
void cpp_suffix(const float x[TAPS], float sum[1]) {
  sum[0] = 0;
  for (int i = 0; i < TAPS; i++) sum[0] += x[i];
}
/* check: cpp_suffix((float *)f32(8), (float *)f32(1)); */
