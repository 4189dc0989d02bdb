// Works out, from a loop's test and the steps in its body, how its counter runs.
import { binary, call, constant, integer, select, unary } from '../../ir/build.js';
import { MODERATE_SIZE } from '../../ir/c-file.js';
import type { Binary, BinaryOperator, Element, Expr } from '../../ir/expr.js';
import { magnitude } from '../../ir/integers.js';
import { fromLinear, isIndexType, linearForm } from '../../ir/linear.js';
import type { Assign, Stmt } from '../../ir/stmt.js';
import { byteSize, holdsAll, integerRange, isFloat } from '../../ir/types.js';
import { elementsIn, sameExpr, someExpr, writesIn } from '../../ir/walk.js';
import type { Context } from './context.js';
import { asLimit, asSigned, asWrapped } from './markers.js';
import { unpromoted, wrappingRange } from './wrapping.js';

/** The values that a counter takes while one test holds. */
export interface Range {
  readonly counter: Element;
  /** The sign tells the direction. */
  readonly step: number;
  /** The size of a step, if that is not constant. */
  readonly stride?: Expr;
  /** The counter's first value, if the test sees it as one that has wrapped. */
  readonly start?: Expr;
  /** The first value at which the test fails; of an index type. */
  readonly end: Expr;
  /** When an unsigned test fails at once although the signed range is not empty. */
  readonly guard?: Expr;
  /** The test is `!=`. */
  readonly hitsEnd?: boolean;
  /** The counter may miss `end`, so the range holds only if nothing else can end the loop. */
  readonly mayMiss?: boolean;
  /** The counter may wrap before it meets `end`; this says when it is first tested. */
  readonly wraps?: 'at once' | 'after a step';
}

const MIRRORED: Partial<Record<BinaryOperator, BinaryOperator>> = {
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
  '!=': '!=',
};

const uncast = (expr: Expr): Expr =>
  expr.kind === 'cast' &&
  !isFloat(expr.type) &&
  byteSize(expr.type) >= Math.max(4, byteSize(expr.operand.type))
    ? uncast(expr.operand)
    : expr;

const isScalar = (expr: Expr, name?: string): expr is Element =>
  expr.kind === 'element' && !expr.indices.length && (!name || expr.array === name);

/** The operation of `x = x op y`, with `x` on its left. */
export function selfUpdate({ target, value }: Assign): Binary | undefined {
  const inner = value.kind === 'cast' ? value.operand : value;
  if (inner.kind !== 'binary' || isFloat(inner.type) || target.type === 'bool') return undefined;
  const isTwice = inner.operator === '+' && sameExpr(inner.left, inner.right);
  if (isScalar(uncast(inner.left), target.array)) {
    return isTwice ? { ...inner, operator: '*', right: constant(inner.type, 2) } : inner;
  }
  const commutes = inner.operator === '+' || inner.operator === '*';
  const swapped = { ...inner, left: inner.right, right: inner.left };
  return commutes && isScalar(uncast(inner.right), target.array) ? swapped : undefined;
}

/** What one iteration does to the variables. */
export class Iteration {
  private readonly writes = new Map<string, number>();

  constructor(
    private readonly cx: Context,
    private readonly body: readonly Stmt[],
  ) {
    for (const { array } of writesIn(body))
      this.writes.set(array, 1 + (this.writes.get(array) ?? 0));
  }

  /** The first thing that `expr` reads and an iteration may change. */
  changedIn(expr: Expr): Element | undefined {
    return elementsIn(expr).find(({ array }) => this.writes.has(array) || this.isAtRisk(array));
  }

  /** Whether kept code in the loop may write it. */
  private isAtRisk(array: string): boolean {
    const storage = this.cx.storages.get(array);
    if (!storage || !this.cx.isExposed(storage)) return false;
    return [...this.cx.barrierMarks].some(
      ([mark, writes]) => this.writes.has(mark) && writes(storage.variable),
    );
  }

  /** Its updates, if every iteration makes just these, each by an amount that stays the same. */
  updatesOf(expr: Expr): Binary[] | undefined {
    if (!isScalar(expr) || isFloat(expr.type) || this.isAtRisk(expr.array)) return undefined;
    const updates = this.body.flatMap((stmt) => {
      const update = stmt.kind === 'assign' && stmt.target.array === expr.array && selfUpdate(stmt);
      return update && !this.changedIn(update.right) ? update : [];
    });
    return updates.length === this.writes.get(expr.array) ? updates : undefined;
  }

  stepOf(expr: Expr): Pick<Range, 'step' | 'stride'> | undefined {
    const updates = this.updatesOf(expr);
    if (!updates?.every(({ operator }) => operator === '+' || operator === '-')) return undefined;
    let step = 0;
    for (const { operator, right } of updates) {
      const sign = operator === '+' ? 1 : -1;
      if (right.kind !== 'constant') {
        return updates.length === 1 ? { step: sign, stride: asWrapped(right) } : undefined;
      }
      step += sign * Number(BigInt.asIntN(8 * byteSize(right.type), BigInt(right.value)));
    }
    return step && Math.abs(step) < 2 ** 31 ? { step } : undefined;
  }
}

/** Whether a counter might pass the limit of its type, and so wrap, before it reaches `end`. */
function mayWrap({ counter, step, stride, end, hitsEnd }: Range): boolean {
  const isNarrow = byteSize(counter.type) < 4;
  if (hitsEnd) return isNarrow;
  const [low, high] = integerRange(counter.type);
  if (end.kind !== 'constant') return isNarrow && (Math.abs(step) > 1 || !!stride);
  const furthest = BigInt(end.value) + BigInt(isNarrow ? step - Math.sign(step) : 0);
  return furthest < low || furthest > high || (isNarrow && !!stride);
}

const hasSignedStride = (iteration: Iteration, counter: Expr): boolean =>
  iteration.updatesOf(counter)!.some(({ right }) => uncast(right).type[0] === 'i');

/** Whether the counter could wrap, or a stride lead nowhere, while the test still holds. */
function mayMiss({ counter, step, stride, end }: Range, bound: Expr, shift: bigint): boolean {
  if (stride) return true;
  if (byteSize(counter.type) < 4)
    return end.kind !== 'constant' && (!!shift || !holdsAll(counter.type, unpromoted(bound).type));
  const least = end.kind === 'constant' ? BigInt(end.value) : shift;
  return !isIndexType(counter.type) && step < 0 && least + BigInt(step + 1) < 0n;
}

/** 1 for `-1u`, and 0 for a bound that is no such constant. */
function depthBelowZero(bound: Expr): bigint {
  const depth = bound.kind === 'constant' && bound.type === 'u32' && 2 ** 32 - Number(bound.value);
  return depth && depth < MODERATE_SIZE ? BigInt(depth) : 0n;
}

/** To the test `i + 1 < n`, an `unsigned` with all bits set is -1. */
function startOf(counter: Element, added: bigint): Expr | undefined {
  if (counter.type !== 'u32' || !added) return undefined;
  const tested = binary(added > 0n ? '+' : '-', counter, integer(magnitude(added)));
  return binary(added > 0n ? '-' : '+', asSigned(tested), integer(magnitude(added)));
}

/** `counter op bound`, or `counter + offset op bound` where `linearRange` does not apply. */
function directRange(test: Binary, iteration: Iteration, isAlone: boolean): Range | undefined {
  const { operator, left, right } = test;
  const sum = left.kind === 'binary' && '+-'.includes(left.operator) ? left : undefined;
  const isLinear = isIndexType(left.type) && operator !== '!=';
  const offset = sum && !isLinear && sum.right.kind === 'constant' && sum.right;
  const counter = uncast(offset ? sum.left : left);
  const motion = iteration.stepOf(counter);
  if (!motion || !isScalar(counter) || iteration.changedIn(right)) return undefined;
  if (isIndexType(left.type) && !holdsAll(left.type, counter.type)) return undefined;
  const hitsEnd = operator === '!=';
  const rising = motion.step > 0;
  // A counter that passes its end overflows or, with steps of a power of two, never meets it.
  const size = Math.abs(motion.step);
  const mayPass = motion.stride || (!isIndexType(counter.type) && size & (size - 1));
  if (hitsEnd ? mayPass : rising !== (operator[0] === '<')) return undefined;
  // With a negative stride, an unsigned test ends the loop below zero.
  if (motion.stride && !isIndexType(left.type) && hasSignedStride(iteration, counter))
    return undefined;
  const beyond = hitsEnd || operator.length === 1 ? 0n : rising ? 1n : -1n;
  const isLimit = !isAlone && (isIndexType(left.type) ? !!beyond : rising);
  // A signed counter that is compared as unsigned is huge below zero.
  const isConverted = !isIndexType(left.type) && counter.type[0] === 'i';
  const signed = isConverted ? asWrapped : asSigned;
  const given = isLimit ? asLimit(right, motion.step) : signed(right);
  const depth = hitsEnd && !rising ? depthBelowZero(right) : 0n;
  const bound = depth ? constant('i64', -depth) : given;
  const added = offset ? BigInt(offset.value) * (sum.operator === '+' ? 1n : -1n) : 0n;
  const shift = beyond - added;
  if (shift <= -(2n ** 31n) || shift >= 2n ** 31n) return undefined;
  const end =
    bound.kind === 'constant'
      ? integer(BigInt(bound.value) + shift)
      : shift
        ? binary('+', bound, integer(shift))
        : bound;
  // A side that wrapped below zero is huge: the test fails if it is the side that must be less.
  const [less, more] = rising ? [signed(left), bound] : [bound, signed(left)];
  const inOrder = binary('||', binary('>=', less, integer(0)), binary('<', more, integer(0)));
  const guard = isIndexType(left.type) || hitsEnd ? undefined : inOrder;
  const start = left.type === 'u32' ? startOf(counter, added + depth) : undefined;
  const range = { counter, ...motion, start, end, guard, hitsEnd };
  const isHuge = right.kind === 'constant' && !hitsEnd && BigInt(right.value) >= 2n ** 63n - 1n;
  if (isHuge || mayWrap(range)) return undefined;
  const fallsBelowZero = isConverted && !rising;
  return { ...range, mayMiss: hitsEnd || fallsBelowZero || mayMiss(range, right, shift) };
}

/** A signed test that is linear in its counters, such as `i + 3 < n` or `i < j`. */
function linearRange({ operator, left, right }: Binary, iteration: Iteration): Range | undefined {
  if (!isIndexType(left.type) || operator === '!=') return undefined;
  // The test holds while `slack` is positive.
  const slack = linearForm(
    operator[0] === '<' ? binary('-', right, left) : binary('-', left, right),
  );
  const offset = slack.offset + BigInt(operator.length - 1);
  const moving = slack.terms.filter(({ atom }) => iteration.changedIn(atom));
  let loss = 0n;
  for (const { atom, coefficient } of moving) {
    const motion = iteration.stepOf(uncast(atom));
    const { type } = uncast(atom);
    if (!motion || !isIndexType(type) || !holdsAll(atom.type, type)) return undefined;
    if (motion.stride && moving.length > 1) return undefined;
    loss -= coefficient * BigInt(motion.step);
  }
  if (loss <= 0n) return undefined;
  const counter = uncast(moving[0].atom) as Element;
  const motion = iteration.stepOf(counter)!;
  const rising = motion.step > 0;
  if (moving.length === 1 && loss === BigInt(Math.abs(motion.step))) {
    const terms = slack.terms.filter((term) => term !== moving[0]);
    const rest = fromLinear({ terms, offset }, left.type);
    return { counter, ...motion, end: rising ? rest : unary('-', rest), mayMiss: !!motion.stride };
  }
  if (motion.stride) return undefined;
  const padded = fromLinear({ terms: slack.terms, offset: offset + loss - 1n }, left.type);
  const trips = call('floorDiv', padded, integer(loss));
  return {
    counter,
    ...motion,
    end: binary('+', counter, binary('*', trips, integer(motion.step))),
  };
}

/** `isDo` if the first step comes before the first test; `isAlone` if nothing else ends the loop. */
export function rangeOf(
  condition: Expr,
  iteration: Iteration,
  { isDo, isAlone }: Record<'isDo' | 'isAlone', boolean>,
): Range | undefined {
  const test = condition.kind === 'cast' ? binary('!=', condition.operand, integer(0)) : condition;
  const mirrored = test.kind === 'binary' && MIRRORED[test.operator];
  if (!mirrored || isFloat(test.left.type)) return undefined;
  const reversed = { ...test, operator: mirrored, left: test.right, right: test.left };
  return (
    (isDo ? wrappingRange(test, iteration) : undefined) ??
    directRange(test, iteration, isAlone) ??
    directRange(reversed, iteration, isAlone) ??
    linearRange(test, iteration) ??
    wrappingRange(test, iteration)
  );
}

/** How often a counter that doubles or halves can change before it overflows or stands still. */
export function geometricTrips(test: Expr, iteration: Iteration): number | undefined {
  const counter = iteration.changedIn(test);
  const [update, ...more] = (counter && iteration.updatesOf(counter)) ?? [];
  if (!counter || !update || more.length || update.right.kind !== 'constant') return undefined;
  const others = elementsIn(test).some((e) => e.array !== counter.array && iteration.changedIn(e));
  const amount = BigInt(update.right.value);
  const scales =
    update.operator === '<<' || update.operator === '>>'
      ? amount > 0n
      : amount > 1n &&
        (update.operator === '/' ||
          (update.operator === '*' && (isIndexType(counter.type) || amount % 2n === 0n)));
  return scales && !others ? 8 * byteSize(counter.type) : undefined;
}

/** Whether evaluating `expr` ahead of the tests before it can do no harm. */
export function isHarmless(expr: Expr): boolean {
  return !someExpr(expr, (node) => {
    if (node.kind === 'element') return node.indices.some(({ kind }) => kind !== 'constant');
    if (node.kind === 'cast')
      return isFloat(node.operand.type) && !isFloat(node.type) && node.type !== 'bool';
    const isPartial = node.kind === 'binary' && ['/', '%', '<<', '>>'].includes(node.operator);
    return isPartial && node.right.kind !== 'constant';
  });
}

/** The number of strides from `start` that stay short of `end`. */
export function tripsWithin({ step, guard }: Range, stride: Expr, start: Expr, end: Expr): Expr {
  const [low, high] = step > 0 ? [start, end] : [end, start];
  const onward = binary('/', binary('-', binary('-', high, low), integer(1)), stride);
  // An unsigned stride may be a negative one in disguise; its test then ends the loop below zero.
  const back = binary('/', start, unary('-', stride));
  const further =
    guard && step > 0 ? select(binary('<', stride, integer(0)), back, onward) : onward;
  return select(binary('>', high, low), binary('+', further, integer(1)), integer(0));
}
