// A divider takes tens of cycles, and a tool that does not pipeline waits for it in every iteration.
// As long division, one step for each bit of the dividend, it can be retimed like other logic.
//
//   q = n / d   →   r = r << 1 | next bit of n;   fits = r >= d;
//                   r = fits ? r - d : r;         q = q << 1 | fits;   and so on
import { binary, cast, constant, integer, select, unary } from '../ir/build.js';
import type { Binary, Expr } from '../ir/expr.js';
import { byteSize, isFloat } from '../ir/types.js';
import type { Circuit } from './circuit.js';
import { Widths } from './widths.js';

const unsigned = (value: bigint): Expr => constant('u32', value);

function longDivision(circuit: Circuit, node: Binary, widths: Widths): Expr | undefined {
  const operands = [node.left, node.right].map((operand) => {
    const [least, most] = widths.of(operand);
    const value = circuit.computeAll(operand);
    const isNegative =
      least < 0n ? circuit.compute(binary('<', value, integer(0))) : constant('bool', 0);
    const bits = cast('u32', value);
    const magnitude = circuit.computeAll(select(isNegative, unary('-', bits), bits));
    return { isNegative, magnitude, most: -least > most ? -least : most };
  });
  const [dividend, divisor] = operands;
  // Twice the remainder must fit.
  if (divisor.most > 1n << 31n) return undefined;
  let [quotient, remainder] = [unsigned(0n), unsigned(0n)];
  const length = dividend.most.toString(2).length;
  for (let done = 1; done <= length; done++) {
    const bit = binary('&', binary('>>', dividend.magnitude, integer(length - done)), unsigned(1n));
    const tried = circuit.computeAll(binary('|', binary('<<', remainder, integer(1)), bit));
    const fits = circuit.compute(binary('>=', tried, divisor.magnitude));
    // The mask changes nothing, but shows how few bits the registers need.
    const width = Math.min(done, divisor.most.toString(2).length);
    const left = select(fits, binary('-', tried, divisor.magnitude), tried);
    remainder = circuit.computeAll(binary('&', left, unsigned((1n << BigInt(width)) - 1n)));
    quotient = circuit.computeAll(binary('|', binary('<<', quotient, integer(1)), fits));
  }
  const [size, isNegative] =
    node.operator === '/'
      ? [quotient, binary('!=', dividend.isNegative, divisor.isNegative)]
      : [remainder, dividend.isNegative];
  return circuit.computeAll(cast(node.type, select(isNegative, unary('-', size), size)));
}

/** For each integer of up to 32 bits that is divided by a variable in the loop. */
export function expandDividers(circuit: Circuit): void {
  const widths = new Widths(circuit);
  for (const signal of circuit.live) {
    const { expr, type } = signal;
    if (expr.kind !== 'binary' || !['/', '%'].includes(expr.operator)) continue;
    if (signal.invariant || signal.pinned || isFloat(type) || byteSize(type) > 4) continue;
    if (expr.right.kind !== 'constant') signal.expr = longDivision(circuit, expr, widths) ?? expr;
  }
}
