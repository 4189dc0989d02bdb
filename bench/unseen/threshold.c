/* A threshold at the mean of an 11 x 11 window. */
#include <stdint.h>
#define H 480
#define W 640
void threshold(const uint8_t in[H + 10][W + 10], uint8_t out[H][W]) {
  for (int y = 0; y < H; y++)
    for (int x = 0; x < W; x++) {
      int sum = 0;
      for (int dy = 0; dy < 11; dy++)
        for (int dx = 0; dx < 11; dx++) sum += in[y + dy][x + dx];
      out[y][x] = in[y + 5][x + 5] > sum / 121 ? 255 : 0;
    }
}
