// Ports on a memory bus: a stage copies each in one burst, to or from a FIFO, while the kernel runs.
import { binary, call, integer } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { findArray } from '../../ir/kernel.js';
import { PRECEDENCE } from '../../ir/print.js';
import { simplifyIndex } from '../../ir/simplify.js';
import { usesVariable, writesIn } from '../../ir/walk.js';
import type { Storage } from '../c/storage.js';
import { atLeast, indented } from '../text.js';
import { countOf, declarationOf, type Port } from './prototype.js';

/** Enough to ride out the pause between two bursts. */
const FIFO_DEPTH = 64;

export interface BurstStage {
  readonly port: Port;
  readonly isInput: boolean;
  /** The array that stands for the FIFO. */
  readonly channel: Port;
  readonly definition: readonly string[];
  readonly call: string;
}

/** C does not add const to the rows of an array by itself, so no user of a FIFO has it. */
export const writable = (port: Port): Port => ({ ...port, isConst: false });

export function burstStage(port: Port, storage: Storage, top: string): BurstStage {
  const { kernel, names, exprs } = storage;
  const { extents } = findArray(kernel, port.array);
  // An `inout` array may be only read.
  const isInput = !writesIn(kernel.body).some(({ array }) => array === port.array);
  const channel = { ...writable(port), name: names.fresh(`${port.name}_fifo`) };
  const area = extents
    .map((extent): Expr => (extents.length > 1 ? call('max', extent, integer(0)) : extent))
    .reduce((a, b) => binary('*', a, b));
  const lengths = port.shape.length > 1 ? port.shape.map(integer) : [simplifyIndex(area)];
  const { parameters, bindings } = kernel.cInterface!;
  const sizes = parameters.filter(({ name }) =>
    bindings.some(
      (binding) => binding.parameter === name && usesVariable(lengths[0], binding.name),
    ),
  );
  const indices = lengths.map(() => names.fresh('e'));
  const [from, to] = (isInput ? [port, channel] : [channel, port]).map(
    ({ name }) => name + indices.map((index) => `[${index}]`).join(''),
  );
  const trips =
    lengths[0].kind === 'constant' ? [] : [`#pragma HLS loop_tripcount min=0 max=${countOf(port)}`];
  const loops = indices.reduceRight(
    (body, index, k) => [
      `burst_${index}: for (int ${index} = 0; ${index} < ${atLeast(exprs.code(lengths[k]), PRECEDENCE['<<'])}; ${index}++) {`,
      ...indented(body),
      '}',
    ],
    ['#pragma HLS pipeline II=1', ...trips, `${to} = ${from};`],
  );
  const name = names.fresh(`${top}_${isInput ? 'read' : 'write'}_${port.name}`);
  const head = [
    ...sizes.map(({ declaration }) => declaration),
    declarationOf(port),
    declarationOf(channel),
  ];
  return {
    port,
    isInput,
    channel,
    definition: [`static void ${name}(${head.join(', ')}) {`, ...indented(loops), '}', ''],
    call: `${name}(${[...sizes, port, channel].map((each) => each.name).join(', ')});`,
  };
}

/** The body of the top function, which only calls the stages. */
export function dataflowRegion(
  stages: readonly BurstStage[],
  core: string,
  parameters: readonly string[],
): string[] {
  const declared = (prefix: string): string[] =>
    stages.map(({ channel }) => `${prefix}${declarationOf(channel)};`);
  const args = parameters.map(
    (name) => stages.find(({ port }) => port.name === name)?.channel.name ?? name,
  );
  return [
    '#pragma HLS dataflow',
    // In simulation a FIFO holds the whole frame, which no stack would.
    '#ifdef __SYNTHESIS__',
    ...declared(''),
    '#else',
    ...declared('static '),
    '#endif',
    ...stages.map(
      ({ channel }) => `#pragma HLS stream variable=${channel.name} depth=${FIFO_DEPTH}`,
    ),
    ...stages.filter(({ isInput }) => isInput).map((stage) => stage.call),
    `${core}(${args.join(', ')});`,
    ...stages.filter(({ isInput }) => !isInput).map((stage) => stage.call),
  ];
}
