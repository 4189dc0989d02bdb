// A 5 × 5 box blur of an RGBA picture, whose edges repeat.
import { input, kernel, loop, output, temp } from 'loopsmith';

const picture = ['H', 'W', 4] as const;
const channels = loop('y', 0, 'H').loop('x', 0, 'W').loop('c', 0, 4);

export default kernel('blur', {
  params: ['H', 'W'],
  arrays: { src: input('u8', picture), rows: temp('u16', picture), dst: output('u8', picture) },
  body: [
    channels.assign('rows[y][x][c] = sum(k, -2, 3, clamped(src[y][x + k][c]))'),
    channels.assign('dst[y][x][c] = (sum(k, -2, 3, clamped(rows[y + k][x][c])) + 12) / 25'),
  ],
});
