// Common subexpressions and code motion, steered by exact execution counts.
import { Region } from '../../analysis/count/region.js';
import { typicalParams } from '../../analysis/typical.js';
import { requireKernel, requireKnownOptions } from '../../ir/arguments.js';
import { assign, constant, element, select } from '../../ir/build.js';
import { LoopsmithError } from '../../ir/errors.js';
import type { Element, Expr } from '../../ir/expr.js';
import { isStream, type Kernel, type ParamValues } from '../../ir/kernel.js';
import { isIndexType } from '../../ir/linear.js';
import type { Note, PassResult } from '../../ir/pass.js';
import { formatExpr } from '../../ir/print.js';
import {
  elementsIn,
  isDataIndependent,
  mapElements,
  subexpressions,
  writesIn,
} from '../../ir/walk.js';
import { withIsl } from '../../isl/index.js';
import { Scalars } from '../address/rewrite.js';
import { inTime, type TimeLimit } from '../time-limit.js';
import { Facts } from './facts.js';
import { isCandidate, isSlight, valueKey } from './keys.js';
import { type Move, Planner, type Policy, type Refusal } from './plan.js';
import { beyondLimit } from './pressure.js';
import { ancestorIn, type Block, isIntact, replace, Tree, type Use } from './tree.js';

export interface HoistOptions extends TimeLimit {
  /**
   * `counted`, the default, moves an expression only where it then runs less often. `baseline` is
   * plain common-subexpression elimination with code motion: as far out as is safe.
   */
  readonly mode?: 'counted' | 'baseline';
  /** Typical values of the sizes. Without all of them, no move may add work at any size. */
  readonly params?: ParamValues;
  /** The most hoisted values that may be live at once: 16, or no limit for the baseline. */
  readonly maxLive?: number;
}

const DEFAULT_MAX_LIVE = 16;
/** A greater count comes from sizes that were guessed, and tells the reader nothing. */
const MOST_SHOWN = 10n ** 12n;

function nameFor(expr: Expr): string {
  if (expr.kind === 'element') return `${expr.array}_value`;
  return isIndexType(expr.type) && isDataIndependent(expr) ? 'index' : 'common';
}

function placeOf({ owner }: Block): string {
  if (!owner) return 'outside all loops';
  if (owner.stmt.kind === 'loop') return `in loop ${owner.stmt.iterator.name}`;
  const around = placeOf(owner.block);
  return around.startsWith('under') ? around.replace('a test', 'tests') : `under a test ${around}`;
}

/** Whether data bounds a loop around the region, whose count is then only the most that a type allows. */
function isOpenEnded({ entry, affine, parent }: Region): boolean {
  return !!parent && ((!affine && !('kind' in entry!)) || isOpenEnded(parent));
}

function noteOn(move: Move | Refusal, name?: string): Note {
  const before = move.before.toLocaleString('en-US');
  const after = move.after === 1n ? 'once' : `${move.after.toLocaleString('en-US')} times`;
  const place = placeOf(move.block);
  const isFloor = move.uses.some(({ region }) => !region.isAffineWithin(move.block.region));
  const now = isFloor ? `at least ${before}` : before;
  const isCounted =
    move.before < MOST_SHOWN && move.after < MOST_SHOWN && !isOpenEnded(move.block.region);
  const reasons = {
    count: isCounted
      ? `it runs ${now} times, and would run ${after} ${place}`
      : `it would run no less often ${place}`,
    slight: 'it is too slight to be worth a name',
    unsafe: `${place} it could trap, overflow or read an element that it does not read now`,
    unproven: `${place} it would run more often for some sizes or data`,
    pressure: `${place} too many values would be live`,
  };
  const message =
    'reason' in move
      ? `not hoisted: ${reasons[move.reason]}`
      : `hoisted as ${name} ${place}: it runs ${isCounted ? `${after} instead of ${now}` : 'less often'}`;
  return {
    subject: formatExpr(move.expr),
    changed: !('reason' in move),
    message,
    location: move.uses[0].node.stmt.location,
  };
}

interface Sweep {
  readonly tree: Tree;
  /** By the provisional name of the scalar. */
  readonly moves: ReadonlyMap<string, Move>;
  readonly refusals: readonly Note[];
}

/** One sweep over the expressions, largest first: the parts of a moved one may move further. */
function sweep(kernel: Kernel, root: Region, policy: Policy): Sweep {
  const candidates = new Map<string, Use[]>();
  const bySize: Set<string>[] = [];
  const streams = new Set(kernel.arrays.filter(isStream).map(({ name }) => name));
  const tree = new Tree(kernel.body, root, (use) => {
    // Each read of a stream takes another value.
    if (!isCandidate(use.expr) || elementsIn(use.expr).some(({ array }) => streams.has(array)))
      return;
    const key = valueKey(use.expr);
    if (!candidates.has(key)) candidates.set(key, []);
    candidates.get(key)!.push(use);
    (bySize[subexpressions(use.expr).length] ??= new Set()).add(key);
  });
  const moves = new Map<string, Move>();
  const refusals = new Map<string, Note>();

  const carryOut = (move: Move): void => {
    const { block, uses, expr, guard } = move;
    const scalar = element({ name: `$${moves.size}`, type: expr.type });
    const holders = new Set(uses.map(({ node }) => ancestorIn(block, node)));
    for (const use of uses) replace(use, scalar);
    const value = guard ? select(guard, expr, constant(expr.type, 0)) : expr;
    const definition = assign(scalar, value, { location: uses[0].node.stmt.location });
    tree.insertBefore(
      block.nodes.find((node) => holders.has(node))!,
      definition,
    );
    moves.set(scalar.array, move);
  };

  const done = new Set<string>();
  for (let size = bySize.length - 1; size > 0; size--) {
    for (const key of bySize[size] ?? []) {
      const uses = done.has(key) ? [] : candidates.get(key)!.filter(isIntact);
      done.add(key);
      if (!uses.length) continue;
      const plan = new Planner(uses, policy).plan(tree.top);
      plan.moves.forEach(carryOut);
      for (const refusal of plan.refusals) {
        // A lone `x + 1` is no candidate in anyone's mind.
        if (refusal.uses.length === 1 && isSlight(refusal.expr, true)) continue;
        const note = noteOn(refusal);
        refusals.set(note.subject + note.message, note);
      }
    }
  }
  return { tree, moves, refusals: [...refusals.values()] };
}

/** Names the scalars in the order in which a reader meets them. */
function finished<K extends Kernel>(kernel: K, { tree, moves, refusals }: Sweep): PassResult<K> {
  const { body } = tree;
  const scalars = new Scalars(kernel);
  const names = new Map<string, Element>();
  const notes = writesIn(body).flatMap(({ array, type }) => {
    const move = moves.get(array);
    if (!move) return [];
    names.set(array, scalars.fresh(nameFor(move.expr), type));
    return noteOn(move, names.get(array)!.array);
  });
  const named = mapElements(body, (node) => names.get(node.array) ?? node);
  return {
    kernel: moves.size ? scalars.declareIn(kernel, named) : kernel,
    notes: [...notes, ...refusals],
  };
}

/**
 * Gives repeated and loop-invariant expressions a scalar each, set at the place where they run
 * least often. Nothing moves to where it could fault, and no load moves past a write.
 */
export function hoist<K extends Kernel>(kernel: K, options: HoistOptions = {}): PassResult<K> {
  requireKernel(kernel);
  requireKnownOptions('hoist', options, { mode: 0, params: 0, maxLive: 0, timeLimitMs: 0 });
  const { mode = 'counted', params = {} } = options;
  if (mode !== 'counted' && mode !== 'baseline') {
    throw new LoopsmithError(`hoisting has no mode ${mode}`, {
      remedy: "Use 'counted' or 'baseline'.",
    });
  }
  const { maxLive = mode === 'baseline' ? Infinity : DEFAULT_MAX_LIVE } = options;
  if (!(maxLive >= 0)) {
    throw new LoopsmithError(`maxLive cannot be ${maxLive}`, {
      remedy: 'Give a number of 0 or more.',
    });
  }
  return inTime(kernel, options, () =>
    withIsl(() => {
      const barred = new Set<string>();
      const idOf = (block: Block, expr: Expr): string => `${block.id} ${valueKey(expr)}`;
      const root = Region.of(kernel);
      const policy: Policy = {
        facts: new Facts(kernel, typicalParams(kernel, params)),
        baseline: mode === 'baseline',
        needsProof: kernel.params.some(({ name }) => !Object.hasOwn(params, name)),
        isBarred: (block, expr) => barred.has(idOf(block, expr)),
      };
      for (;;) {
        const result = sweep(kernel, root, policy);
        const excess = beyondLimit([...result.moves.values()], Math.floor(maxLive));
        if (!excess.length) return finished(kernel, result);
        for (const { block, expr } of excess) barred.add(idOf(block, expr));
      }
    }),
  );
}
