// Stages with the long inner loops and the shapes that rewrites for speed and for hardware act on.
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
  select,
  variable,
} from '../ir/build.js';
import type { Element, Expr, Variable } from '../ir/expr.js';
import type { ArrayDecl } from '../ir/kernel.js';
import { minus, plus, times } from '../ir/linear.js';
import type { Stmt } from '../ir/stmt.js';
import { byteSize, type ElementType, isFloat } from '../ir/types.js';
import type { Dice } from '../verify/dice.js';
import { BORDERS, readWithBorder } from './borders.js';
import type { Draft } from './draft.js';
import { enabled, type Stage } from './stage.js';

const upTo = (iterator: Variable, end: Expr | number, body: Stmt[]): Stmt =>
  forLoop(iterator, integer(0), typeof end === 'number' ? integer(end) : end, body);

const [K, J] = ['k', 'j'].map((name) => variable(name));

class LargeFiller {
  private readonly draft: Draft;
  private readonly dice: Dice;
  private readonly target: Element;
  private readonly last: number;

  constructor(
    private readonly stage: Stage,
    private readonly array: ArrayDecl,
  ) {
    ({ draft: this.draft, dice: this.dice } = stage);
    this.target = element(array, stage.iterators);
    this.last = stage.iterators.length - 1;
  }

  /** A sum, a weighted sum, a minimum or a maximum over up to 9 × 19 taps. */
  window(): Stmt[] {
    const { stage, draft, dice, last } = this;
    const axes = last && dice.chance(0.6) ? [last - 1, last] : [stage.axis];
    const radii = axes.map((axis) => dice.pick(axis === last ? [1, 2, 3, 8, 9] : [1, 2, 4]));
    const taps = axes.map((_, k) => variable(`d${k}`));
    const at = stage.indices.map((index, k) => plus(index, taps[axes.indexOf(k)] ?? 0));
    let term = this.addend(
      readWithBorder(stage.source, at, axes, dice.pick(BORDERS), Math.max(...radii)),
    );
    if (dice.chance(0.4)) {
      const weights = draft.table(
        Array.from({ length: 2 * radii[0] + 1 }, () => dice.between(1, 9)),
        term.type,
      );
      term = binary('*', term, this.addend(element(weights, [plus(taps[0], radii[0])])));
    }
    const sum = this.accumulator(term);
    const next = dice.chance(0.75)
      ? binary('+', sum, term)
      : call(dice.pick(['min', 'max'] as const), sum, term);
    const loops = taps.reduceRight<Stmt>(
      (inner, tap, k) => forLoop(tap, integer(-radii[k]), integer(radii[k] + 1), [inner]),
      draft.store(sum, next),
    );
    return stage.nest([draft.store(sum, integer(1)), loops, draft.store(this.target, sum)]);
  }

  /** The displacement at which a block of one picture best matches another, for a few blocks. */
  blockSearch(): Stmt[] {
    const { stage, draft, dice } = this;
    const [height, width, range, blocks] = [
      dice.pick([2, 4, 8]),
      dice.pick([4, 8, 16, 17]),
      dice.between(2, 9),
      dice.between(1, 3),
    ];
    const [block, down, across, row, column] = ['b', 'dy', 'dx', 'i', 'j'].map((name) =>
      variable(name),
    );
    const shape = [height + range, blocks * width + range].map(integer);
    const current = draft.declare(
      'current',
      'input',
      shape,
      draft.allowed(dice.pick(['u8', 'u8', 'i16'])),
    );
    const earlier = draft.declare('earlier', 'input', shape, current.type);
    const left = plus(times(block, width), column);
    const gap = binary(
      '-',
      this.addend(element(current, [row, left])),
      this.addend(element(earlier, [plus(row, down), plus(left, across)])),
    );
    const term = dice.chance(0.7) || gap.type === 'i32' ? call('abs', gap) : binary('*', gap, gap);
    const cost = this.accumulator(term);
    const best = element(draft.declare('best', 'temp', [], cost.type));
    const found = element(draft.declare('found', 'output', [integer(blocks)]), [block]);
    const candidate = [
      draft.store(cost, integer(0)),
      upTo(row, height, [upTo(column, width, [draft.store(cost, binary('+', cost, term))])]),
      ifElse(binary(dice.pick(['<', '<='] as const), cost, best), [
        assign(best, cost),
        draft.store(found, plus(times(down, range), across)),
      ]),
    ];
    return [
      upTo(block, blocks, [
        draft.store(best, integer(2 ** 30)),
        upTo(down, range, [upTo(across, range, candidate)]),
      ]),
      ...stage.nest([draft.store(this.target, stage.value())]),
    ];
  }

  /** For each element, which of a list of values is nearest. */
  nearest(): Stmt[] {
    const { stage, draft, dice } = this;
    const centres = draft.declare(
      'centres',
      'input',
      [integer(dice.pick([3, 16, 20]))],
      stage.source.type,
    );
    const gap = call(
      'abs',
      binary('-', this.addend(stage.read()), this.addend(element(centres, [K]))),
    );
    const cost = this.accumulator(gap);
    const best = element(draft.declare('best', 'temp', [], cost.type));
    const which = element(draft.declare('which', 'temp', []));
    const closer = ifElse(binary('<', cost, best), [assign(best, cost), draft.store(which, K)]);
    return stage.nest([
      draft.store(best, integer(1000)),
      draft.store(which, integer(0)),
      upTo(K, centres.extents[0], [draft.store(cost, gap), closer]),
      draft.store(this.target, which),
    ]);
  }

  /** A filter that feeds back, along the last axis, after a long computation of its input. */
  feedback(): Stmt[] {
    const { stage, draft, dice, last } = this;
    const ages = dice.pick([[1], [1, 2], [2, 4]]);
    const [x, length] = [stage.iterators[last], stage.extents[last]];
    const value = ages.reduce(
      (sum, age) => draft.combine(sum, this.along(last, minus(x, age))),
      this.longValue(),
    );
    const start = call('min', integer(ages.at(-1)!), length);
    return this.aroundAxis(last, [
      upTo(x, start, [draft.store(this.target, stage.read())]),
      forLoop(x, integer(ages.at(-1)!), length, [draft.store(this.target, value)]),
    ]);
  }

  /** A running value along one axis, whose loop is the innermost. */
  scan(): Stmt[] {
    const { stage, draft } = this;
    const { axis, iterators, extents } = stage;
    const term = this.addend(stage.read());
    const sum = this.accumulator(term);
    const step = [draft.store(sum, binary('+', sum, term)), draft.store(this.target, sum)];
    return this.aroundAxis(axis, [
      draft.store(sum, integer(0)),
      upTo(iterators[axis], extents[axis], step),
    ]);
  }

  /** Time steps of a stencil, in place or through a second grid. */
  sweeps(): Stmt[] {
    const { stage, draft, dice, target } = this;
    const { iterators, extents } = stage;
    const interior = (body: Stmt[]): Stmt[] =>
      iterators.reduceRight(
        (inner, iterator, k) => [forLoop(iterator, integer(1), minus(extents[k], 1), inner)],
        body,
      );
    const neighbours = Array.from({ length: dice.between(1, 3) }, () =>
      element(
        this.array,
        iterators.map((iterator) => plus(iterator, dice.between(-1, 1))),
      ),
    );
    const value = neighbours.reduce<Expr>(
      (sum, neighbour) => draft.combine(sum, neighbour),
      target,
    );
    const next =
      dice.chance(0.6) && element(draft.declare('next', 'temp', extents, target.type), iterators);
    const step = next
      ? [...interior([draft.store(next, value)]), ...interior([assign(target, next)])]
      : interior([draft.store(target, value)]);
    return [
      ...stage.nest([draft.store(target, stage.read())]),
      upTo(variable('step'), dice.pick([2, 5, 35]), step),
    ];
  }

  /** A long filter over a copy that is padded at the front. */
  paddedFilter(): Stmt[] {
    const { stage, draft, dice, last } = this;
    const { iterators, extents } = stage;
    const [taps, x] = [dice.pick([5, 20, 33]), iterators[last]];
    const padded = draft.declare(
      'padded',
      'temp',
      extents.with(last, plus(call('max', extents[last], integer(0)), taps - 1)),
    );
    const at = (offset: Expr | number): Element =>
      element(padded, iterators.with(last, plus(x, offset) as Variable));
    const term = this.addend(at(K));
    const sum = this.accumulator(term);
    return [
      ...this.aroundAxis(last, [upTo(x, taps - 1, [draft.store(at(0), integer(0))])]),
      ...stage.nest([draft.store(at(taps - 1), draft.combine(stage.read(), stage.read()))], false),
      ...stage.nest(
        [
          draft.store(sum, integer(0)),
          upTo(K, taps, [draft.store(sum, binary('+', sum, term))]),
          draft.store(this.target, sum),
        ],
        false,
      ),
    ];
  }

  /** A product with a matrix, as dot products or as updates of whole rows, full or triangular. */
  matrixProduct(): Stmt[] {
    const { stage, draft, dice, last, target } = this;
    const { source, indices, iterators, extents } = stage;
    const [x, whole] = [iterators[last], source.extents[last]];
    const length = last ? whole : call('min', whole, integer(20));
    const byRows = dice.chance(0.4);
    const oriented =
      !byRows && dice.chance(0.6) ? (pair: Expr[]) => pair.reverse() : (pair: Expr[]) => pair;
    const matrix = draft.declare('w', 'input', oriented([length, extents[last]]), source.type);
    const [a, b] = [element(source, indices.with(-1, K)), element(matrix, oriented([K, x]))];
    const term =
      isFloat(a.type) || byteSize(a.type) === 1
        ? binary('*', a, b)
        : binary('*', draft.bits(a), draft.bits(b));
    if (byRows && !indices.slice(0, -1).some((index) => index === x)) {
      const update = draft.store(
        target,
        binary('+', isFloat(target.type) ? target : draft.bits(target), term),
      );
      return [
        ...stage.nest([draft.store(target, integer(0))]),
        ...this.aroundAxis(last, [upTo(K, length, [upTo(x, extents[last], [update])])]),
      ];
    }
    const sum = this.accumulator(term);
    const end = dice.chance(0.2) ? call('min', length, plus(x, 1)) : length;
    return stage.nest([
      draft.store(sum, integer(0)),
      upTo(K, end, [draft.store(sum, binary('+', sum, term))]),
      draft.store(target, sum),
    ]);
  }

  /** A load that happens only for some data. */
  conditionalLoad(): Stmt[] {
    const { stage, draft, last } = this;
    const other = draft.declare('other', 'input', stage.extents);
    const opposite = minus(minus(stage.extents[last], 1), stage.iterators[last]);
    const load = element(other, this.target.indices.with(last, opposite));
    const chosen = select(binary('<', stage.read(), stage.read()), load, constant(load.type, 0));
    return stage.nest([draft.store(this.target, chosen)]);
  }

  /** Prefix sums in a small array of each element's own. */
  localArray(): Stmt[] {
    const { stage, draft, dice } = this;
    const length = dice.pick([4, 16, 17]);
    const cells = draft.declare('cells', 'temp', [integer(length)]);
    const at = (index: Expr): Element => element(cells, [index]);
    return stage.nest([
      upTo(J, length, [draft.store(at(J), draft.combine(stage.read(), J))]),
      forLoop(J, integer(1), integer(length), [
        draft.store(at(J), draft.combine(at(J), at(minus(J, 1)))),
      ]),
      draft.store(this.target, draft.combine(at(integer(length - 1)), at(integer(1)))),
    ]);
  }

  /** A look-up or a square root between two stretches of plain arithmetic. */
  longChain(): Stmt[] {
    const { stage, draft, dice } = this;
    const curve = draft.declare('curve', 'input', [integer(256)]);
    const middle =
      draft.options.dataDependent && dice.chance(0.5)
        ? element(curve, [binary('&', draft.bits(this.longValue()), integer(255))])
        : call('sqrt', call('abs', cast('f32', this.longValue())));
    const held = element(draft.declare('s', 'temp', []));
    const rest = draft.combine(draft.combine(held, this.longValue()), held);
    return stage.nest([draft.store(held, middle), draft.store(this.target, rest)]);
  }

  /** Each element against a total over all of them. */
  normalised(): Stmt[] {
    const { stage, draft, dice } = this;
    const value = stage.read();
    const term = isFloat(value.type) ? value : draft.bits(value);
    const total = this.accumulator(term);
    const next = dice.chance(0.6) ? binary('+', total, term) : call('max', total, term);
    return [
      draft.store(total, integer(0)),
      ...stage.nest([draft.store(total, next)]),
      ...stage.nest([draft.store(this.target, draft.combine(stage.read(), total))]),
    ];
  }

  /** In a type in which thousands of such values can be added without a fault. */
  private addend(value: Expr): Expr {
    if (isFloat(value.type)) return value;
    return byteSize(value.type) <= 2 ? cast('i32', value) : this.draft.bits(value);
  }

  private accumulator(term: Expr): Element {
    const type: ElementType = this.draft.allowed(term.type);
    return element(this.draft.declare('s', 'temp', [], type));
  }

  private longValue(): Expr {
    const { stage, draft } = this;
    const read = (): Expr => element(stage.source, stage.indices);
    return Array.from({ length: this.dice.between(2, 4) }, read).reduce(
      (sum, term) => draft.combine(sum, term),
      read(),
    );
  }

  private along(axis: number, index: Expr): Element {
    return element(this.array, this.target.indices.with(axis, index));
  }

  /** The loops over all axes but one. */
  private aroundAxis(axis: number, body: Stmt[]): Stmt[] {
    const { iterators, extents } = this.stage;
    return iterators.reduceRight(
      (inner, iterator, k) => (k === axis ? inner : [upTo(iterator, extents[k], inner)]),
      body,
    );
  }
}

export function largeFill(stage: Stage, array: ArrayDecl): Stmt[] {
  const { stencils, dataDependent } = stage.draft.options;
  const kinds = enabled({
    window: stencils,
    sweeps: stencils,
    paddedFilter: stencils,
    blockSearch: dataDependent,
    nearest: dataDependent,
    conditionalLoad: dataDependent,
    feedback: true,
    scan: true,
    matrixProduct: true,
    localArray: true,
    longChain: true,
    normalised: true,
  });
  return new LargeFiller(stage, array)[
    stencils && stage.dice.chance(0.15) ? 'window' : stage.dice.pick(kinds)
  ]();
}
