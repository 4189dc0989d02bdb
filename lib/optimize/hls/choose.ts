// Chooses the form of the hardware: one flat loop if the kernel is a pipeline, and otherwise the
// nests that take the least memory without being slower than the source.
import { type Disorder, disorderIn } from '../../emit/hls/order.js';
import { innermostLoops, requireOverridden } from '../../emit/hls/plan.js';
import { countOf, type Port } from '../../emit/hls/prototype.js';
import { formatLocation, LoopsmithError } from '../../ir/errors.js';
import { findArray, type Kernel } from '../../ir/kernel.js';
import type { Note } from '../../ir/pass.js';
import { byteSize } from '../../ir/types.js';
import { accessesIn } from '../../ir/walk.js';
import { Obstacle, type Streamed } from '../../lower/stream/index.js';
import { withFlatParts } from '../../lower/stream/parts.js';
import { withStaticExtents } from '../../passes/hls/sizes.js';
import { withFixedTaps } from '../../passes/taps.js';
import type { Flow } from '../flow.js';
import { namedPass, type PassName } from '../passes.js';
import type { Design, Designer } from './design.js';
import { onChipBits } from './estimates.js';
import { hasLargeBody, lineBuffered, SHIFT, UNROLL, UNROLL_ALL, unrolledForms } from './folding.js';

export interface Choice {
  readonly design: Design;
  /** The ports on a memory bus that get a burst stage. */
  readonly bursts: readonly Port[];
  readonly sourceCycles: number;
  readonly warnings: readonly string[];
}

/** A design with up to this many bits counts as just as small as one with `least`: lines cost little beside frames. */
function allowance(least: number, { needs }: Designer, { arrays }: Kernel): number {
  const bitsOf = (port: Port): number =>
    8 * countOf(port) * byteSize(findArray({ arrays }, port.array).type);
  return Math.max(
    1.25 * least,
    least + needs.ports.reduce((sum, port) => sum + bitsOf(port), 0) / 12,
  );
}

/** What stays whole unless the outermost nests are fused. */
function bitsBetweenNests(kernel: Kernel): number {
  const users = kernel.body.map((stmt) => new Set(accessesIn([stmt]).map(({ array }) => array)));
  const arrays = kernel.arrays.filter(
    ({ name }) => users.filter((used) => used.has(name)).length > 1,
  );
  return onChipBits(withStaticExtents({ ...kernel, arrays }));
}

function noteOn({ name, location }: Kernel, { layout, stages }: Streamed): Note {
  const how = layout.interchanged ? ', with its rows interleaved to hide a recurrence' : '';
  return {
    subject: name,
    changed: true,
    message: `has a flat loop of ${stages} stage(s)${how}`,
    location,
  };
}

function withPartsFlattened(flow: Flow, designer: Designer): Design[] {
  const source = withStaticExtents(withFixedTaps(flow.kernel));
  const options = { ...designer.streaming, ordered: new Set<string>() };
  const { kernel, parts } = withFlatParts(source, options, (part, own) => {
    const flat = designer.flatten(part, own);
    if (flat instanceof Obstacle) return flat;
    const isFaster =
      designer.cyclesOfFlat(flat, own.largest) < designer.cyclesAsWritten(part, own.largest);
    return isFaster ? flat : new Obstacle('it would be no faster');
  });
  const notes = parts.map((part) => noteOn(kernel, part));
  return parts.length
    ? [designer.design(flow.with({ name: 'flat loops', kernel, notes }), parts)]
    : [];
}

/** In batches. A batch is worked out only if none before it had a design that will do. */
async function* candidates(
  start: Flow,
  designer: Designer,
  passes?: readonly PassName[],
): AsyncGenerator<Design[]> {
  const { dialect, largest, lanes, mustBeOrdered } = designer.needs;
  const flow = await start.throughAll(
    (passes ?? []).map((name) => namedPass(name, { params: largest })),
  );
  let rest = flow;
  if (!passes || lanes > 1) {
    const flat = designer.flatten(withFixedTaps(flow.kernel), designer.streaming);
    if (flat instanceof Obstacle) {
      const note = {
        subject: flow.kernel.name,
        changed: false,
        message: `is not one pipeline: ${flat.message}`,
        location: flat.location,
      };
      rest = flow.with({ name: 'one flat loop', kernel: flow.kernel, notes: [note] });
    } else {
      const notes = [noteOn(flow.kernel, flat)];
      yield [
        designer.design(flow.with({ name: 'one flat loop', kernel: flat.kernel, notes }), [flat]),
      ];
    }
  }
  if (passes && lanes === 1) return yield [designer.design(await flow.throughAll([UNROLL, SHIFT]))];
  const known = new Map<Kernel, Design[]>();
  const inParts = (each: Flow): Design[] => {
    if (!known.has(each.kernel))
      known.set(each.kernel, mustBeOrdered.size ? [] : withPartsFlattened(each, designer));
    return known.get(each.kernel)!;
  };
  const isAsSmall = (bits: number, least: number): boolean =>
    bits <= allowance(least, designer, flow.kernel);
  const between = bitsBetweenNests(rest.kernel);
  if (passes || isAsSmall(between, 0)) {
    const least = onChipBits(withStaticExtents(rest.kernel)) / 4;
    yield inParts(rest).filter(({ kernel }) => passes || isAsSmall(onChipBits(kernel), least));
  }
  const folded = await lineBuffered(rest);
  const nests = (await unrolledForms(folded)).map((each) => designer.design(each));
  const unfolded = isAsSmall(between, onChipBits(nests[0].kernel)) ? inParts(rest) : [];
  // Vitis pipelines a loop by itself, so there a flat one can only hide a recurrence.
  const waits =
    dialect === 'bambu' || [...nests[0].plan.loops.values()].some((loop) => loop.recurrence);
  const gains = lanes > 1 || (waits && !hasLargeBody(nests[0].kernel));
  const straight = await folded.through(UNROLL_ALL);
  const count = ({ kernel }: Flow | Design): number => innermostLoops(kernel).length;
  if (lanes === 1 && count(straight) < count(nests[0])) {
    const design = designer.design(straight);
    if (2 * design.cycles < nests[0].cycles) yield [design];
  }
  yield [...nests, ...(gains ? inParts(folded) : []), ...unfolded];
  yield [...inParts(rest), designer.design(await rest.through(UNROLL))];
}

function disorderOf({ kernel, parts, flow }: Design, name: string): Disorder | undefined {
  const isWhole = flow.steps.at(-1)?.name === 'one flat loop' && parts.length === 1;
  if (isWhole) return parts[0].disorder.get(name);
  return parts.length
    ? { message: 'it is used by a flat loop among others' }
    : disorderIn(kernel, name);
}

/** Why the design is not what was asked for. */
function objectionTo(
  design: Design,
  designer: Designer,
  source: Kernel,
): LoopsmithError | undefined {
  const { lanes, mustBeOrdered, modes, overrides } = designer.needs;
  for (const name of mustBeOrdered) {
    const found = disorderOf(design, name);
    if (!found) continue;
    // The source's own access is easier to recognise than a copy's.
    const isCopy = found.message.includes('…') || !design.parts.length;
    const { message, location = source.location } = (isCopy && disorderIn(source, name)) || found;
    return new LoopsmithError(`${name} cannot be ${modes.get(name)}: ${message}`, {
      location,
      remedy: `A stream moves each element once, in row-major order. Give this port --interface ${name}=ap_memory or ${name}=m_axi.`,
    });
  }
  if (lanes > 1 && !design.parts.length) {
    const note = design.flow.steps.find(({ name }) => name === 'one flat loop')?.notes[0];
    return new LoopsmithError(
      `${source.name} cannot have ${lanes} lanes: it ${note?.message ?? 'gains nothing from a flat loop'}`,
      {
        location: note?.location ?? source.location,
        remedy: 'Leave --lanes out.',
      },
    );
  }
  try {
    requireOverridden(design.kernel, overrides);
  } catch (error) {
    if (error instanceof LoopsmithError) return error;
    throw error;
  }
  return undefined;
}

function bestOf(designs: readonly Design[], designer: Designer): Design {
  const bits = new Map(designs.map((design) => [design, onChipBits(design.kernel)]));
  const limit = allowance(Math.min(...bits.values()), designer, designs[0].kernel);
  return designs
    .filter((design) => bits.get(design)! <= limit)
    .reduce((best, next) => (next.cycles < best.cycles ? next : best));
}

async function search(
  start: Flow,
  designer: Designer,
  sourceCycles: number,
  passes?: readonly PassName[],
): Promise<Design> {
  const objections: LoopsmithError[] = [];
  const allowed: Design[] = [];
  for await (const batch of candidates(start, designer, passes)) {
    for (const design of batch) {
      const objection = objectionTo(design, designer, start.kernel);
      if (objection) objections.push(objection);
      else allowed.push(design);
    }
    // The user's own interval may well be slower, and the source's figure is for ports that never wait.
    const { overrides, modes } = designer.needs;
    const isChosen =
      Object.keys(overrides.intervals ?? {}).length > 0 ||
      [...modes.values()].some((mode) => mode !== 'ap_memory');
    const fast = allowed.filter(({ cycles }) => isChosen || !(cycles > sourceCycles));
    if (fast.length) return bestOf(fast, designer);
  }
  if (!allowed.length) throw objections[0];
  return allowed.reduce((best, next) => (next.cycles < best.cycles ? next : best));
}

export async function chooseDesign(
  start: Flow,
  designer: Designer,
  passes?: readonly PassName[],
): Promise<Choice> {
  const { dialect, ports, modes, bundled } = designer.needs;
  const sourceCycles = start.setting.run.isOver ? NaN : designer.cyclesAsWritten(start.kernel);
  const design = await search(start, designer, sourceCycles, passes);
  const { result, bindings } = start.kernel.cInterface!;
  const isPlain =
    !result &&
    bindings.every(
      ({ name, steps }) => !steps.length || !start.kernel.params.some((p) => p.name === name),
    );
  const onBus = ports.filter(({ array }) => dialect === 'vitis' && modes.get(array) === 'm_axi');
  const obstacles = onBus.map((port): Disorder | undefined => {
    if (!isPlain)
      return { message: 'a dataflow region cannot return a value or take its sizes from a struct' };
    // One stage may read a bus, and one write it.
    const rival = bundled
      .get(port.array)
      ?.find(
        ({ array, isConst }) =>
          isConst === port.isConst || findArray(start.kernel, array).role === 'inout',
      );
    if (rival) return { message: `it shares its bundle with ${rival.name}` };
    if (design.parts.length && !designer.streaming.ordered.has(port.array))
      return { message: 'the source does not declare its size' };
    return disorderOf(design, port.array);
  });
  const warnings = onBus.flatMap(({ name }, k) => {
    const { message, location = start.kernel.location } = obstacles[k] ?? {};
    return message
      ? `${location ? `${formatLocation(location)}: ` : ''}${name} gets no burst stage: ${message}.`
      : [];
  });
  return { design, bursts: onBus.filter((_, k) => !obstacles[k]), sourceCycles, warnings };
}
