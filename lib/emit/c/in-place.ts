// The user's own file, with a new body for each kernel and a prologue before it.
import type { CFallback, CFile, CNames, CSpan, StorageClass } from '../../ir/c-file.js';
import { LoopsmithError } from '../../ir/errors.js';
import type { Kernel } from '../../ir/kernel.js';
import { isIdentifier, NameSupply } from '../../ir/names.js';
import { indented, wrapped } from '../text.js';
import { exactnessOf } from './contraction.js';
import { alignmentMacro } from './declarations.js';
import { type Edit, edited, insertion } from './edits.js';
import { defersCalls, entryTests, limitSizes, requireOverlapTest } from './entry.js';
import { contentsOf, machineOf, paragraphs } from './function.js';
import { GUARD_MACROS, guardLines } from './guards.js';
import { VERBATIM, verbatim } from './kept.js';
import { isReserved } from './names.js';
import { confinedToRegion } from './region.js';
import { declarationsFor } from './restrict.js';
import { Storage, type StorageOptions } from './storage.js';

const block = (head: string, lines: readonly string[], tail = '}'): string[] => [
  ...head.split('\n'),
  ...indented(lines),
  tail,
];

/** One kernel's part of the output. */
interface Rewrite {
  readonly storage: Storage;
  /** What stands right before the function. */
  readonly prologue: readonly string[];
  readonly body: Edit;
  readonly epilogue: readonly string[];
}

/** The new statements, inside the function or in a `worker` that it calls. */
function workOf(storage: Storage, supply: NameSupply): { lines: string[]; worker: string[] } {
  const { kernel, options } = storage;
  const { result, returnType, parameters, file } = kernel.cInterface!;
  const list = declarationsFor(kernel);
  // The head is the user's, so `restrict` goes on a function of our own.
  const isApart =
    !kernel.cInterface!.kept &&
    !options.fallback?.state.length &&
    list.some((each, k) => each !== parameters[k].declaration);
  const entry = options.fallback
    ? []
    : limitSizes(storage, file!.region && !isApart ? 'break' : 'return');
  const lines = [...exactnessOf(kernel).inside, ...contentsOf(storage, {}, entry)];
  if (!isApart) return { lines, worker: [] };
  const name = supply.fresh(`${kernel.name}_loops`);
  return {
    lines: [
      `${result ? 'return ' : ''}${name}(${parameters.map((each) => each.name).join(', ')});`,
    ],
    worker: block(`static ${result ? returnType : 'void'} ${name}(${list.join(', ')}) {`, lines),
  };
}

function bodyOf(
  { kernel, used, options: { fallback } }: Storage,
  tests: readonly string[],
  work: readonly string[],
): Edit {
  const { result } = kernel.cInterface!;
  const file = kernel.cInterface!.file!;
  const bindings = [...kernel.cInterface!.bindings, ...(file.sharedState ?? [])];
  const guards = guardLines(kernel.name, file.guards, file.enumerators);
  if (fallback) {
    const { at, copy } = fallback;
    const test = block(`if (${tests.join('\n    && ')}) {`, result ? work : [...work, 'return;']);
    const lines = [...guards, ...test, '/* Otherwise, the statements of the source. */'];
    if (!copy) return { from: at, to: at, lines: indented(lines) };
    const unused = file.replacedNames.map((name) => `(void)${name};`);
    const whole = [...unused, ...lines, `${result ? 'return ' : ''}${copy.call}`];
    return { ...file.body, lines: [...indented(whole), ...file.directives] };
  }
  const isReached = (name: string): boolean =>
    used.has(name) && bindings.some(({ parameter }) => parameter === name);
  const opening = [
    ...guards,
    ...[...file.replacedNames, ...(file.region?.locals ?? [])]
      .filter((name) => !isReached(name))
      .map((name) => `(void)${name};`),
  ];
  const placed = (span: CSpan, lines: readonly string[]): Edit => ({
    ...span,
    lines: [...indented(lines), ...(file.region ?? file).directives],
  });
  if (file.region) {
    const leaves = work.some((line) => line.startsWith('if (') && line.endsWith(' break;'));
    return placed(file.region, [
      ...opening,
      ...(leaves ? block('do {', work, '} while (0);') : block('{', work)),
    ]);
  }
  const { inside } = exactnessOf(kernel);
  const pragmas = work[1] === inside[1] ? inside : [];
  return placed(file.body, [...pragmas, ...opening, ...work.slice(pragmas.length)]);
}

function copyOf({ name }: Kernel, fallback?: CFallback): string[] {
  if (!fallback?.copy) return [];
  const comment = `/* The source of ${name}, with its static variables where the new code can share them. */`;
  return [comment, ...fallback.copy.lines.flatMap(verbatim)];
}

function rewriteOf(whole: Kernel, options: StorageOptions, supply: NameSupply): Rewrite {
  const { file } = whole.cInterface!;
  requireOverlapTest(whole, !!file!.fallback);
  const fallback = defersCalls(whole) ? file!.fallback : undefined;
  const kernel = fallback ? whole : confinedToRegion(whole);
  const storage = new Storage(kernel, { ...options, fallback });
  const tests = fallback ? entryTests(storage) : [];
  const { lines, worker } = workOf(storage, supply);
  const { before, after } = exactnessOf(kernel);
  return {
    storage,
    prologue: paragraphs([before, copyOf(kernel, fallback), worker]),
    body: bodyOf(storage, tests, lines),
    epilogue: after,
  };
}

/** The helpers of all kernels, and how to give them names that the file has not taken. */
function helpersOf(
  storages: readonly Storage[],
  supply: NameSupply,
): { lines: string[]; renamed(line: string): string } {
  const helpers = new Map(storages.flatMap(({ exprs }) => [...exprs.helpers]));
  const defined = [...helpers.keys()].map((key) => key.split(' ').at(-1)!).filter(isIdentifier);
  const changed = new Map(
    defined.filter((name) => supply.has(name)).map((name) => [name, supply.fresh(name)]),
  );
  const isVariable = (word: string): boolean => storages.some(({ used }) => used.has(word));
  const renamed = (line: string): string =>
    line.replace(/(?<!\.|->)\b\w+/g, (word, at: number) =>
      isVariable(word) && line[at + word.length] !== '(' ? word : (changed.get(word) ?? word),
    );
  const lines = [...helpers.keys()].sort().flatMap((key) => helpers.get(key)!.split('\n'));
  return { lines, renamed };
}

/** Our own definitions, with no word that a macro of the file would replace. */
function avoiding({ macros, own, standard }: CNames, lines: readonly string[]): string[] {
  // An attribute with arguments also meets the macros that take some.
  const attribute = (word: string): string =>
    own.includes(word) || standard.includes(word) ? `__${word}__` : word;
  const taken = new Set(macros);
  // The variables of helpers have at most five letters.
  const local = (word: string): string =>
    taken.has(word) && !isReserved(word) ? local(`${word}_`) : word;
  return lines.map((line) =>
    line
      .replace(/\b(aligned|always_inline|may_alias|unused|vector_size)\b/g, attribute)
      .replace(/\b[a-z]\w{0,4}\b/g, local),
  );
}

function openingOf({ defaults, weak }: CFile, isAlone: boolean): string[] {
  const definitions = defaults.flatMap(({ name, parameters, body }) => [
    `#ifndef ${name}`,
    `#define ${name}${parameters} ${body}`,
    '#endif',
  ]);
  const pragmas = ['#ifndef __cplusplus', ...weak.map((name) => `#pragma weak ${name}`), '#endif'];
  const lines = paragraphs([
    defaults.length ? ['/* The macros that Loopsmith was given. */', ...definitions] : [],
    weak.length && isAlone
      ? [
          '/* Weak, so that this links with the output of Loopsmith for another of its functions. */',
          ...pragmas,
        ]
      : [],
  ]);
  return lines.length ? [...lines, ''] : [];
}

/** The kernels were read from one file, and still have their names. */
export function writeInPlace(kernels: readonly Kernel[], storage?: StorageClass): string {
  const fileOf = ({ cInterface }: Kernel): CFile => cInterface!.file!;
  const file = fileOf(kernels[0]);
  const ordered = kernels.toSorted((a, b) => fileOf(a).body.from - fileOf(b).body.from);
  const stray = ordered.find(
    (kernel, k) => fileOf(kernel).text !== file.text || kernel.name === ordered[k - 1]?.name,
  );
  if (stray) {
    throw new LoopsmithError(
      `${stray.name} is given twice, or is from another file than ${kernels[0].name}`,
      {
        location: stray.location,
        remedy: 'Give different functions of one file.',
      },
    );
  }
  const secluded = ordered.length > 1 && ordered.find((kernel) => !fileOf(kernel).sharedState);
  if (secluded) {
    throw new LoopsmithError(
      `${secluded.name} keeps values in a static variable that it cannot name, and that the other functions may use`,
      {
        location: secluded.location,
        remedy:
          'Declare the variable before the function, under a name that the function does not hide.',
      },
    );
  }
  const all = ordered.map(({ cInterface }) => cInterface!.names!);
  const names = { ...all[0], own: all.flatMap(({ own }) => own) };
  // The variables that kept statements use keep their names, even those of helpers.
  const locals = ordered.flatMap(({ cInterface }, k) => (cInterface!.kept ? all[k].written : []));
  const supply = new NameSupply([...names.own, ...names.standard, ...locals]);
  const rewrites = ordered.map((kernel) => rewriteOf(kernel, { storage, inPlace: names }, supply));
  const storages = rewrites.map((rewrite) => rewrite.storage);
  const helpers = helpersOf(storages, supply);
  const finished = (lines: readonly string[]): string[] =>
    lines.flatMap((line) =>
      line.includes(VERBATIM) || /^\s*(LOOPSMITH_|\/\*)/.test(line)
        ? line.replace(VERBATIM, '')
        : wrapped(helpers.renamed(line)),
    );
  const usesMacros = (lines: readonly string[]): boolean =>
    lines.some((line) => /^\s*LOOPSMITH_(SAME|ASSERT)/.test(line));
  const shared = [
    [...new Set(storages.flatMap(({ exprs }) => [...exprs.headers]))]
      .sort()
      .map((header) => `#include <${header}>`),
    rewrites.some(({ body }) => usesMacros(body.lines)) ? [GUARD_MACROS] : [],
    storages.some(({ aligns }) => aligns)
      ? avoiding(names, [alignmentMacro(storages[0].aligned)])
      : [],
    avoiding(names, helpers.lines).map(helpers.renamed),
  ];
  const edits = rewrites.flatMap(({ prologue, body, epilogue }, k) => {
    const [kernel, own] = [ordered[k], fileOf(ordered[k])];
    const notice = `/* Loopsmith rewrote ${kernel.name} ${machineOf(kernel)}. Its line numbers are the source's. */`;
    const aliases = own.aliases.filter(
      (alias) => !ordered.slice(0, k).some((each) => fileOf(each).aliases.includes(alias)),
    );
    return [
      ...own.distantGuards.flatMap(({ at, macros }) => {
        const lines = guardLines(kernel.name, macros);
        return insertion(at, usesMacros(lines) ? [GUARD_MACROS, ...lines] : lines);
      }),
      ...insertion(own.prologue, [
        ...paragraphs([[notice], ...(k ? [] : shared), aliases, finished(prologue)]),
        '',
      ]),
      { ...body, lines: finished(body.lines) },
      ...insertion(own.body.to + 1, epilogue),
    ];
  });
  return edited(file.text, [
    ...insertion(file.top, openingOf(file, kernels.length === 1)),
    ...edits,
  ]);
}
