// The fluent builder. It only records steps; ./assemble.ts gives them their meaning.
import { requireKernel } from '../lib/ir/arguments.js';
import type { Location } from '../lib/ir/errors.js';
import type { Kernel } from '../lib/ir/kernel.js';
import type { ElementType, IndexType } from '../lib/ir/types.js';
import type { ArraySpec } from './declarations.js';
import {
  atCaller,
  type Declaration,
  deferred,
  Expression,
  type Operand,
  refuseHere,
  requireType,
} from './expression.js';
import { callerLocation } from './location.js';
import type { Deferred } from './scope.js';
import { parseAssignment } from './text.js';

/** Statements in order. Lists may nest. */
export type Body = Block | readonly Body[];

/** What an assignment can write: text such as `'y[i]'`, or an element of a writable array. */
export type Target = string | Expression<true>;

export type AssignOperator =
  '=' | '+=' | '-=' | '*=' | '/=' | '%=' | '&=' | '|=' | '^=' | '<<=' | '>>=';

export interface LoopOptions {
  /** Any whole number but zero. A negative one counts down, and still stops before the end. */
  readonly step?: number;
  /** The type of the iterator: i32 unless a bound is an i64. */
  readonly type?: IndexType;
}

/** The statements of a loop, given its iterator. */
export type LoopBody = (iterator: Expression) => Body;

/**
 * The arguments of a called kernel, by its names for them. An array is given by name, by its
 * declaration, or as a part such as `'frames[t]'`. Sizes that the arrays imply may be left out.
 */
export type Bindings<Callee extends Kernel> =
  Callee extends Kernel<infer Args, infer Results>
    ? {
        readonly [Name in unknown extends Args ? string : keyof Args | keyof Results]?:
          Operand | Declaration;
      }
    : never;

export type Action =
  | {
      kind: 'loop';
      name: string;
      key: symbol;
      start: Deferred;
      end: Deferred;
      options: LoopOptions;
    }
  | { kind: 'if' | 'elseIf'; condition: Deferred }
  | { kind: 'while'; condition: Deferred; bound: Deferred }
  | { kind: 'else' | 'end' }
  | {
      kind: 'assign';
      target: Deferred;
      operator: string;
      value: Deferred;
      stream?: 'instream' | 'outstream';
    }
  | { kind: 'call'; callee: Kernel; bindings: ReadonlyMap<string, Deferred> }
  | { kind: 'local'; name: string; type: ElementType }
  | { kind: 'label'; name: string }
  | { kind: 'do'; body: Body };

export type Step = Action & { readonly location?: Location };

/**
 * A chain of statements. `loop`, `if` and `while` open a block that takes all that follows, up to
 * `end`, `else` or the end of the chain. Every method returns a new builder.
 */
export class Block {
  /** @internal */
  constructor(private readonly last?: { readonly step: Step; readonly before: Block }) {
    Object.freeze(this);
  }

  /** @internal */
  get steps(): Step[] {
    const steps: Step[] = [];
    for (let link = this.last; link; link = link.before.last) steps.push(link.step);
    return steps.reverse();
  }

  /** Opens a loop from `start` up to, but without, `end`. With a `body`, it closes the loop too. */
  loop(name: string, start: Operand, end: Operand, body?: LoopBody): Block;
  /** The same with a step, or with options. */
  loop(
    name: string,
    start: Operand,
    end: Operand,
    options: number | LoopOptions,
    body?: LoopBody,
  ): Block;
  loop(
    name: string,
    start: Operand,
    end: Operand,
    fourth?: number | LoopOptions | LoopBody,
    fifth?: LoopBody,
  ): Block {
    const body = typeof fourth === 'function' ? fourth : fifth;
    const options =
      typeof fourth === 'number'
        ? { step: fourth }
        : typeof fourth === 'object'
          ? { ...fourth }
          : {};
    const stray = Object.keys(options).find((option) => option !== 'step' && option !== 'type');
    if (stray || typeof fourth === 'string')
      refuseHere(
        `a loop takes no ${stray ? `option ${stray}` : 'text after its bounds'}`,
        'Give a constant step, { step, type }, or i => body.',
      );
    const key = Symbol(name);
    const open = this.add({
      kind: 'loop',
      name,
      key,
      start: deferred(start),
      end: deferred(end),
      options,
    });
    return body ? open.do(body(new Expression((scope) => scope.value(key)))).end() : open;
  }

  /** Opens a block that runs if the condition holds. It may depend on data. */
  if(condition: Operand): Block {
    return this.add({ kind: 'if', condition: deferred(condition) });
  }

  /** Closes the nearest `if` that has no `else`, with all that is open in it, and opens its other branch. */
  else(): Block {
    return this.add({ kind: 'else' });
  }

  /** As `.else().if(condition)`, but one `end` closes the whole ladder. */
  elseIf(condition: Operand): Block {
    return this.add({ kind: 'elseIf', condition: deferred(condition) });
  }

  /** Opens a block that repeats while the condition holds, but at most `bound` times. */
  while(condition: Operand, bound: Operand): Block {
    if (bound === undefined)
      refuseHere('a while loop needs a bound on its iterations', "Write .while('x > 1', 100).");
    return this.add({ kind: 'while', condition: deferred(condition), bound: deferred(bound) });
  }

  /** Closes the innermost open block. */
  end(): Block {
    return this.add({ kind: 'end' });
  }

  /** Stores a value, converted to the target's type. */
  assign(target: Target, value: Operand): Block;
  /** A compound assignment, such as `.assign('y[i]', '+=', 'x[i]')`. */
  assign(target: Target, operator: AssignOperator, value: Operand): Block;
  /** A whole assignment as text, such as `'y[i] += x[i]'`. */
  assign(statement: string): Block;
  assign(target: Target, ...rest: Operand[]): Block {
    const whole =
      !rest.length && typeof target === 'string'
        ? atCaller(() => parseAssignment(target))
        : undefined;
    const [place, operator, value] = whole ?? [
      deferred(target),
      rest.length > 1 ? rest[0] : '=',
      deferred(rest.at(-1)!),
    ];
    if (typeof operator !== 'string' || !/^([-+*/%&|^]|<<|>>)?=$/.test(operator)) {
      refuseHere(
        'the assignment has an unknown operator',
        "Write .assign(target, value) or .assign(target, '+=', value).",
      );
    }
    return this.add({ kind: 'assign', target: place, operator, value });
  }

  /** Declares a scalar for the rest of the open block. */
  local(name: string, type: ElementType, value?: Operand): Block {
    const declared = this.add({ kind: 'local', name, type: requireType(type) });
    return value === undefined ? declared : declared.assign(name, value);
  }

  /** Stores the next value of an input stream. */
  read(target: Target, stream: string | ArraySpec<ElementType, 'instream', []>): Block {
    const value = deferred(stream as Operand);
    return this.add({
      kind: 'assign',
      target: deferred(target),
      operator: '=',
      value,
      stream: 'instream',
    });
  }

  /** Appends a value to an output stream. */
  write(stream: string | ArraySpec<ElementType, 'outstream', []>, value: Operand): Block {
    const target = deferred(stream as Operand);
    return this.add({
      kind: 'assign',
      target,
      operator: '=',
      value: deferred(value),
      stream: 'outstream',
    });
  }

  /** Runs another kernel. Its statements become part of this one, and are optimised with it. */
  call<Callee extends Kernel>(callee: Callee, bindings: Bindings<Callee>): Block {
    atCaller(() => requireKernel(callee, 'what is called'));
    if (typeof bindings !== 'object' || !bindings || Array.isArray(bindings))
      refuseHere(
        'a call takes its arguments by name',
        "Write call(blur, { src: 'image', dst: 't' }).",
      );
    const given = Object.entries(bindings).map(
      ([name, value]) => [name, deferred(value as Operand)] as const,
    );
    return this.add({ kind: 'call', callee, bindings: new Map(given) });
  }

  /** Adds the statements of other builders. */
  do(...body: Body[]): Block {
    return this.add({ kind: 'do', body });
  }

  /** Names the loop or the assignment just added, for transformations and reports. */
  label(name: string): Block {
    return this.add({ kind: 'label', name });
  }

  private add(action: Action): Block {
    return new Block({ step: { ...action, location: callerLocation() }, before: this });
  }
}

/** An empty chain, for one that starts with `local`, `while`, `read` or `write`. */
export function block(): Block {
  return new Block();
}

/** Starts a chain with a loop; see {@link Block.loop}. */
export const loop: Block['loop'] = Block.prototype.loop.bind(block());

/** Starts a chain with an assignment; see {@link Block.assign}. */
export const assign: Block['assign'] = Block.prototype.assign.bind(block());

/** Starts a chain with a call of another kernel; see {@link Block.call}. */
export const call: Block['call'] = Block.prototype.call.bind(block());

/** Starts a chain with a condition; see {@link Block.if}. */
export function when(condition: Operand): Block {
  return block().if(condition);
}
