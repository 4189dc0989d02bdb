// What else a kernel could have become, for the report's plot of time against scratch.
import { typicalParams } from '../analysis/typical.js';
import type { Kernel } from '../ir/kernel.js';
import { OutOfTime } from '../isl/time-limit.js';
import type { Alternatives, Version } from '../report/html/types.js';
import { explore } from './explore.js';
import { Flow } from './flow.js';
import { optimize, type OptimizeOptions } from './index.js';
import type { Report } from './report.js';

/**
 * The goals that `report` did not follow, and the versions that recompute to save scratch. What does
 * not finish within `timeLimitMs` is left out: its flag would give something else.
 */
export async function alternativesTo(
  source: Kernel,
  { goal, machine, schedule }: Report,
  { params: given, maxScratch, extraWork, sizes, timeLimitMs = 0, onPass }: OptimizeOptions,
): Promise<Alternatives> {
  const params = typicalParams(source, { ...schedule?.params, ...given });
  const scratchOf = (kernel: Kernel): number => new Flow(kernel, { params }).scratch;
  if (!machine || !scratchOf(source)) return { versions: [] };
  const deadline = Date.now() + timeLimitMs;
  const timeLeft = (): number => Math.max(0, deadline - Date.now());
  const versions: Version[] = [];
  let isCutShort = false;
  for (const other of ['speed', 'memory'] as const) {
    if (other === goal && maxScratch === undefined) continue;
    if (!timeLeft()) break;
    const options = { goal: other, machine, params, extraWork, sizes, onPass };
    const { kernel, report } = await optimize(source, { ...options, timeLimitMs: timeLeft() });
    if (report.steps.some(({ skipped }) => skipped === new OutOfTime().message)) isCutShort = true;
    else
      versions.push({
        title: `the ${other} goal`,
        scratchBytes: scratchOf(kernel),
        estimatedMs: report.after.estimatedMs!,
      });
  }
  if (!timeLeft()) return { versions, isCutShort: true };
  onPass?.('explore');
  const points = await explore(source, { machine, params, timeLimitMs: timeLeft() });
  for (const { kernel, scratchBytes, estimatedMs, recomputed } of points) {
    const title = recomputed.length
      ? `recomputing ${recomputed.join(', ')}`
      : 'least scratch without recomputing';
    if (kernel !== source) versions.push({ title, scratchBytes, estimatedMs });
  }
  return { versions, isCutShort: isCutShort || !timeLeft() };
}
