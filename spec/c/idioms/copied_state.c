/* A stream's state, copied in and back out. */
typedef struct { const unsigned char *in; unsigned char *out; int sum; } stream;
void copied_state(stream *s, int n) { stream l = *s; while (n--) *l.out++ = l.sum += *l.in++ & 7; *s = l; }
/* check: unsigned char *a = u8(9), *b = u8(9); stream s = {a, b, 1}; copied_state(&s, 4); copied_state(&s, 5); note(s.in - a); note(s.out - b); */
