// The account of an optimisation.
import { dropInWarnings } from '../analysis/drop-in.js';
import { warningsAbout } from '../analysis/warnings.js';
import { formatLocation } from '../ir/errors.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import type { FuseResult, FusionSummary } from '../passes/fuse/index.js';
import {
  type Amount,
  formatCount,
  type JsonAmount,
  type Measurement,
  type MeasurementJson,
  measurementToJson,
} from '../report/index.js';
import { peakBytes } from '../report/peak.js';
import type { Flow, Step } from './flow.js';

/** What one call of a kernel costs. */
export interface Figures extends MeasurementJson {
  /** The most scratch that is live at one time; `scratchBytes` is what is allocated. */
  readonly peakBytes: JsonAmount;
}

export interface Report {
  /** The kernel's name. */
  readonly kernel: string;
  readonly before: Figures;
  readonly after: Figures;
  /** The passes that led to the result, with what each did and left alone. */
  readonly steps: readonly Step[];
  readonly fusion?: FusionSummary;
  /** What looks like a slip in the source, and what a C caller must know, each with its line. */
  readonly warnings: readonly string[];
}

export function figuresOf(kernel: Kernel, measurement: Measurement): Figures {
  const peak: Amount = peakBytes(kernel, measurement);
  const json = typeof peak === 'bigint' ? Number(peak) : formatCount(peak, measurement.typical);
  return { ...measurementToJson(measurement), peakBytes: json };
}

export function reportOn(
  source: Kernel,
  before: Measurement,
  flow: Flow,
  params?: ParamValues,
): Report {
  const after = flow.kernel === source ? before : flow.setting.run.measure(flow.kernel, params);
  const fusion = flow.steps.map((step) => (step as Partial<FuseResult>).graph).find(Boolean);
  return {
    kernel: source.name,
    before: figuresOf(source, before),
    after: figuresOf(flow.kernel, after),
    steps: flow.record.map(({ name, kernel, notes, skipped, verified }) => ({
      name,
      kernel,
      notes,
      skipped,
      verified,
    })),
    fusion,
    warnings: [...warningsAbout(source), ...dropInWarnings(source, flow.kernel)],
  };
}

/** The report without the kernels of its steps, and with locations as text. */
export function reportToJson(report: Report): object {
  const steps = report.steps.map(({ name, notes, skipped, verified }) => ({
    name,
    skipped,
    verified,
    notes: notes.map((note) => ({
      ...note,
      location: note.location && formatLocation(note.location),
    })),
  }));
  return { ...report, steps };
}
