// The part of `optimize` that is about hardware.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { INTERFACES } from '../emit/hls/interfaces.js';
import { LoopsmithError } from '../ir/errors.js';
import type { Hardware, HlsEstimates, HlsOptions } from '../optimize/hardware.js';
import { type Flag, type Invocation, UsageError } from './command.js';
import { requireDistinct } from './files.js';
import { formatFigure, table } from './summary.js';

export const HLS_FLAGS: Record<string, Flag> = {
  dialect: { choices: ['vitis', 'bambu'], help: 'hls: whose pragmas to write (default: vitis)' },
  max: { value: 'NAME=N', repeatable: true, help: 'hls: the greatest value of a symbolic size' },
  testbench: { value: 'OUT', help: 'hls: also write a self-checking C test bench' },
  project: {
    value: 'DIR',
    help: 'hls: write the function, a header, the bench and a script for the tool',
  },
  lanes: { value: 'N', help: 'hls: pixels or samples in each iteration (default: 1)' },
  interface: {
    value: '[PORT=]MODE',
    repeatable: true,
    help: 'hls: ap_memory (default), axis or m_axi, for all array ports or for one',
  },
  interval: {
    value: 'LABEL=N',
    repeatable: true,
    help: "hls: a loop's initiation interval; 0 for no pipeline",
  },
  banks: {
    value: 'ARRAY=NxM',
    repeatable: true,
    help: "hls: an array's banks along each dimension",
  },
};

export function hlsOptionsOf(invocation: Invocation): HlsOptions {
  const banks = invocation.list('banks').map((text) => {
    const match = /^(\w+)=(\d+(?:x\d+)*)$/.exec(text);
    if (!match) throw new UsageError(`--banks takes ARRAY=NxM, such as lines=3x4, not "${text}"`);
    return [match[1], match[2].split('x').map(Number)] as const;
  });
  const interfaces = invocation.list('interface').map((text) => {
    const [, port = '*', mode] = /^(?:(\w+)=)?(\w+)$/.exec(text) ?? [];
    const known = INTERFACES.find((each) => each === mode);
    if (known) return [port, known] as const;
    throw new UsageError(`--interface takes ${INTERFACES.join(', ')} or PORT=MODE, not "${text}"`);
  });
  const lanes = invocation.text('lanes') ?? '1';
  if (!/^[1-9]\d*$/.test(lanes))
    throw new UsageError(`--lanes takes a whole number from 1, not "${lanes}"`);
  return {
    lanes: Number(lanes),
    interface: Object.fromEntries(interfaces),
    dialect: invocation.text('dialect') as HlsOptions['dialect'],
    maxima: { ...invocation.integers('param'), ...invocation.integers('max') },
    intervals: invocation.integers('interval'),
    banks: Object.fromEntries(banks),
  };
}

export function estimatesSummary(estimates: HlsEstimates): string {
  const rows = Object.entries({
    'on-chip bits': estimates.onChipBits,
    'register bits': estimates.registerBits || undefined,
    'memory ports': estimates.memoryPorts,
    multipliers: estimates.multipliers,
    cycles: estimates.cycles,
    'cycles of the source': estimates.sourceCycles,
  });
  const recurrences = estimates.loops.flatMap(({ label, recurrence }) =>
    recurrence
      ? `${label}: the recurrence through ${recurrence.through} needs an interval of ${recurrence.interval}`
      : [],
  );
  const figures = rows.flatMap(([name, value]) =>
    value === undefined ? [] : [[`${name} (estimate)`, formatFigure(value)]],
  );
  return [table(figures), ...recurrences].join('\n');
}

/** The project's texts by path. The folder is made last, once no other output can be in the way. */
export function projectOutputs(
  hardware: Hardware,
  folder: string,
  others: readonly (string | undefined)[],
  inputs: readonly string[],
): [string, string][] {
  const files = Object.entries(hardware.project()).map(([name, text]): [string, string] => [
    join(folder, name),
    text,
  ]);
  requireDistinct(inputs, [...others, ...files.map(([path]) => path)]);
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new LoopsmithError(`cannot make the folder ${folder}: ${(error as Error).message}`, {
      remedy: 'Check the path.',
    });
  }
  return files;
}
