/* A product with leading dimensions, scaled first. */
void infer_gemm(int M, int N, int K, float alpha, float *A, int lda, float *B, int ldb, float beta, float *C, int ldc) {
  int i, j, k;
  for (i = 0; i < M; ++i)
    for (j = 0; j < N; ++j) C[i * ldc + j] *= beta;
  for (i = 0; i < M; ++i) {
    float *c = C + i * ldc;
    for (k = 0; k < K; ++k) {
      register float part = alpha * A[i * lda + k];
      const float *b = B + k * ldb;
      for (j = 0; j < N; ++j) *(c + j) += part * *(b + j);
    }
  }
}
/* check: infer_gemm(5, 6, 7, 1.5f, f32(39), 8, f32(60), 9, 0.5f, f32(46), 10);
   infer_gemm(5, 6, 7, 1.5f, f32(39), 8, f32(60), 9, 0.5f, f32(14), 2); */
