// The C target.
import { requireKernel, requireKnownOptions } from '../../ir/arguments.js';
import type { StorageClass } from '../../ir/c-file.js';
import { LoopsmithError } from '../../ir/errors.js';
import type { Kernel } from '../../ir/kernel.js';
import { neededOpenLength } from '../../ir/open-lengths.js';
import { simplifyIndex } from '../../ir/simplify.js';
import { withSafeClamps } from './clamps.js';
import { exactnessOf } from './contraction.js';
import { withSafeConversions } from './conversions.js';
import { withWideCounters } from './counters.js';
import { requireOverlapTest } from './entry.js';
import { withoutForegoneTests } from './foregone.js';
import { writeInPlace } from './in-place.js';
import { requireIntactBarriers } from './kept.js';
import { polished } from './polish.js';
import { writeC } from './standalone.js';

export type { Dialect } from './function.js';
export { writeC };

export interface EmitCOptions {
  /** Where scratch arrays go. By default each stays where the C source had it, or goes by its size. */
  readonly storage?: StorageClass;
}

function prepared(kernel: Kernel): Kernel {
  requireKernel(kernel);
  requireIntactBarriers(kernel);
  const length = neededOpenLength(kernel);
  if (length) {
    throw new LoopsmithError(
      `a pass made the code depend on ${length}, which the C function is not given`,
      {
        location: kernel.location,
        remedy: 'Leave that pass out, or declare the length of the array.',
      },
    );
  }
  const arrays = kernel.arrays.map((array) => ({
    ...array,
    extents: array.extents.map(simplifyIndex),
  }));
  const clamped = withSafeClamps(withoutForegoneTests(polished(kernel)));
  const body = withSafeConversions({ ...kernel, body: clamped });
  return { ...kernel, arrays, body: withWideCounters({ ...kernel, body }) };
}

const hasPlace = ({ name, cInterface }: Kernel): boolean => cInterface?.file?.functionName === name;

/**
 * The kernel as a C99 function: its size parameters, then its arguments in order of declaration.
 * A kernel that was read from C comes back as its file, with a new body. So do several from one file.
 */
export function emitC(kernel: Kernel | readonly Kernel[], options: EmitCOptions = {}): string {
  // `kernels.map(emitC)` passes a position.
  requireKnownOptions('emitC', typeof options === 'number' ? {} : options, { storage: 0 });
  const { storage } = options;
  if (storage !== undefined && !['stack', 'static', 'heap'].includes(storage)) {
    throw new LoopsmithError(`there is no storage "${String(storage)}"`, {
      remedy: 'Choose stack, static or heap.',
    });
  }
  const [first, ...others] = (Array.isArray(kernel) && kernel.length ? kernel : [kernel]).map(
    prepared,
  );
  const placeless = [first, ...others].find((each) => !hasPlace(each));
  if (!placeless) return writeInPlace([first, ...others], storage);
  if (others.length) {
    throw new LoopsmithError(
      `${placeless.name} cannot share a file with other kernels, since it has no body in a C file to replace`,
      {
        location: placeless.location,
        remedy: 'Write it to a file of its own.',
      },
    );
  }
  // A renamed kernel has other callers than those in its file.
  if (!first.cInterface?.file) requireOverlapTest(first, false);
  return writeC(first, {}, { storage }, exactnessOf(first));
}
