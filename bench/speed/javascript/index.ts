// The benchmark's kernels as a careful person writes them in JavaScript: typed arrays, buffers that
// are made once, row offsets outside the inner loop, sums in doubles, and loops in the order of memory.
import * as images from './images.js';
import * as numerics from './numerics.js';
import * as searches from './searches.js';

export const BY_HAND: Record<string, ((args: never) => void) | undefined> = {
  ...images,
  ...numerics,
  ...searches,
};
