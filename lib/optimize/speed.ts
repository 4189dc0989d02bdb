// The speed goal: rows that stay in the cache, and inner loops that compilers vectorise.
import { evaluate } from '../ir/evaluate.js';
import type { ParamValues } from '../ir/kernel.js';
import type { Pass } from '../ir/pass.js';
import { splitLoops, withCheapDivisions } from '../passes/address/index.js';
import { contract } from '../passes/contract/index.js';
import { expand } from '../passes/expand.js';
import { fuse } from '../passes/fuse/index.js';
import { modelPass } from '../passes/model-pass.js';
import { narrow } from '../passes/narrow.js';
import { propagate } from '../passes/propagate/index.js';
import {
  shapeRowLoops,
  sinkParallelLoops,
  transposeOperands,
  turnColumnWalks,
} from '../passes/speed/index.js';
import { inNarrowLanes } from '../passes/speed/lanes.js';
import { peelOuterLoops, withUnitSteps } from '../passes/speed/peel.js';

import { preload } from '../passes/speed/preload.js';
import { slideSignals } from '../passes/speed/slide.js';
import { allStrips, oneStrip, parallelLoops, variesByStrip } from '../passes/speed/strips.js';
import { tileTime } from '../passes/speed/wavefront.js';
import { withFixedTaps } from '../passes/taps.js';
import { Flow } from './flow.js';

/** Temporaries smaller than this already stay in the cache. */
const CACHED_BYTES = 32 * 1024;
/** Fusion has to leave no more than this share of the scratch to be worth its longer code. */
const LARGEST_REMAINDER = 0.75;

const contraction = (params: ParamValues): Pass => ({
  name: 'contract',
  run: (k) => contract(k, { params, keepRows: true, share: false }),
});

/** Undefined unless the kernel sweeps a large grid again and again. */
async function inWavefronts(start: Flow): Promise<Flow | undefined> {
  const { params } = start.setting;
  const tiling: Pass = {
    name: 'tile time',
    run: (k) => modelPass(k, (model, journal) => tileTime(model, journal, params)),
  };
  const plain = await start.through(tiling);
  if (plain.kernel === start.kernel) return undefined;
  // With a copy for each step, a temporary needs only the rows around that step's front.
  const expanded = await start.through({ name: 'expand', run: expand });
  const tiled = await expanded.through(tiling);
  const folded = await tiled.through(contraction(params));
  return tiled.kernel !== expanded.kernel && folded.scratch < plain.scratch ? folded : plain;
}

async function inRows(source: Flow): Promise<Flow> {
  const { params } = source.setting;
  const start = await source.throughAll([
    { name: 'propagate', run: (k) => propagate(k, { params, prefer: 'speed' }) },
    { name: 'preload', run: (k) => modelPass(k, preload) },
  ]);
  const tiled = await inWavefronts(start);
  if (tiled || start.scratch <= CACHED_BYTES) return tiled ?? start;
  const fused = await start.throughAll([
    { name: 'interchange', run: turnColumnWalks },
    { name: 'expand', run: expand },
    { name: 'fuse', run: (k) => fuse(k, { params, granularity: 'row' }) },
    { name: 'slide', run: (k) => modelPass(k, slideSignals) },
    contraction(params),
  ]);
  if (fused.scratch > start.scratch * LARGEST_REMAINDER) return start;
  // A sliding buffer needs no window, and has not stayed whole.
  const [slide, { notes, ...mapping }] = fused.steps.slice(-2);
  const told = notes.filter(
    (note) => note.changed || !slide.notes.some(({ subject }) => subject === note.subject),
  );
  return new Flow(fused.kernel, fused.setting, fused.steps.with(-1, { ...mapping, notes: told }));
}

function vectorised(flow: Flow): Promise<Flow> {
  const { params } = flow.setting;
  return flow.throughAll([
    { name: 'transpose', run: (k) => transposeOperands(withFixedTaps(k)) },
    { name: 'peel', run: (k) => ({ kernel: withUnitSteps(peelOuterLoops(k, params)), notes: [] }) },
    { name: 'interchange', run: sinkParallelLoops },
    { name: 'split', run: (k) => splitLoops(k, { params }) },
    { name: 'vectorize', run: shapeRowLoops },
    {
      name: 'narrow',
      run: (k) =>
        narrow(inNarrowLanes(withCheapDivisions({ ...k, favoursSpeed: true })), { scalars: true }),
    },
  ]);
}

/** The pipeline in parallel strips, if its buffers fold to the same few rows in each. */
async function inStrips(source: Flow): Promise<Flow | undefined> {
  const strip =
    source.scratch > CACHED_BYTES ? oneStrip(source.kernel, source.setting.params) : undefined;
  if (!strip) return undefined;
  const middle = Number(evaluate(strip.count, source.setting.params)) >> 1;
  const setting = {
    ...source.setting,
    params: { ...source.setting.params, [strip.number.name]: middle },
  };
  const folded = await inRows(new Flow(strip.kernel, setting));
  if (folded.scratch > source.scratch / 8 || variesByStrip(folded.kernel, strip.number))
    return undefined;
  const shaped = await vectorised(folded);
  const kernel = allStrips(source.kernel, strip, shaped.kernel);
  const message = 'each thread runs the whole pipeline for one strip of rows';
  const notes = [
    { subject: source.kernel.name, changed: true, message },
    ...shaped.steps.flatMap((step) => step.notes),
  ];
  return kernel && source.with({ name: 'threads', kernel, notes });
}

/** A kernel in which no pass found anything to gain comes back as it was. */
export async function mostSpeed(source: Flow, threads: boolean): Promise<Flow> {
  const strips = threads ? await inStrips(source) : undefined;
  if (strips) return strips;
  const shaped = await vectorised(await inRows(source));
  return threads
    ? shaped.through({ name: 'threads', run: (k) => ({ kernel: parallelLoops(k), notes: [] }) })
    : shaped;
}
