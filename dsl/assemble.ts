// From the builder's steps to a loop tree.
import { assign, binary, forLoop, ifElse, integer, variable } from '../lib/ir/build.js';
import { locating, LoopsmithError } from '../lib/ir/errors.js';
import type { BinaryOperator } from '../lib/ir/expr.js';
import { LIMITS } from '../lib/ir/limits.js';
import type { Stmt } from '../lib/ir/stmt.js';
import { isBig } from '../lib/ir/types.js';
import { requireIdentifier } from '../lib/ir/validate.js';
import { Block, type Body, type Step } from './block.js';
import { inlined } from './inline.js';
import type { Scope } from './scope.js';
import { Additions, apart } from './site.js';
import { truncatedFractions } from './surprises.js';

function refuse(reason: string, remedy: string): never {
  throw new LoopsmithError(reason, { remedy });
}

/** A block that is still taking statements. */
interface Open {
  readonly kind: 'chain' | 'loop' | 'then' | 'else';
  /** It is an `elseIf`, and closes together with the `else` around it. */
  readonly ladder?: boolean;
  readonly body: Stmt[];
  scope: Scope;
  label?: string;
  close(body: Stmt[], otherwise?: Stmt[]): Stmt;
}

function stepsIn(body: Body): Step[] {
  if (Array.isArray(body)) return (body as readonly Body[]).flatMap(stepsIn);
  return body instanceof Block
    ? body.steps.flatMap((step) => (step.kind === 'do' ? stepsIn(step.body) : step))
    : [];
}

export class Assembler {
  readonly additions: Additions;
  readonly warnings = new Set<string>();

  constructor(declared: readonly string[], whole: Body) {
    const namesOf = (kind: 'loop' | 'label'): string[] =>
      stepsIn(whole).flatMap((step) => (step.kind === kind ? step.name : []));
    this.additions = new Additions(declared, namesOf('loop'), namesOf('label'));
  }

  body(body: Body, scope: Scope): Stmt[] {
    if (Array.isArray(body))
      return (body as readonly Body[]).flatMap((part) => this.body(part, scope));
    if (!(body instanceof Block))
      refuse(
        'a body holds something that is not a builder',
        'List builders such as loop(…) and assign(…); a callback must return one.',
      );
    const stack: Open[] = [
      {
        kind: 'chain',
        body: [],
        scope,
        close: () => refuse('end() has nothing to close', 'Remove it.'),
      },
    ];
    for (const step of body.steps) locating(step.location, () => this.take(step, stack));
    while (stack.length > 1) this.close(stack);
    return stack[0].body;
  }

  private close(stack: Open[]): void {
    const open = stack.at(-1)!;
    const stmt = open.close(open.body);
    stack.pop();
    stack
      .at(-1)!
      .body.push(open.label && stmt.kind === 'loop' ? { ...stmt, label: open.label } : stmt);
    if (open.ladder) this.close(stack);
  }

  private take(step: Step, stack: Open[]): void {
    const top = stack.at(-1)!;
    const inside = ({ scope, body }: Open): Scope =>
      scope.at({ additions: this.additions, before: body, location: step.location });
    const scope = inside(top);
    if (stack.length > LIMITS.statementNesting)
      refuse(
        `statements nest more than ${LIMITS.statementNesting} deep`,
        'Close blocks with end().',
      );
    switch (step.kind) {
      case 'loop':
        return void stack.push(this.loop(step, scope));
      case 'while': {
        const [[condition, before], bound] = [apart(scope, step.condition), step.bound(scope)];
        const counter = variable(this.additions.fresh('turn'), isBig(bound.type) ? 'i64' : 'i32');
        const empty = forLoop(counter, integer(0), bound, [], step);
        return void stack.push({
          kind: 'loop',
          body: [],
          scope,
          close: (body) => ({ ...empty, body: [...before, ifElse(condition, body, [], step)] }),
        });
      }
      case 'elseIf':
      case 'if': {
        if (step.kind === 'elseIf') this.otherwise(stack);
        const around = inside(stack.at(-1)!);
        const condition = step.condition(around);
        const close: Open['close'] = (body, otherwise) => ifElse(condition, body, otherwise, step);
        return void stack.push({
          kind: 'then',
          ladder: step.kind === 'elseIf',
          body: [],
          scope: around,
          close,
        });
      }
      case 'else':
        return this.otherwise(stack);
      case 'end':
        return this.close(stack);
      case 'assign':
        return void top.body.push(this.assignment(step, scope));
      case 'call':
        return void top.body.push(...inlined(step.callee, step.bindings, scope));
      case 'do':
        return void top.body.push(...this.body(step.body, scope));
      case 'local': {
        requireIdentifier('a local', step.name);
        if (scope.find(step.name))
          refuse(`the local ${step.name} hides another ${step.name}`, 'Rename it.');
        const local = this.additions.scalar(step.name, step.type, step.location);
        top.scope = scope.with(local, step.name);
        return;
      }
      case 'label': {
        const last = top.body.at(-1);
        if (last && last.kind !== 'if')
          top.body[top.body.length - 1] = { ...last, label: step.name };
        else if (!last && top.kind === 'loop') top.label = step.name;
        else
          refuse(
            `the label ${step.name} follows neither a loop nor an assignment`,
            'Put it right after one.',
          );
      }
    }
  }

  private otherwise(stack: Open[]): void {
    const depth = stack.findLastIndex(({ kind }) => kind === 'then');
    if (depth < 0)
      refuse('else has no open if', 'Put it after an if, in the same chain and before its end().');
    while (stack.length - 1 > depth) this.close(stack);
    const branch = stack.pop()!;
    stack.push({
      ...branch,
      kind: 'else',
      body: [],
      scope: stack.at(-1)!.scope,
      close: (body) => branch.close(branch.body, body),
    });
  }

  private loop(step: Step & { kind: 'loop' }, scope: Scope): Open {
    const { name, key, options, location } = step;
    requireIdentifier('an iterator', name);
    if (scope.find(name)) refuse(`the iterator ${name} hides another ${name}`, 'Rename it.');
    const [start, end] = [step.start(scope), step.end(scope)];
    const type = options.type ?? (isBig(start.type) || isBig(end.type) ? 'i64' : 'i32');
    if (type !== 'i32' && type !== 'i64')
      refuse(`an iterator cannot be ${String(type)}`, 'Choose i32 or i64.');
    const empty = forLoop(variable(name, type), start, end, [], { step: options.step, location });
    return {
      kind: 'loop',
      body: [],
      scope: scope.entering(empty, name, key),
      close: (body) => ({ ...empty, body }),
    };
  }

  private assignment(step: Step & { kind: 'assign' }, scope: Scope): Stmt {
    const [target, value] = [step.target(scope), step.value(scope)];
    if (target.kind !== 'element') {
      const what =
        target.kind === 'variable'
          ? `${target.name} is an iterator or a parameter, and`
          : 'this expression';
      refuse(`${what} cannot be assigned`, 'Assign to an array element or a scalar.');
    }
    const port = step.stream === 'instream' ? value : target;
    const declared = port.kind === 'element' ? scope.find(port.array) : undefined;
    if (step.stream && !(declared && 'role' in declared && declared.role === step.stream)) {
      const maker = step.stream === 'instream' ? 'inputStream' : 'outputStream';
      refuse('that is not a stream of the right direction', `Declare it with ${maker}().`);
    }
    const operator = step.operator.slice(0, -1) as BinaryOperator | '';
    const stmt = assign(target, operator ? binary(operator, target, value) : value, step);
    for (const warning of truncatedFractions(stmt.value, step)) this.warnings.add(warning);
    return stmt;
  }
}
