/* A forward 8 x 8 transform from rows of samples, in place in its block. */
typedef unsigned char sample_t;
typedef sample_t *row_t;
static void butterfly(int *p, int step) {
  int even[4], odd[4];
  for (int k = 0; k < 4; k++) {
    even[k] = *(p + k * step) + *(p + (7 - k) * step);
    odd[k] = *(p + k * step) - *(p + (7 - k) * step);
  }
  for (int k = 0; k < 4; k++, p += 2 * step) {
    p[0] = (even[k] * 181 + even[3 - k] * 75) >> 8;
    p[step] = (odd[k] * 213 - odd[3 - k] * 142) >> 8;
  }
}
void codec_dct(int *data, row_t *rows, unsigned column) {
  int *p = data, line;
  for (line = 0; line < 8; line++) {
    row_t s = rows[line] + column;
    for (int k = 8; k > 0; k--) *p++ = *s++ - 128;
    butterfly(p - 8, 1);
  }
  for (p = data, line = 7; line >= 0; line--) butterfly(p++, 8);
}
/* check: row_t rows[8]; for (int k = 0; k < 8; k++) rows[k] = u8(11); codec_dct(i32(64), rows, 3); */
