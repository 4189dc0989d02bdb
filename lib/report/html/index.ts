// The report as one page that needs no other file, no network and no script.
import { typicalParams } from '../../analysis/typical.js';
import { formatValues } from '../../analysis/witness.js';
import type { Kernel } from '../../ir/kernel.js';
import { formatSchedule, type Schedule } from '../../schedule/format.js';
import { codeSection, listing } from './code.js';
import { type Costs, costsOf, headline, passesSection } from './costs.js';
import { decisionsSection } from './decisions.js';
import { domainsSection } from './domains.js';
import { fusionSection } from './fusion.js';
import { lifetimesSection } from './lifetimes.js';
import { type Content, formatBytes, Markup, markup, prose, section } from './markup.js';
import { STYLE } from './style.js';
import { tradeSection } from './trade.js';
import type { HtmlOptions, ShownReport } from './types.js';

export type { HtmlOptions, ShownReport, ShownStep, SourceFile } from './types.js';

function aimOf({ goal, machine }: ShownReport, { maxScratch }: HtmlOptions): Content {
  if (!goal && !machine) return undefined;
  const limit = maxScratch !== undefined && ` within ${formatBytes(maxScratch)} of scratch`;
  const aim = goal ? markup`Goal: <b>${goal}</b>${limit}.` : 'No goal: the steps were given.';
  return markup`<p class="aim">${aim}${machine && markup` Machine: <b>${machine}</b>.`}</p>`;
}

function scheduleSection(schedule: Schedule): Markup {
  return section(
    'schedule',
    'Schedule',
    markup`The steps from source to result. Save them as a file, edit them if you like, and <code>--schedule FILE</code> takes them again.`,
    listing(formatSchedule(schedule)),
  );
}

/**
 * A self-contained HTML page about a kernel: its costs, array lifetimes and iteration domains. With
 * the report that `optimize` gave for it, also the result, its schedule and what each pass did.
 */
export function renderHtml(
  source: Kernel,
  report?: ShownReport,
  options: HtmlOptions = {},
): string {
  const given = { ...report?.schedule?.params, ...options.params };
  const params = { ...typicalParams(source, given), ...given };
  const steps = report?.steps ?? [];
  const result = steps.at(-1)?.kernel ?? source;
  // A pass that left the kernel as it was has no figures of its own.
  const changes = steps.filter(
    ({ kernel, skipped }, k) => skipped || kernel !== (k ? steps[k - 1].kernel : source),
  );
  const known = new Map<Kernel, Costs>();
  const costs = [source, ...changes.map(({ kernel }) => kernel)].map((kernel) => {
    if (!known.has(kernel)) known.set(kernel, costsOf(kernel, params));
    return known.get(kernel)!;
  });
  const written = { title: 'Source', kernel: source };
  // Later passes fold arrays and split loops, which hides the flow that the pictures are about.
  const fused = steps.findLast(({ name }) => name === 'fuse');
  const reordered = fused
    ? { title: 'After fusion', kernel: fused.kernel }
    : { title: 'Result', kernel: result };
  const sizes = source.params.length ? ` with ${formatValues(params)}` : '';
  const [before, after] = [report?.before?.estimatedMs, report?.after?.estimatedMs];
  const times = before && after !== undefined ? ([before, after] as const) : undefined;
  const versions = times && [
    {
      title: `this result${report?.goal && options.maxScratch === undefined ? `, the ${report.goal} goal` : ''}`,
      scratchBytes: costs.at(-1)!.Scratch.value,
      estimatedMs: times[1],
      isResult: true,
    },
    { title: 'the source', scratchBytes: costs[0].Scratch.value, estimatedMs: times[0] },
    ...(options.alternatives?.versions ?? []),
  ];
  const estimate =
    times && ' Times are estimates for one core: they rank programs, and are not measured.';
  const warnings = report?.warnings?.map(
    (text) => markup`<p class="warning">Warning: ${prose(text)}</p>`,
  );
  const sections = [
    codeSection(source, report && result, options),
    versions && tradeSection({ ...options.alternatives, versions }),
    !!report?.schedule?.steps.length && scheduleSection(report.schedule),
    changes.length > 0 && passesSection(changes, costs),
    lifetimesSection(report ? [written, { title: 'Result', kernel: result }] : [written], params),
    report?.fusion && fusionSection(report.fusion),
    domainsSection(reordered.kernel === source ? [written] : [written, reordered]),
    report && decisionsSection(source, steps),
  ];
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${source.name} · Loopsmith</title>
<style>${new Markup(STYLE)}</style>
</head>
<body>
<header><h1>${source.name}</h1>${report && aimOf(report, options)}<p class="lead">What one call costs${sizes}.${estimate}</p>${headline(costs[0], report && costs.at(-1), times)}${warnings}</header>
<main>
${sections}</main>
</body>
</html>
`.text;
}
