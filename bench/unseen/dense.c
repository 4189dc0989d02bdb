/* A batch through a dense layer with a bias and a rectifier, on flat arrays. */
#define B 192
#define I 520
#define O 300
void dense(const float x[B * I], const float w[O * I], const float bias[O], float y[B * O]) {
  for (int b = 0; b < B; b++)
    for (int o = 0; o < O; o++) {
      float sum = bias[o];
      for (int i = 0; i < I; i++) sum += x[b * I + i] * w[o * I + i];
      y[b * O + o] = sum > 0 ? sum : 0;
    }
}
