/* The body moves the counter on to the next index that has a bit set. */
void counter_set_in_body(int v[64]) {
  for (int bit = 1; bit < 64; bit *= 2)
    for (int hi = 0; hi < 64; hi++) {
      hi |= bit;
      v[hi] ^= v[hi - bit];
    }
}
/* check: counter_set_in_body(i32(64)); */
