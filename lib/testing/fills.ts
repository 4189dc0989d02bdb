// The ways in which a stage of a random kernel gives every element of its array a value.
import { allOf, binary, call, element, forLoop, ifElse, integer, variable } from '../ir/build.js';
import type { Element, Expr } from '../ir/expr.js';
import type { ArrayDecl } from '../ir/kernel.js';
import { minus, plus } from '../ir/linear.js';
import type { Stmt } from '../ir/stmt.js';
import type { Draft } from './draft.js';
import { largeFill } from './large-fills.js';
import { enabled, type Stage } from './stage.js';

const within = (index: Expr, least: number, past: Expr): Expr =>
  allOf([binary('>=', index, integer(least)), binary('<', index, past)]);

class Filler {
  private readonly draft: Draft;
  private readonly target: Element;
  private readonly iterator: Expr;

  /** With `hasValues`, some elements may be left as they are. */
  constructor(
    private readonly stage: Stage,
    private readonly array: ArrayDecl,
    private readonly hasValues: boolean,
  ) {
    this.draft = stage.draft;
    this.target = element(array, stage.iterators);
    this.iterator = stage.iterators[stage.axis];
  }

  plain(): Stmt[] {
    return this.stage.nest([this.assignment()]);
  }

  sum(): Stmt[] {
    return this.stage.nest(this.reduction(this.target));
  }

  scalarSum(): Stmt[] {
    const sum = this.scalar();
    return this.stage.nest([...this.reduction(sum), this.draft.store(this.target, sum)]);
  }

  /** A small window along every axis, whose taps are skipped beyond the borders. */
  window(): Stmt[] {
    const { stage, draft, target } = this;
    const { source, indices } = stage;
    const sum = stage.dice.chance(0.5) ? this.scalar() : target;
    const taps = indices.slice(-2).map((_, k) => variable(`d${k}`));
    const at = indices.map((index, k) => plus(index, taps[k - indices.length + taps.length] ?? 0));
    const inside = allOf(at.map((index, k) => within(index, 0, source.extents[k])));
    const loops = taps.reduceRight<Stmt>(
      (inner, tap) => forLoop(tap, integer(-1), integer(2), [inner]),
      ifElse(inside, [this.update(sum, element(source, at))]),
    );
    return stage.nest([
      draft.store(sum, integer(1)),
      loops,
      ...(sum === target ? [] : [draft.store(target, sum)]),
    ]);
  }

  /** Each row of the source against a matrix, which lies one way round or the other. */
  product(): Stmt[] {
    const { stage, draft, target } = this;
    const { source, indices, iterators, extents, dice } = stage;
    const [k, length, turned] = [variable('k'), source.extents.at(-1)!, dice.chance(0.5)];
    const oriented = (pair: Expr[]): Expr[] => (turned ? pair.reverse() : pair);
    const matrix = draft.declare('w', 'input', oriented([length, extents.at(-1)!]));
    const row = indices.with(-1, k);
    const term = draft.combine(
      element(source, row),
      element(matrix, oriented([k, iterators.at(-1)!])),
    );
    return stage.nest([
      draft.store(target, integer(0)),
      forLoop(k, integer(0), length, [this.update(target, term)]),
    ]);
  }

  chain(): Stmt[] {
    return this.fromEarlier((previous) => previous);
  }

  recurrence(): Stmt[] {
    return this.fromEarlier((previous) => this.draft.combine(previous, this.stage.value()));
  }

  border(): Stmt[] {
    const { stage } = this;
    const inside = within(this.iterator, 1, minus(stage.extents[stage.axis], 1));
    return [...this.background(), ...stage.nest([ifElse(inside, [this.assignment()])])];
  }

  sparse(): Stmt[] {
    const { dice } = this.stage;
    const [outer] = this.stage.nest([this.assignment()], false);
    const strided = { start: integer(dice.between(0, 1)), step: dice.between(2, 3) };
    return [...this.background(), outer.kind === 'loop' ? { ...outer, ...strided } : outer];
  }

  guarded(): Stmt[] {
    const { stage, target } = this;
    return stage.nest([
      this.assignment(),
      ifElse(this.coin(), [this.update(target, stage.read())]),
    ]);
  }

  choice(): Stmt[] {
    const { stage, draft } = this;
    const chosen = this.scalar();
    const [one, other] = [0, 1].map(() => [draft.store(chosen, stage.read())]);
    return stage.nest([
      ifElse(this.coin(), one, other),
      draft.store(this.target, draft.combine(chosen, stage.read())),
    ]);
  }

  lookup(): Stmt[] {
    const { stage, draft } = this;
    const table = draft.table(Array.from({ length: 8 }, () => stage.dice.between(0, 99)));
    const found = element(table, [binary('&', draft.bits(stage.value()), integer(7))]);
    return stage.nest([
      draft.store(
        this.target,
        stage.dice.chance(0.5) ? found : draft.combine(found, stage.value()),
      ),
    ]);
  }

  /** The middle one of three values, by exchanges in a small array. */
  median(): Stmt[] {
    const { stage, draft } = this;
    const cells = draft.declare('cells', 'temp', [integer(3)]);
    const held = element(draft.declare('s', 'temp', [], cells.type));
    const [i, j] = [variable('i'), variable('j')];
    const [a, b] = [i, j].map((index) => element(cells, [index]));
    const exchange = ifElse(binary('<', b, a), [
      draft.store(held, a),
      draft.store(a, b),
      draft.store(b, held),
    ]);
    return stage.nest([
      ...[0, 1, 2].map((k) => draft.store(element(cells, [integer(k)]), stage.read())),
      forLoop(i, integer(0), integer(2), [forLoop(j, plus(i, 1), integer(3), [exchange])]),
      draft.store(this.target, element(cells, [integer(1)])),
    ]);
  }

  scatter(): Stmt[] {
    const { stage, draft } = this;
    const bin = this.along(binary('%', draft.bits(stage.read()), stage.extents[stage.axis]));
    return [
      ...stage.nest([draft.store(this.target, integer(0))]),
      ...stage.nest([this.update(bin, this.iterator)]),
    ];
  }

  stream(): Stmt[] {
    const { stage, draft, target } = this;
    const [taken, from, to] = [
      this.scalar(),
      draft.declare('from', 'instream', []),
      draft.declare('to', 'outstream', []),
    ];
    const convertible = from.type[0] !== 'f' || taken.type[0] === 'f';
    return stage.nest([
      draft.store(taken, convertible ? element(from) : stage.read()),
      draft.store(target, draft.combine(taken, stage.read())),
      draft.store(element(to), target),
    ]);
  }

  private assignment(): Stmt {
    return this.draft.store(this.target, this.stage.value());
  }

  private update(place: Element, term: Expr): Stmt {
    return this.draft.store(place, this.draft.combine(place, term));
  }

  private scalar(): Element {
    return element(this.draft.declare('s', 'temp', []));
  }

  private coin(): Expr {
    return binary('&', this.draft.bits(this.stage.read()), integer(1));
  }

  /** The element of the array at another place along the axis. */
  private along(index: Expr): Element {
    return element(this.array, this.target.indices.with(this.stage.axis, index));
  }

  private background(): Stmt[] {
    const { stage, draft, target } = this;
    if (this.hasValues && stage.dice.chance(0.5)) return [];
    return stage.nest([
      stage.dice.chance(0.6) ? draft.store(target, integer(7)) : this.assignment(),
    ]);
  }

  private fromEarlier(next: (previous: Element) => Expr): Stmt[] {
    const { stage, draft, iterator } = this;
    const back = stage.dice.between(1, 2);
    const later = draft.store(this.target, next(this.along(minus(iterator, back))));
    return stage.nest(
      [ifElse(binary('<', iterator, integer(back)), [this.assignment()], [later])],
      false,
    );
  }

  private reduction(sum: Element): Stmt[] {
    const { stage, draft } = this;
    const { strides, dataDependent } = draft.options;
    const k = variable('k');
    const ends = {
      fixed: integer(3),
      triangular: call('min', this.iterator, integer(3)),
      data: binary('&', draft.bits(stage.read()), integer(3)),
    };
    const kind = stage.dice.chance(0.7)
      ? 'fixed'
      : stage.dice.pick(enabled({ fixed: true, triangular: strides, data: dataDependent }));
    return [
      draft.store(sum, integer(1)),
      forLoop(k, integer(0), ends[kind], [this.update(sum, stage.neighbour(k))]),
    ];
  }
}

/** A matrix of rows as long as a signal would take gigabytes. */
const isLong = (extent: Expr): boolean => extent.kind === 'constant' && extent.value > 600;

export function fill(stage: Stage, array: ArrayDecl, hasValues: boolean): Stmt[] {
  const { dsa, strides, stencils, copyChains, dataDependent, streams, large } = stage.draft.options;
  if (large && !dsa && stage.dice.chance(0.7)) return largeFill(stage, array);
  const kinds = enabled({
    plain: true,
    recurrence: true,
    chain: copyChains,
    lookup: dataDependent,
    sum: !dsa,
    scalarSum: !dsa,
    product: !dsa && ![...stage.extents, ...stage.source.extents].some(isLong),
    window: !dsa && stencils,
    border: !dsa,
    sparse: !dsa && strides,
    guarded: !dsa && dataDependent,
    choice: !dsa && dataDependent,
    median: !dsa && dataDependent,
    scatter: !dsa && dataDependent,
    // Sample streams are too short for large arrays.
    stream: !dsa && streams && !large,
  });
  return new Filler(stage, array, hasValues)[
    stage.dice.chance(0.3) ? 'plain' : stage.dice.pick(kinds)
  ]();
}
