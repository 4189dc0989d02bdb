// Expressions as text. JavaScript's grammar reads them, and C's rules give their types.
import { type AnyNode, parseExpressionAt, tokenizer } from 'acorn';
import {
  call,
  callExternal,
  cast,
  constant,
  FALSE,
  integer,
  TRUE,
  unary,
} from '../lib/ir/build.js';
import { isBuiltin } from '../lib/ir/builtins.js';
import { LoopsmithError } from '../lib/ir/errors.js';
import type { BinaryOperator, Expr } from '../lib/ir/expr.js';
import { LIMITS } from '../lib/ir/limits.js';
import { PRECEDENCE } from '../lib/ir/print.js';
import { ELEMENT_TYPES, type ElementType } from '../lib/ir/types.js';
import { type Border, BORDERS, withBorder } from './borders.js';
import { clamped, saturated } from './limits.js';
import { reduction, type ReductionKind, REDUCTIONS } from './reductions.js';
import type { Deferred, Scope } from './scope.js';
import { choice, combined } from './site.js';

/** What `$0`, `$1`, … stand for: an expression, or the declaration of an array or a function. */
export type Splice = { readonly value: Deferred } | { readonly declaration: object };

const OPTIONS = { ecmaVersion: 2022, preserveParens: true } as const;
const SPELT_OTHERWISE: Record<string, string | undefined> = {
  '**': 'Write pow(a, b).',
  '>>>': 'Write u32(a) >> b.',
  '??': 'Write a ? b : c.',
};

function refuse(text: string, problem: string, remedy: string): never {
  const shown = text.length > 80 ? `${text.slice(0, 77)}…` : text;
  throw new LoopsmithError(`cannot read \`${shown}\`: ${problem}`, { remedy });
}

/** Names such as `in` are keywords to JavaScript, so each gets a first letter that none has. */
function withoutKeywords(text: string): string {
  let [safe, done] = ['', 0];
  for (const { type, start } of tokenizer(text.replace(/[/`'"#@\\]/g, '*'), OPTIONS)) {
    if (!type.keyword && type.label !== 'name') continue;
    safe += `${text.slice(done, start)}_`;
    done = start;
  }
  return safe + text.slice(done);
}

function parse(text: string): AnyNode {
  if (text.length > LIMITS.expressionText)
    refuse(
      text,
      `it is longer than ${LIMITS.expressionText} characters`,
      'Assign parts of it to scalars.',
    );
  if (/\/[/*]|<!--|-->/.test(text))
    refuse(text, 'it holds a comment', 'Put comments outside the quotes.');
  const suffixed = /(?<![\w.$])((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)([fu])\b/i.exec(text);
  if (suffixed)
    refuse(
      text,
      `${suffixed[0]} has a C suffix`,
      `Write ${/u/i.test(suffixed[2]) ? 'u32' : 'f32'}(${suffixed[1]}).`,
    );
  let node: AnyNode;
  let source: string;
  try {
    source = withoutKeywords(text);
    node = parseExpressionAt(source, 0, OPTIONS);
  } catch (error) {
    const deep = error instanceof RangeError || /stack/i.test((error as Error).message);
    if (deep)
      refuse(
        text,
        `it nests more than ${LIMITS.expressionDepth} deep`,
        'Assign parts of it to scalars.',
      );
    refuse(
      text,
      (error as Error).message.replace(/ \(\d+:\d+\)$/, '').toLowerCase(),
      'Write an expression as in C.',
    );
  }
  if (source.slice(node.end).trim())
    refuse(text, 'there is more after the expression', 'Write one expression.');
  return node;
}

export function numberLiteral(value: number | bigint): Expr {
  if (typeof value === 'number' && (!Number.isSafeInteger(value) || Object.is(value, -0)))
    return constant('f64', value);
  if (value < -(2n ** 63n) || value >= 2n ** 64n) {
    throw new LoopsmithError(`${value} fits no integer type`, {
      remedy: 'Write it with a decimal point.',
    });
  }
  return typeof value === 'number'
    ? integer(value)
    : constant(value >= 2n ** 63n ? 'u64' : 'i64', value);
}

const NAMED: Record<string, Expr | undefined> = Object.assign(Object.create(null) as object, {
  true: TRUE,
  false: FALSE,
  NaN: constant('f64', NaN),
  Infinity: constant('f64', Infinity),
});

class Reader {
  constructor(
    private readonly text: string,
    private readonly splices: readonly Splice[],
    private readonly scope: Scope,
  ) {}

  read(node: AnyNode, depth = 0): Expr {
    if (depth > 2 * LIMITS.expressionDepth)
      refuse(
        this.text,
        `it nests more than ${LIMITS.expressionDepth} deep`,
        'Assign parts of it to scalars.',
      );
    const inner = (child: AnyNode): Expr => this.read(child, depth + 1);
    const later =
      (child: AnyNode): Deferred =>
      (scope) =>
        new Reader(this.text, this.splices, scope).read(child, depth + 1);
    switch (node.type) {
      case 'ParenthesizedExpression':
        return inner(node.expression);
      case 'Literal':
        return this.literal(node, 1);
      case 'Identifier':
      case 'MemberExpression':
        return this.place(node, inner);
      case 'UnaryExpression':
        if (node.operator === '-' && node.argument.type === 'Literal')
          return this.literal(node.argument, -1);
        if (node.operator === '+') return inner(node.argument);
        return unary(node.operator as '-', inner(node.argument));
      case 'BinaryExpression':
      case 'LogicalExpression': {
        const operator = node.operator.replace(/([!=]=)=/, '$1');
        if (!Object.hasOwn(PRECEDENCE, operator))
          refuse(
            this.text,
            `there is no operator ${operator}`,
            SPELT_OTHERWISE[operator] ?? 'Use the operators of C.',
          );
        return combined(
          this.scope,
          operator as BinaryOperator,
          inner(node.left),
          later(node.right),
        );
      }
      case 'ConditionalExpression':
        return choice(this.scope, inner(node.test), later(node.consequent), later(node.alternate));
      case 'CallExpression':
        return this.reduction(node, later) ?? this.call(node.callee, node.arguments.map(inner));
      case 'AssignmentExpression':
      case 'UpdateExpression':
        return refuse(
          this.text,
          'an expression cannot assign',
          'Use .assign(target, value); compare with ==.',
        );
      case 'SequenceExpression':
        return refuse(
          this.text,
          'it holds a comma',
          'Give each subscript its own brackets: a[i][j].',
        );
      default:
        return refuse(
          this.text,
          'it is not arithmetic',
          'Use numbers, names, subscripts, operators and calls.',
        );
    }
  }

  private literal({ value, raw }: AnyNode & { type: 'Literal' }, sign: 1 | -1): Expr {
    if (typeof value === 'bigint') return numberLiteral(BigInt(sign) * value);
    if (typeof value !== 'number') refuse(this.text, `${raw} is not a number`, 'Write a number.');
    const digits = raw!.replaceAll('_', '');
    if (/^0\d/.test(digits))
      refuse(this.text, `${raw} may be octal or decimal`, 'Leave out the leading zero.');
    if (!/^0[xob]/i.test(digits) && /[.e]/i.test(digits)) return constant('f64', sign * value);
    const whole = BigInt(sign) * BigInt(digits);
    return Number.isSafeInteger(Number(whole)) ? integer(whole) : numberLiteral(whole);
  }

  /** The name, or the spliced declaration or value, that an identifier stands for. */
  private keyOf(node: AnyNode): unknown {
    if (node.type !== 'Identifier')
      refuse(this.text, 'only a name can be subscripted or called', 'Write a[i] or f(x).');
    const name = node.name.slice(1);
    const splice = name.startsWith('$') ? this.splices[Number(name.slice(1))] : undefined;
    return splice ? ('declaration' in splice ? splice.declaration : splice.value) : name;
  }

  private place(node: AnyNode, inner: (child: AnyNode) => Expr): Expr {
    const indices: Expr[] = [];
    let base = node;
    for (; base.type === 'MemberExpression'; base = base.object) {
      if (!base.computed)
        refuse(
          this.text,
          'there are no fields',
          'Write sqrt(x) for Math.sqrt(x), and a[i] for an element.',
        );
      indices.unshift(inner(base.property));
    }
    const key = this.keyOf(base);
    if (typeof key === 'function' && !indices.length) return (key as Deferred)(this.scope);
    const named =
      typeof key === 'string' && !indices.length && !this.scope.find(key) ? NAMED[key] : undefined;
    return named ?? this.scope.value(key, indices);
  }

  /** The name that is called, unless the kernel has a function of its own by that name. */
  private wordOf(callee: AnyNode): string | undefined {
    const key = callee.type === 'Identifier' ? this.keyOf(callee) : undefined;
    const meaning = this.scope.find(key);
    return typeof key === 'string' && !(meaning && 'returns' in meaning) ? key : undefined;
  }

  private reduction(
    { callee, arguments: args }: AnyNode & { type: 'CallExpression' },
    later: (child: AnyNode) => Deferred,
  ): Expr | undefined {
    const kind = this.wordOf(callee) as ReductionKind;
    if (!REDUCTIONS.includes(kind) || (isBuiltin(kind) && args.length !== 4)) return undefined;
    const name = args.length === 4 && args[0].type === 'Identifier' && this.keyOf(args[0]);
    if (typeof name !== 'string')
      refuse(
        this.text,
        `${kind} over a range takes an iterator, a start, an end and a term`,
        `Write ${kind}(k, 0, n, x[k]).`,
      );
    const [start, end] = [args[1], args[2]].map((bound) => later(bound)(this.scope));
    return reduction(this.scope, kind, { name, start, end }, later(args[3]));
  }

  private call(callee: AnyNode, args: Expr[]): Expr {
    if (callee.type === 'MemberExpression') this.place(callee, (child) => this.read(child));
    const word = this.wordOf(callee) ?? '';
    if (isBuiltin(word)) return call(word, ...args);
    const expect = (counts: readonly number[], takes: string, example: string): void => {
      if (!counts.includes(args.length)) refuse(this.text, takes, `Write ${word}(${example}).`);
    };
    if (word === 'clamp') {
      expect([3], 'clamp takes a value and two limits', 'x, 0, 255');
      return clamped(args[0], args[1], args[2]);
    }
    if (BORDERS.includes(word as Border)) {
      expect(
        word === 'padded' ? [1, 2] : [1],
        `${word} takes one element`,
        word === 'padded' ? 'a[i - 1], 0' : 'a[i - 1]',
      );
      return withBorder(this.scope, word as Border, args[0], args[1]);
    }
    const type = word.replace(/^sat_/, '') as ElementType;
    if (!ELEMENT_TYPES.includes(type))
      return callExternal(this.scope.external(this.keyOf(callee)), args);
    expect([1], `the cast ${word} takes one value`, 'x');
    return (type === word ? cast : saturated)(type, args[0]);
  }
}

/** Mistakes of grammar are reported at once, and those of meaning when the kernel is built. */
export function parseExpression(text: string, splices: readonly Splice[] = []): Deferred {
  const node = parse(text);
  return (scope) => new Reader(text, splices, scope).read(node);
}

/** `y[i] += x[i]` in its parts. */
export function parseAssignment(
  text: string,
): [target: Deferred, operator: string, value: Deferred] {
  const node = parse(text);
  if (node.type !== 'AssignmentExpression')
    refuse(
      text,
      'it is not an assignment',
      "Write .assign('y[i]', 'x[i]') or .assign('y[i] = x[i]').",
    );
  const part =
    (side: AnyNode): Deferred =>
    (scope) =>
      new Reader(text, [], scope).read(side);
  return [part(node.left), node.operator, part(node.right)];
}
