// The locals of a WebAssembly function, and the values that are computed ahead of its loops.
import { dependsOn } from '../../ir/changes.js';
import type { Expr } from '../../ir/expr.js';
import { type ElementType, isBig, isFloat } from '../../ir/types.js';

export type ValueType = 'i32' | 'i64' | 'f32' | 'f64' | 'v128';

export function valueType(type: ElementType): ValueType {
  return isFloat(type) ? (type as ValueType) : isBig(type) ? 'i64' : 'i32';
}

/** An instruction with its operands, in the text format. */
export const op = (...words: readonly (string | number | bigint)[]): string =>
  `(${words.join(' ')})`;

interface OpenLoop {
  /** The iterators and scalars that it changes. */
  readonly changing: Set<string>;
  readonly preheader: string[];
  readonly hoisted: Map<string, string>;
}

export class WasmFunction {
  readonly locals = new Map<string, ValueType>();
  private readonly free: string[] = [];
  private loops: OpenLoop[] = [];
  /** Whether the code at hand may run although the source would not evaluate it. */
  speculates = false;

  /** A function may have only 50,000 locals, so those that are given back are used again. */
  take(type: ValueType): string {
    const k = this.free.findIndex((name) => this.locals.get(name) === type);
    return k >= 0 ? this.free.splice(k, 1)[0] : this.declare(type);
  }

  giveBack(names: Iterable<string>): void {
    this.free.push(...names);
  }

  /** A local that nothing else ever uses, which therefore starts as zero. */
  declare(type: ValueType): string {
    const name = `$${this.locals.size}`;
    this.locals.set(name, type);
    return name;
  }

  /** `use` may read the values any number of times, but must hold no values of its own. */
  withValues(
    type: ValueType,
    values: readonly string[],
    result: ValueType,
    use: (...reads: string[]) => string,
  ): string {
    const isPlain = (value: string): boolean => /^\((local\.get|\w+\.const) [^()]*\)$/.test(value);
    const taken = values.join(' ');
    const held = values.map((value, k) =>
      isPlain(value) ? undefined : this.scratch(type, taken, k),
    );
    const sets = held.flatMap((local, k) => (local ? op('local.set', local, values[k]) : []));
    const text = use(...held.map((local, k) => (local ? op('local.get', local) : values[k])));
    return sets.length ? op('block', op('result', result), ...sets, text) : text;
  }

  /** The `k`th of the locals for a moment's use that `code` does not use. */
  private scratch(type: ValueType, code: string, k: number): string {
    for (let number = 0, left = k; ; number++) {
      const name = `$${type}_${number}`;
      if (code.includes(`${name} `) || left--) continue;
      this.locals.set(name, type);
      return name;
    }
  }

  /** The lines that `write` gives for a loop's body, and those that must run before the loop. */
  inLoop(changing: Set<string>, write: () => string[]): { preheader: string[]; body: string[] } {
    const loop: OpenLoop = { changing, preheader: [], hoisted: new Map() };
    this.loops.push(loop);
    const body = write();
    this.loops.pop();
    return { preheader: loop.preheader, body };
  }

  /** For a scalar that the loop tree does not show, and that is set within the open loops. */
  markAsChanging(names: readonly string[]): void {
    for (const { changing } of this.loops) for (const name of names) changing.add(name);
  }

  /** How many of the open loops there are up to the last that changes `expr`. */
  levelOf(expr: Expr): number {
    return this.loops.findLastIndex(({ changing }) => dependsOn(expr, changing)) + 1;
  }

  /** The code of `write`, evaluated outside all loops but the first `level`. It must read no memory. */
  hoisted(level: number, type: ValueType, key: string, write: () => string): string {
    const [loops, loop, speculates] = [this.loops, this.loops[level], this.speculates];
    if (!loop) return write();
    if (!loop.hoisted.has(key)) {
      [this.loops, this.speculates] = [loops.slice(0, level), true];
      const [value, local] = [write(), this.declare(type)];
      [this.loops, this.speculates] = [loops, speculates];
      loop.preheader.push(op('local.set', local, value));
      loop.hoisted.set(key, op('local.get', local));
    }
    return loop.hoisted.get(key)!;
  }
}
