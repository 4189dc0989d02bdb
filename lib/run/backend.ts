import type { ParamValues } from '../ir/kernel.js';
import type { TypedArray } from '../ir/typed-arrays.js';
import type { Call } from './arguments.js';

/** A kernel that is ready to run. */
export interface Backend {
  run(call: Call): void;
  /** By name, arrays for the arguments on which it runs fastest. */
  allocate(params: ParamValues): Map<string, TypedArray>;
}
