// The passes that can be asked for by name.
import type { Kernel, ParamValues } from '../ir/kernel.js';
import type { Pass } from '../ir/pass.js';
import { contract } from '../passes/contract/index.js';
import { eliminateDead } from '../passes/dead.js';
import { toDSA } from '../passes/dsa/index.js';
import { fuse } from '../passes/fuse/index.js';
import { removeOverhead } from '../passes/hoist/index.js';
import { propagate } from '../passes/propagate/index.js';

/** The passes that `optimize` knows by name. */
export type PassName =
  | 'dsa'
  | 'dsa:exact'
  | 'dsa:ssa'
  | 'dsa:copies'
  | 'propagate'
  | 'dead'
  | 'fuse'
  | 'contract'
  | 'hoist';

export interface PassSettings {
  readonly params?: ParamValues;
  readonly extraWork?: number;
  readonly sizes?: 'exact' | 'powerOfTwo';
}

const PASSES: Record<
  PassName,
  (kernel: Kernel, settings: PassSettings) => ReturnType<Pass['run']>
> = {
  dsa: (kernel) => toDSA(kernel),
  'dsa:exact': (kernel) => toDSA(kernel, { method: 'exact' }),
  'dsa:ssa': (kernel) => toDSA(kernel, { method: 'ssa' }),
  'dsa:copies': (kernel) => toDSA(kernel, { method: 'copies' }),
  propagate: (kernel, { params, extraWork }) => propagate(kernel, { params, extraWork }),
  dead: (kernel) => eliminateDead(kernel),
  fuse: (kernel, { params }) => fuse(kernel, { params }),
  contract: (kernel, { params, sizes }) => contract(kernel, { params, sizes }),
  hoist: (kernel, { params }) => removeOverhead(kernel, { params }),
};

export const PASS_NAMES = Object.keys(PASSES) as readonly PassName[];

export function isPassName(name: string): name is PassName {
  return Object.hasOwn(PASSES, name);
}

export function namedPass(name: PassName, settings: PassSettings = {}): Pass {
  return { name, run: (kernel) => PASSES[name](kernel, settings) };
}
