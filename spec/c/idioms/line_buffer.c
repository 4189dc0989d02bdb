/* A 3 x 3 filter through a line buffer and a window, both shifted before they are full. */
#define H 12
#define W 20
void line_buffer(const unsigned char in[H][W], unsigned char out[H][W]) {
  unsigned char lines[2][W], window[3][3];
  for (int y = 0; y < H; y++)
    for (int x = 0; x < W; x++) {
      for (int r = 0; r < 3; r++)
        for (int c = 0; c < 2; c++) window[r][c] = window[r][c + 1];
      window[0][2] = lines[0][x];
      window[1][2] = lines[0][x] = lines[1][x];
      window[2][2] = lines[1][x] = in[y][x];
      int sum = 0;
      for (int r = 0; r < 3; r++)
        for (int c = 0; c < 3; c++) sum += window[r][c] * (r + c);
      if (y >= 2 && x >= 2) out[y - 1][x - 1] = sum >> 4;
    }
}
/* check: line_buffer(u8(H * W), u8(H * W)); */
