// The account of an optimisation.
import { dropInWarnings } from '../analysis/drop-in.js';
import { warningsAbout } from '../analysis/warnings.js';
import { formatLocation } from '../ir/errors.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import type { Machine, MachineName } from '../ir/machine.js';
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
import type { Schedule } from '../schedule/format.js';
import { millisecondsOf } from './estimate.js';
import type { Flow, Step } from './flow.js';
import { scheduleOf } from './steps.js';

/** What one call of a kernel costs. */
export interface Figures extends MeasurementJson {
  /** The most scratch that is live at one time; `scratchBytes` is what is allocated. */
  readonly peakBytes: JsonAmount;
  /** Milliseconds on one core of the machine, at typical sizes. It ranks programs; it is no measurement. */
  readonly estimatedMs?: number;
}

export interface Report {
  /** The kernel's name. */
  readonly kernel: string;
  /** Absent if passes or a schedule were given, and for hardware. */
  readonly goal?: 'memory' | 'speed';
  /** What `host` or the option `machine` stood for. Absent for hardware. */
  readonly machine?: MachineName;
  readonly before: Figures;
  readonly after: Figures;
  /** The passes that led to the result, with what each did and left alone. */
  readonly steps: readonly Step[];
  /** The same as data that the option `schedule` replays. Absent after a pass of the user's own, and for hardware. */
  readonly schedule?: Schedule;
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

/** An estimate that is this much above the source's is worth a warning. */
const SLOWER = 1.15;

/** With what a report on software says beside the counts. */
export function withTimes(report: Report, source: Flow, flow: Flow, machine: Machine): Report {
  const [before, after] = [source, flow].map((each) => millisecondsOf(each, machine));
  // Past the time limit, an estimate leaves out the lanes.
  const isSlower = after > SLOWER * before && after > 0.01 && !flow.setting.run.isOver;
  const slower = `the result is estimated to take ${(after / before).toFixed(1)} times as long as the source`;
  return {
    ...report,
    machine: machine.name,
    before: { ...report.before, estimatedMs: before },
    after: { ...report.after, estimatedMs: after },
    schedule: scheduleOf(source, flow, machine),
    warnings: [...report.warnings, ...(isSlower ? [slower] : [])],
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
