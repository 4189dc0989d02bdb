/* A matrix product on descriptors, with a status. */
#include <stdint.h>
typedef struct { uint16_t rows, cols; float *data; } matrix_t;
typedef enum { OK = 0, MISMATCH = -3 } status_t;
status_t dsp_matrix(const matrix_t *a, const matrix_t *b, matrix_t *c) {
  float *rowA = a->data, *out = c->data, *pa, *pb, *px;
  uint16_t inner = a->cols, cols = b->cols, row = a->rows, col, k;
  uint32_t at = 0U;
  if (a->cols != b->rows) return MISMATCH;
  do {
    px = out + at;
    col = cols;
    pb = b->data;
    do {
      float sum = 0.0f;
      pa = rowA;
      k = inner;
      while (k > 0U) {
        sum += *pa++ * *pb;
        pb += cols;
        k--;
      }
      *px++ = sum;
      col--;
      pb = b->data + (cols - col);
    } while (col > 0U);
    at += cols;
    rowA += inner;
    row--;
  } while (row > 0U);
  return OK;
}
/* check: matrix_t a = {3, 4, f32(12)}, b = {4, 5, f32(20)}, c = {3, 5, f32(15)};
   note(dsp_matrix(&a, &b, &c)); note(dsp_matrix(&a, &a, &c)); */
