/* A window that is shifted before it is full; no unset value reaches the output. */
void unprimed_window(const unsigned char in[64], unsigned char out[64]) {
  unsigned char w[3];
  for (int i = 0; i < 64; i++) {
    w[0] = w[1];
    w[1] = w[2];
    w[2] = in[i];
    out[i] = i < 2 ? 0 : (w[0] + 2 * w[1] + w[2]) / 4;
  }
}
/* check: unprimed_window(u8(64), u8(64)); */
