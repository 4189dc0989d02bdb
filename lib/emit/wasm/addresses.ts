// Addresses in WebAssembly. The terms are added from the outermost loop inwards, so that an inner
// loop adds only its own, and neighbouring cells differ only in the offset of their instruction.
import { positionOf } from '../../analysis/layout.js';
import type { Element, Expr } from '../../ir/expr.js';
import { floorMod } from '../../ir/integers.js';
import type { ArrayDecl } from '../../ir/kernel.js';
import { byteSize } from '../../ir/types.js';
import { exprKey } from '../../ir/walk.js';
import { op, type WasmFunction } from './function.js';
import { literal, type ScalarWriter } from './scalars.js';

/**
 * Offsets stay below this, and no array lies below it. An address less its offset is then never
 * negative, which WebAssembly would take for a huge number.
 */
export const OFFSET_RANGE = 1 << 15;
/** So that `x[i - 1]` and `x[i]` have one address. */
const REACH_BACK = 1n << 13n;

/** Where an array starts: a constant, or the local that holds it. */
export type Base = number | string;

interface Term {
  readonly factors: readonly Expr[];
  readonly scale: bigint;
  readonly level: number;
}

const word = (value: bigint): string => literal('i32', BigInt.asIntN(32, value));

export class AddressWriter {
  constructor(
    private readonly fn: WasmFunction,
    private readonly scalars: ScalarWriter,
  ) {}

  /** The offset and the operand of an instruction that reaches the cell `cells` after `node`. */
  of(node: Element, array: ArrayDecl, base: Base, cells = 0): string {
    const size = BigInt(byteSize(array.type));
    const { outer, cell } = positionOf(node, array, node.indices.length);
    const term = (factors: readonly Expr[], scale: bigint): Term => ({
      factors,
      scale: scale * size,
      level: this.scalars.isPure(factors[0]) ? this.fn.levelOf(factors[0]) : Infinity,
    });
    const terms = [
      ...outer.map((index, k) => term([index, ...array.extents.slice(k + 1)], 1n)),
      ...cell.terms.map(({ atom, coefficient }) => term([atom], coefficient)),
    ].sort((a, b) => Math.sign(a.level - b.level) || 0);
    const fixed = (cell.offset + BigInt(cells)) * size;
    const offset = floorMod(fixed + REACH_BACK, BigInt(OFFSET_RANGE));
    const rest = fixed - offset;
    const start = (): string =>
      typeof base === 'number'
        ? word(BigInt(base) + rest)
        : this.fn.hoisted(0, 'i32', `${base} ${rest}`, () =>
            op('i32.add', op('local.get', base), word(rest)),
          );
    const sum = (count: number): string => {
      if (!count) return start();
      const last = terms[count - 1];
      const key = terms
        .slice(0, count)
        .map(({ factors, scale }) => `${scale}*${factors.map(exprKey).join()}`);
      return this.fn.hoisted(last.level, 'i32', `${base} ${rest} ${key.join('+')}`, () =>
        op('i32.add', sum(count - 1), this.product(last)),
      );
    };
    return `offset=${offset} ${sum(terms.length)}`;
  }

  private product({ factors: [first, ...extents], scale }: Term): string {
    const stride = extents.length
      ? this.fn.hoisted(0, 'i32', `${scale} ${extents.map(exprKey).join()}`, () =>
          extents.reduce(
            (product, extent) => op('i32.mul', product, this.scalars.word(extent)),
            word(scale),
          ),
        )
      : word(scale);
    const index = this.scalars.word(first);
    return scale === 1n && !extents.length ? index : op('i32.mul', index, stride);
  }
}
