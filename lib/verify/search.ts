// Chooses the sizes of a proof: ordinary, tiny and long ones, then more until all code has run.
import { formatValues } from '../analysis/witness.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import { describeTarget, sizesReaching, type Target, targetsOf } from './coverage.js';
import { Prover } from './proof.js';
import {
  isFeasibleRun,
  isSmallRun,
  meetsAssumptions,
  sampleSizes,
  sizesPastTiles,
} from './sizes.js';
import { TooLarge, Undecided } from './symbolic.js';

/** Bounds the time that a kernel with hundreds of special cases takes. */
const MOST_SIZES = 64;

export interface ProofResult {
  readonly sizes: readonly ParamValues[];
  /** Why there is no proof, if there is none. */
  readonly reason?: string;
  readonly remedy?: string;
}

/** A proof takes a function for whatever its name stands for, which must then be the same in both. */
function unlikeExternal([a, b]: readonly Kernel[]): Undecided | undefined {
  const unlike = a.externals.find(({ name, implementation }) =>
    b.externals.some(
      (other) => other.name === name && String(other.implementation) !== String(implementation),
    ),
  );
  return unlike && new Undecided(`each has its own implementation of ${unlike.name}`);
}

function howToShrink({ params, cInterface }: Kernel, given: ParamValues): string {
  if (params.some(({ name }) => Object.hasOwn(given, name))) return 'Give smaller sizes, or none.';
  return cInterface
    ? 'Make the size macros small in both files, as with -D N=8; the files must define them under #ifndef.'
    : 'Build both kernels with smaller constants, or make the sizes parameters.';
}

class Search {
  readonly sizes: ParamValues[] = [];
  /** Those of `sizes`, and those beyond the given ones, at which the proof holds. */
  private readonly proved: ParamValues[] = [];
  private readonly tried = new Set<string>();
  private readonly prover: Prover;
  private obstacle?: Undecided;

  constructor(
    private readonly pair: readonly [Kernel, Kernel],
    private readonly given: ParamValues,
    private readonly announce: (sizes: ParamValues) => void,
  ) {
    this.prover = new Prover(pair);
    this.obstacle = unlikeExternal(pair);
  }

  run(): ProofResult {
    const { pair, given, sizes } = this;
    for (const each of [...sampleSizes(pair[0], given), ...sizesPastTiles(pair, given)])
      this.add(each);
    // Without parameters, what one symbolic run does not reach no input reaches.
    const missed = pair[0].params.length
      ? pair.flatMap((kernel) => targetsOf(kernel).filter((target) => !this.reach(kernel, target)))
      : [];
    if (!this.proved.length) this.obstacle ??= new Undecided('it faults at every size');
    // Calls of different sizes may follow one another, and share the state.
    if (!this.obstacle && this.proved.length > 1 && pair.some(sharesStateAcrossSizes))
      this.obstacle = this.prover.obstacle(this.proved) as Undecided | undefined;
    if (this.obstacle) {
      const remedy = this.obstacle instanceof TooLarge ? howToShrink(pair[0], given) : undefined;
      return { sizes, reason: this.obstacle.message, remedy };
    }
    const unseen = missed.find(
      ({ node }) => node.kind !== 'loop' && !this.prover.reached.has(node),
    );
    if (!unseen) return { sizes };
    const remedy = Object.keys(given).length
      ? 'Give sizes at which it runs, or none.'
      : 'Give sizes at which it runs.';
    return {
      sizes,
      reason: `${describeTarget(unseen)} did not run at any size of the proof`,
      remedy,
    };
  }

  private isNew(sizes: ParamValues): boolean {
    const key = formatValues(Object.fromEntries(Object.entries(sizes).sort()));
    return !this.tried.has(key) && !!this.tried.add(key);
  }

  private prove(sizes: ParamValues): Undecided | 'invalid' | undefined {
    if (!isSmallRun(this.pair, sizes)) return new TooLarge();
    this.announce(sizes);
    const outcome = this.prover.obstacle([sizes]);
    if (!outcome) this.proved.push(sizes);
    return outcome;
  }

  private add(sizes: ParamValues): void {
    if (!this.isNew(sizes)) return;
    this.sizes.push(sizes);
    // Once a proof has failed, further sizes are only for the tests.
    const outcome = this.obstacle ?? this.prove(sizes);
    if (outcome !== 'invalid') this.obstacle = outcome;
  }

  /** Adds sizes until the target has run. True if it has, or if it runs at no size at all. */
  private reach(kernel: Kernel, target: Target): boolean {
    const { pair, given, prover } = this;
    const hasRun = (): boolean => prover.reached.has(target.node);
    if (hasRun()) return true;
    if (this.tried.size >= MOST_SIZES) return false;
    const assumed = { ...kernel, assumptions: [...kernel.assumptions, ...pair[0].assumptions] };
    const usable = (found: ParamValues[] = []): ParamValues[] =>
      found.filter((sizes) => isFeasibleRun(pair, sizes) && meetsAssumptions(pair[0], sizes));
    const within = sizesReaching(assumed, target, given);
    const choices = usable(within);
    const small = choices.filter((sizes) => isSmallRun(pair, sizes));
    for (const sizes of small.length ? small : choices.slice(-1)) {
      if (hasRun() || (!small.length && target.node.kind === 'loop')) break;
      this.add(sizes);
      if (this.obstacle) break;
    }
    if (within?.length !== 0 || this.obstacle || target.node.kind === 'loop') return hasRun();
    if (!Object.keys(given).length) return true;
    // The given sizes rule it out. It may be proved at others, where a difference does not count.
    const beyond = sizesReaching(assumed, target, {});
    for (const sizes of usable(beyond)) {
      if (hasRun()) break;
      if (this.isNew(sizes)) this.prove(sizes);
    }
    return beyond?.length === 0 || hasRun();
  }
}

const sharesStateAcrossSizes = ({ arrays }: Kernel): boolean => {
  const state = arrays.filter(({ role }) => role === 'state');
  return (
    state.length > 0 &&
    state.every(({ extents }) => extents.every(({ kind }) => kind === 'constant'))
  );
};

export function searchProof(
  pair: readonly [Kernel, Kernel],
  given: ParamValues,
  announce: (sizes: ParamValues) => void,
): ProofResult {
  return new Search(pair, given, announce).run();
}
