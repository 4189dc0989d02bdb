// What stands between the braces of the function.
import type { KeptStatement } from '../../ir/kept.js';
import { type ArrayDecl, isArgument, type Kernel } from '../../ir/kernel.js';
import { machineNamed } from '../../ir/machine.js';
import { formatExpr } from '../../ir/print.js';
import type { Loop } from '../../ir/stmt.js';
import { BodyWriter, type LoopDecoration } from './body.js';
import type { Allocation } from './declarations.js';
import { keptLines, lastEarlyCheck, verbatim } from './kept.js';
import type { Storage } from './storage.js';
import { sharedArrays } from './uses.js';

/** What a dialect of C changes. */
export interface Dialect {
  /** Lines before the function. */
  readonly heading?: (storage: Storage) => readonly string[];
  /** Lines after the declarations. */
  readonly preamble?: (storage: Storage) => readonly string[];
  readonly allocate?: (array: ArrayDecl, storage: Storage) => Allocation;

  readonly loop?: (loop: Loop, storage: Storage) => LoopDecoration;
}

/** The groups that have lines, with an empty line between them. */
export function paragraphs(groups: readonly (readonly string[])[]): string[] {
  return groups.filter((lines) => lines.length).flatMap((lines, k) => (k ? ['', ...lines] : lines));
}

export const machineOf = ({ machine }: Kernel): string =>
  `for the machine ${machineNamed(machine).name}`;

export function noticeOf({ assumptions }: Kernel, headline: string): string {
  const assumed = assumptions.map((assumption) => `\n   Assumes ${formatExpr(assumption)}.`);
  return `/* ${headline}${assumed.join('')} */`;
}

function parameterNames({ kernel, names }: Storage): string[] {
  const own = [...kernel.params, ...kernel.arrays.filter(isArgument)];
  return (
    kernel.cInterface?.parameters.map(({ name }) => name) ?? own.map(({ name }) => names.of(name))
  );
}

/** `entry` are the first statements, after the declaration of the result. */
export function contentsOf(
  storage: Storage,
  dialect: Dialect,
  entry: readonly string[] = [],
): string[] {
  const { kernel, exprs, names, used } = storage;
  const shared = new Set(sharedArrays(kernel.body));
  const locals = kernel.arrays.filter(
    (array) => !isArgument(array) && !storage.isBound(array.name),
  );
  const isRegister = ({ role, extents }: ArrayDecl): boolean => role === 'temp' && !extents.length;
  const arrays = locals.filter((array) => !isRegister(array) && shared.has(array.name));
  const allocations = arrays.map(
    (array) => dialect.allocate?.(array, storage) ?? storage.allocate(array),
  );
  const decorate = dialect.loop && ((loop: Loop) => dialect.loop!(loop, storage));
  const [setUp, cleanUp] = [
    allocations.flatMap(({ before }) => before),
    allocations.flatMap(({ after }) => after),
  ];
  const check = lastEarlyCheck(kernel);
  let isSetUp = !check;
  const kept = (statement: KeptStatement): string[] => {
    const lines = keptLines(statement, isSetUp ? cleanUp : []);
    isSetUp ||= statement === check;
    return statement === check ? [...lines, ...setUp] : lines;
  };
  const body = new BodyWriter(storage, decorate, kept).block(
    kernel.body,
    new Set(locals.filter(isRegister).map(({ name }) => name)),
  );
  const { result, returnType, returnsEnum, moves = [] } = kernel.cInterface ?? {};
  const idle = [
    ...parameterNames(storage),
    ...(check ? [] : arrays).map(({ name }) => names.of(name)),
  ].filter((name) => !used.has(name));
  const opening = [
    ...(result
      ? [`${exprs.type(storage.declarationOf(result).type)} ${names.of(result)} = 0;`]
      : []),
    ...entry,
    ...moves.map(({ distance }) => `${exprs.type('i64')} ${distance} = 0;`),
    ...(kernel.cInterface?.kept?.declarations ?? [])
      .filter((each) => !storage.options.fallback?.declared?.includes(each))
      .flatMap(verbatim),
    ...(check ? [] : setUp),
    ...idle.map((name) => `(void)${name};`),
    ...(dialect.preamble?.(storage) ?? []),
  ];
  const closing = [
    ...cleanUp,
    ...moves.map(({ pointer, distance }) => `${pointer} += ${distance};`),
    ...(result ? [`return ${returnsEnum ? `(${returnType})` : ''}${names.of(result)};`] : []),
  ];
  return paragraphs([opening, body, closing]);
}
