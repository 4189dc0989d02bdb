/* Old-style definitions with implicit types, and assembly in a function that is not the kernel. */
static scale(v, k) float v; { return v * k; }
static other(a, b) char *a; register b; { __asm__(""); return a[b]; }
struct p { int x; };
int old_style_helpers(n, in, q, out)
  unsigned char *in, out[8];
  struct p *q;
{
  int i; double sqrt();
  for (i = 0; i < n; i++) out[i] = scale(in[i] / 2.0, 3) + q->x;
  return i;
}
/* check: note(old_style_helpers(8, u8(8), i32(1), u8(8))); */
