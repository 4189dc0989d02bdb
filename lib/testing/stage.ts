// One stage of a random kernel: the shape of its result, its loops, and its reads of earlier arrays.
import { binary, element, forLoop, integer } from '../ir/build.js';
import type { Expr, Variable } from '../ir/expr.js';
import type { ArrayDecl } from '../ir/kernel.js';
import { minus, plus, times } from '../ir/linear.js';
import type { Stmt } from '../ir/stmt.js';
import { isFloat } from '../ir/types.js';
import { exprKey } from '../ir/walk.js';
import type { Dice } from '../verify/dice.js';
import { BORDERS, readWithBorder } from './borders.js';
import type { Draft } from './draft.js';

export const enabled = <Name extends string>(choices: Record<Name, boolean>): Name[] =>
  (Object.keys(choices) as Name[]).filter((name) => choices[name]);

export class Stage {
  extents: readonly Expr[];
  indices: Expr[];
  /** How far past `indices` the source can be read without a test. */
  private slack = 0;
  readonly axis: number;
  readonly dice: Dice;

  constructor(
    readonly draft: Draft,
    readonly iterators: readonly Variable[],
    readonly source: ArrayDecl,
    private readonly others: readonly ArrayDecl[],
  ) {
    const { dice, options } = draft;
    const { strides, stencils } = options;
    [this.dice, this.extents, this.indices] = [dice, source.extents, [...iterators]];
    const k = (this.axis = dice.between(0, iterators.length - 1));
    const [extent, iterator] = [source.extents[k], iterators[k]];
    const geometry = dice.chance(0.5)
      ? 'same'
      : dice.pick(
          enabled({ valid: stencils, down: strides, up: strides, turn: true, mirror: true }),
        );
    if (geometry === 'valid')
      [this.slack, this.extents] = [2, this.extents.with(k, minus(extent, 2))];
    if (geometry === 'turn')
      [this.extents, this.indices] = [this.extents.toReversed(), this.indices.toReversed()];
    if (geometry === 'mirror') this.indices[k] = minus(minus(extent, 1), iterator);
    if (geometry === 'down')
      [this.extents, this.indices[k]] = [
        this.extents.with(k, binary('/', extent, integer(2))),
        plus(times(iterator, 2), dice.between(0, 1)),
      ];
    if (geometry === 'up')
      [this.extents, this.indices[k]] = [
        this.extents.with(k, times(extent, 2)),
        binary('/', iterator, integer(2)),
      ];
  }

  /** The source at a distance of up to three along the axis, with some border beyond its ends. */
  neighbour(distance: Expr): Expr {
    const { source, axis, dice } = this;
    const indices = this.indices.with(axis, plus(this.indices[axis], distance));
    const border = dice.pick(['clamp', 'clamp', 'zero', 'zero', 'zero', ...BORDERS] as const);
    return readWithBorder(source, indices, [axis], border, 3);
  }

  read(): Expr {
    const { dice, axis, indices, source } = this;
    if (this.slack)
      return element(source, indices.with(axis, plus(indices[axis], dice.between(0, this.slack))));
    if (this.draft.options.stencils && dice.chance(0.3))
      return this.neighbour(integer(dice.pick([-1, 1])));
    return element(
      dice.chance(0.25) ? dice.pick(this.shapedLike(source.extents)) : source,
      indices,
    );
  }

  shapedLike(extents: readonly Expr[]): ArrayDecl[] {
    return this.others.filter(
      (array) => array.extents.map(exprKey).join() === extents.map(exprKey).join(),
    );
  }

  value(): Expr {
    const terms = Array.from({ length: this.dice.between(0, 2) }, () =>
      this.dice.chance(0.85) ? this.read() : this.dice.pick(this.iterators),
    );
    const value = terms.reduce((sum, term) => this.draft.combine(sum, term), this.read());
    return isFloat(value.type) && this.dice.chance(0.5) ? this.draft.varied(value) : value;
  }

  nest(body: Stmt[], anyOrder = true): Stmt[] {
    const { dice, iterators, extents } = this;
    const order =
      anyOrder && dice.chance(0.15) ? [...iterators.keys()] : [...iterators.keys()].reverse();
    return order.reduce((inner, k) => {
      const down = anyOrder && this.draft.options.strides && dice.chance(0.1);
      return [
        down
          ? forLoop(iterators[k], minus(extents[k], 1), integer(-1), inner, { step: -1 })
          : forLoop(iterators[k], integer(0), extents[k], inner),
      ];
    }, body);
  }
}
