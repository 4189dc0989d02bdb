// The user's own statements, in the place of their barriers.
import { brokenBarrierIn, keptAt, type KeptStatement } from '../../ir/kept.js';
import { isScratch, type Kernel } from '../../ir/kernel.js';
import { LoopsmithError } from '../../ir/errors.js';
import { accessesIn } from '../../ir/walk.js';

/** Starts a line that is the user's text, which no later step may wrap or rename in. */
export const VERBATIM = '\0';

export const verbatim = (text: string): string[] =>
  text.split('\n').map((line) => `${VERBATIM}${line}`);

/** `cleanUp` frees the scratch; a `return` must do so first. */
export function keptLines({ parts }: KeptStatement, cleanUp: readonly string[]): string[] {
  const text = parts.map((part, k) =>
    k % 2 && cleanUp.length ? `{ ${cleanUp.join(' ')} ${part} }` : part,
  );
  return verbatim(text.join(''));
}

/** The last check of the arguments that comes before any use of scratch, and so before it is allocated. */
export function lastEarlyCheck(kernel: Kernel): KeptStatement | undefined {
  if (!kernel.cInterface?.kept) return undefined;
  const scratch = new Set(kernel.arrays.filter(isScratch).map(({ name }) => name));
  const first = kernel.body.findIndex(
    (stmt) =>
      !keptAt(kernel, stmt) &&
      (stmt.kind !== 'assign' || accessesIn([stmt]).some(({ array }) => scratch.has(array))),
  );
  const early = kernel.body.slice(0, first < 0 ? undefined : first);
  return early.map((stmt) => keptAt(kernel, stmt)).findLast((kept) => kept?.leaves);
}

export function requireIntactBarriers(kernel: Kernel): void {
  const broken = brokenBarrierIn(kernel);
  if (!broken) return;
  throw new LoopsmithError('a pass has taken apart what stands for this statement', {
    location: broken.location,
    remedy: 'Leave that pass out.',
  });
}
