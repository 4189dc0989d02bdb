// A kernel as the parts of a JavaScript function on flat typed arrays.
import { changedBy, dependsOn } from '../../ir/changes.js';
import { requireKernel } from '../../ir/arguments.js';
import { call, integer } from '../../ir/build.js';
import { whileGuard } from '../../ir/endless.js';
import type { Element, Expr } from '../../ir/expr.js';
import { type ArrayDecl, isArgument, isStream, type Kernel } from '../../ir/kernel.js';
import { fromLinear, linearForm } from '../../ir/linear.js';
import { PRECEDENCE } from '../../ir/print.js';
import { negate, simplifyBody, simplifyIndex } from '../../ir/simplify.js';
import type { Assign, If, Loop, Stmt } from '../../ir/stmt.js';
import { ARRAY_CLASSES } from '../../ir/typed-arrays.js';
import { isBig, isFloat } from '../../ir/types.js';
import { usageOf } from '../../ir/usage.js';
import { operandsOf, someExpr } from '../../ir/walk.js';
import { declarationsIn } from '../scopes.js';
import {
  advance,
  atLeast,
  branchLines,
  type Code,
  indented,
  infix,
  primary,
  Spelling,
} from '../text.js';
import { ExprWriter, HELPER_NAMES, type Places, received } from './expr.js';
import { loopsToOutline } from './outline.js';
import { parametersOf, parametersOfPart, valueType } from './parameters.js';
import { tunedForV8 } from './tune.js';

export interface Program {
  readonly name: string;
  /** Helpers, tables, state, and the functions that hold parts of a large body. */
  readonly prelude: readonly string[];
  /** `source` is the kernel's name for it. */
  readonly parameters: readonly {
    readonly name: string;
    readonly source: string;
    readonly type: string;
  }[];
  readonly body: readonly string[];
}

const RESERVED = new Set([
  ...`arguments await break case catch class const continue debugger default delete do else enum eval
    export extends false finally for function if implements import in instanceof interface let new
    null package private protected public return static super switch this throw true try typeof var
    void while with yield undefined NaN Infinity Math Number BigInt Object exports module require`.split(
    /\s+/,
  ),
  ...Object.values(ARRAY_CLASSES).map(({ name }) => name),
  ...HELPER_NAMES,
]);

export const isReserved = (name: string): boolean => RESERVED.has(name);

const isResizable = ({ role, extents }: Pick<ArrayDecl, 'role' | 'extents'>): boolean =>
  role === 'state' && extents.some(({ kind }) => kind !== 'constant');

class Writer implements Places {
  readonly exprs: ExprWriter;
  readonly names: Spelling;
  private readonly arrays: ReadonlyMap<string, ArrayDecl>;
  /** For each loop being written, the row offsets to compute before it, by their code. */
  private readonly loops: {
    iterator: string;
    changing?: ReadonlySet<string>;
    rows?: Map<string, string>;
  }[] = [];

  private readonly apart: ReadonlySet<Loop>;
  readonly functions: string[] = [];

  constructor(
    private readonly kernel: Kernel,
    private readonly typed: boolean,
  ) {
    this.exprs = new ExprWriter(kernel, this);
    this.apart = loopsToOutline(kernel.body);
    this.names = new Spelling(kernel, isReserved);
    this.arrays = new Map(kernel.arrays.map((array) => [array.name, array]));
  }

  name(name: string): string {
    return this.names.of(name);
  }

  element({ array, indices, type }: Element): Code {
    const { role, extents } = this.arrays.get(array)!;
    const name = this.name(array);
    if (role === 'instream') return received(type, primary(`${name}()`));
    if (!indices.length)
      return primary(role === 'output' || role === 'inout' ? `${name}[0]` : name);
    const outer = indices.slice(0, -1);
    const [fixed, moving] = this.split(indices.at(-1)!);
    const scaled = (sum: Code, k: number): Code =>
      infix(sum, '*', this.exprs.index(extents[k + 1]));
    const sum = (parts: readonly Code[]): Code => parts.reduce((a, b) => infix(a, '+', b));
    const row = outer.reduce<Code[]>(
      (sofar, index, k) => [scaled(sum([...sofar, this.exprs.subscript(index)]), k)],
      [],
    );
    const isFixed = outer.every((index) => this.isFixed(index));
    const start = [...(isFixed ? row : []), ...(fixed ? [this.exprs.index(fixed)] : [])];
    const parts = [
      ...(isFixed ? [] : row),
      ...(start.length ? [this.rowOffset(array, sum(start))] : []),
      this.exprs.subscript(moving),
    ];
    return primary(`${name}[${sum(parts).text}]`);
  }

  /** Whether it can be computed before the innermost loop. A bigint division by zero would throw. */
  private isFixed(index: Expr): boolean {
    const { changing } = this.loops.at(-1) ?? {};
    const stays = (node: Expr): boolean =>
      !isBig(node.type) &&
      node.kind !== 'external' &&
      (node.kind !== 'element' ||
        (!node.indices.length && !isStream(this.arrays.get(node.array)!)));
    return !!changing && !dependsOn(index, changing) && !someExpr(index, (node) => !stays(node));
  }

  /** The terms of a subscript that the innermost loop does not change, as `y * W` in a flat array, and the rest. */
  private split(index: Expr): [fixed: Expr | undefined, moving: Expr] {
    const { terms, offset } = linearForm(index);
    const fixed = terms.filter(({ atom }) => this.isFixed(atom));
    const isWork = fixed.some(
      ({ atom, coefficient }) => coefficient !== 1n || operandsOf(atom).length,
    );
    if (index.type !== 'i32' || !isWork) return [undefined, index];
    const moving = terms.filter((term) => !fixed.includes(term));
    return [fromLinear({ terms: fixed, offset: 0n }), fromLinear({ terms: moving, offset })];
  }

  private rowOffset(array: string, offset: Code): Code {
    const { rows } = this.loops.at(-1)!;
    if (!rows!.has(offset.text)) rows!.set(offset.text, this.names.fresh(`${array}Row`));
    return primary(rows!.get(offset.text)!);
  }

  block(body: readonly Stmt[], undeclared: ReadonlySet<string>): string[] {
    const { before, inline, pending } = declarationsIn(body, undeclared);
    const declare = (name: string): string =>
      `let ${this.name(name)}${this.typed ? `: ${valueType(this.arrays.get(name)!.type)}` : ''}`;
    return body.flatMap((stmt, k) => {
      const zeros = (before.get(k) ?? []).map(
        (name) => `${declare(name)} = 0${isBig(this.arrays.get(name)!.type) ? 'n' : ''};`,
      );
      if (stmt.kind === 'assign')
        return [
          ...zeros,
          this.assignment(stmt, inline.has(k) ? declare(stmt.target.array) : undefined),
        ];
      return [
        ...zeros,
        ...(stmt.kind === 'if'
          ? this.branch(stmt, pending)
          : (this.outlined(stmt, pending) ?? this.loop(stmt, pending))),
      ];
    });
  }

  /** A call of a new function that runs the loop, unless the loop changes a scalar of its caller. */
  private outlined(loop: Loop, undeclared: ReadonlySet<string>): string[] | undefined {
    const around = this.loops.map(({ iterator }) => iterator);
    const needed = this.apart.has(loop) && parametersOfPart(this.kernel, loop, around, undeclared);
    if (!needed) return undefined;
    const parameters = needed.map(([name, type]) => [this.name(name), type]);
    const name = this.names.fresh(`${this.kernel.name}Part`);
    const list = parameters.map((parameter) => (this.typed ? parameter.join(': ') : parameter[0]));
    const head = `function ${name}(${list.join(', ')})${this.typed ? ': void' : ''} {`;
    // The bounds are evaluated in the new function, which cannot see its caller's row offsets.
    this.loops.push({ iterator: '' });
    const body = this.loop(loop, undeclared);
    this.loops.pop();
    this.functions.push('', head, ...indented(body), '}');
    return [`${name}(${parameters.map(([each]) => each).join(', ')});`];
  }

  private assignment({ target, value }: Assign, declaration?: string): string {
    if (isStream(this.arrays.get(target.array)!))
      return `${this.name(target.array)}(${this.exprs.value(value).text});`;
    // A typed array wraps an integer as it stores it.
    const wraps =
      target.indices.length &&
      value.kind === 'cast' &&
      value.type !== 'bool' &&
      [value, value.operand].every(({ type }) => !isBig(type) && !isFloat(type));
    return `${declaration ?? this.element(target).text} = ${this.exprs.value(wraps ? value.operand : value).text};`;
  }

  private branch(stmt: If, undeclared: ReadonlySet<string>): string[] {
    return branchLines(
      stmt,
      undeclared,
      (test) => this.exprs.test(test),
      (arm) => this.block(arm, undeclared),
    );
  }

  private loop(loop: Loop, undeclared: ReadonlySet<string>): string[] {
    const { iterator, start, end, step } = loop;
    const name = this.name(iterator.name);
    const bound = (expr: Expr): string => atLeast(this.exprs.index(expr), PRECEDENCE['<<']);
    // Adding zero clears the sign of a negative zero, which would show in a float.
    const mayBeNegativeZero = someExpr(
      start,
      (node) => node.kind === 'unary' || (node.kind === 'binary' && !'+-'.includes(node.operator)),
    );
    const first = mayBeNegativeZero
      ? infix(this.exprs.index(start), '+', primary('0')).text
      : bound(start);
    const limit =
      end.kind === 'constant' || end.kind === 'variable'
        ? undefined
        : this.names.fresh(`${iterator.name}End`);
    const setup = `${name} = ${first}${limit ? `, ${limit} = ${bound(end)}` : ''}`;
    const head = `for (let ${setup}; ${name} ${step > 0 ? '<' : '>'} ${limit ?? bound(end)}; ${advance(name, step)}) {`;
    const rows = new Map<string, string>();
    // A scalar that the loop declares is not known before it.
    this.loops.push({
      iterator: iterator.name,
      changing: new Set([...changedBy(loop), ...undeclared]),
      rows,
    });
    const guard = whileGuard(loop);
    const body =
      guard && !declarationsIn(loop.body, undeclared).before.size
        ? [
            `if (${this.exprs.test(negate(guard.condition)).text}) break;`,
            ...this.block(guard.whenTrue, undeclared),
          ]
        : this.block(loop.body, undeclared);
    this.loops.pop();
    return [
      ...[...rows].map(([offset, row]) => `const ${row} = ${offset};`),
      head,
      ...indented(body),
      '}',
    ];
  }

  allocation({ name, type, extents, values, role }: ArrayDecl): string {
    const items = values?.map((value) => this.exprs.value({ kind: 'constant', type, value }).text);
    if (!extents.length) {
      const annotation = this.typed ? `: ${valueType(type)}` : '';
      return `${role === 'state' ? 'let' : 'const'} ${this.name(name)}${annotation} = ${items?.[0] ?? (isBig(type) ? '0n' : '0')};`;
    }
    const { name: Class } = ARRAY_CLASSES[type];
    if (isResizable({ role, extents })) return `let ${this.name(name)} = new ${Class}(0);`;
    return `const ${this.name(name)} = new ${Class}(${items ? `[${items.join(', ')}]` : this.lengthOf(extents)});`;
  }

  /** The kernel itself fills its state whenever the shape of that changes. */
  resizing({ name, type, extents }: ArrayDecl): string {
    const [id, length] = [this.name(name), this.lengthOf(extents)];
    return `if (${id}.length !== ${length}) ${id} = new ${ARRAY_CLASSES[type].name}(${length});`;
  }

  private lengthOf(extents: readonly Expr[]): string {
    const sizes = extents.map((extent) =>
      this.exprs.index(simplifyIndex(call('max', extent, integer(0)))),
    );
    return sizes.reduce((a, b) => infix(a, '*', b)).text;
  }
}

/** With `typed`, the code carries the annotations that make it TypeScript. */
export function programOf(given: Kernel, typed: boolean): Program {
  requireKernel(given);
  const source = tunedForV8(given);
  const arrays = source.arrays.map((array) => ({
    ...array,
    extents: array.extents.map(simplifyIndex),
  }));
  const kernel = { ...source, arrays, body: simplifyBody(source.body) };
  const writer = new Writer(kernel, typed);
  const { mentioned } = usageOf(kernel.body);
  const locals = arrays.filter((array) => !isArgument(array) && mentioned.has(array.name));
  const [temporaries, lasting] = [true, false].map((wanted) =>
    locals.filter(({ role }) => (role === 'temp') === wanted),
  );
  const scalars = new Set(
    temporaries.filter(({ extents }) => !extents.length).map(({ name }) => name),
  );
  const allocations = temporaries
    .filter(({ extents }) => extents.length)
    .map((array) => writer.allocation(array));
  const resizings = lasting.filter(isResizable).map((array) => writer.resizing(array));
  const roundings = arrays
    .filter(({ role, type, extents }) => role === 'input' && type === 'f32' && !extents.length)
    .filter(({ name }) => mentioned.has(name))
    .map(({ name }) => `${writer.name(name)} = Math.fround(${writer.name(name)});`);
  const body = [...roundings, ...resizings, ...allocations, ...writer.block(kernel.body, scalars)];
  const parameters = parametersOf(kernel, arrays.filter(isArgument)).map(([name, type]) => ({
    name: writer.name(name),
    source: name,
    type,
  }));
  const clashes = RESERVED.has(kernel.name) || lasting.some(({ name }) => name === kernel.name);
  const globals = lasting.map((array) => writer.allocation(array));
  return {
    name: clashes ? writer.names.fresh(kernel.name) : kernel.name,
    prelude: [...writer.exprs.helpers(typed), ...globals, ...writer.functions],
    parameters,
    body,
  };
}
