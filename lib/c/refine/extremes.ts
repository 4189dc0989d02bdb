// Sizes such as `INT_MAX` for "no limit". The model's integers never overflow, but those of the
// emitted code could, so this works out what to do at entry for each size that may be extreme.
import { isProduct } from '../../analysis/extreme-sizes.js';
import { allOf, binary, cast, integer } from '../../ir/build.js';
import { type CExtreme, type Counted, MODERATE_SIZE } from '../../ir/c-file.js';
import type { Expr, Variable } from '../../ir/expr.js';
import { findArray, type Kernel } from '../../ir/kernel.js';
import { simplify } from '../../ir/simplify.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { byteSize, type ElementType, isSigned } from '../../ir/types.js';
import {
  accessesIn,
  evaluatedBy,
  isDataIndependent,
  mapExpr,
  operandsOf,
  operatorOf,
  someExpr,
  statementsIn,
  subexpressions,
  substitute,
  usesVariable,
  withOperands,
} from '../../ir/walk.js';
import { attempt, isl, type IslSet, unionOfSets } from '../../isl/index.js';
import { Frame } from '../../model/frame.js';
import { visitBody } from '../../model/visit.js';

const BUDGET = 3_000_000;
const ORDINARY_SIZE = 64;
const MOST_CONDITION_NODES = 40;

type Side = CExtreme['side'];

/** Whether `expr` grows with the size: it is reached through sums, products and quotients alone. */
function growsWith(expr: Expr, name: string): boolean {
  if (expr.kind === 'variable') return expr.name === name;
  const operator = operatorOf(expr);
  if (/^(\/|>>|floorDiv)$/.test(operator)) return growsWith(operandsOf(expr)[0], name);
  const passes = expr.kind === 'cast' || /^([-+*]|<<)$/.test(operator);
  return passes && operandsOf(expr).some((operand) => growsWith(operand, name));
}

/** A loop that `break` can leave has its whole body under the test of a flag. */
const canStop = ({ body }: Loop): boolean =>
  body.every(
    (stmt) =>
      stmt.kind === 'if' &&
      someExpr(
        stmt.condition,
        (node) => node.kind === 'element' && node.type === 'bool' && !node.indices.length,
      ),
  );

const beyond = (size: Variable, side: Side, value: number): Expr =>
  binary(side === 'high' ? '>=' : '<=', size, integer(value));

class Extremes {
  private readonly root: Frame;
  private readonly places: { stmt: Stmt; frame: Frame }[] = [];

  constructor(private readonly kernel: Kernel) {
    // The assumptions about sizes are what is in question.
    this.root = Frame.of({ ...kernel, assumptions: [] });
    visitBody(kernel.body, this.root, {
      statement: (stmt, frame) => this.places.push({ stmt, frame }),
    });
  }

  /** The size is extreme and the others are ordinary. */
  private alone(size: Variable, side: Side): Expr {
    const extreme = (side === 'high' ? 64 : -64) * MODERATE_SIZE;
    return allOf(
      this.kernel.params.flatMap((param) =>
        param === size
          ? binary('==', param, integer(extreme))
          : [binary('>=', param, integer(0)), binary('<=', param, integer(ORDINARY_SIZE))],
      ),
    );
  }

  /** Whether an extreme value makes the `trips` of a loop as extreme, or only a product or a subscript. */
  counts(size: Variable, side: Side, mayWrap: boolean): Counted | undefined {
    const alone = this.alone(size, side);
    const grows = (expr: Expr): boolean => growsWith(expr, size.name);
    // An unsigned offset may be a negative one in disguise.
    const scales = (index: Expr): boolean =>
      grows(index) && (!mayWrap || someExpr(index, (node) => isProduct(node) && grows(node)));
    const found = this.places.map(({ stmt, frame }): Counted | false => {
      if (stmt.kind === 'if') return false;
      if (stmt.kind === 'assign') {
        const reaches = accessesIn([stmt]).some(
          ({ array, indices }) =>
            indices.some(scales) || findArray(this.kernel, array).extents.slice(1).some(grows),
        );
        return reaches && !frame.where(alone).isEmpty && 'elements';
      }
      const { iterator, start, end, step } = stmt;
      if (canStop(stmt) || ![start, end].some((bound) => usesVariable(bound, size.name)))
        return false;
      if ([start, end].some((bound) => someExpr(bound, isProduct) || !frame.affine(bound)))
        return [start, end].some(grows) && 'elements';
      const distance = step > 0 ? binary('-', iterator, start) : binary('-', start, iterator);
      const isFar = allOf([alone, binary('>', distance, integer(MODERATE_SIZE / 256))]);
      return !frame.enter(stmt).where(isFar).isEmpty && 'trips';
    });
    return (['trips', 'elements'] as const).find((each) => found.includes(each));
  }

  /** Whether an unsigned pitch can wrap to step backwards, with no subscript below zero. */
  mayStepBack(size: Variable): boolean {
    const at = (index: Expr, value: number): Expr =>
      simplify(substitute(index, new Map([[size.name, cast(size.type, integer(value))]])));
    const [moves, strays]: IslSet[][] = [[], []];
    for (const { stmt, frame } of this.places) {
      const elements = stmt.kind === 'assign' ? accessesIn([stmt]) : [];
      for (const index of elements.flatMap(({ indices }) => indices)) {
        if (!growsWith(index, size.name)) continue;
        moves.push(frame.where(binary('!=', at(index, -1), at(index, 0))).domain);
        const below = frame.where(binary('<', at(index, -1), integer(0)));
        if (below.exact) strays.push(below.domain);
      }
    }
    const none = isl.set_empty(isl.set_get_space(this.root.symbols.universe));
    const sizesOf = (sets: readonly IslSet[]): IslSet =>
      unionOfSets([none, ...sets.map((set) => isl.set_params(set))]);
    return !isl.set_is_subset(sizesOf(moves), sizesOf(strays));
  }

  /** When the kernel does nothing at all, if that covers the extreme. */
  idleWhen(size: Variable, side: Side): Expr | undefined {
    const acting = this.places.filter(
      ({ stmt }) =>
        stmt.kind === 'assign' && findArray(this.kernel, stmt.target.array).role !== 'temp',
    );
    if (!acting.length) return undefined;
    const busy = isl.set_from_params(
      unionOfSets(acting.map(({ frame }) => isl.set_params(frame.domain))),
    );
    if (!this.root.where(this.alone(size, side)).restrict(busy).isEmpty) return undefined;
    const idle = this.root.toCondition(isl.set_coalesce(isl.set_subtract(this.root.domain, busy)));
    const nodes = subexpressions(idle);
    const isSum = (node: Expr): boolean =>
      node.type !== 'bool' && operandsOf(node).length > 0 && node.kind !== 'cast';
    const isWide = (node: Expr): boolean => node.kind === 'variable' && node.type === 'i64';
    if (
      nodes.length > MOST_CONDITION_NODES ||
      nodes.some((node) => isSum(node) && someExpr(node, isWide))
    )
      return undefined;
    const widened = (expr: Expr): Expr =>
      isSum(expr)
        ? mapExpr(expr, (node) => (node.kind === 'variable' ? cast('i64', node) : node))
        : withOperands(expr, operandsOf(expr).map(widened));
    return widened(idle);
  }

  /** Whether the kernel does the same for all values from `value` on, whatever the other sizes. */
  saturates(size: Variable, side: Side, value: number): boolean {
    const fixed = (expr: Expr): Expr =>
      substitute(expr, new Map([[size.name, cast(size.type, integer(value))]]));
    return this.places.every(({ stmt, frame }) => {
      const roots = [...evaluatedBy(stmt), ...(stmt.kind === 'assign' ? [stmt.target] : [])];
      if (!roots.some((root) => usesVariable(root, size.name))) return true;
      const reached = frame.where(beyond(size, side, value));
      if (reached.isEmpty) return true;
      if (stmt.kind === 'assign') return false;
      const here = new Frame(reached.symbols, reached.iterators, reached.domain);
      const [actual, clamped] =
        stmt.kind === 'if'
          ? [here.where(stmt.condition), here.where(fixed(stmt.condition))]
          : [
              here.enter(stmt),
              here.enter({ ...stmt, start: fixed(stmt.start), end: fixed(stmt.end) }),
            ];
      return actual.exact && isl.set_is_equal(actual.domain, clamped.domain);
    });
  }
}

/** The parts of loop bounds that subtract, and in which nothing but sizes occurs. */
function differencesIn({ body, params }: Kernel, size: Variable): Expr[] {
  const leaves = (expr: Expr): Expr[] =>
    expr.kind === 'cast' || (expr.kind === 'call' && /^m(in|ax)$/.test(expr.callee))
      ? operandsOf(expr).flatMap(leaves)
      : [expr];
  return statementsIn(body)
    .flatMap((stmt) => (stmt.kind === 'loop' ? evaluatedBy(stmt).flatMap(leaves) : []))
    .filter((bound) => isDataIndependent(bound) && usesVariable(bound, size.name))
    .filter((bound) => someExpr(bound, (node) => 'operator' in node && node.operator === '-'))
    .filter(
      (bound) =>
        !someExpr(
          bound,
          (node) => node.kind === 'variable' && !params.some(({ name }) => name === node.name),
        ),
    )
    .map(simplify);
}

export interface SizeArgument {
  readonly size: Variable;
  /** Its type in C. */
  readonly type: ElementType;
  /** The source converts it to a narrower or an unsigned type, which the kernel takes to change nothing. */
  readonly isNarrowed: boolean;
  /** It is the length of an array parameter, which C wants positive. */
  readonly isLength: boolean;
}

/** Call it inside `withIsl`. */
export function extremesOf(kernel: Kernel, sizes: readonly SizeArgument[]): CExtreme[] {
  const open = sizes.filter(({ type, isLength }) => byteSize(type) >= 4 && !isLength);
  const analysis = open.length ? attempt(BUDGET, () => new Extremes(kernel)) : undefined;
  return open.flatMap(({ size, type, isNarrowed }) =>
    (isSigned(type) ? (['low', 'high'] as const) : (['high'] as const)).flatMap(
      (side): CExtreme[] => {
        const { name } = size;
        // The model reads unsigned arithmetic as if it never wrapped, so only the source knows better.
        const always = isNarrowed || !isSigned(type);
        const unwrapped = isSigned(type) ? [] : differencesIn(kernel, size);
        const decided =
          analysis &&
          attempt(BUDGET, (): CExtreme[] | undefined => {
            const counts = !isNarrowed && analysis.counts(size, side, !isSigned(type));
            if (counts === 'elements' && type === 'u32' && analysis.mayStepBack(size))
              return undefined;
            if (counts) {
              // A pitch counts nothing if there is one row, and a factor if another is zero.
              const floor = { name, side, always: false, unwrapped: [], counts };
              return side === 'low' ? [{ ...floor, kind: 'fallback' }] : [];
            }
            if (always) return undefined;
            const condition = analysis.idleWhen(size, side);
            if (condition) return [{ name, side, kind: 'idle', condition }];
            const candidates = side === 'low' ? [0, -MODERATE_SIZE] : [MODERATE_SIZE];
            const value = candidates.find((each) => analysis.saturates(size, side, each));
            return value === undefined ? undefined : [{ name, side, kind: 'clamp', value }];
          });
        return decided ?? [{ name, side, kind: 'fallback', always, unwrapped }];
      },
    ),
  );
}
