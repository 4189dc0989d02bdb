// Edges in an RGBA picture, as three kernels that are fused into one.
import { call, input, type Kernel, kernel, loop, output, temp } from 'loopsmith';

const [params, rgba] = [['H', 'W'] as const, ['H', 'W', 4] as const];
const stage = (name: string, shape: readonly (string | number)[], value: string): Kernel => {
  const body = loop('y', 0, 'H').loop('x', 0, 'W').assign('b[y][x]', value);
  return kernel(name, { params, arrays: { a: input('u8', shape), b: output('u8', params) }, body });
};
const taps = (weight: string): string =>
  `sum(i, -1, 2, sum(j, -1, 2, ${weight} * clamped(a[y + i][x + j])))`;
const [dx, dy] = [taps('j * (2 - i * i)'), taps('i * (2 - j * j)')];

const grey = stage('grey', rgba, '(77 * a[y][x][0] + 150 * a[y][x][1] + 29 * a[y][x][2]) >> 8');
const smooth = stage('smooth', params, `${taps('(2 - i * i) * (2 - j * j)')} >> 4`);
const edges = stage('edges', params, `sat_u8(abs(${dx}) + abs(${dy}))`);

const [g, s] = [temp('u8', params), temp('u8', params)];
export default kernel('sobel', {
  params,
  arrays: { src: input('u8', rgba), g, s, dst: output('u8', params) },
  body: call(grey, { a: 'src', b: g }).call(smooth, { a: g, b: s }).call(edges, { a: s, b: 'dst' }),
});
