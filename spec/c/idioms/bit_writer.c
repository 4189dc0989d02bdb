/* A pointer in a struct that moves towards another, among members that no kernel can hold. */
#include <stdint.h>
typedef struct { uint8_t *next, *end; uint32_t held; int count; unsigned flag : 1; volatile int busy; union { int a; double b; } spare; void (*fail)(int); struct { int limit; }; } writer;
static void put(writer *w, unsigned v, int bits) {
  w->held = w->held << bits | v;
  for (w->count += bits; w->count >= 8 && w->next < w->end; w->count -= 8) *w->next++ = w->held >> (w->count - 8);
}
int bit_writer(writer *w, const int16_t *first, const int16_t *last) {
  const uint8_t *began = w->next;
  for (const int16_t *p = first; p != last; ++p) { unsigned v = (*p & w->limit) + 1; int n = 32 - __builtin_clz(v); put(w, v, n + __builtin_popcountl(v) % 2); }
  return w->next - began + (last - first);
}
/* check: uint8_t *b = u8(12); int16_t *s = i16(20); writer w = {b, b + 12}; w.limit = 15; note(bit_writer(&w, s, s + 9)); note(w.next - b); note(bit_writer(&w, s + 9, s + 11)); note(w.next - b); */
