// The headline figures, and the same figures after each pass.
import type { Kernel, ParamValues } from '../../ir/kernel.js';
import { evaluateAmount } from '../figures.js';
import { type Count, measure } from '../measure.js';
import { peakBytes } from '../peak.js';
import { formatBytes, formatMilliseconds, type Markup, markup, section } from './markup.js';
import type { ShownStep } from './types.js';

interface Figure {
  readonly value: number;
  readonly text: string;
}

const COLUMNS = ['Scratch', 'Peak live', 'Reads', 'Writes', 'Arithmetic'] as const;

export type Costs = Record<(typeof COLUMNS)[number], Figure>;

/** `params` has a value for every size. */
export function costsOf(kernel: Kernel, params: ParamValues): Costs {
  const measurement = measure(kernel, { params });
  const bytes = (amount: Count['most']): Figure => {
    const value = Number(evaluateAmount(amount, params));
    return { value, text: formatBytes(value) };
  };
  const count = ({ most, exact }: Count): Figure => {
    const value = evaluateAmount(most, params);
    return { value: Number(value), text: `${exact ? '' : '≤'}${value.toLocaleString('en-US')}` };
  };
  return {
    Scratch: bytes(measurement.scratchBytes),
    'Peak live': bytes(peakBytes(kernel, measurement)),
    Reads: count(measurement.reads),
    Writes: count(measurement.writes),
    Arithmetic: count(measurement.operations.data.total),
  };
}

function change(before: number, after: number): Markup {
  if (before === after) return markup`<span>unchanged</span>`;
  if (!after) return markup`<span class="good">all gone</span>`;
  const times = (ratio: number): string =>
    `${Number(ratio.toPrecision(3)).toLocaleString('en-US')}×`;
  const percent = `${Number(((100 * Math.abs(after - before)) / before).toPrecision(2))}%`;
  if (after > before) return markup`<span class="bad">${before ? percent : ''} more</span>`;
  return markup`<span class="good">${before >= 2 * after ? times(before / after) : percent} less</span>`;
}

function card(name: string, before: Figure, after?: Figure): Markup {
  const was =
    after && markup`<dd>from ${before.text}</dd><dd>${change(before.value, after.value)}</dd>`;
  return markup`<div><dt>${name}</dt><dd class="figure">${(after ?? before).text}</dd>${was}</div>`;
}

/** Those that are not zero throughout. */
const columnsOf = (costs: readonly Costs[]): (keyof Costs)[] =>
  COLUMNS.filter((name) => costs.some((each) => each[name].value));

/** `times` are the estimated milliseconds before and after. */
export function headline(before: Costs, after?: Costs, times?: readonly [number, number]): Markup {
  const [earlier, later] = (times ?? []).map((value) => ({
    value,
    text: formatMilliseconds(value),
  }));
  const cards = columnsOf([before, after ?? before]).map((name) =>
    card(name, before[name], after?.[name]),
  );
  return markup`<dl class="cards">${times && card('Estimated time', earlier, later)}${cards}</dl>`;
}

/** `costs` holds those of the source, then those after each step. */
export function passesSection(steps: readonly ShownStep[], costs: readonly Costs[]): Markup {
  const columns = columnsOf(costs);
  const rows = costs.map((row, k) => {
    const cells = columns.map((name) => {
      const { value, text } = row[name];
      const share = value / Math.max(1, ...costs.map((other) => other[name].value));
      const same = k > 0 && costs[k - 1][name].value === value;
      return markup`<td class="${same ? 'same' : ''}">${text}<span class="bar" style="width:${(100 * share).toFixed(1)}%"></span></td>`;
    });
    const step = k ? steps[k - 1] : undefined;
    return markup`<tr><th scope="row">${step?.name ?? 'source'}${!!step?.skipped && ' (skipped)'}</th>${cells}</tr>`;
  });
  const head = markup`<tr><th>After</th>${columns.map((name) => markup`<th>${name}</th>`)}</tr>`;
  return section(
    'passes',
    'Pass by pass',
    'Scratch is what is allocated; peak live is the most of it in use at one time. Scalars count as registers.',
    markup`<div class="scroll"><table class="costs"><thead>${head}</thead><tbody>${rows}</tbody></table></div>`,
  );
}
