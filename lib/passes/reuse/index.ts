// A stencil that slides along a row meets each element several times. It needs to load it only once.
import type { ArrayDecl, Kernel } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import type { PassResult } from '../../ir/pass.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import {
  isDataIndependent,
  mapStmts,
  readsIn,
  someExpr,
  usesVariable,
  writesIn,
} from '../../ir/walk.js';
import { withIsl } from '../../isl/index.js';
import { withoutUnusedArrays } from '../../model/generate.js';
import type { Model } from '../../model/model.js';
import type { Statement } from '../../model/statement.js';
import { rotateWindows } from '../address/rotate.js';
import { asDivision } from '../address/shape.js';
import { Journal, modelPass } from '../model-pass.js';
import { withOneWriteEach } from '../registers.js';
import { hotLoopsIn, unrolled, unrolledSize } from '../../analysis/trips.js';
import { withFixedTaps } from '../taps.js';
import { type Series, seriesIn } from './series.js';
import { isClamped, withoutClamps } from './unclamp.js';
import { isReusable, throughWindow } from './window.js';

interface Setting {
  /** The most assignments that the taps of one loop may be unrolled to. */
  readonly largestBody: number;
  /** The most values that one loop may keep in scalars. */
  readonly registers: number;
  /** Also loads early what is read once from an array that the loop writes, which can save a row of it. */
  readonly singles: boolean;
  readonly unclamps: boolean;
  wants(loop: Loop): boolean;
}

const FOR_HARDWARE: Setting = {
  largestBody: 256,
  registers: Infinity,
  singles: true,
  unclamps: true,
  wants: () => true,
};

/** Values in scalars would stop a loop from vectorising; one that walks through a window never does. */
const FOR_PROCESSORS: Setting = {
  largestBody: 64,
  registers: 32,
  singles: false,
  unclamps: false,
  wants: ({ body, iterator }) =>
    writesIn(body).some((target) =>
      someExpr(
        target,
        (node) => asDivision(node)?.result === 'remainder' && usesVariable(node, iterator.name),
      ),
    ),
};

/** In assignments: the most to unroll for the sake of single reads alone. */
const SMALL_BODY = 32;

const isLines = ({ role, extents }: ArrayDecl): boolean => role === 'temp' && extents.length > 1;

const widthOf = ({ delays }: Series): number => Math.max(...delays.values()) + 1;

/** Unrolls the taps of the loops in which that brings out a series. */
function withTapsInTheOpen(
  source: Kernel,
  { largestBody, singles, unclamps, wants }: Setting,
): Kernel {
  const kernel = withFixedTaps(source);
  const rows = new Set<Stmt>(hotLoopsIn(kernel.body));
  const [arrays, names] = [[...kernel.arrays], NameSupply.avoiding(kernel)];
  let found = false;
  const body = mapStmts(kernel.body, (stmt, original) => {
    if (stmt.kind !== 'loop' || stmt.step !== 1 || !rows.has(original) || !wants(stmt)) return stmt;
    const flat: Loop = { ...stmt, body: unrolled(stmt.body) };
    const reads = readsIn(flat.body).filter(({ indices }) => indices.every(isDataIndependent));
    const slides =
      (singles && unrolledSize(flat.body) <= SMALL_BODY) ||
      (unclamps && reads.some(({ indices }) => indices.some(isClamped))) ||
      seriesIn(reads, stmt.iterator).some((series) => widthOf(series) > 1);
    const chosen = slides && unrolledSize(flat.body) <= largestBody;
    found ||= chosen;
    return chosen ? { ...flat, body: withOneWriteEach(flat.body, arrays, names) } : stmt;
  });
  return found ? { ...kernel, arrays, body } : source;
}

/** The statements in runs that share their innermost loop. */
function byInnermostLoop(statements: readonly Statement[]): Statement[][] {
  const runs: Statement[][] = [];
  for (const statement of statements) {
    const last = runs.at(-1);
    if (last && last[0].nest.at(-1)?.loop === statement.nest.at(-1)?.loop) last.push(statement);
    else runs.push([statement]);
  }
  return runs;
}

function withWindows(
  model: Model,
  journal: Journal,
  { registers, singles, wants }: Setting,
): Model {
  const names = NameSupply.avoiding(model.kernel);
  let changed = false;
  const statements = byInnermostLoop(model.statements).flatMap((members) => {
    const { nest, iterators } = members[0];
    const source = nest.at(-1)?.loop.source;
    const isWhole = model.statements.every(
      (s) => members.includes(s) || s.nest[nest.length - 1]?.loop !== nest.at(-1)?.loop,
    );
    if (!source || source.step !== 1 || !isWhole || !wants(source)) return members;
    let [loop, room] = [model.with(members), registers];
    const reads = members.flatMap((member) =>
      member.reads.filter(isReusable).map(({ node }) => node),
    );
    for (const series of seriesIn(reads, iterators.at(-1)!)) {
      const { array } = series.lead;
      const pays =
        widthOf(series) > 1 ||
        (singles && loop.writersOf(array).length > 0 && isLines(model.declarations.array(array)));
      const next = pays && widthOf(series) <= room ? throughWindow(loop, series, names) : undefined;
      if (!next) continue;
      [loop, room, changed] = [next, room - widthOf(series), true];
      journal.did(model.declarations.array(array), 'is loaded once for all the taps along a row');
    }
    return loop.statements;
  });
  return changed ? model.with(statements) : model;
}

/** The windows are small arrays, which `rotateWindows` can turn into scalars. */
export function loadOnce(kernel: Kernel, setting = FOR_HARDWARE): PassResult {
  const open = withTapsInTheOpen(kernel, setting);
  if (open === kernel) return { kernel, notes: [] };
  const plain = setting.unclamps ? withoutClamps(open) : open;
  const result = modelPass(plain, (model, journal) => withWindows(model, journal, setting));
  return result.kernel === plain ? { kernel, notes: [] } : result;
}

/** As `loadOnce`, unless some window would have to stay in memory. */
export function keepTapsInScalars(source: Kernel): PassResult {
  const { kernel, notes } = loadOnce(source, FOR_PROCESSORS);
  if (kernel === source) return { kernel, notes };
  const rotated = withoutUnusedArrays(withIsl(() => rotateWindows(kernel, new Journal())));
  const adds = rotated.arrays.some(
    ({ name, extents }) => extents.length && !source.arrays.some((old) => old.name === name),
  );
  return adds ? { kernel: source, notes: [] } : { kernel: rotated, notes };
}
