// What the kernel generators share: declarations, and arithmetic that cannot fault.
import {
  assign,
  binary,
  call,
  cast,
  constant,
  integer,
  select,
  unary,
  variable,
} from '../ir/build.js';
import type { Element, Expr, Variable } from '../ir/expr.js';
import type { ArrayDecl, Kernel, Role } from '../ir/kernel.js';
import { simplifyIndex } from '../ir/simplify.js';
import type { Assign, Stmt } from '../ir/stmt.js';
import { ELEMENT_TYPES, type ElementType, isFloat } from '../ir/types.js';
import type { Dice } from '../verify/dice.js';

/** What random kernels may contain. Each switch is on, unless it says otherwise. */
export interface KernelOptions {
  /** The deepest nest of loops over an array's elements, from 1 to 3. The default is 2. */
  readonly depth?: number;
  /** The most stages, each of which fills an array. The default is 3. */
  readonly stages?: number;
  readonly types?: readonly ElementType[];
  /** Loops that skip elements, count down or are triangular, and resampling. */
  readonly strides?: boolean;
  /** Symbolic sizes `N` and `M`, which may be zero. */
  readonly parameters?: boolean;
  /** Reads of neighbours, with clamped, mirrored, wrapped, zero or shrinking borders. */
  readonly stencils?: boolean;
  /** Statements that copy their own values along a loop. */
  readonly copyChains?: boolean;
  /** Conditions, subscripts and bounds that read data. */
  readonly dataDependent?: boolean;
  readonly streams?: boolean;
  /** Only kernels that write no element twice. Off by default. */
  readonly dsa?: boolean;
  /** Calls such as `exp` and `sin`, whose last bits differ between C and JavaScript. Off by default. */
  readonly libraryCalls?: boolean;
  /** Large windows, block searches, time steps, long sums, and extents of up to 40,000. Off by default. */
  readonly large?: boolean;
}

export const DEFAULTS: Required<KernelOptions> = {
  depth: 2,
  stages: 3,
  types: ELEMENT_TYPES,
  strides: true,
  parameters: true,
  stencils: true,
  copyChains: true,
  dataDependent: true,
  streams: true,
  dsa: false,
  libraryCalls: false,
  large: false,
};

const SIZES = ['N', 'M'].map((name) => variable(name));

export class Draft {
  readonly arrays: ArrayDecl[] = [];
  readonly body: Stmt[] = [];
  private readonly params: Variable[] = [];
  private readonly symbolic: boolean;
  private readonly types: readonly ElementType[];

  constructor(
    readonly dice: Dice,
    readonly options: Required<KernelOptions>,
  ) {
    // Differences between floats, such as the sign of a zero, only show if floats reach the output.
    const floats = options.types.filter(isFloat);
    this.types = floats.length && dice.chance(0.25) ? floats : options.types;
    this.symbolic = options.parameters && dice.chance(0.25);
  }

  declare(
    stem: string,
    role: Role,
    extents: readonly Expr[],
    type = this.dice.pick(this.types),
  ): ArrayDecl {
    const array: ArrayDecl = {
      name: `${stem}${this.arrays.length}`,
      role,
      type,
      extents: extents.map(simplifyIndex),
    };
    this.arrays.push(array);
    return array;
  }

  /** A new parameter for dimension `k` of the first array, if that is to be symbolic. */
  size(k: number): Variable | undefined {
    if (!this.symbolic || k >= SIZES.length || (k > 0 && this.dice.chance(0.4))) return undefined;
    this.params.push(SIZES[k]);
    return SIZES[k];
  }

  /** `wish`, if the options allow that type. */
  allowed(wish: ElementType): ElementType {
    return this.options.types.includes(wish) ? wish : this.dice.pick(this.types);
  }

  table(items: readonly number[], wish?: ElementType): ArrayDecl {
    const array = this.declare(
      'table',
      'table',
      [integer(items.length)],
      wish && this.allowed(wish),
    );
    const values = items.map((item) => constant(array.type, item).value);
    return (this.arrays[this.arrays.length - 1] = { ...array, values });
  }

  /** Any value as a u32, whose arithmetic wraps. A float is clamped first, NaN included. */
  bits(value: Expr): Expr {
    const scaled = binary('*', call('abs', value), integer(16));
    return cast('u32', isFloat(value.type) ? call('min', scaled, integer(1 << 20)) : value);
  }

  /** The two in an order that matters. */
  combine(a: Expr, b: Expr): Expr {
    const { dice } = this;
    if (dice.chance(0.12)) return call(dice.pick(['min', 'max'] as const), a, b);
    if (dice.chance(0.08) && this.options.dataDependent)
      return select(binary('<', a, b), b, cast(b.type, integer(1)));
    if (isFloat(a.type) || isFloat(b.type)) {
      const operator = dice.pick(['+', '+', '-', '*', '/'] as const);
      const pair = binary(operator, this.varied(a), b);
      return dice.chance(0.3) ? binary(operator, pair, constant(pair.type, 1.1)) : pair;
    }
    const narrow = [a, b].every(({ kind, type }) => kind === 'element' && /8|16|bool/.test(type));
    if (narrow) {
      const sum = binary(dice.pick(['+', '-'] as const), a, b);
      return binary(dice.pick(['/', '/', '%', '>>'] as const), sum, integer(dice.between(1, 4)));
    }
    const scaled = binary(
      dice.pick(['*', '*', '<<', '>>', '/'] as const),
      this.bits(a),
      integer(dice.between(2, 5)),
    );
    return binary(dice.pick(['+', '-', '^', '+', '|', '*'] as const), scaled, this.bits(b));
  }

  /** As a float, in the forms that tempt one to use algebra which floats do not obey. */
  varied(value: Expr): Expr {
    const { dice } = this;
    const x = isFloat(value.type) ? value : cast('f32', value);
    const by = (operator: '+' | '*' | '/', amount: number): Expr =>
      binary(operator, x, constant(x.type, amount));
    if (this.options.libraryCalls && dice.chance(0.4))
      return dice.chance(0.8)
        ? call(dice.pick(['exp', 'log', 'sin', 'cos', 'tanh', 'cbrt', 'round', 'rint'] as const), x)
        : call(dice.pick(['pow', 'atan2', 'hypot', 'fmod'] as const), x, constant(x.type, 1.5));
    if (dice.chance(0.6)) return dice.pick([x, by('*', 0.75)]);
    return dice.pick([
      by('/', 3),
      by('+', 0.1),
      by('+', 0),
      by('*', 0),
      binary('-', x, x),
      unary('-', x),
      call('sqrt', call('abs', x)),
      call('floor', x),
    ]);
  }

  store(target: Element, value: Expr): Assign {
    return assign(target, isFloat(value.type) && !isFloat(target.type) ? this.bits(value) : value);
  }

  finish(): Kernel {
    return {
      name: 'random',
      params: this.params,
      assumptions: this.params.map((size) => binary('>=', size, integer(0))),
      arrays: this.arrays,
      externals: [],
      body: this.body,
    };
  }
}
