/* Descriptors that are checked before the work. */
#include <stdlib.h>
typedef struct { int w, h, kind; unsigned char *px; } image;
int checked_arguments(const image *in, image *out, int mode) {
  if (!in || !out || !in->px || !out->px) return -1;
  if (in->w != out->w || in->h != out->h || in->kind != 1 || mode < 0) return -2;
  int w = in->w, h = in->h;
  short *t = malloc(w * h * sizeof *t);
  for (int y = 0; y < h; y++) for (int x = 0; x < w; x++) t[y * w + x] = in->px[y * w + x] * 3;
  for (int y = 1; y < h; y++) for (int x = 0; x < w; x++) out->px[y * w + x] = t[y * w + x] - t[(y - 1) * w + x];
  free(t);
  return 0;
}
/* check: image a = {5, 4, 1, u8(20)}, b = {5, 4, 1, u8(20)}, c = {5, 3, 1, 0}; note(checked_arguments(&a, &b, 0)); note(checked_arguments(0, &b, 0)); note(checked_arguments(&a, 0, 0)); note(checked_arguments(&a, &c, 0)); note(checked_arguments(&a, &b, -1)); */
