// Code as text: what the targets share.
import type { Expr } from '../ir/expr.js';
import type { Kernel } from '../ir/kernel.js';
import { NameSupply } from '../ir/names.js';
import { PRECEDENCE } from '../ir/print.js';
import type { If, Stmt } from '../ir/stmt.js';
import { declarationsIn } from './scopes.js';

/** An expression, and how tightly it binds. */
export interface Code {
  readonly text: string;
  readonly precedence: number;
}

export const primary = (text: string): Code => ({ text, precedence: PRECEDENCE.primary });

export function atLeast({ text, precedence }: Code, least: number): string {
  return precedence < least ? `(${text})` : text;
}

export function prefix(operator: string, operand: Code): Code {
  const text = atLeast(operand, PRECEDENCE.unary);
  const merges = operator === '-' && text.startsWith('-');
  return { text: operator + (merges ? `(${text})` : text), precedence: PRECEDENCE.unary };
}

export function literal(text: string): Code {
  return text.startsWith('-') ? { text, precedence: PRECEDENCE.unary } : primary(text);
}

/** Adds the parentheses that readers and compilers want where precedence is easy to get wrong. */
export function infix(left: Code, operator: string, right: Code): Code {
  const precedence = PRECEDENCE[operator.replace('>>>', '>>').replace(/([!=]=)=/, '$1') as '+'];
  const bitwise = ['&', '|', '^', '<<', '>>', '>>>'].includes(operator);
  const compares = precedence === PRECEDENCE['=='] || precedence === PRECEDENCE['<'];
  const clear = bitwise
    ? PRECEDENCE.unary
    : compares
      ? PRECEDENCE['<<']
      : operator === '||'
        ? PRECEDENCE['|']
        : 0;
  const chains = left.precedence === precedence && !compares;
  const first = atLeast(left, chains ? precedence : Math.max(precedence, clear));
  return {
    text: `${first} ${operator} ${atLeast(right, Math.max(precedence + 1, clear))}`,
    precedence,
  };
}

export function conditional(condition: Code, whenTrue: Code, whenFalse: Code): Code {
  const precedence = PRECEDENCE.select;
  const [test, first] = [condition, whenTrue].map((part) => atLeast(part, precedence + 1));
  return { text: `${test} ? ${first} : ${whenFalse.text}`, precedence };
}

export function callOf(callee: string, ...args: Code[]): Code {
  return primary(`${callee}(${args.map(({ text }) => text).join(', ')})`);
}

export const indented = (lines: readonly string[]): string[] =>
  lines.map((line) => line && `  ${line}`);

export function advance(name: string, step: number): string {
  const sign = step > 0 ? '+' : '-';
  return Math.abs(step) === 1 ? name + sign + sign : `${name} ${sign}= ${Math.abs(step)}`;
}

/** An `if`, with `else if` wherever the other arm is a lone test that needs no declaration. */
export function branchLines(
  stmt: If,
  undeclared: ReadonlySet<string>,
  test: (condition: Expr) => Code,
  block: (arm: readonly Stmt[]) => string[],
): string[] {
  const lines = [`if (${test(stmt.condition).text}) {`, ...indented(block(stmt.whenTrue))];
  const [only, ...others] = stmt.whenFalse;
  if (!only) return [...lines, '}'];
  if (only.kind !== 'if' || others.length || declarationsIn(stmt.whenFalse, undeclared).before.size)
    return [...lines, '} else {', ...indented(block(stmt.whenFalse)), '}'];
  const [head, ...rest] = branchLines(only, undeclared, test, block);
  return [...lines, `} else ${head}`, ...rest];
}

const WIDTH = 100;

/** Breaks a long line before its loosest operators. */
export function wrapped(line: string): string[] {
  if (line.length <= WIDTH || line.trimStart().startsWith('#')) return [line];
  const margin = ' '.repeat(line.search(/\S/) + 4);
  const lines: string[] = [];
  let rest = line;
  while (rest.length > WIDTH) {
    let best: { at: number; cost: number } | undefined;
    let depth = 0;
    for (let at = 0; at < rest.length && (at < WIDTH || !best); at++) {
      depth += '(['.includes(rest[at]) ? 1 : ')]'.includes(rest[at]) ? -1 : 0;
      const operator =
        rest[at] === ' ' && /^(\?|:|\|\||&&|[-+*/|^&]) /.exec(rest.slice(at + 1, at + 4))?.[1];
      if ((!operator && !(rest[at] === ' ' && rest[at - 1] === ',')) || at < margin.length + 16)
        continue;
      const cost =
        30 * depth +
        (operator === '*' || operator === '/'
          ? 25
          : operator === '+' || operator === '-'
            ? 10
            : 0) -
        at / 4;
      if (!best || cost <= best.cost) best = { at, cost };
    }
    if (!best) break;
    lines.push(rest.slice(0, best.at));
    rest = margin + rest.slice(best.at + 1);
  }
  return [...lines, rest];
}

/** The kernel's names as a target may spell them, and fresh ones that capture none of them. */
export class Spelling {
  private readonly supply: NameSupply;
  private readonly changed = new Map<string, string>();

  /** `foreign` are the names of other code in the same scope, which only fresh names must avoid. */
  constructor(
    kernel: Kernel,
    private readonly isReserved: (name: string) => boolean,
    private readonly foreign: ReadonlySet<string> = new Set(),
  ) {
    this.supply = NameSupply.avoiding(kernel);
  }

  of(name: string): string {
    if (!this.isReserved(name)) return name;
    if (!this.changed.has(name)) this.changed.set(name, this.fresh(name));
    return this.changed.get(name)!;
  }

  isTaken(name: string): boolean {
    return this.supply.has(name);
  }

  fresh(asked: string): string {
    // A copy of `best2` is another `best`, not `best2_2`.
    const stem = asked.replace(/(?<=[A-Za-z])\d+(_\d+)*$/, '');
    const wish = this.supply.has(asked) && this.supply.has(stem) ? stem : asked;
    // `min_i` is free, but not with any number after it.
    const isUsable = (name: string): boolean =>
      !this.isReserved(name) && !(this.supply.has(name) && this.isReserved(`${name}2`));
    const allowed = [wish, `${wish}_`].find(isUsable) ?? `v_${wish}`;
    const name = this.supply.fresh(allowed);
    return this.isReserved(name) || this.foreign.has(name) ? this.fresh(wish) : name;
  }
}
