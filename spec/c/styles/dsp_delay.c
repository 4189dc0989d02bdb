/* A feedback delay whose cursor wraps round a ring. */
typedef struct { float line[32]; int at; float feedback; } delay_t;
void dsp_delay(delay_t *d, float *samples, unsigned n) {
  float *cursor = d->line + d->at, *const last = d->line + 32;
  while (n--) {
    const float echo = *cursor;
    *cursor = *samples + d->feedback * echo;
    *samples++ += echo;
    if (++cursor == last) cursor = d->line;
  }
  d->at = (int)(cursor - d->line);
}
/* check: delay_t *d = f32(34); d->at = 29; dsp_delay(d, f32(50), 50); */
