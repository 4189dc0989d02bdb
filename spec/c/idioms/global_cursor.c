/* A pointer of the file that a helper moves. */
static unsigned char *cursor;
static int take(void) { return *cursor++; }
void global_cursor(int n, short *out) { for (int i = 0; i < n; i++) { int high = take(); out[i] = high << 8 | take(); } }
static void start(unsigned char *p) { cursor = p; }
/* check: unsigned char *b = u8(20); start(b); global_cursor(4, i16(4)); global_cursor(6, i16(6)); note(cursor - b); */
