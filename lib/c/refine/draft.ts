import type { Expr, Variable } from '../../ir/expr.js';
import type { Stmt } from '../../ir/stmt.js';
import { mapRoots, operandsOf, withOperands } from '../../ir/walk.js';
import { Frame } from '../../model/frame.js';
import { operandFrame } from '../../model/visit.js';
import type { Storage } from '../lower/places.js';

/** A kernel in the making. The steps of this folder change it in place. */
export interface Draft {
  body: readonly Stmt[];
  readonly storages: Map<string, Storage>;
  /** One that stands for a C variable has the name of its storage. */
  params: Variable[];
  readonly assumptions: Expr[];
  /** The assumptions that the C must test at entry; missing if it cannot. */
  readonly requirements?: Expr[];
  /** The storages behind a pointer that may be null, since the source does not always follow it. */
  optional?: ReadonlySet<string>;
  /** The signed sizes whose difference the source takes modulo 2³². */
  modular?: ReadonlySet<string>;
  /** The objects that a pointer steps through. */
  readonly walked: ReadonlySet<number>;
  /** The objects into whose rows a pointer leads. */
  readonly entered: ReadonlySet<number>;
  /** The iterators of the loops in which a pointer steps. */
  readonly walks: Set<string>;
  /** A flat static array may get rows whose length is a parameter, if it turns out to be scratch. */
  readonly reshapesStatics: boolean;
}

/** Rewrites every whole expression, of the body and of the extents. */
export function rewriteAll(draft: Draft, rewrite: (root: Expr) => Expr): void {
  draft.body = mapRoots(draft.body, rewrite);
  for (const storage of draft.storages.values()) {
    storage.extents = storage.extents.map((extent) => extent && rewrite(extent));
  }
}

export function rootFrame({ body, params, assumptions }: Draft): Frame {
  return Frame.of({ name: '', params, assumptions, arrays: [], externals: [], body });
}

/** The frame of a place, worked out only if someone asks. */
export type LazyFrame = () => Frame;

export function lazily(make: () => Frame): LazyFrame {
  let frame: Frame | undefined;
  return () => (frame ??= make());
}

export interface Surroundings {
  readonly frame: LazyFrame;
  /** Outermost first. */
  readonly loops: readonly (Stmt & { kind: 'loop' })[];
}

type Rewriter = (node: Expr, around: Surroundings) => Expr;

export function rewriteExpr(expr: Expr, around: Surroundings, rewrite: Rewriter): Expr {
  const operands = operandsOf(expr).map((operand, k) => {
    const frame = k ? lazily(() => operandFrame(expr, k, around.frame())) : around.frame;
    return rewriteExpr(operand, { ...around, frame }, rewrite);
  });
  return rewrite(withOperands(expr, operands), around);
}

/** Rewrites every node from the leaves up, always in the same order, and says where it stands. */
export function rewriteInPlace(draft: Draft, rewrite: Rewriter): Stmt[] {
  const walk = (body: readonly Stmt[], around: Surroundings): Stmt[] =>
    body.map((original) => {
      const hollow = { ...original, body: [], whenTrue: [], whenFalse: [] };
      const [stmt] = mapRoots([hollow], (root) => rewriteExpr(root, around, rewrite));
      const inside = (narrow: (frame: Frame) => Frame, loops = around.loops): Surroundings => ({
        frame: lazily(() => narrow(around.frame())),
        loops,
      });
      if (stmt.kind === 'loop' && original.kind === 'loop') {
        const within = inside((frame) => frame.enter(stmt), [...around.loops, stmt]);
        return { ...stmt, body: walk(original.body, within) };
      }
      if (stmt.kind !== 'if' || original.kind !== 'if') return stmt;
      const taken = inside((frame) => frame.where(stmt.condition));
      const other = inside((frame) => frame.whereNot(stmt.condition));
      const whenTrue = walk(original.whenTrue, taken);
      return { ...stmt, whenTrue, whenFalse: walk(original.whenFalse, other) };
    });
  return walk(draft.body, { frame: lazily(() => rootFrame(draft)), loops: [] });
}
