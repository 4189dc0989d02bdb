/* A flat table, subscripted by row * width + column, used as a subscript. */
void flat_index_table(const unsigned char picture[12 * 20], const float palette[256], float shade[12]) {
  for (int y = 0; y < 12; y++) {
    float total = 0;
    for (int x = 0; x < 20; x++) total += palette[picture[y * 20 + x]];
    shade[y] = total;
  }
}
/* check: flat_index_table(u8(240), f32(256), f32(12)); */
