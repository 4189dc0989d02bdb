import type { Kernel, ParamValues } from '../../ir/kernel.js';
import type { MachineName } from '../../ir/machine.js';
import type { Note } from '../../ir/pass.js';
import type { FusionSummary } from '../../passes/fuse/index.js';
import type { Schedule } from '../../schedule/format.js';

export interface ShownStep {
  readonly name: string;
  /** The kernel after it. */
  readonly kernel: Kernel;
  readonly notes: readonly Note[];
  readonly skipped?: string;
}

/** The part of the report of `optimize` that the page shows. */
export interface ShownReport {
  readonly steps: readonly ShownStep[];
  readonly fusion?: FusionSummary;
  readonly goal?: 'memory' | 'speed';
  readonly machine?: MachineName;
  readonly before?: { readonly estimatedMs?: number };
  readonly after?: { readonly estimatedMs?: number };
  readonly schedule?: Schedule;
  readonly warnings?: readonly string[];
}

export interface SourceFile {
  readonly name: string;
  readonly text: string;
  /** Where the kernel starts in it. */
  readonly line?: number;
}

/** A point on the plot of time against scratch. */
export interface Version {
  readonly title: string;
  readonly scratchBytes: number;
  readonly estimatedMs: number;
  readonly isResult?: boolean;
}

export interface Alternatives {
  readonly versions: readonly Version[];
  /** The time limit kept some from being made. */
  readonly isCutShort?: boolean;
}

export interface HtmlOptions {
  /** The sizes that the figures are for. Those left out get large values, which the page states. */
  readonly params?: ParamValues;
  /** Emitted code, to show as the result in place of its loop tree. */
  readonly code?: string;
  /** The user's own text, to show as the source in place of its loop tree. */
  readonly file?: SourceFile;
  /** The limit that the goal was given. */
  readonly maxScratch?: number;
  /** To plot beside the source and the result. */
  readonly alternatives?: Alternatives;
}

export interface NamedKernel {
  readonly title: string;
  readonly kernel: Kernel;
}
