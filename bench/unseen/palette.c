/* The closest colour of a palette, for each pixel. */
#include <stdint.h>
#define P 120000
#define C 64
void palette(const uint8_t rgb[P][3], const uint8_t colours[C][3], uint8_t index[P]) {
  for (int p = 0; p < P; p++) {
    int best = 1 << 20, at = 0;
    for (int c = 0; c < C; c++) {
      int r = rgb[p][0] - colours[c][0], g = rgb[p][1] - colours[c][1], b = rgb[p][2] - colours[c][2];
      int d = 2 * r * r + 4 * g * g + 3 * b * b;
      if (d < best) best = d, at = c;
    }
    index[p] = at;
  }
}
