// The passes that can be asked for by name.
import type { ParamValues } from '../ir/kernel.js';
import type { Pass } from '../ir/pass.js';
import type { ScheduleStep } from '../schedule/format.js';
import { passOf } from './steps.js';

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

const STEPS: Record<PassName, (settings: PassSettings) => ScheduleStep> = {
  dsa: () => ({ op: 'dsa' }),
  'dsa:exact': () => ({ op: 'dsa', args: { method: 'exact' } }),
  'dsa:ssa': () => ({ op: 'dsa', args: { method: 'ssa' } }),
  'dsa:copies': () => ({ op: 'dsa', args: { method: 'copies' } }),
  propagate: ({ extraWork }) => ({ op: 'propagate', args: { extraWork } }),
  dead: () => ({ op: 'dead' }),
  fuse: () => ({ op: 'fuse' }),
  contract: ({ sizes }) => ({ op: 'contract', args: { sizes } }),
  hoist: () => ({ op: 'hoist' }),
};

export const PASS_NAMES = Object.keys(STEPS) as readonly PassName[];

export function isPassName(name: string): name is PassName {
  return Object.hasOwn(STEPS, name);
}

export function namedPass(name: PassName, settings: PassSettings = {}): Pass {
  return passOf(STEPS[name](settings), settings.params ?? {}, name);
}
