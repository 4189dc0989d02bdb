/* The upper triangle of a weighted scatter matrix. */
#define S 600
#define F 260
void scatter(const float x[S][F], const float weight[S], float m[F][F]) {
  for (int a = 0; a < F; a++)
    for (int b = a; b < F; b++) {
      float sum = 0;
      for (int s = 0; s < S; s++) sum += weight[s] * x[s][a] * x[s][b];
      m[a][b] = sum / S;
    }
}
