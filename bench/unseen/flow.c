/* The horizontal shift with the least squared difference over a 7 x 7 window. */
#include <stdint.h>
#define H 160
#define W 240
void flow(const uint8_t a[H][W], const uint8_t b[H][W], int8_t shift[H][W]) {
  for (int y = 3; y < H - 3; y++)
    for (int x = 15; x < W - 15; x++) {
      int best = 1 << 30, at = 0;
      for (int s = -12; s <= 12; s++) {
        int sum = 0;
        for (int v = -3; v <= 3; v++)
          for (int u = -3; u <= 3; u++) {
            int d = a[y + v][x + u] - b[y + v][x + u + s];
            sum += d * d;
          }
        if (sum < best) best = sum, at = s;
      }
      shift[y][x] = at;
    }
}
