/* A quantised dense layer with an optional bias. */
#include <stddef.h>
#include <stdint.h>
typedef struct { int32_t input_offset, output_offset, multiplier, shift; struct { int32_t min, max; } range; } quant_t;
void infer_dense(const quant_t *q, const int8_t *input, const int8_t *weights, const int32_t *bias, int8_t *output,
                 int32_t batches, int32_t depth, int32_t units) {
  while (batches) {
    const int8_t *w = weights;
    for (int32_t u = 0; u < units; u++) {
      const int8_t *x = input;
      int32_t acc = bias != NULL ? bias[u] : 0;
      for (int32_t d = depth; d != 0; d--) acc += (*x++ + q->input_offset) * *w++;
      acc = (int32_t)(((int64_t)acc * q->multiplier) >> q->shift) + q->output_offset;
      if (acc < q->range.min) acc = q->range.min;
      if (acc > q->range.max) acc = q->range.max;
      *output++ = (int8_t)acc;
    }
    input += depth;
    batches--;
  }
}
/* check: quant_t q = {3, -2, 77, 15, {-128, 127}}; infer_dense(&q, u8(14), u8(35), i32(5), u8(10), 2, 7, 5);
   infer_dense(&q, u8(14), u8(35), 0, u8(10), 2, 7, 5); */
