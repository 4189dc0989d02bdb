/* A biquad on each of many channels. */
#define C 96
#define T 8000
void cascade(const float in[C][T], const float k[C][5], float out[C][T]) {
  for (int c = 0; c < C; c++) {
    float s1 = 0, s2 = 0;
    for (int t = 0; t < T; t++) {
      float y = k[c][0] * in[c][t] + s1;
      s1 = k[c][1] * in[c][t] - 0.5f * k[c][3] * y + s2;
      s2 = k[c][2] * in[c][t] - 0.25f * k[c][4] * y;
      out[c][t] = y;
    }
  }
}
