/* The kernel itself has a K&R parameter list. */
void old_style_definition(grey, dark)
  unsigned char grey[256], dark[256];
{
  int i;
  for (i = 0; i < 256; i++) dark[i] = 255 - grey[i];
}
/* check: old_style_definition(u8(256), u8(256)); */
