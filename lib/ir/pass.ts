import type { Location } from './errors.js';
import type { Kernel } from './kernel.js';

/** Something that a pass did, or left alone, and why. */
export interface Note {
  /** The array, statement, loop or expression that it is about. */
  readonly subject: string;
  readonly changed: boolean;
  readonly message: string;
  readonly location?: Location;
}

export interface PassResult<K extends Kernel = Kernel> {
  readonly kernel: K;
  readonly notes: readonly Note[];
  /** Why the pass was given up, if it was. The kernel is then the one that it got. */
  readonly skipped?: string;
}

/** A step of `optimize`. It keeps the kernel's arguments and results. */
export interface Pass {
  readonly name: string;
  run(kernel: Kernel): PassResult | Promise<PassResult>;
}
