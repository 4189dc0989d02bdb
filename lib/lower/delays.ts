// Keeps the past of signals: recent values in shift registers, and rows in memories that hold one
// word for each column. A memory is read one iteration before its word is used.
import { assign, binary, cast, constant, element, integer, select } from '../ir/build.js';
import type { Element, Expr } from '../ir/expr.js';
import type { ArrayDecl } from '../ir/kernel.js';
import { plus } from '../ir/linear.js';
import type { NameSupply } from '../ir/names.js';
import type { Stmt } from '../ir/stmt.js';
import { byteSize, type ElementType, isFloat } from '../ir/types.js';
import { exprKey } from '../ir/walk.js';

/** A number of iterations that may depend on the sizes. */
export interface Length {
  readonly expr: Expr;
  readonly least: number;
  readonly most: number;
}

/** A value that a memory delays. */
interface Line {
  readonly name: string;
  readonly length: Length;
  readonly input: Element;
  readonly output: Element;
}

/** A longer run of registers that nothing taps becomes a memory. */
const LONGEST_RUN = 48;
const WORDS: Record<number, ElementType | undefined> = { 1: 'u8', 2: 'u16', 4: 'u32', 8: 'u64' };

export class Delays {
  readonly arrays: ArrayDecl[] = [];
  /** Before the loop. */
  readonly resets: Stmt[] = [];
  /** At the start of an iteration. */
  readonly unpacking: Stmt[] = [];
  readonly loads: Stmt[] = [];
  readonly stores: Stmt[] = [];
  /** At the end of an iteration. */
  readonly updates: Stmt[] = [];
  /** For each memory, the fewest iterations from a write to the read of it. */
  readonly distances = new Map<string, number>();
  registerBits = 0;
  /** How many iterations longer a row would have to be. */
  shortfall = 0;
  private readonly lines: Line[] = [];

  constructor(
    private readonly names: NameSupply,
    private readonly pitch: Length,
    /** 1 if a memory is written from a register, else 0. */
    private readonly lag: number,
  ) {}

  scalar(wish: string, type: ElementType): Element {
    this.arrays.push({ name: this.names.fresh(wish), type, role: 'temp', extents: [] });
    return element(this.arrays.at(-1)!);
  }

  /**
   * The past of `wire`, at each of the taps, by `${rows},${columns}`. Only `data` may wait in a
   * memory, since that keeps values from call to call.
   */
  history(
    wire: Element,
    taps: readonly (readonly [rows: number, columns: number])[],
    { data, initial, name = wire.array }: { data?: boolean; initial?: Expr; name?: string },
  ): Map<string, Element> {
    const found = new Map<string, Element>();
    const deepest = Math.max(0, ...taps.map(([rows]) => rows));
    const head = Math.min(...taps.filter(([rows]) => rows).map(([, columns]) => columns));
    const feed = Math.max(head, this.lag);
    for (let row = 0; row <= deepest; row++) {
      const wanted = taps.filter(([rows]) => rows === row).map(([, columns]) => columns);
      if (row < deepest) wanted.push(feed);
      let [at, last] = [row ? head : 0, wire];
      const stem = row ? `${wire.array}_up${row}` : wire.array;
      if (row) {
        const { expr, least, most } = this.pitch;
        const less = feed - head;
        const length = { expr: plus(expr, -less), least: least - less, most: most - less };
        last = this.line(name, stem, length, found.get(`${row - 1},${feed}`)!);
      }
      const shifts: Stmt[] = [];
      for (const columns of [at, ...wanted.toSorted((a, b) => a - b)]) {
        for (; at < columns; at++) {
          const run = columns - at;
          if (data && run > LONGEST_RUN && at >= this.lag) {
            last = this.line(
              name,
              `${stem}_late`,
              { expr: integer(run), least: run, most: run },
              last,
            );
            at = columns - 1;
            continue;
          }
          const next = this.register(`${stem}_d${at + 1 - (row ? head : 0)}`, wire.type, initial);
          shifts.unshift(assign(next, last));
          last = next;
        }
        found.set(`${row},${columns}`, last);
      }
      this.updates.push(...shifts);
    }
    return found;
  }

  /** Makes the memories, once all histories are known. */
  close(): void {
    const groups = <T>(items: readonly T[], key: (item: T) => string): T[][] =>
      [...new Set(items.map(key))].map((own) => items.filter((item) => key(item) === own));
    for (const lines of groups(this.lines, ({ length }) => exprKey(length.expr))) {
      const { expr, least, most } = lines[0].length;
      this.shortfall = Math.max(this.shortfall, 2 - least);
      const type = most <= 2 ** 8 ? 'u8' : most <= 2 ** 16 ? 'u16' : 'i32';
      const [at, behind, end] = ['line_at', 'line_behind', 'line_end'].map((wish) =>
        this.scalar(wish, type),
      );
      const last = expr.kind === 'constant' ? plus(expr, -1) : end;
      if (last === end) this.resets.push(assign(end, plus(expr, -1)));
      this.resets.push(assign(at, integer(0)), assign(behind, last));
      for (const alike of groups(lines, ({ name, output }) => `${name} ${output.type}`)) {
        const { type: own } = alike[0].output;
        while (alike.length) {
          const room = isFloat(own) ? 1 : Math.min(alike.length, 8 / byteSize(own));
          this.memory(alike.splice(0, 2 ** Math.floor(Math.log2(room))), at, behind);
        }
      }
      const next = select(binary('==', at, last), integer(0), plus(at, 1));
      this.updates.push(assign(behind, at), assign(at, next));
    }
  }

  private register(wish: string, type: ElementType, initial?: Expr): Element {
    const register = this.scalar(wish, type);
    this.resets.push(assign(register, initial ?? constant(type, 0)));
    this.registerBits += type === 'bool' ? 1 : 8 * byteSize(type);
    return register;
  }

  private line(name: string, wish: string, length: Length, input: Element): Element {
    const output = this.scalar(wish, input.type);
    this.lines.push({ name, length, input, output });
    return output;
  }

  private memory(lines: readonly Line[], at: Element, behind: Element): void {
    const [{ name, length, output }] = lines;
    const bytes = byteSize(output.type);
    const type = lines.length === 1 ? output.type : WORDS[bytes * lines.length]!;
    const extents = [integer(Math.max(1, length.most))];
    const memory: ArrayDecl = {
      name: this.names.fresh(`${name}_lines`),
      type,
      role: 'state',
      extents,
    };
    const word = this.register(`${name}_word`, type);
    const wide = type === 'u64' ? type : 'u32';
    const offset = (k: number): Expr => integer(8 * bytes * k);
    const fields = lines.map(({ input }, k) => {
      const field = cast(wide, cast(WORDS[bytes]!, input));
      return lines.length === 1 ? input : k ? binary('<<', field, offset(k)) : field;
    });
    lines.forEach((line, k) => {
      const field = k ? binary('>>', word, offset(k)) : word;
      this.unpacking.push(
        assign(line.output, lines.length > 1 ? cast(WORDS[bytes]!, field) : word),
      );
    });
    this.arrays.push(memory);
    this.distances.set(memory.name, length.least - 1);
    this.loads.push(assign(word, element(memory, [at])));
    this.stores.push(
      assign(
        element(memory, [behind]),
        fields.reduce((a, b) => binary('|', a, b)),
      ),
    );
  }
}
