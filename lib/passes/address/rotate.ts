// A small modulo window becomes a shift register of scalars.
import { Region } from '../../analysis/count/region.js';
import { assign, binary, call, constant, integer } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import { floorMod } from '../../ir/integers.js';
import type { ArrayDecl, Kernel } from '../../ir/kernel.js';
import { minus, plus } from '../../ir/linear.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { accessesIn, isDataIndependent, usesVariable } from '../../ir/walk.js';
import { attempt, Dim, isl, type IslSet } from '../../isl/index.js';
import type { Frame } from '../../model/frame.js';
import type { Journal } from '../model-pass.js';
import { loopsIn } from '../../analysis/trips.js';
import { mapLoops, rewriteBody, Scalars, withTapsUnrolled } from './rewrite.js';
import { alongIterator, asDivision, positiveValue } from './shape.js';

/** Beyond this many cells, the moves cost more than the loads that they save. */
const LARGEST_WINDOW = 9n;
const ISL_BUDGET = 2_000_000;

interface Use {
  readonly writes: boolean;
  /** How many iterations ahead of a use with phase 0 it meets each cell. */
  readonly phase: bigint;
  /** The iterations of the loop, and of those around it, that may make it. */
  readonly when: IslSet;
  /** Whether all of those do, and once only. */
  readonly certain: boolean;
}

const accessesTo = (body: readonly Stmt[], { name }: ArrayDecl): Element[] =>
  accessesIn(body).filter(({ array }) => array === name);

/** In program order; undefined unless all move through the window by one cell an iteration. */
function usesIn(loop: Loop, inside: Region, array: ArrayDecl, size: bigint): Use[] | undefined {
  const depth = inside.frame.iterators.length;
  const sites: { node: Element; region: Region; writes: boolean }[] = [];
  rewriteBody(loop.body, inside, (node, site) => {
    if (node.kind === 'element' && node.array === array.name)
      sites.push({ node, region: site.region(), writes: site.role === 'target' });
    return undefined;
  });
  const dividendOf = ({ indices }: Element): Expr | undefined => {
    const division = asDivision(indices[0]);
    // A subscript is never negative, so `%` is `mod` here.
    return division?.result === 'remainder' && positiveValue(division.divisor) === size
      ? division.dividend
      : undefined;
  };
  const base = sites.map(({ node }) => dividendOf(node)).find(Boolean);
  const line = base && alongIterator(base, loop.iterator.name);
  const pace = line && floorMod(line.slope * BigInt(loop.step), size);
  if (!base || (pace !== 1n && pace !== size - 1n)) return undefined;
  if (loopsIn(loop.body).some(({ iterator }) => usesVariable(base, iterator.name)))
    return undefined;

  const offsetOf = (node: Element, region: Region): bigint | undefined => {
    const gap = minus(dividendOf(node) ?? node.indices[0], base);
    if (gap.kind === 'constant') return BigInt(gap.value);
    // Under a parity test, a constant subscript may stand for a remainder.
    return Array.from({ length: Number(size) }, (_, k) => BigInt(k)).find(
      (offset) =>
        region.where(
          binary('==', call('mod', plus(base, offset), integer(size)), node.indices[0]),
        ) === region,
    );
  };
  const uses: Use[] = [];
  for (const { node, region, writes } of sites) {
    const offset = offsetOf(node, region);
    if (offset === undefined) return undefined;
    const { domain, iterators } = region.frame;
    const when = isl.set_project_out(domain, Dim.set, depth, iterators.length - depth);
    const certain = iterators.length === depth && region.isAffineWithin(inside);
    uses.push({ writes, phase: floorMod(pace === 1n ? offset : -offset, size), when, certain });
  }
  return uses;
}

/** Whether each read finds a value that this run of the loop has put in a slot no lower than its own. */
function isFed(
  uses: readonly Use[],
  slotOf: (use: Use) => bigint,
  frame: Frame,
  step: number,
): boolean {
  const later = (write: Use, delay: bigint): IslSet => {
    const shifted = frame.iterators.map((v, k, all) =>
      k === all.length - 1 ? plus(v, delay * BigInt(step)) : v,
    );
    return isl.map_range(frame.restrict(write.when).mapTo(shifted).map);
  };
  return uses.every((read, position) => {
    if (read.writes) return true;
    const unfed = uses.reduce((open, write, k) => {
      const delay = slotOf(write) - slotOf(read);
      const feeds = write.writes && write.certain && (delay > 0n || (delay === 0n && k < position));
      return feeds ? isl.set_subtract(open, later(write, delay)) : open;
    }, read.when);
    return isl.set_is_empty(unfed);
  });
}

function rotated(
  given: Loop,
  region: Region,
  array: ArrayDecl,
  slots: readonly Element[],
): Stmt[] | undefined {
  const size = BigInt(slots.length);
  const walks = ({ body, iterator }: Loop): boolean =>
    accessesTo(body, array).some((node) => usesVariable(node, iterator.name));
  const loop = { ...given, body: withTapsUnrolled(given.body, walks) };
  const inside = region.enter(loop);
  const uses = !loop.hints && inside.affine ? usesIn(loop, inside, array, size) : undefined;
  const slotBy = (newest: Use) => (use: Use) => floorMod(use.phase - newest.phase - 1n, size);
  const newest = uses?.find(
    (use) => use.writes && isFed(uses, slotBy(use), inside.frame, loop.step),
  );
  if (!uses || !newest) return undefined;
  const positions = uses.map((use) => Number(slotBy(newest)(use)));
  const live = slots.slice(Math.min(...positions));
  let next = 0;
  const body = rewriteBody(loop.body, inside, (node) =>
    node.kind === 'element' && node.array === array.name ? slots[positions[next++]] : undefined,
  );
  const { location } = array;
  const shifts = live.slice(1).map((slot, k) => assign(live[k], slot, { location }));
  // The shifts also move slots that hold nothing yet.
  const zeros = shifts.length
    ? live.map((slot) => assign(slot, constant(array.type, 0), { location }))
    : [];
  return [...zeros, { ...loop, body: [...body, ...shifts] }];
}

function withoutWindow<K extends Kernel>(
  kernel: K,
  root: Region,
  array: ArrayDecl,
  size: number,
): K | undefined {
  const scalars = new Scalars(kernel);
  const stem = /\d$/.test(array.name) ? `${array.name}_` : array.name;
  const slots = Array.from({ length: size }, (_, k) => scalars.fresh(`${stem}${k}`, array.type));
  const rotate = (loop: Loop, region: Region): Stmt[] => {
    const accesses = accessesTo(loop.body, array);
    if (!accesses.length) return [loop];
    const steps = accesses.some((node) => usesVariable(node, loop.iterator.name));
    const done = steps ? attempt(ISL_BUDGET, () => rotated(loop, region, array, slots)) : undefined;
    if (done) return done;
    const shared = loop.hints?.parallel?.private.filter((name) => name !== array.name);
    const hints = shared ? { ...loop.hints, parallel: { private: shared } } : loop.hints;
    return [{ ...loop, hints, body: mapLoops(loop.body, region.enter(loop), rotate) }];
  };
  const body = mapLoops(kernel.body, root, rotate);
  if (accessesTo(body, array).length) return undefined;
  return scalars.declareIn(
    { ...kernel, arrays: kernel.arrays.filter((other) => other !== array) },
    body,
  );
}

/** Call it inside `withIsl`, and before loops are split: a window must live within one loop. */
export function rotateWindows<K extends Kernel>(given: K, journal: Journal): K {
  const root = Region.of(given);
  return given.arrays.reduce((kernel, array) => {
    const size =
      array.role === 'temp' && array.extents.length === 1 && positiveValue(array.extents[0]);
    if (!size || size < 2n || size > LARGEST_WINDOW) return kernel;
    const accesses = accessesTo(kernel.body, array);
    const subscripts = accesses.map(({ indices }) => indices[0]);
    if (!subscripts.some(asDivision) || !subscripts.every(isDataIndependent)) return kernel;
    const result = withoutWindow(kernel, root, array, Number(size));
    if (result) journal.did(array, `rotates through ${size} scalars`);
    return result ?? kernel;
  }, given);
}
