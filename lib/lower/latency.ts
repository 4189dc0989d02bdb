// How long operators take in hardware, in cycles of 10 ns on a mid-range FPGA. Fractions chain within
// a cycle.
import type { Expr } from '../ir/expr.js';
import { isComparison } from '../ir/expr.js';
import { byteSize, isFloat } from '../ir/types.js';
import { operandsOf } from '../ir/walk.js';

export type Operator =
  | 'wire'
  | 'gate'
  | 'select'
  | 'add'
  | 'compare'
  | 'extreme'
  | 'shift'
  | 'scale'
  | 'multiply'
  | 'divide'
  | 'convert'
  | 'floatCompare'
  | 'floatAdd'
  | 'floatMultiply'
  | 'floatDivide'
  | 'library';

/** For operands of up to 32 bits, and of 64. */
export type Latencies = Readonly<Record<Operator, readonly [number, number]>>;

const LOGIC = {
  wire: [0, 0],
  gate: [0.05, 0.05],
  select: [0.1, 0.1],
  add: [0.2, 0.3],
  compare: [0.2, 0.25],
  extreme: [0.3, 0.35],
  shift: [0.25, 0.35],
  scale: [0.4, 0.6],
  divide: [36, 68],
} as const;

export const VITIS_LATENCIES: Latencies = {
  ...LOGIC,
  multiply: [1, 3],
  convert: [4, 5],
  floatCompare: [1, 1],
  floatAdd: [4, 5],
  floatMultiply: [3, 5],
  floatDivide: [12, 31],
  library: [20, 40],
};

export const BAMBU_LATENCIES: Latencies = {
  ...LOGIC,
  multiply: [0.7, 2],
  convert: [2, 2],
  floatCompare: [1, 1],
  floatAdd: [4, 5],
  floatMultiply: [2, 4],
  floatDivide: [16, 31],
  library: [60, 120],
};

function isPowerOfTwo(expr: Expr): boolean {
  const value = expr.kind === 'constant' ? BigInt(expr.value) : 0n;
  return value > 0n && (value & (value - 1n)) === 0n;
}

function floatOperator(name: string): Operator {
  if (name === '+' || name === '-') return 'floatAdd';
  if (name === '*') return 'floatMultiply';
  if (name === '/' || name === 'sqrt') return 'floatDivide';
  if (name === 'abs' || name === 'copysign') return 'wire';
  if (['floor', 'ceil', 'trunc', 'round', 'rint'].includes(name)) return 'convert';
  return /^f?(min|max)$/.test(name) ? 'floatCompare' : 'library';
}

function integerOperator(name: string, [a, b]: readonly Expr[]): Operator {
  if (name === '+' || name === '-') return 'add';
  if (name === '<<' || name === '>>') return b.kind === 'constant' ? 'wire' : 'shift';
  if (name === 'min' || name === 'max' || name === 'abs') return 'extreme';
  if (name === '*') {
    if (isPowerOfTwo(a) || isPowerOfTwo(b)) return 'wire';
    return a.kind === 'constant' || b.kind === 'constant' ? 'scale' : 'multiply';
  }
  if (!['/', '%', 'floorDiv', 'mod'].includes(name)) return 'gate';
  if (isPowerOfTwo(b)) return name.length === 1 ? 'extreme' : 'wire';
  return b.kind === 'constant' ? 'multiply' : 'divide';
}

/** Of the node alone. Reading a memory is not an operator. */
export function operatorOf(expr: Expr): Operator {
  const operands = operandsOf(expr);
  switch (expr.kind) {
    case 'select':
      return 'select';
    case 'external':
      return 'library';
    case 'cast':
      if (expr.type === 'bool') return 'gate';
      return isFloat(expr.type) || isFloat(expr.operand.type) ? 'convert' : 'wire';
    case 'unary':
      return expr.operator === '-' && !isFloat(expr.type) ? 'add' : 'wire';
    case 'binary':
    case 'call': {
      const floats = isFloat(operands[0].type);
      if (expr.kind === 'binary' && isComparison(expr.operator))
        return floats ? 'floatCompare' : 'compare';
      const name = expr.kind === 'call' ? expr.callee : expr.operator;
      return floats ? floatOperator(name) : integerOperator(name, operands);
    }
    default:
      return 'wire';
  }
}

export function latencyOf(expr: Expr, table: Latencies): number {
  const isWide = [expr, ...operandsOf(expr)].some(({ type }) => byteSize(type) === 8);
  return table[operatorOf(expr)][isWide ? 1 : 0];
}

/** Along the slowest path through the tree. */
export function depthOf(expr: Expr, table: Latencies): number {
  const inner = operandsOf(expr).map((operand) => depthOf(operand, table));
  return latencyOf(expr, table) + Math.max(0, ...inner);
}
