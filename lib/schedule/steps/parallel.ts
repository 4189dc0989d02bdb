// The transformations that only set a hint.
import type { Kernel } from '../../ir/kernel.js';
import { resolve } from '../address.js';
import { apply } from '../apply.js';
import { refuse, requireAffine } from '../arguments.js';
import { holdsParallelLoop, isScalar, withHints } from '../hints.js';
import { independence, isPrivate } from '../legality.js';
import { refuseIfAny, type Request, request } from '../refusal.js';
import { Region } from '../region.js';

function hinted(source: Kernel, address: string, hint: 'parallel' | 'vectorize'): Kernel {
  const [site] = resolve(source, [address]);
  const inVector = site.ancestors.some((stmt) => stmt.kind === 'loop' && stmt.hints?.vectorize);
  if (hint === 'parallel' ? inVector : holdsParallelLoop(site.loop)) {
    refuse(
      site,
      'a parallel loop cannot run inside a vector loop',
      'Make the outer loop parallel and vectorize the inner one.',
    );
  }
  const region = Region.of(source, site);
  const loop = requireAffine(region, site);
  const { obstacles } = independence(region, loop, hint === 'parallel' ? () => true : isScalar);
  const remedy: Request['remedy'] = ({ array }) =>
    isPrivate(region, loop, region.model.declarations.array(array))
      ? `Vector lanes cannot each have a copy of the array ${array}: vectorize an inner loop.`
      : `Choose a loop that does not carry ${array}, or distribute its statements into a loop of their own.`;
  refuseIfAny(
    region,
    obstacles,
    request(hint === 'parallel' ? 'parallelize' : hint, [site], remedy),
  );
  // The private arrays are listed when the hint is proven again, as all are at the end.
  const added = hint === 'parallel' ? { parallel: { private: [] } } : { vectorize: true };
  return withHints(source, new Map([[site.loop, { ...site.loop.hints, ...added }]]));
}

/** Lets OpenMP run the iterations on threads, each with its own copy of the temporaries it reuses. */
export function parallel<K extends Kernel>(kernel: K, loop: string): K {
  return apply(kernel, (source) => hinted(source, loop, 'parallel'));
}

/** Tells the C compiler that the iterations may run in the lanes of a vector. */
export function vectorize<K extends Kernel>(kernel: K, loop: string): K {
  return apply(kernel, (source) => hinted(source, loop, 'vectorize'));
}
