// Between cells that lie side by side in memory and lanes that take every second, third… of them.
import type { Register } from './code.js';
import type { Vectors } from './vectors.js';

/** A register, and the number of the cell that each lane holds. */
export interface Cells {
  readonly register: Register;
  readonly cells: readonly (number | undefined)[];
}

export const cellsFrom = (first: number, stride: number, length: number): number[] =>
  Array.from({ length }, (_, k) => first + k * stride);

/** The wanted cells, each from the first source that has it. One that none has may hold anything. */
export function picked(code: Vectors, wanted: readonly number[], sources: readonly Cells[]): Cells {
  const owners = wanted.map((cell) => sources.find(({ cells }) => cells.includes(cell)));
  const used = sources.filter((source) => owners.includes(source));
  const merge = (pair: readonly Cells[], done: readonly Cells[]): Cells => {
    const cells = wanted.map((cell, k) => (done.includes(owners[k]!) ? cell : undefined));
    const pattern = cells.map((cell, k) => {
      if (cell === undefined) return -1;
      const side = pair.length > 1 && owners[k] === pair[1] ? 1 : 0;
      return side * pair[0].register.lanes + pair[side].cells.indexOf(cell);
    });
    const registers = pair.map(({ register }) => register);
    return { register: code.shuffle(registers, pattern), cells };
  };
  const start = used.length ? used.slice(0, 2) : [sources[0]];
  return used
    .slice(2)
    .reduce((sofar, next, k) => merge([sofar, next], used.slice(0, k + 3)), merge(start, start));
}

/**
 * Every `stride`th cell from `first` on, out of the runs that start at `origin`. Factors of two are
 * taken one at a time: even and odd lanes are cheap to part, and other strides share the steps.
 */
export function deinterleaved(
  code: Vectors,
  runs: readonly Cells[],
  origin: number,
  first: number,
  stride: number,
): Register {
  const { lanes } = runs[0].register;
  let level = runs;
  for (let gap = 2; stride % gap === 0; gap *= 2) {
    const [sources, start] = [level, origin + ((first - origin) % gap)];
    level = Array.from({ length: stride / gap }, (_, k) =>
      picked(code, cellsFrom(start + k * gap * lanes, gap, lanes), sources.slice(2 * k, 2 * k + 2)),
    );
  }
  return picked(code, cellsFrom(first, stride, lanes), level).register;
}

/** The runs of cells from zero on, out of `phases`, of which number `p` has cells p, p + stride…. */
export function interleaved(code: Vectors, phases: readonly Register[]): Register[] {
  const { lanes } = phases[0];
  let stride = phases.length;
  let level: Cells[][] = phases.map((register, phase) => [
    { register, cells: cellsFrom(phase, stride, lanes) },
  ]);
  while (stride > 1) {
    const factor = stride % 2 ? stride : 2;
    const [gap, sources] = [stride / factor, level];
    level = Array.from({ length: gap }, (_, phase) => {
      const joined = sources.filter((_, other) => other % gap === phase).flat();
      return joined.map((_, k) =>
        picked(code, cellsFrom(phase + k * gap * lanes, gap, lanes), joined),
      );
    });
    stride = gap;
  }
  return level[0].map(({ register }) => register);
}
