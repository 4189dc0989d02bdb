/* Dequantisation and an inverse transform of 8 x 8 blocks, by rows and, transposed, by rows again. */
#include <stdint.h>
#define B 4000
void decode(const int8_t level[B][8][8], const uint8_t step[8][8], const int8_t basis[8][8], uint8_t pixel[B][8][8]) {
  static int scaled[B][8][8], first[B][8][8], turned[B][8][8], second[B][8][8];
  for (int b = 0; b < B; b++)
    for (int i = 0; i < 8; i++)
      for (int j = 0; j < 8; j++) scaled[b][i][j] = level[b][i][j] * step[i][j];
  for (int b = 0; b < B; b++)
    for (int i = 0; i < 8; i++)
      for (int j = 0; j < 8; j++) {
        int sum = 0;
        for (int k = 0; k < 8; k++) sum += scaled[b][i][k] * basis[k][j];
        first[b][i][j] = sum >> 7;
      }
  for (int b = 0; b < B; b++)
    for (int i = 0; i < 8; i++)
      for (int j = 0; j < 8; j++) turned[b][i][j] = first[b][j][i];
  for (int b = 0; b < B; b++)
    for (int i = 0; i < 8; i++)
      for (int j = 0; j < 8; j++) {
        int sum = 0;
        for (int k = 0; k < 8; k++) sum += turned[b][i][k] * basis[k][j];
        second[b][i][j] = sum >> 12;
      }
  for (int b = 0; b < B; b++)
    for (int i = 0; i < 8; i++)
      for (int j = 0; j < 8; j++) {
        int v = second[b][j][i] + 128;
        pixel[b][i][j] = v < 0 ? 0 : v > 255 ? 255 : v;
      }
}
