/* Undoes the Paeth prediction of one row; the first row has none above it. */
#include <stddef.h>
#include <stdlib.h>
void codec_unfilter(unsigned char *row, const unsigned char *above, size_t bytes, unsigned pixel) {
  unsigned char *const end = row + bytes, *stop = row + pixel;
  if (!above) {
    for (row = stop; row < end; row++) *row += *(row - pixel);
    return;
  }
  while (row < stop) *row++ += *above++;
  while (row < end) {
    int a = *(row - pixel), c = *(above - pixel), b = *above++;
    int pa = abs(b - c), pb = abs(a - c), pc = abs(a + b - 2 * c);
    *row++ += pa <= pb && pa <= pc ? a : pb <= pc ? b : c;
  }
}
/* check: codec_unfilter(u8(30), u8(30), 30, 3); codec_unfilter(u8(30), 0, 30, 3); */
