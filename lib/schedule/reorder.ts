// The transformations as edits of a model's schedule. Whether the result is legal is not their concern.
import { call, integer } from '../ir/build.js';
import type { Expr } from '../ir/expr.js';
import { minus, plus, times } from '../ir/linear.js';
import { someExpr, usesVariable } from '../ir/walk.js';
import type { Model } from '../model/model.js';
import type { Level, ScheduledLoop, Statement } from '../model/statement.js';

export function isIn(statement: Statement, loop: ScheduledLoop): boolean {
  return statement.nest.some((level) => level.loop === loop);
}

function levelOf({ nest }: Statement, loop: ScheduledLoop): Level {
  return nest.find((level) => level.loop === loop)!;
}

/** Replaces the level of `loop` in each statement that has it. */
function editLevel(
  model: Model,
  loop: ScheduledLoop,
  edit: (level: Level, statement: Statement) => Level | readonly Level[],
): Model {
  const edited = (statement: Statement): Statement =>
    statement.with({
      nest: statement.nest.flatMap((level) =>
        level.loop === loop ? edit(level, statement) : level,
      ),
    });
  return model.with(model.statements.map((s) => (isIn(s, loop) ? edited(s) : s)));
}

/** Both loops are outermost. What stands between them goes before the fused loop, or after it. */
export function fused(
  model: Model,
  first: ScheduledLoop,
  second: ScheduledLoop,
  between: 'before' | 'after',
): Model {
  const loop = {
    ...first,
    label: first.label ?? second.label,
    hints: { ...second.hints, ...first.hints },
  };
  const { statements } = [first, second].reduce(
    (edited, old) => editLevel(edited, old, ({ time }) => ({ loop, time })),
    model,
  );
  const [inside, outside] = [true, false].map((wanted) =>
    statements.filter((s) => isIn(s, loop) === wanted),
  );
  return model.with(between === 'before' ? [...outside, ...inside] : [...inside, ...outside]);
}

/** Begins a copy of the loop, which is outermost, at each of the statements with these ids. */
export function distributed(model: Model, loop: ScheduledLoop, starts: readonly string[]): Model {
  let copy = loop;
  return editLevel(model, loop, ({ time }, { id }) => {
    if (starts.includes(id)) copy = { ...loop };
    return { loop: copy, time };
  });
}

/** Delays the statements with these ids, by default all of the loop. */
export function shifted(
  model: Model,
  loop: ScheduledLoop,
  delay: number,
  only?: readonly string[],
): Model {
  return editLevel(model, loop, (level, statement) =>
    !only || only.includes(statement.id) ? { loop, time: plus(level.time, delay) } : level,
  );
}

/** Every statement of one loop must be in the other. */
export function interchanged(model: Model, a: ScheduledLoop, b: ScheduledLoop): Model {
  const swapped = (statement: Statement): Level[] =>
    statement.nest.map((level) =>
      level.loop === a || level.loop === b ? levelOf(statement, level.loop === a ? b : a) : level,
    );
  return model.with(
    model.statements.map((statement) => statement.with({ nest: swapped(statement) })),
  );
}

export function reversed(model: Model, old: ScheduledLoop): Model {
  const loop = { ...old, descending: !old.descending };
  return editLevel(model, old, ({ time }) => ({ loop, time: times(time, -1) }));
}

export function skewed(
  model: Model,
  inner: ScheduledLoop,
  outer: ScheduledLoop,
  factor: number,
): Model {
  return editLevel(model, inner, ({ loop, time }, statement) => ({
    loop,
    time: plus(time, times(levelOf(statement, outer).time, factor)),
  }));
}

export interface Tiling {
  readonly loop: ScheduledLoop;
  /** In iterations. */
  readonly size: number;
}

/** The time at which the first tile begins: the loop's start, if that is plain and does not move. */
function tileOrigin({ source, descending }: ScheduledLoop, moving: readonly string[]): Expr {
  const { start } = source!;
  const isPlain = !someExpr(start, ({ kind }) => kind === 'call' || kind === 'select');
  if (!isPlain || moving.some((name) => usesVariable(start, name))) return integer(0);
  return times(start, descending ? -1 : 1);
}

/** Puts a loop over the tiles of each, in the order given, around the first, which is outermost. */
export function tiled(model: Model, tilings: readonly Tiling[]): Model {
  const moving = model.statements.flatMap(({ iterators }) => iterators.map(({ name }) => name));
  const tiles = tilings.map(({ loop, size }) => ({
    point: loop,
    width: size * Math.abs(loop.source!.step),
    origin: tileOrigin(loop, moving),
    loop: {
      ...loop,
      name: `${loop.name}_tile`,
      label: loop.label && `${loop.label}_tile`,
      hints: { parallel: loop.hints?.parallel },
    },
  }));
  const outer = editLevel(model, tilings[0].loop, (level, statement) => [
    ...tiles.map(({ point, width, origin, loop }) => {
      const number = call(
        'floorDiv',
        minus(levelOf(statement, point).time, origin),
        integer(width),
      );
      return { loop, time: plus(origin, times(number, width)) };
    }),
    level,
  ]);
  // Threads take whole tiles, and vector lanes the iterations within one.
  return tiles.reduce((edited, { point }) => {
    const loop = { ...point, hints: { vectorize: point.hints?.vectorize } };
    return editLevel(edited, point, ({ time }) => ({ loop, time }));
  }, outer);
}
