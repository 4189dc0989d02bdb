// With AVX-512, clang 19 miscompiles a choice between a blend of bits and one of the blend's inputs.
// It finds blends under any spelling, so an empty `asm` hides the choice instead: the select helper
// hides its arms, and arithmetic that may spell a choice hides its result.
//
//   x + (z & 1) * (blend - x)   becomes   x + apart((z & 1) * (blend - x))
import { byteSize, isFloat } from '../../ir/types.js';
import { type LaneStmt, type Shape, type Vector, vectorOperands } from '../../lower/lanes/code.js';

/** The instruction at fault has masks only for lanes of 32 and 64 bits. */
export const hasFaultyChoice = ({ type }: Shape): boolean => byteSize(type) >= 4;

/**
 * What the lanes hold: one value for all, a condition, or a value with about so many bits that
 * clang cannot know. A value of one such bit can switch another on and off.
 */
type Content = 'uniform' | 'mask' | number;

const COMPARISONS = ['<', '<=', '==', '!='];
const MASK_LOGIC = ['&', '|', '~', 'reinterpret', 'convert', 'shuffle'];

const bitsOf = (content: Content): number => (typeof content === 'number' ? content : 1);

export class Choices {
  private readonly registers = new Map<string, Content>();
  private readonly constants = new Map<string, Vector>();
  private readonly inputs = new Map<string | Vector, bigint>();

  /** Learns the registers of one vector loop from all its statements, in order. */
  read(statements: readonly LaneStmt[]): void {
    const changed = new Set(
      statements.flatMap((stmt) => (stmt.kind === 'set' ? [stmt.register.name] : [])),
    );
    for (const stmt of statements) {
      if (stmt.kind !== 'define' || changed.has(stmt.register.name)) continue;
      this.registers.set(stmt.register.name, this.content(stmt.value));
      this.inputs.set(stmt.register.name, this.inputsOf(stmt.value));
      if (stmt.value.kind === 'constant') this.constants.set(stmt.register.name, stmt.value);
    }
  }

  /** Whether one operand of `vector` could switch the other on and off, lane by lane. */
  maySpell(vector: Vector & { kind: 'operation' }): boolean {
    if (!['&', '|', '*'].includes(vector.operator)) return false;
    if (isFloat(vector.type) || !hasFaultyChoice(vector)) return false;
    const contents = vector.operands.map((operand) => this.content(operand));
    if (contents.includes('uniform') || contents.every((each) => each === 'mask')) return false;
    return contents.some((each) => bitsOf(each) <= 1);
  }

  /** What it cannot tell counts as one bit, which costs only an `asm`. */
  private content(vector: Vector): Content {
    const width = 8 * byteSize(vector.type);
    if (vector.kind === 'register') return this.registers.get(vector.name) ?? 1;
    if (vector.kind === 'load') return width;
    if (vector.kind === 'scalars') return vector.values.length === 1 ? 'uniform' : 1;
    if (vector.kind === 'constant') return new Set(vector.values).size === 1 ? 'uniform' : 1;
    const contents = vector.operands.map((operand) => this.content(operand));
    if (contents.every((each) => each === 'uniform')) return 'uniform';
    const operator = 'operator' in vector ? vector.operator : vector.kind;
    const joinsMasks = MASK_LOGIC.includes(operator) && contents.every((each) => each === 'mask');
    if (joinsMasks || COMPARISONS.includes(operator)) return 'mask';
    const most = Math.min(width, Math.max(...contents.map(bitsOf)));
    if (vector.kind === 'shift') {
      if (vector.count.kind !== 'constant') return 1;
      const count = Number(vector.count.value);
      return operator === '>>' ? most - count : Math.min(most, width - count);
    }
    if (operator === '&' || operator === '|')
      return Math.min(
        ...vector.operands.map((each, k) => this.bitsPassed(operator, each, contents[k])),
      );
    // Related values may cancel, as in `z - z / 2 * 2`.
    const [a, b] = vector.operands;
    if (['+', '-', '^'].includes(operator) && this.inputsOf(a) & this.inputsOf(b)) return 1;
    return ['min', 'max', 'quotient'].includes(operator) ? 1 : most;
  }

  /** The loads that `vector` comes from, as a set with one bit for each. */
  private inputsOf(vector: Vector): bigint {
    if (vector.kind === 'register') return this.inputs.get(vector.name) ?? 0n;
    if (vector.kind !== 'load')
      return vectorOperands(vector).reduce((all, each) => all | this.inputsOf(each), 0n);
    if (!this.inputs.has(vector)) this.inputs.set(vector, 1n << BigInt(this.inputs.size));
    return this.inputs.get(vector)!;
  }

  /** How many bits of the other operand get past `operand`. */
  private bitsPassed(operator: '&' | '|', operand: Vector, content: Content): number {
    const known = operand.kind === 'register' ? this.constants.get(operand.name) : operand;
    if (known?.kind !== 'constant' || content !== 'uniform') return bitsOf(content);
    const value = BigInt(known.values[0]);
    const open = BigInt.asUintN(8 * byteSize(known.type), operator === '&' ? value : ~value);
    return open.toString(2).replaceAll('0', '').length;
  }
}
