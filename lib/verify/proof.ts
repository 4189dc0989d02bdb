// Proves two kernels equal at given sizes, by running both on symbolic values.
import { KernelFault } from '../ir/errors.js';
import { elementCount } from '../ir/evaluate.js';
import type { Expr } from '../ir/expr.js';
import type { Kernel, ParamValues } from '../ir/kernel.js';
import type { Stmt } from '../ir/stmt.js';
import type { ElementType } from '../ir/types.js';
import { SymbolicRun, SureFault, TooLarge, Undecided } from './symbolic.js';
import { keyOf, Terms } from './terms.js';

/** Operations of one symbolic run: a few seconds. */
const STEPS = 4_000_000;

interface StateCell {
  /** Which of the two kernels has it. */
  readonly side: number;
  readonly cell: string;
  readonly type: ElementType;
  /** The type and the value before the first call. */
  readonly initial: string;
}

function stateCells(pair: readonly Kernel[], params: ParamValues): StateCell[] {
  return pair.flatMap(({ arrays }, side) =>
    arrays
      .filter(({ role }) => role === 'state')
      .flatMap((array) =>
        Array.from({ length: elementCount(array, params) }, (_, k) => ({
          side,
          cell: `${array.name} ${k}`,
          type: array.type,
          initial: `${array.type} ${keyOf(array.values?.[k] ?? 0)}`,
        })),
      ),
  );
}

/** Numbers the keys, so that equal keys get equal numbers. */
function classesOf(keys: readonly string[]): number[] {
  const numbers = new Map<string, number>();
  return keys.map((key) => numbers.get(key) ?? numbers.set(key, numbers.size).size - 1);
}

export class Prover {
  /** The statements, branches and repeated loops that ran in the proofs so far. */
  readonly reached = new Set<Stmt | Expr>();

  constructor(private readonly pair: readonly [Kernel, Kernel]) {}

  /**
   * Why the kernels are not proved equal over any series of calls at these sizes, if they are not.
   * `invalid` if the first faults on every input, so that nothing is asked of the second.
   */
  obstacle(sizes: readonly ParamValues[]): Undecided | 'invalid' | undefined {
    const cells = stateCells(this.pair, sizes[0]);
    try {
      const byName = this.induction(sizes, cells, ({ cell, initial }) => `${cell} ${initial}`);
      return byName && cells.length
        ? this.induction(sizes, cells, ({ initial }) => initial)
        : byName;
    } catch (error) {
      if (error instanceof SureFault && error.kernel === this.pair[0]) return 'invalid';
      if (error instanceof Undecided) return error;
      if (error instanceof KernelFault)
        return new Undecided(`some input may fault: ${error.reason}`);
      throw error;
    }
  }

  /**
   * Supposes that the cells of the state that `guess` groups together are equal before a call, and
   * splits the groups that the call does not keep equal, until they settle.
   */
  private induction(
    sizes: readonly ParamValues[],
    cells: readonly StateCell[],
    guess: (cell: StateCell) => string,
  ): Undecided | undefined {
    let classes = classesOf(cells.map(guess));
    for (let spent = 0; ;) {
      const [keys, reached] = [classes.map(String), new Set<Stmt | Expr>()];
      for (const params of sizes) {
        const runs = this.run(params, cells, classes, reached);
        const differing = runs
          .flatMap((run) => run.visible)
          .find((cell) => {
            const [x, y] = runs.map((run) => run.valueOf(cell));
            return x === undefined || y === undefined || keyOf(x) !== keyOf(y);
          });
        if (differing)
          return new Undecided(
            `they compute ${differing.replace(/ (.*)/, '[$1]')} by different formulas`,
          );
        cells.forEach(({ side, cell }, k) => (keys[k] += ` ${keyOf(runs[side].valueOf(cell)!)}`));
        spent += runs[0].steps + runs[1].steps + cells.length;
      }
      const refined = classesOf(keys);
      if (refined.every((number, k) => number === classes[k])) {
        for (const node of reached) this.reached.add(node);
        return undefined;
      }
      if (spent > 2 * STEPS) return new Undecided('the kernels keep their state in different ways');
      classes = refined;
    }
  }

  private run(
    params: ParamValues,
    cells: readonly StateCell[],
    classes: readonly number[],
    reached: Set<Stmt | Expr>,
  ): SymbolicRun[] {
    if (cells.length > STEPS / 10) throw new TooLarge();
    const terms = new Terms();
    const states = this.pair.map(() => new Map());
    cells.forEach(({ side, cell, type }, k) =>
      states[side].set(cell, terms.opaque(`#${classes[k]}`, type)),
    );
    return this.pair.map(
      (kernel, side) =>
        new SymbolicRun(kernel, params, terms, { limit: STEPS, state: states[side], reached }),
    );
  }
}
