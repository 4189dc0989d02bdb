// A place in a kernel's loop tree, for late steps that ask isl only what the text does not show.
import { allOf, binary, integer } from '../ir/build.js';
import { LoopsmithError } from '../ir/errors.js';
import type { Element, Expr } from '../ir/expr.js';
import type { ArrayDecl, Kernel } from '../ir/kernel.js';
import { negate } from '../ir/simplify.js';
import type { If, Loop, Stmt } from '../ir/stmt.js';
import { exprKey, isDataIndependent } from '../ir/walk.js';
import { attempt, withIsl } from '../isl/index.js';
import { Frame } from '../model/frame.js';

const BUDGET = 3_000_000;

/** False also where the proof is too hard, or isl is not to be had, as in a browser. */
export function proves(claim: () => boolean): boolean {
  try {
    return withIsl(() => attempt(BUDGET, claim)) ?? false;
  } catch (error) {
    if (error instanceof LoopsmithError) return false;
    throw error;
  }
}

const proved = new Map<string, boolean>();
const MOST_REMEMBERED = 20_000;

/** A search asks the same of many candidates. `key` must tell all that the claim depends on. */
export function provesOnce(key: string, claim: () => boolean): boolean {
  if (proved.size > MOST_REMEMBERED) proved.clear();
  if (!proved.has(key)) proved.set(key, proves(claim));
  return proved.get(key)!;
}

/** isl is slow on strides, and those of strips and groups seldom decide a proof. */
const LONGEST_EXACT_STEP = 3;

export class Place {
  private cached?: Frame;

  private constructor(
    readonly kernel: Kernel,
    /** The loops around it, outermost first. */
    readonly loops: readonly Loop[],
    /** Equal for places with the same frame. */
    readonly key: string,
    private readonly find: () => Frame,
  ) {}

  static of(kernel: Kernel): Place {
    return new Place(
      kernel,
      [],
      [...kernel.params, ...kernel.assumptions].map(exprKey).join(),
      () => Frame.of(kernel),
    );
  }

  /** Call it inside `withIsl`. It may hold more points than run. */
  get frame(): Frame {
    if (!this.cached?.domain.pointer) this.cached = this.find();
    return this.cached;
  }

  enter(loop: Loop): Place {
    const { iterator, start, end } = loop;
    const step = Math.abs(loop.step) > LONGEST_EXACT_STEP ? Math.sign(loop.step) : loop.step;
    const key = `${this.key}; ${[iterator, start, end].map(exprKey).join()} ${step}`;
    return new Place(this.kernel, [...this.loops, loop], key, () =>
      this.frame.enter({ ...loop, step }),
    );
  }

  /** The two arms of the test. */
  arms({ condition }: Pick<If, 'condition'>): [Place, Place] {
    const where = (test: Expr): Place =>
      new Place(this.kernel, this.loops, `${this.key}; ${exprKey(test)}`, () =>
        this.frame.where(test),
      );
    return [where(condition), where(negate(condition))];
  }

  always(condition: Expr): boolean {
    if (condition.kind === 'constant') return !!condition.value;
    return (
      isDataIndependent(condition) &&
      provesOnce(`${this.key} ${exprKey(condition)}`, () => this.frame.whereNot(condition).isEmpty)
    );
  }

  isInBounds({ indices }: Element, { extents }: ArrayDecl): boolean {
    return this.always(
      allOf(
        indices.flatMap((at, k) => [binary('>=', at, integer(0)), binary('<', at, extents[k])]),
      ),
    );
  }
}

/** Rewrites statements from the inside out, each with its place. */
export function mapPlaced(
  body: readonly Stmt[],
  place: Place,
  rewrite: (stmt: Stmt, place: Place) => Stmt | readonly Stmt[],
): Stmt[] {
  return body.flatMap((stmt) => {
    if (stmt.kind === 'assign') return rewrite(stmt, place);
    if (stmt.kind === 'loop')
      return rewrite({ ...stmt, body: mapPlaced(stmt.body, place.enter(stmt), rewrite) }, place);
    const [whenTrue, whenFalse] = place
      .arms(stmt)
      .map((arm, k) => mapPlaced(k ? stmt.whenFalse : stmt.whenTrue, arm, rewrite));
    return rewrite({ ...stmt, whenTrue, whenFalse }, place);
  });
}
