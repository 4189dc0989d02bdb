// The loop's position in the frame as wrapping counters, and what follows from it without a
// multiplier or a divider.
import { floorQuotient } from '../../ir/arithmetic.js';
import type { Range } from '../../analysis/intervals.js';
import {
  binary,
  call,
  cast,
  constant,
  FALSE,
  integer,
  select,
  TRUE,
  unary,
} from '../../ir/build.js';
import type { Expr, Variable } from '../../ir/expr.js';
import { fromLinear, linearForm } from '../../ir/linear.js';
import { exprKey, usesVariable } from '../../ir/walk.js';
import type { Circuit } from '../circuit.js';

export interface Axis {
  readonly coordinate: Variable;
  /** At least 1 whenever the loop runs. */
  readonly extent: Expr;
  readonly most: number;
}

interface Division {
  readonly quotient: Expr;
  readonly remainder: Expr;
}

const NAMES = ['column', 'row', 'plane'];
const unsigned = (expr: Expr): Expr => cast('u32', expr);

export class Counters {
  /** False once the frame has been scanned, and in every stage that the scan has not yet reached. */
  readonly running: Expr;
  private readonly values: Expr[] = [];
  /** For each axis, whether it and all inside it are at zero. */
  private readonly starts: Expr[] = [];
  private readonly sums = new Map<string, Expr>();
  private readonly divisions = new Map<string, Division>();

  constructor(
    private readonly circuit: Circuit,
    private readonly axes: readonly Axis[],
  ) {
    let steps: Expr = TRUE;
    this.starts[axes.length] = TRUE;
    for (let k = axes.length - 1; k >= 0; k--) {
      const name = axes.length === 1 ? 'position' : (NAMES[axes.length - 1 - k] ?? 'frame');
      const traits = { name, range: this.rangeOf(axes[k].coordinate) };
      circuit.feedback(integer(0), traits, (at) => {
        const isLast = circuit.computeAll(
          binary('==', at, binary('-', axes[k].extent, integer(1))),
        );
        const next = select(steps, select(isLast, integer(0), binary('+', at, integer(1))), at);
        this.values[k] = at;
        steps = circuit.compute(binary('&&', steps, isLast));
        return circuit.computeAll(next);
      });
      const isFirst = binary('==', this.values[k], integer(0));
      this.starts[k] = circuit.pin(circuit.computeAll(binary('&&', this.starts[k + 1], isFirst)));
    }
    const done = circuit.feedback(FALSE, { name: 'done' }, (was) => binary('||', was, steps));
    this.running = circuit.pin(
      circuit.compute(unary('!', circuit.delayed(done, 0, 1)), { name: 'running' }),
    );
  }

  valueOf(node: Expr): Expr | undefined {
    return this.values[this.axisOf(node)];
  }

  rangeOf(node: Expr): Range | undefined {
    const axis = this.axes[this.axisOf(node)];
    return axis && [0n, BigInt(axis.most - 1)];
  }

  moves(expr: Expr): boolean {
    return this.axes.some(({ coordinate }) => usesVariable(expr, coordinate.name));
  }

  /** The multiple of each coordinate in a sum, and the rest, if that does not move. */
  split(expr: Expr): { factors: bigint[]; rest: Expr } | undefined {
    const { terms, offset } = linearForm(expr);
    const factors = this.axes.map(
      (_, k) => terms.find(({ atom }) => this.axisOf(atom) === k)?.coefficient ?? 0n,
    );
    const rest = fromLinear({ terms: terms.filter(({ atom }) => this.axisOf(atom) < 0), offset });
    return this.moves(rest) ? undefined : { factors, rest };
  }

  /** The sum of each coordinate times its stride, modulo 2³², as a running total. */
  weightedSum(name: string, strides: readonly Expr[]): Expr {
    const { circuit, axes, starts } = this;
    const key = [name, ...strides.map(exprKey)].join();
    if (!this.sums.has(key)) {
      const passed = (k: number): Expr =>
        binary('*', unsigned(strides[k]), unsigned(binary('-', axes[k].extent, integer(1))));
      const jumps = strides.map((stride, k) =>
        circuit.computeAll(
          axes.reduce(
            (jump, _, j) => (j > k ? binary('-', jump, passed(j)) : jump),
            unsigned(stride),
          ),
        ),
      );
      const jump = jumps.reduceRight((inner, own, k) => select(starts[k + 1], own, inner));
      const zero = constant('u32', 0);
      const sum = circuit.feedback(zero, { name }, (previous) =>
        circuit.computeAll(select(starts[0], zero, binary('+', previous, jump))),
      );
      this.sums.set(key, sum);
    }
    return this.sums.get(key)!;
  }

  /** `factors` and `rest` are as `split` gives them. */
  divide(factors: readonly bigint[], rest: Expr, divisor: bigint): Division {
    const [quotient, remainder] = (['floorDiv', 'mod'] as const).map((callee) =>
      this.circuit.compute(call(callee, rest, integer(divisor))),
    );
    return factors.reduce(
      (sum, factor, k) =>
        factor ? this.added(sum, this.counted(k, factor, divisor), divisor) : sum,
      { quotient, remainder },
    );
  }

  private axisOf(node: Expr): number {
    return this.axes.findIndex(({ coordinate }) => exprKey(coordinate) === exprKey(node));
  }

  private added(a: Division, b: Division, divisor: bigint): Division {
    const sum = binary('+', a.remainder, b.remainder);
    const isZero = ({ remainder }: Division): boolean => exprKey(remainder) === exprKey(integer(0));
    const carries = isZero(a) || isZero(b) ? FALSE : binary('>=', sum, integer(divisor));
    const remainder = select(carries, binary('-', sum, integer(divisor)), sum);
    const quotient = binary('+', binary('+', a.quotient, b.quotient), carries);
    return {
      quotient: this.circuit.computeAll(quotient),
      remainder: this.circuit.computeAll(remainder),
    };
  }

  /** The quotient and the remainder of a multiple of one coordinate, which step when it does. */
  private counted(axis: number, factor: bigint, divisor: bigint): Division {
    const { circuit, starts } = this;
    const key = [axis, factor, divisor].join();
    if (!this.divisions.has(key)) {
      const quotient = circuit.add(integer(0), { name: 'quotient' });
      const remainder = circuit.add(integer(0), { name: 'phase', range: [0n, divisor - 1n] });
      const was = {
        quotient: circuit.use(quotient, 0, 1),
        remainder: circuit.use(remainder, 0, 1),
      };
      const whole = floorQuotient(factor, divisor);
      const step = { quotient: integer(whole), remainder: integer(factor - whole * divisor) };
      const next = this.added(was, step, divisor);
      const chosen = (part: keyof Division): Expr =>
        circuit.computeAll(
          select(starts[axis], integer(0), select(starts[axis + 1], next[part], was[part])),
        );
      [quotient.expr, remainder.expr] = [chosen('quotient'), chosen('remainder')];
      this.divisions.set(key, {
        quotient: circuit.use(quotient),
        remainder: circuit.use(remainder),
      });
    }
    return this.divisions.get(key)!;
  }
}
