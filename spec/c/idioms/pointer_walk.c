/* Row pointers that advance by a pitch. */
void pointer_walk(const unsigned char top[512], const unsigned char under[512], unsigned char mix[256]) {
  for (int y = 0; y < 16; y++) {
    for (int x = 0; x < 16; x++) mix[x] = (top[x] + under[x] + 1) >> 1;
    top += 32;
    under += 32;
    mix += 16;
  }
}
/* check: pointer_walk(u8(512), u8(512), u8(256)); */
