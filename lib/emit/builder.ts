// A kernel as the builder code that makes it.
import { requireKernel } from '../ir/arguments.js';
import { shapeOf } from '../ir/evaluate.js';
import type { Expr } from '../ir/expr.js';
import { withoutConversion } from '../ir/implicit.js';
import { requireModelled } from '../ir/kept.js';
import type { ArrayDecl, Kernel } from '../ir/kernel.js';
import { formatExpr } from '../ir/print.js';
import type { Assign, If, Loop, Stmt } from '../ir/stmt.js';
import { isFloat, type Value } from '../ir/types.js';
import { sameExpr } from '../ir/walk.js';
import { indented, wrapped } from './text.js';

function operand(expr: Expr): string {
  const text = formatExpr(expr);
  return expr.kind === 'constant' && expr.type === 'i32' ? text : `'${text}'`;
}

function literal(value: Value): string {
  return Object.is(value, -0) ? '-0' : `${value}${typeof value === 'bigint' ? 'n' : ''}`;
}

function valuesOf(array: ArrayDecl): string {
  const rows = (parts: string[], length: number): string[] =>
    Array.from(
      { length: parts.length / length },
      (_, k) => `[${parts.slice(k * length, (k + 1) * length).join(', ')}]`,
    );
  return shapeOf(array).reduceRight(rows, array.values!.map(literal))[0] ?? '[]';
}

const withArguments = (...args: string[]): string => `(${args.join(', ')})`;

class Writer {
  readonly imports = new Set(['kernel']);

  constructor(private readonly kernel: Kernel) {}

  use(name: string, ...args: string[]): string {
    this.imports.add(name);
    return name + withArguments(...args);
  }

  declaration(array: ArrayDecl): string {
    const { role, extents, values } = array;
    const type = `'${array.type}'`;
    if (role === 'instream' || role === 'outstream')
      return this.use(role === 'instream' ? 'inputStream' : 'outputStream', type);
    if (role === 'table') return this.use(role, type, valuesOf(array));
    const shape = extents.length || values ? [`[${extents.map(operand).join(', ')}]`] : [];
    return this.use(role, type, ...shape, ...(values ? [valuesOf(array)] : []));
  }

  /** The statement as the calls of one chain, with their indentation; blocks stay open at its end. */
  private calls(stmt: Stmt): string[] {
    const label = stmt.kind !== 'if' && stmt.label ? `.label('${stmt.label}')` : '';
    if (stmt.kind === 'assign') return [this.assignment(stmt) + label];
    if (stmt.kind === 'if') return this.branch(stmt);
    return [this.header(stmt) + label, ...this.inside(stmt.body)];
  }

  private header({ iterator, start, end, step }: Loop): string {
    const wide = iterator.type === 'i64';
    const bounds = [start, end].map((bound) =>
      operand(wide && !isFloat(withoutConversion(bound).type) ? withoutConversion(bound) : bound),
    );
    const options = wide
      ? [`{ ${step === 1 ? '' : `step: ${step}, `}type: 'i64' }`]
      : step === 1
        ? []
        : [String(step)];
    return `.loop${withArguments(`'${iterator.name}'`, ...bounds, ...options)}`;
  }

  private assignment({ target, value }: Assign): string {
    const [place, bare] = [operand(target), value.kind === 'cast' ? value.operand : value];
    const roleOf = (name: string): string | undefined =>
      this.kernel.arrays.find((array) => array.name === name)?.role;
    if (bare.kind === 'element' && roleOf(bare.array) === 'instream')
      return `.read${withArguments(place, operand(bare))}`;
    const stored = operand(
      bare.kind === 'constant' && !isFloat(bare.type) ? withoutConversion(bare) : bare,
    );
    if (roleOf(target.array) === 'outstream') return `.write${withArguments(place, stored)}`;
    if (bare.kind === 'binary' && /^[-+*/]$/.test(bare.operator) && sameExpr(bare.left, target)) {
      return `.assign${withArguments(place, `'${bare.operator}='`, operand(bare.right))}`;
    }
    return `.assign${withArguments(place, stored)}`;
  }

  private branch(stmt: If, opening = '.if'): string[] {
    const [only, ...others] = stmt.whenFalse;
    // An `if` that is still open in the first branch would take the `else`.
    const first = [
      `${opening}(${operand(stmt.condition)})`,
      ...this.inside(stmt.whenTrue, !!only && endsInIf(stmt.whenTrue)),
    ];
    if (!only) return first;
    if (only.kind === 'if' && !others.length) return [...first, ...this.branch(only, '.elseIf')];
    return [...first, '.else()', ...this.inside(stmt.whenFalse)];
  }

  private inside(body: readonly Stmt[], closed = false): string[] {
    const chains = !closed && body.slice(0, -1).every(({ kind }) => kind === 'assign');
    return chains
      ? body.flatMap((stmt) => this.calls(stmt))
      : ['.do(', ...indented(this.list(body)), ')'];
  }

  list(body: readonly Stmt[]): string[] {
    return body.flatMap((stmt) => {
      const [first, ...rest] = this.calls(stmt);
      const [, method, args] = /^\.(\w+)(.*)$/.exec(first)!;
      const starter = { if: 'when', loop: 'loop', assign: 'assign' }[method];
      this.imports.add(starter ?? 'block');
      const lines = [starter ? starter + args : `block()${first}`, ...indented(rest)];
      return lines.with(-1, `${lines.at(-1)},`);
    });
  }
}

function endsInIf(body: readonly Stmt[]): boolean {
  const last = body.at(-1);
  return last?.kind === 'if' || (last?.kind === 'loop' && endsInIf(last.body));
}

/** A TypeScript module whose default export is the kernel, written with the builder. */
export function emitBuilder(kernel: Kernel): string {
  requireKernel(kernel);
  requireModelled(kernel, 'written as builder code');
  const writer = new Writer(kernel);
  const key = (name: string): string => (name === '__proto__' ? `['${name}']` : name);
  const section = (open: string, lines: readonly string[], close: string): string[] => [
    open,
    ...indented(lines),
    close,
  ];
  const params = kernel.params.map(({ name, type }) =>
    type === 'i32' ? `'${name}'` : writer.use('param', `'${name}'`, "'i64'"),
  );
  const externals = kernel.externals.map(({ name, parameters, returns }) => {
    const types = `[${parameters.map((type) => `'${type}'`).join(', ')}]`;
    return `${key(name)}: ${writer.use('external', types, `'${returns}'`)},`;
  });
  const fields = [
    ...(params.length ? [`params: [${params.join(', ')}],`] : []),
    ...(kernel.assumptions.length
      ? [`assume: [${kernel.assumptions.map(operand).join(', ')}],`]
      : []),
    ...section(
      'arrays: {',
      kernel.arrays.flatMap((array) => {
        const line = `${key(array.name)}: ${writer.declaration(array)},`;
        return array.values ? wrapped(line) : line;
      }),
      '},',
    ),
    ...(externals.length ? section('externals: {', externals, '},') : []),
    ...section('body: [', writer.list(kernel.body), '],'),
  ];
  const imports = `import { ${[...writer.imports].sort().join(', ')} } from 'loopsmith';`;
  return [
    imports,
    '',
    ...section(`export default kernel('${kernel.name}', {`, fields, '});'),
    '',
  ].join('\n');
}
