// A measurement as text and as JSON.
import { evaluateFormula, formatFormula } from '../analysis/count/formula.js';
import { formatLocation } from '../ir/errors.js';
import type { ParamValues } from '../ir/kernel.js';
import type { Amount, Count, Measurement, OperationCounts } from './measure.js';

/** The amount for these sizes. */
export function evaluateAmount(amount: Amount, params: ParamValues): bigint {
  return typeof amount === 'bigint' ? amount : evaluateFormula(amount, params);
}

/**
 * Such as `20,000`, `N >= 2 ? (N**2 - N) / 2 : 0`, or `0 to 512` for a count that is not exact.
 * With `near`, a formula is only the polynomial that holds around those sizes, and where it does.
 */
export function formatCount(count: Count | Amount, near?: ParamValues): string {
  if (typeof count === 'bigint') return count.toLocaleString('en-US');
  if ('pieces' in count) return formatFormula(count, near);
  const most = formatCount(count.most, near);
  return count.exact ? most : `${formatCount(count.least, near)} to ${most}`;
}

/** A number, or a formula as text. */
export type JsonAmount = number | string;

export interface JsonBounds {
  readonly least: JsonAmount;
  readonly most: JsonAmount;
}

export type JsonCount = JsonAmount | JsonBounds;

export interface MeasurementJson {
  /** The upper bound, where `bounds` has an entry. */
  readonly reads: JsonAmount;
  readonly writes: JsonAmount;
  readonly scratchBytes: JsonAmount;
  /** Whether every count is exact, the operations too. */
  readonly exact: boolean;
  /** For those of `reads` and `writes` that are not exact. */
  readonly bounds: Readonly<Partial<Record<'reads' | 'writes', JsonBounds>>>;
  /** In full, the totals above that are only part of a formula, or rounded to fit a double. */
  readonly full: Readonly<Partial<Record<'reads' | 'writes' | 'scratchBytes', string>>>;
  readonly operations: Readonly<Record<'data' | 'index', Readonly<Record<string, JsonCount>>>>;
  readonly arrays: readonly {
    name: string;
    reads: JsonCount;
    writes: JsonCount;
    scratchBytes: JsonAmount;
  }[];
  readonly statements: readonly {
    target: string;
    label?: string;
    location?: string;
    executions: JsonCount;
  }[];
  /** Only where some sizes are symbolic; it takes those to be large. */
  readonly example?: JsonExample;
}

/** The totals and the arrays as numbers, at stated sizes. */
export interface JsonExample extends Pick<
  MeasurementJson,
  'reads' | 'writes' | 'scratchBytes' | 'bounds' | 'operations' | 'arrays'
> {
  readonly sizes: ParamValues;
  readonly peakBytes: JsonAmount;
}

/** The measurement without bigints, for `JSON.stringify`. */
export function measurementToJson(measurement: Measurement): MeasurementJson {
  const sizes = measurement.typical;
  const json = asJson(measurement, (value) =>
    typeof value === 'bigint' ? Number(value) : formatFormula(value, sizes),
  );
  if (!Object.keys(sizes).length) return json;
  const valueOf = (value: Amount): number => Number(evaluateAmount(value, sizes));
  const { reads, writes, scratchBytes, bounds, operations, arrays } = asJson(measurement, valueOf);
  const peakBytes = valueOf(measurement.peakBytes);
  return {
    ...json,
    example: { sizes, reads, writes, scratchBytes, peakBytes, bounds, operations, arrays },
  };
}

function asJson(measurement: Measurement, amount: (value: Amount) => JsonAmount): MeasurementJson {
  const { reads, writes, scratchBytes, exact } = measurement;
  const bounds = ({ least, most }: Count): JsonBounds => ({
    least: amount(least),
    most: amount(most),
  });
  const count = (value: Count): JsonCount => (value.exact ? amount(value.most) : bounds(value));
  const operations = ({ total, byKind }: OperationCounts): Record<string, JsonCount> =>
    Object.fromEntries(
      Object.entries({ total, ...byKind }).map(([kind, value]) => [kind, count(value)]),
    );
  const inexact = Object.entries({ reads, writes }).filter(([, value]) => !value.exact);
  const full = Object.entries({ reads: reads.most, writes: writes.most, scratchBytes }).flatMap(
    ([name, value]) => {
      if (typeof value !== 'bigint') return [[name, formatFormula(value)]];
      return value > Number.MAX_SAFE_INTEGER ? [[name, String(value)]] : [];
    },
  );
  return {
    reads: amount(reads.most),
    writes: amount(writes.most),
    scratchBytes: amount(scratchBytes),
    exact,
    bounds: Object.fromEntries(inexact.map(([name, value]) => [name, bounds(value)])),
    full: Object.fromEntries(full),
    operations: {
      data: operations(measurement.operations.data),
      index: operations(measurement.operations.index),
    },
    arrays: measurement.arrays.map((array) => ({
      name: array.name,
      reads: count(array.reads),
      writes: count(array.writes),
      scratchBytes: amount(array.scratchBytes),
    })),
    statements: measurement.statements.map(({ target, label, location, executions }) => ({
      target,
      label,
      location: location && formatLocation(location),
      executions: count(executions),
    })),
  };
}
