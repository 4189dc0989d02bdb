// Expressions as typed values.
import * as build from '../lib/ir/build.js';
import { isBuiltin } from '../lib/ir/builtins.js';
import { locating, LoopsmithError } from '../lib/ir/errors.js';
import type { BinaryOperator, Builtin } from '../lib/ir/expr.js';
import { ELEMENT_TYPES, type ElementType } from '../lib/ir/types.js';
import { type Border, withBorder } from './borders.js';
import { saturated } from './limits.js';
import { callerLocation } from './location.js';
import type { Deferred } from './scope.js';
import { choice, combined } from './site.js';
import { numberLiteral, parseExpression, type Splice } from './text.js';

/** Anything that can stand where a value is wanted. A whole number is an integer, any other an f64. */
export type Operand = Expression<boolean> | string | number | bigint | boolean;

export function refuseHere(reason: string, remedy: string): never {
  throw new LoopsmithError(reason, { location: callerLocation(), remedy });
}

/** Runs `action`, and gives its refusal the line of the user's call. */
export function atCaller<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    return locating(callerLocation(), () => {
      throw error;
    });
  }
}

export function requireType(type: ElementType): ElementType {
  if (ELEMENT_TYPES.includes(type)) return type;
  return refuseHere(
    `${String(type)} is not an element type`,
    `Choose from ${ELEMENT_TYPES.join(', ')}.`,
  );
}

/** An array or a function, which typed expressions refer to by identity. */
export abstract class Declaration {
  [Symbol.toPrimitive](): never {
    return refuseHere(
      'a declaration was used as a JavaScript value',
      'Write a.at(i), or expr`${a}[i]`.',
    );
  }
}

export function deferred(operand: Operand): Deferred {
  if (operand instanceof Expression) return operand.resolve;
  if (typeof operand === 'string') return atCaller(() => parseExpression(operand));
  if (typeof operand === 'boolean') return () => (operand ? build.TRUE : build.FALSE);
  if (typeof operand === 'number' || typeof operand === 'bigint')
    return () => numberLiteral(operand);
  if ((operand as unknown) instanceof Declaration) return (scope) => scope.value(operand);
  return refuseHere(
    `${operand === undefined ? 'undefined' : 'this value'} is not an expression`,
    "Give text such as 'x[i]', a number, or a typed expression.",
  );
}

/**
 * A value in a kernel. TypeScript cannot overload operators, so they are methods.
 *
 * @typeParam Assignable - Whether it may be the target of an assignment.
 */
export class Expression<Assignable extends boolean = false> {
  /** Never set: it carries the type argument. */
  declare readonly assignable?: Assignable;

  /** @internal */
  constructor(
    /** @internal */
    readonly resolve: Deferred,
  ) {
    Object.freeze(this);
  }

  /** `i + 1` would silently compute nonsense, so it throws. */
  [Symbol.toPrimitive](): never {
    return refuseHere(
      'an expression was used with a JavaScript operator or in a plain string',
      "Write i.plus(1), or 'i + 1', or expr`${i} + 1`; for a[i], write a.at(i).",
    );
  }

  /** `+` */
  plus(other: Operand): Expression {
    return this.infix('+', other);
  }
  /** `-` */
  minus(other: Operand): Expression {
    return this.infix('-', other);
  }
  /** `*` */
  times(other: Operand): Expression {
    return this.infix('*', other);
  }
  /** `/`, which truncates on integers. */
  div(other: Operand): Expression {
    return this.infix('/', other);
  }
  /** `%`, which has the sign of the dividend. */
  rem(other: Operand): Expression {
    return this.infix('%', other);
  }
  /** Integer division that rounds down. */
  floorDiv(other: Operand): Expression {
    return apply('floorDiv', this, other);
  }
  /** The remainder that has the sign of the divisor. */
  mod(other: Operand): Expression {
    return apply('mod', this, other);
  }
  /** `<` */
  lt(other: Operand): Expression {
    return this.infix('<', other);
  }
  /** `<=` */
  le(other: Operand): Expression {
    return this.infix('<=', other);
  }
  /** `>` */
  gt(other: Operand): Expression {
    return this.infix('>', other);
  }
  /** `>=` */
  ge(other: Operand): Expression {
    return this.infix('>=', other);
  }
  /** `==` */
  eq(other: Operand): Expression {
    return this.infix('==', other);
  }
  /** `!=` */
  ne(other: Operand): Expression {
    return this.infix('!=', other);
  }
  /** The lazy `&&`. */
  and(other: Operand): Expression {
    return this.infix('&&', other);
  }
  /** The lazy `||`. */
  or(other: Operand): Expression {
    return this.infix('||', other);
  }
  /** `&` */
  bitAnd(other: Operand): Expression {
    return this.infix('&', other);
  }
  /** `|` */
  bitOr(other: Operand): Expression {
    return this.infix('|', other);
  }
  /** `^` */
  bitXor(other: Operand): Expression {
    return this.infix('^', other);
  }
  /** `<<` */
  shl(other: Operand): Expression {
    return this.infix('<<', other);
  }
  /** `>>` */
  shr(other: Operand): Expression {
    return this.infix('>>', other);
  }
  /** Unary `-`. */
  neg(): Expression {
    return new Expression((scope) => build.unary('-', this.resolve(scope)));
  }
  /** `!` */
  not(): Expression {
    return new Expression((scope) => build.unary('!', this.resolve(scope)));
  }
  /** `~` */
  bitNot(): Expression {
    return new Expression((scope) => build.unary('~', this.resolve(scope)));
  }

  /** Converts as a C cast does. */
  cast(type: ElementType): Expression {
    requireType(type);
    return new Expression((scope) => build.cast(type, this.resolve(scope)));
  }

  /** Converts to the nearest value of an integer type, towards zero. A NaN gives 0. */
  saturate(type: ElementType): Expression {
    requireType(type);
    return new Expression((scope) => saturated(type, this.resolve(scope)));
  }

  /** For an element: beyond the ends of the array, the nearest one. */
  clamped(): Expression {
    return this.bordered('clamped');
  }
  /** For an element: the array is reflected about its first and last, so that -1 stands for 1. */
  mirrored(): Expression {
    return this.bordered('mirrored');
  }
  /** For an element: the array repeats, so that -1 stands for the last. */
  wrapped(): Expression {
    return this.bordered('wrapped');
  }
  /** For an element: beyond the ends of the array, `value`. */
  padded(value: Operand = 0): Expression {
    return this.bordered('padded', value);
  }

  private bordered(border: Border, value: Operand = 0): Expression {
    const outside = deferred(value);
    return new Expression((scope) =>
      withBorder(scope, border, this.resolve(scope), outside(scope)),
    );
  }

  private infix(operator: BinaryOperator, other: Operand): Expression {
    const right = deferred(other);
    return new Expression((scope) => combined(scope, operator, this.resolve(scope), right));
  }
}

/** Calls a built-in function: `apply('max', a, b)`, `apply('sqrt', x)`. */
export function apply(callee: Builtin, ...args: Operand[]): Expression {
  if (!isBuiltin(callee))
    refuseHere(`there is no function ${String(callee)}`, 'Declare your own with external().');
  const operands = args.map(deferred);
  return new Expression((scope) =>
    build.call(callee, ...operands.map((operand) => operand(scope))),
  );
}

/** The lazy `condition ? whenTrue : whenFalse`. */
export function select(condition: Operand, whenTrue: Operand, whenFalse: Operand): Expression {
  const [test, a, b] = [condition, whenTrue, whenFalse].map(deferred);
  return new Expression((scope) => choice(scope, test(scope), a, b));
}

/** Text with values, arrays or functions spliced in: ``expr`${x}[${i} + 1] * ${weight}` ``. */
export function expr(
  parts: TemplateStringsArray,
  ...values: (Operand | Declaration)[]
): Expression<true>;
/** Makes a typed expression of text or of a number. */
export function expr(value: Operand): Expression<true>;
export function expr(
  first: TemplateStringsArray | Operand,
  ...values: (Operand | Declaration)[]
): Expression<true> {
  if (!Array.isArray(first)) return new Expression(deferred(first as Operand));
  const splices = values.map((value): Splice =>
    value instanceof Declaration ? { declaration: value } : { value: deferred(value) },
  );
  const text = (first as readonly string[]).reduce((all, part, k) => `${all} $${k - 1} ${part}`);
  return new Expression(atCaller(() => parseExpression(text, splices)));
}
