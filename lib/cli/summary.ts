// What people read on the terminal.
import { formatValues } from '../analysis/witness.js';
import type { Figures, Report } from '../optimize/report.js';
import type { JsonExample } from '../report/figures.js';
import type { JsonCount } from '../report/index.js';

/** From here on a count has more digits than anyone reads, or than a double holds. */
const HUGE = 1e15;
const LONGEST_FORMULA = 20;
/** Below this the call itself costs more than the estimate knows. */
const SHORTEST_SHOWN_MS = 0.001;

export function formatFigure(count: JsonCount): string {
  if (typeof count === 'object')
    return `${formatFigure(count.least)} to ${formatFigure(count.most)}`;
  if (typeof count !== 'number') return count;
  return count < HUGE ? count.toLocaleString('en-US') : count.toExponential(1).replace('+', '');
}

/** The first column to the left, the others to the right. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, k) => Math.max(...rows.map((row) => row[k].length)));
  const line = (row: readonly string[]): string =>
    row.map((cell, k) => (k ? cell.padStart(widths[k]) : cell.padEnd(widths[k]))).join('  ');
  return rows.map((row) => line(row).trimEnd()).join('\n');
}

type Shown = Omit<JsonExample, 'sizes'>;

export function totalsOf(figures: Shown): [string, string][] {
  const totals: [string, JsonCount][] = [
    ['reads', figures.bounds.reads ?? figures.reads],
    ['writes', figures.bounds.writes ?? figures.writes],
    ['arithmetic', figures.operations.data.total],
    ['scratch bytes', figures.scratchBytes],
    ['peak live bytes', figures.peakBytes],
  ];
  return totals.map(([name, count]) => [name, formatFigure(count)]);
}

/**
 * Formulas if all are short and hold at every size; otherwise numbers, with a line that says for
 * which sizes they are.
 */
export function readable(all: readonly Figures[]): { shown: Shown[]; legend: string[] } {
  const cells = all.flatMap((figures) => totalsOf(figures).map(([, text]) => text));
  const isPlain = cells.every((text) => text.length <= LONGEST_FORMULA && !/ for /.test(text));
  if (isPlain || all.some(({ example }) => !example)) return { shown: [...all], legend: [] };
  const sizes = formatValues(all[0].example!.sizes);
  return {
    shown: all.map(({ example }) => example!),
    legend: [`at ${sizes}; --param sets other sizes, and --json has the formulas`],
  };
}

export const asWarning = (text: string): string => `warning: ${text}`;

export function summaryOf({ kernel, machine, before, after, steps, warnings }: Report): string {
  const { shown, legend } = readable([before, after]);
  const [earlier, later] = shown.map(totalsOf);
  const rows = earlier.map((row, k) => [...row, later[k][1]]);
  const times = [before, after].map(({ estimatedMs }) => String(estimatedMs));
  if (machine && before.estimatedMs! >= SHORTEST_SHOWN_MS)
    rows.push([`estimated ms (${machine})`, ...times]);
  const skipped = steps.flatMap(({ name, skipped }) =>
    skipped ? `${name} was skipped: ${skipped}` : [],
  );
  const checked = steps.flatMap(({ name, verified }) => (verified ? `${name}: ${verified}` : []));
  const lastMapping = steps.findLast(({ name }) => name === 'contract');
  const whole = (lastMapping?.notes ?? []).flatMap((note) =>
    note.changed || !after.arrays.some(({ name }) => name === note.subject)
      ? []
      : `${note.subject} ${note.message}`,
  );
  return [
    table([[kernel, 'before', 'after'], ...rows]),
    ...legend,
    ...skipped,
    ...checked,
    ...whole,
    ...warnings.map(asWarning),
  ].join('\n');
}

/** Shows the running pass on a terminal, once a run has lasted long enough to need it. */
export function progress(stream = process.stderr): { onPass(name: string): void; done(): void } {
  const started = Date.now();
  let shown = false;
  return {
    onPass(name) {
      const seconds = (Date.now() - started) / 1000;
      if (!stream.isTTY || seconds < 0.3) return;
      stream.write(`\r\x1b[K${name}… (${seconds.toFixed(1)} s)`);
      shown = true;
    },
    done() {
      if (shown) stream.write('\r\x1b[K');
    },
  };
}
