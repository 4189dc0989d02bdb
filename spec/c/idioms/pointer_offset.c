/* An element named as *(p + i). */
void pointer_offset(const int level[64], int step[63]) {
  for (int i = 0; i < 63; i++) *(step + i) = *(level + i + 1) - *(level + i);
}
/* check: pointer_offset(i32(64), i32(63)); */
