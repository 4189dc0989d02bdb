/* A counter that doubles, spelt w += w. */
void doubling_by_add(float v[128]) {
  for (int w = 1; w < 128; w += w)
    for (int i = 0; i + w < 128; i += 2 * w) v[i] += v[i + w];
}
/* check: doubling_by_add(f32(128)); */
