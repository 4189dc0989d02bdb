// The benchmark's results as Markdown.

export type Row = Readonly<Record<string, number>>;

export interface Column {
  readonly title: string;
  /** A time in ms or a ratio; NaN where there is none. */
  readonly of: (row: Row) => number;
  readonly isRatio?: boolean;
}

const cell = (value: number, { isRatio }: Column): string =>
  !Number.isFinite(value)
    ? ''
    : isRatio
      ? `${value.toFixed(value < 2 ? 2 : 1)}×`
      : value.toPrecision(3);

export function geometricMean(values: readonly number[]): number {
  const known = values.filter(Number.isFinite);
  return Math.exp(known.reduce((sum, value) => sum + Math.log(value), 0) / known.length);
}

export function tableOf(rows: ReadonlyMap<string, Row>, all: readonly Column[]): string {
  const columns = all.filter(({ of }) =>
    [...rows.values()].some((row) => Number.isFinite(of(row))),
  );
  const line = (cells: readonly string[]): string => `| ${cells.join(' | ')} |`;
  const means = columns.map((column) =>
    column.isRatio ? cell(geometricMean([...rows.values()].map(column.of)), column) : '',
  );
  return [
    line(['Kernel', ...columns.map(({ title }) => title)]),
    line(['---', ...columns.map(() => '--:')]),
    ...[...rows].map(([name, row]) =>
      line([name, ...columns.map((column) => cell(column.of(row), column))]),
    ),
    line(['Geometric mean', ...means]),
  ].join('\n');
}

/** Spearman's coefficient: 1 if the two are in the same order. */
export function rankCorrelation(pairs: readonly (readonly [number, number])[]): number {
  const rank = (side: 0 | 1, value: number): number =>
    pairs.filter((pair) => pair[side] < value).length;
  const squares = pairs.reduce((sum, [a, b]) => sum + (rank(0, a) - rank(1, b)) ** 2, 0);
  return 1 - (6 * squares) / (pairs.length * (pairs.length ** 2 - 1));
}
