import type { Location } from '../../ir/errors.js';

/** What keeps a kernel from becoming one flat loop. Its loops then stay as they are. */
export class Obstacle extends Error {
  constructor(
    message: string,
    readonly location?: Location,
    /** The layout that may get round it. */
    readonly remedy?: 'fine' | 'direct',
  ) {
    super(message);
  }
}

/** A temporary brings a value into a part of the kernel. */
export class Carried extends Obstacle {
  constructor(readonly array: string) {
    super(`${array} carries values from one run of a loop to the next`);
  }
}

/** No other layout is worth trying. */
export class Impasse extends Obstacle {}
