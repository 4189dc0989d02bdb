// One self-contained C99 file.
import { requireKernel } from '../../ir/arguments.js';
import { type ArrayDecl, isArgument, type Kernel } from '../../ir/kernel.js';
import { machineNamed } from '../../ir/machine.js';
import { formatExpr } from '../../ir/print.js';
import { simplifyIndex } from '../../ir/simplify.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import {
  childrenOf,
  elementsIn,
  evaluatedBy,
  statementsIn,
  subexpressions,
} from '../../ir/walk.js';
import { indented, wrapped } from '../text.js';
import { BodyWriter, type LoopDecoration } from './body.js';
import { withoutForegoneTests } from './foregone.js';
import { restricted } from './restrict.js';
import { ALIGNMENT, type Allocation, Storage } from './storage.js';

/** What a dialect of C changes. */
export interface Dialect {
  /** Lines before the function. */
  readonly heading?: (storage: Storage) => readonly string[];
  /** Lines after the declarations. */
  readonly preamble?: (storage: Storage) => readonly string[];
  readonly allocate?: (array: ArrayDecl, storage: Storage) => Allocation;

  readonly loop?: (loop: Loop, storage: Storage) => LoopDecoration;
}

/** The arrays that are used other than as a thread's own copy. */
function sharedArrays(body: readonly Stmt[], hidden: readonly string[] = []): string[] {
  return body.flatMap((stmt) => {
    const own = [...evaluatedBy(stmt), ...(stmt.kind === 'assign' ? [stmt.target] : [])].flatMap(
      elementsIn,
    );
    const privates = stmt.kind === 'loop' ? (stmt.hints?.parallel?.private ?? []) : [];
    const names = own.map(({ array }) => array).filter((name) => !hidden.includes(name));
    return [...names, ...sharedArrays(childrenOf(stmt), [...hidden, ...privates])];
  });
}

function prototypesOf(storage: Storage): string[] {
  const { kernel, exprs } = storage;
  const nodes = statementsIn(kernel.body)
    .flatMap(evaluatedBy)
    .flatMap((root) => subexpressions(root));
  return kernel.externals
    .filter(({ name }) => nodes.some((node) => node.kind === 'external' && node.callee === name))
    .map(({ name, parameters, returns }) => {
      const list = parameters.map((type) => exprs.type(type)).join(', ');
      return `${exprs.type(returns)} ${storage.external(name)}(${list || 'void'});`;
    });
}

/** The function's head, and the names of its parameters. */
function signatureOf(storage: Storage): { head: string; names: string[] } {
  const { kernel, exprs, names } = storage;
  const { cInterface } = kernel;
  const parameters = cInterface?.parameters ?? [
    ...kernel.params.map(({ name, type }) => ({
      name: names.of(name),
      declaration: `${exprs.type(type)} ${names.of(name)}`,
    })),
    ...kernel.arrays.filter(isArgument).map((array) => ({
      name: names.of(array.name),
      declaration: storage.parameter(array),
    })),
  ];
  const reached = new Set(
    cInterface?.bindings.flatMap(({ parameter, steps }) => (steps.length ? parameter : [])),
  );
  const list = parameters
    .map((each) =>
      kernel.favoursSpeed && reached.has(each.name) ? restricted(each) : each.declaration,
    )
    .join(', ');
  const head = `${cInterface?.returnType ?? 'void'} ${storage.functionName}(${list || 'void'})`;
  const text = [head, ...(cInterface?.typeDefinitions ?? [])].join();
  if (/\bu?int\w+_t\b/.test(text)) exprs.headers.add('stdint.h');
  if (/\b(size|ptrdiff)_t\b/.test(text)) exprs.headers.add('stddef.h');
  if (/\bbool\b/.test(text)) exprs.headers.add('stdbool.h');
  return { head, names: parameters.map(({ name }) => name) };
}

function functionOf(storage: Storage, dialect: Dialect): string[] {
  const { kernel, exprs, names, used } = storage;
  const shared = new Set(sharedArrays(kernel.body));
  const locals = kernel.arrays.filter((array) => !isArgument(array));
  const isRegister = ({ role, extents }: ArrayDecl): boolean => role === 'temp' && !extents.length;
  const arrays = locals.filter((array) => !isRegister(array) && shared.has(array.name));
  const allocations = arrays.map(
    (array) => dialect.allocate?.(array, storage) ?? storage.allocate(array),
  );
  const decorate = dialect.loop && ((loop: Loop) => dialect.loop!(loop, storage));
  const body = new BodyWriter(storage, decorate).block(
    kernel.body,
    new Set(locals.filter(isRegister).map(({ name }) => name)),
  );
  const result = kernel.cInterface?.result;
  const signature = signatureOf(storage);
  const idle = [...signature.names, ...arrays.map(({ name }) => names.of(name))].filter(
    (name) => !used.has(name),
  );
  const opening = [
    ...(result
      ? [`${exprs.type(storage.declarationOf(result).type)} ${names.of(result)} = 0;`]
      : []),
    ...allocations.flatMap(({ before }) => before),
    ...idle.map((name) => `(void)${name};`),
    ...(dialect.preamble?.(storage) ?? []),
  ];
  const closing = [
    ...allocations.flatMap(({ after }) => after),
    ...(result ? [`return ${names.of(result)};`] : []),
  ];
  const sections = [opening, body, closing].filter((lines) => lines.length);
  return [
    ...(dialect.heading?.(storage) ?? []),
    `${signature.head} {`,
    ...indented(sections.flatMap((lines, k) => (k ? ['', ...lines] : lines))),
    '}',
  ];
}

export function writeC(kernel: Kernel, dialect: Dialect): string {
  const storage = new Storage(kernel);
  const definition = functionOf(storage, dialect);
  const prototypes = prototypesOf(storage);
  const { headers, helpers } = storage.exprs;
  const assumed = kernel.assumptions.map((assumption) => `   Assumes ${formatExpr(assumption)}.`);
  const machine = dialect.loop ? '' : ` for the machine ${machineNamed(kernel.machine).name}`;
  const notice = [
    `/* Generated by Loopsmith${machine}. Compile with -ffp-contract=off for bit-identical results.`,
    ...assumed,
  ];
  const sections = [
    [`${notice.join('\n')} */`, ...[...headers].sort().map((header) => `#include <${header}>`)],
    storage.aligns ? [ALIGNMENT] : [],
    kernel.cInterface?.typeDefinitions ?? [],
    prototypes,
    [...helpers.keys()].sort().map((name) => helpers.get(name)!),
    definition.flatMap(wrapped),
  ];
  return `${sections
    .filter((lines) => lines.length)
    .map((lines) => lines.join('\n'))
    .join('\n\n')}\n`;
}

/**
 * The kernel as a C99 function: its size parameters, then its arguments in order of declaration.
 * A kernel that was read from C keeps its prototype.
 */
export function emitC(kernel: Kernel): string {
  requireKernel(kernel);
  const arrays = kernel.arrays.map((array) => ({
    ...array,
    extents: array.extents.map(simplifyIndex),
  }));
  return writeC({ ...kernel, arrays, body: withoutForegoneTests(kernel.body) }, {});
}
