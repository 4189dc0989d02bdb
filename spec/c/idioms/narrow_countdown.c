/* A byte counter, decremented in the test. */
void narrow_countdown(const unsigned char key[24], unsigned char block[24]) {
  unsigned char n;
  for (n = 24; --n;) block[n] ^= key[n - 1];
}
/* check: narrow_countdown(u8(24), u8(24)); */
