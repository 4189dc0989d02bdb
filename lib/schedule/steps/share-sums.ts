// Neighbouring windows have most of their columns in common, so each column is summed only once.
//
//   for x:                                    for x:  column[x] = the sum over i of a[i][x]
//     for i:  for j:  s += a[i][x + j]   →    for x:  for j:  s += column[x + j]
import { windowOver } from '../../analysis/bounds.js';
import { isWithin } from '../../analysis/intervals.js';
import { type Fold, foldOf, withExtremes } from '../../analysis/reductions.js';
import { tripCount } from '../../analysis/trips.js';
import { ValueRanges } from '../../analysis/value-ranges.js';
import {
  assign,
  binary,
  call,
  cast,
  constant,
  element,
  forLoop,
  ifElse,
  integer,
} from '../../ir/build.js';
import { changedBy, dependsOn } from '../../ir/changes.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { Kernel } from '../../ir/kernel.js';
import { minus, plus } from '../../ir/linear.js';
import { simplify, simplifyBody } from '../../ir/simplify.js';
import type { Assign, Loop, Stmt } from '../../ir/stmt.js';
import { type ElementType, integerRange } from '../../ir/types.js';
import {
  elementsIn,
  operandsOf,
  sameExpr,
  substitute,
  usesVariable,
  withOperands,
} from '../../ir/walk.js';
import { narrowestType } from '../../passes/narrow.js';
import { editLoop } from '../edit.js';

interface WindowSum {
  readonly nest: Loop;
  /** The loop of the nest that moves as the outer loop does, and the others. */
  readonly across: Loop;
  readonly others: readonly Loop[];
  readonly update: Assign;
  readonly fold: Fold;
  readonly term: Expr;
}

function windowSumIn(nest: Stmt, outer: Loop): WindowSum | undefined {
  const loops: Loop[] = [];
  let [update] = withExtremes([nest]);
  for (; update.kind === 'loop' && update.body.length === 1; [update] = update.body)
    loops.push(update);
  const fold = update.kind === 'assign' && foldOf(update);
  if (update.kind !== 'assign' || !fold) return undefined;
  const { target, value } = update;
  const folding = value.kind === 'cast' ? value.operand : value;
  const isTarget = (side: Expr): boolean => sameExpr(side, cast(side.type, target));
  const term =
    operandsOf(folding).some(isTarget) && operandsOf(folding).find((side) => !isTarget(side));
  const moving = new Set([target.array, ...loops.map(({ iterator }) => iterator.name)]);
  const isBox = loops.every(
    (loop) => loop.step === 1 && loop.start.kind === 'constant' && tripCount(loop),
  );
  const changing = changedBy(outer);
  if (
    !term ||
    !isBox ||
    target.indices.some((index) => dependsOn(index, moving)) ||
    elementsIn(term).some(({ array }) => changing.has(array))
  )
    return undefined;
  const moved = ({ iterator }: Loop): Expr =>
    simplify(substitute(term, new Map([[iterator.name, plus(iterator, 1)]])));
  const across = loops.find(
    (loop) => usesVariable(term, loop.iterator.name) && sameExpr(moved(loop), moved(outer)),
  );
  return (
    across && {
      nest: nest as Loop,
      across,
      others: loops.filter((loop) => loop !== across),
      update,
      fold,
      term,
    }
  );
}

export function windowSumOf(loop: Loop): WindowSum | undefined {
  return loop.step === 1
    ? loop.body.map((stmt) => windowSumIn(stmt, loop)).find(Boolean)
    : undefined;
}

/**
 * In a loop that takes an integer sum, minimum or maximum over a sliding window, computes each
 * column of the window once, in a loop of its own. The loop's length must have a constant bound.
 */
export function shareSums<K extends Kernel>(kernel: K, loop: string): K {
  return editLoop(kernel, loop, (edit) => {
    const { loop: old, site } = edit;
    edit.requireCounted();
    const { nest, across, others, update, fold, term } =
      windowSumOf(old) ??
      edit.refuse(
        `loop '${site.address}' holds no integer sum over a window that slides with it`,
        'Sink it next to such a sum first.',
      );
    const span =
      windowOver([{ expr: old.iterator, loops: [old] }]) ??
      edit.refuse(`no constant bounds the length of loop '${site.address}'`, 'Block it first.');
    const [low, high] = new ValueRanges(edit.kernel).of(term);
    const [height, width] = [
      others.reduce((product, each) => product * tripCount(each)!, 1),
      tripCount(across)!,
    ];
    const times = (count: number): readonly [bigint, bigint] =>
      fold === '+'
        ? [(low < 0n ? low : 0n) * BigInt(count), (high > 0n ? high : 0n) * BigInt(count)]
        : [low, high];
    // With terms of one sign, no partial sum lies beyond the source's own. Others must be free to wrap.
    const mayOverflow =
      fold === '+' &&
      !((low >= 0n || high <= 0n) && isWithin(times(height), integerRange(term.type)));
    const wide = mayOverflow ? (term.type.replace('i', 'u') as ElementType) : term.type;
    const isBitwise = fold === '&' || fold === '|' || fold === '^';
    const type = (!isBitwise && narrowestType(times(height))) || wide;
    const columns = edit.temporary(`${update.target.array}_column`, type, [
      integer(span.length + width - 1),
    ]);
    const cell = (position: Expr): Element =>
      element(columns, [minus(minus(position, span.first), across.start)]);
    const partial = element(edit.temporary(`${update.target.array}_part`, wide));
    const own = cast(
      wide,
      simplify(substitute(term, new Map([[across.iterator.name, integer(0)]]))),
    );
    const identity = { min: high, max: low, '&': -1n }[fold as 'min'] ?? 0n;
    const step = assign(
      partial,
      fold === 'min' || fold === 'max' ? call(fold, partial, own) : binary(fold, partial, own),
      update,
    );
    const summing = [
      assign(partial, constant(wide, identity), { location: update.location }),
      others.reduceRight<Stmt>((body, each) => ({ ...each, body: [body] }), step),
      assign(cell(old.iterator), partial, { location: update.location }),
    ];
    const folding = update.value.kind === 'cast' ? update.value.operand : update.value;
    const shared = cast(wide, cell(plus(old.iterator, across.iterator)));
    const total = withOperands(
      folding,
      operandsOf(folding).map((side) => (side === term ? shared : side)),
    );
    const body = old.body.map((stmt) =>
      stmt === nest ? { ...across, body: [assign(update.target, total, update)] } : stmt,
    );
    const both = [
      forLoop(
        old.iterator,
        plus(old.start, across.start),
        plus(plus(old.end, across.end), -1),
        summing,
        { location: old.location },
      ),
      { ...old, hints: undefined, body },
    ];
    return simplifyBody([ifElse(binary('<', old.start, old.end), both, [], old)]);
  });
}
