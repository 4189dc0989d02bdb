/* A windowed autocorrelation with a lag that counts down. */
#define FRAME 160
void dsp_autocorrelation(const short *s, const float *window, int lags, float *r) {
  float shaped[FRAME], *p = shaped;
  register int i;
  for (i = FRAME; i--;) *p++ = *s++ * *window++;
  while (lags--) {
    const float *a = shaped + lags, *b = shaped;
    double d = 0;
    while (a < shaped + FRAME) d += *a++ * *b++;
    *(r + lags) = d;
  }
}
/* check: dsp_autocorrelation(i16(160), f32(160), 9, f32(9)); */
