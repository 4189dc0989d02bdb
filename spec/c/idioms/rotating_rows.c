/* Three row pointers that rotate. */
#include <stdlib.h>
void rotating_rows(const unsigned char *src, unsigned char *dst, int w, int h) {
  int *buf = malloc(3 * w * sizeof(int)), *rows[3] = {buf, buf + w, buf + 2 * w};
  for (int y = 0; y < h; y++) { int *t = rows[0]; rows[0] = rows[1]; rows[1] = rows[2]; rows[2] = t;
    for (int x = 0; x < w; x++) rows[2][x] = src[y * w + x] * 2;
    if (y >= 2) for (int x = 0; x < w; x++) dst[y * w + x] = rows[0][x] + rows[1][x] + rows[2][x]; }
  free(buf); }
/* check: rotating_rows(u8(35), u8(35), 7, 5); */
