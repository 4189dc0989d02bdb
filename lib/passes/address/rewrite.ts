// Rewriting with the region of each part at hand, and new scalars for a kernel.
import type { Region } from '../../analysis/count/region.js';
import { assign, element, forLoop, ifElse } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { ArrayDecl, Kernel } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import type { ElementType } from '../../ir/types.js';
import { mapStmts, operandsOf, withOperands, writesIn } from '../../ir/walk.js';
import { iterations, unrolledSize } from '../../analysis/trips.js';

/** Replaces the outermost loops of `body`; each comes with the region around it. */
export function mapLoops(
  body: readonly Stmt[],
  region: Region,
  rewrite: (loop: Loop, around: Region) => readonly Stmt[],
): Stmt[] {
  return body.flatMap((stmt) => {
    if (stmt.kind !== 'if') return stmt.kind === 'loop' ? rewrite(stmt, region) : stmt;
    const arm = (stmts: readonly Stmt[], where: () => Region): readonly Stmt[] =>
      stmts.some(({ kind }) => kind !== 'assign') ? mapLoops(stmts, where(), rewrite) : stmts;
    const whenTrue = arm(stmt.whenTrue, () => region.where(stmt.condition));
    return {
      ...stmt,
      whenTrue,
      whenFalse: arm(stmt.whenFalse, () => region.whereNot(stmt.condition)),
    };
  });
}

/** In assignments: the most that a loop over a window may come to when it is unrolled. */
const LARGEST_UNROLLING = 18;

/** Unrolls those of the small loops in `body` that `wanted` picks. */
export function withTapsUnrolled(body: readonly Stmt[], wanted: (loop: Loop) => boolean): Stmt[] {
  return body.flatMap((stmt) => {
    if (stmt.kind === 'assign') return stmt;
    const within = (stmts: readonly Stmt[]): Stmt[] => withTapsUnrolled(stmts, wanted);
    if (stmt.kind === 'if')
      return { ...stmt, whenTrue: within(stmt.whenTrue), whenFalse: within(stmt.whenFalse) };
    if (unrolledSize([stmt]) > LARGEST_UNROLLING) return stmt;
    const loop = { ...stmt, body: within(stmt.body) };
    return wanted(loop) ? iterations(loop) : loop;
  });
}

/** Where an expression stands. */
export interface Site {
  /** Worked out on demand. */
  region(): Region;
  /** `control` is a condition or a loop bound. */
  readonly role: 'value' | 'target' | 'subscript' | 'control';
  /** The array that it is a subscript of. */
  readonly array?: string;
  /** The loops around it, within the body that is being rewritten. */
  readonly loops: readonly Loop[];
}

/** Returns a replacement, or undefined to go on with the operands. */
type Visit = (expr: Expr, site: Site) => Expr | undefined;

function narrowed(
  site: Site,
  inner: (region: Region) => Region,
  changes: Partial<Site> = {},
): Site {
  let region: Region | undefined;
  return { ...site, ...changes, region: () => (region ??= inner(site.region())) };
}

export function rewriteExpr(expr: Expr, site: Site, visit: Visit): Expr {
  if (expr.kind === 'constant' || expr.kind === 'variable') return expr;
  const replacement = visit(expr, site);
  if (replacement) return replacement;
  const role = expr.kind === 'element' ? 'subscript' : expr.type === 'bool' ? 'control' : site.role;
  const array = expr.kind === 'element' ? expr.array : site.array;
  const operands = operandsOf(expr).map((operand, k) =>
    rewriteExpr(
      operand,
      narrowed(site, (region) => region.operand(expr, k), { role, array }),
      visit,
    ),
  );
  return withOperands(expr, operands);
}

function rewriteAt(body: readonly Stmt[], site: Site, visit: Visit): Stmt[] {
  const control = (expr: Expr): Expr => rewriteExpr(expr, { ...site, role: 'control' }, visit);
  return body.map((stmt) => {
    if (stmt.kind === 'assign') {
      const value = rewriteExpr(stmt.value, site, visit);
      return assign(
        rewriteExpr(stmt.target, { ...site, role: 'target' }, visit) as Element,
        value,
        stmt,
      );
    }
    if (stmt.kind === 'loop') {
      const inside = narrowed(site, (region) => region.enter(stmt), {
        loops: [...site.loops, stmt],
      });
      return forLoop(
        stmt.iterator,
        control(stmt.start),
        control(stmt.end),
        rewriteAt(stmt.body, inside, visit),
        stmt,
      );
    }
    const condition = control(stmt.condition);
    const whenTrue = rewriteAt(
      stmt.whenTrue,
      narrowed(site, (region) => region.where(stmt.condition)),
      visit,
    );
    const whenFalse = rewriteAt(
      stmt.whenFalse,
      narrowed(site, (region) => region.whereNot(stmt.condition)),
      visit,
    );
    return ifElse(condition, whenTrue, whenFalse, stmt);
  });
}

/** Offers every expression of `body` to `visit`, parents first, targets included. */
export function rewriteBody(body: readonly Stmt[], region: Region, visit: Visit): Stmt[] {
  return rewriteAt(body, { region: () => region, role: 'value', loops: [] }, visit);
}

/** The scalars that a pass adds to a kernel. */
export class Scalars {
  private readonly added: ArrayDecl[] = [];
  private readonly byKey = new Map<string, Element>();
  private readonly names: NameSupply;

  constructor(kernel: Kernel) {
    this.names = NameSupply.avoiding(kernel);
  }

  fresh(wish: string, type: ElementType): Element {
    const declaration: ArrayDecl = {
      name: this.names.fresh(wish),
      type,
      role: 'temp',
      extents: [],
    };
    this.added.push(declaration);
    return element(declaration);
  }

  /** One scalar for each key, for uses whose lifetimes cannot overlap. */
  shared(key: string, wish: string, type: ElementType): Element {
    if (!this.byKey.has(key)) this.byKey.set(key, this.fresh(wish, type));
    return this.byKey.get(key)!;
  }

  /** The kernel with `body`, in which each thread has its own copy of the scalars that it sets. */
  declareIn<K extends Kernel>(kernel: K, body: readonly Stmt[]): K {
    const setIn = (stmts: readonly Stmt[]): ArrayDecl[] => {
      const written = new Set(writesIn(stmts).map(({ array }) => array));
      return this.added.filter(({ name }) => written.has(name));
    };
    const hinted = mapStmts(body, (stmt) => {
      if (stmt.kind !== 'loop' || !stmt.hints?.parallel) return stmt;
      const own = [...stmt.hints.parallel.private, ...setIn(stmt.body).map(({ name }) => name)];
      return { ...stmt, hints: { ...stmt.hints, parallel: { private: own } } };
    });
    return { ...kernel, arrays: [...kernel.arrays, ...setIn(body)], body: hinted };
  }
}
