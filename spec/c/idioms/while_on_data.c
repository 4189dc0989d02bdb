/* A walk whose two counters step on data. */
void while_on_data(const int left[32], const int right[32], int shared[1]) {
  int l = 0, r = 0, n = 0;
  while (l < 32 && r < 32) {
    if (left[l] < right[r]) l++;
    else if (left[l] > right[r]) r++;
    else { n++; l++; r++; }
  }
  shared[0] = n;
}
/* check: int l[32], r[32]; for (int k = 0; k < 32; k++) l[k] = 2 * k, r[k] = 3 * k; while_on_data(l, r, i32(1)); */
