/* Two parameters that point into one array. */
void reverse_range(float *begin, float *end) { while (begin < --end) { float t = *begin; *begin++ = *end; *end = t; } }
/* check: float *v = f32(9); reverse_range(v, v + 9); reverse_range(v + 1, v + 7); */
