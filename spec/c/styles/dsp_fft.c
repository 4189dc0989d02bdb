/* An in-place radix-2 transform on interleaved samples, with its bit reversal. */
void dsp_fft(float *data, const float *twiddle, int n) {
  int i, j = 0, m, span;
  for (i = 0; i < n - 1; i++) {
    if (i < j) {
      float re = data[2 * i], im = data[2 * i + 1];
      data[2 * i] = data[2 * j];
      data[2 * i + 1] = data[2 * j + 1];
      data[2 * j] = re;
      data[2 * j + 1] = im;
    }
    m = n >> 1;
    while (m <= j) {
      j -= m;
      m >>= 1;
    }
    j += m;
  }
  for (span = 1; span < n; span += span) {
    int hop = n / span;
    for (float *group = data; group < data + 2 * n; group += 4 * span) {
      const float *w = twiddle;
      float *p = group, *q = group + 2 * span;
      for (m = span; m; m--, p += 2, q += 2, w += hop) {
        float re = q[0] * w[0] - q[1] * w[1], im = q[0] * w[1] + q[1] * w[0];
        q[0] = p[0] - re;
        q[1] = p[1] - im;
        p[0] += re;
        p[1] += im;
      }
    }
  }
}
/* check: dsp_fft(f32(32), f32(16), 16); */
