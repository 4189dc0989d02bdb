// Where a rewritten C function asks more of its callers than the source did, or leaves something out.
import { MODERATE_SIZE } from '../ir/c-file.js';
import type { CBinding } from '../ir/c-interface.js';
import { formatLocation } from '../ir/errors.js';
import type { Kernel } from '../ir/kernel.js';
import { pathOf, variableOf } from '../ir/overlap.js';
import { formatBody } from '../ir/print.js';
import { statementsIn } from '../ir/walk.js';
import { riskyExtremes } from './extreme-sizes.js';

const NOTABLE_BYTES = 4096;

const at = ({ location }: Pick<Kernel, 'location'>, text: string): string =>
  location ? `${formatLocation(location)}: ${text}` : text;

const listed = (names: readonly string[]): string =>
  names.length > 1 ? `${names.slice(0, -1).join(', ')} or ${names.at(-1)}` : names[0];

export function overlappingCallWarnings({ name, cInterface }: Kernel): string[] {
  const location = cInterface?.overlappingCall;
  const text = `this call may pass ${name} the same memory twice. Only C output is right for that: it tests at entry, and then runs the source's loops.`;
  return location ? [at({ location }, text)] : [];
}

function overlaps(source: Kernel, result: Kernel): string[] {
  const { overlaps: pairs = [], checksOverlap, overlappingCall } = source.cInterface!;
  if (overlappingCall) return overlappingCallWarnings(source);
  const isChanged = result.favoursSpeed || formatBody(source.body) !== formatBody(result.body);
  // A size in memory is read once, even if nothing else changes.
  const relied = pairs.filter(
    ([, other]) => isChanged || source.params.some(({ name }) => name === other.name),
  );
  if (checksOverlap || !relied.length) return [];
  const nameOf = (binding: CBinding): string => {
    const isHidden = variableOf(binding.parameter) !== binding.parameter;
    return `${isHidden ? "the file's " : ''}${pathOf(binding)}`;
  };
  const clauses = [...new Set(relied.map(([written]) => written))].map((written) => {
    const others = relied.flatMap(([a, b]) => (a === written ? nameOf(b) : []));
    return `${nameOf(written)} does not overlap ${listed(others)}`;
  });
  return [
    at(
      source,
      `the result is right only if ${clauses.join(', and ')}. Say so with restrict or --overlap assume, or test it with --overlap check.`,
    ),
  ];
}

function pragmas(source: Kernel, result: Kernel): string[] {
  const hints = statementsIn(result.body).flatMap(
    (stmt) => (stmt.kind === 'loop' && stmt.hints) || [],
  );
  return (source.cInterface!.pragmas ?? []).map((pragma) => {
    const text = `\`${pragma.text}\` is not carried over to the new loops`;
    if (!/^#\s*pragma\s+omp\s+(parallel|for)\b/.test(pragma.text)) return at(pragma, `${text}.`);
    return at(
      pragma,
      hints.some(({ parallel }) => parallel)
        ? `${text}; those that are proved independent have their own.`
        : `${text}, which run on one thread. With --goal speed --threads, those that are proved independent run on several.`,
    );
  });
}

function unguardedSizes(source: Kernel, result: Kernel): string[] {
  if (source.cInterface!.file?.fallback) return [];
  const names = riskyExtremes(result).flatMap(({ kind, name }) =>
    kind === 'fallback' ? name : [],
  );
  return [...new Set(names)].map((name) =>
    at(
      source,
      `the result is right only if ${name} is at most ${MODERATE_SIZE} in magnitude, since the source's statements cannot be kept for other values. Declare static variables at the top of the function, or limit ${name} in the caller.`,
    ),
  );
}

function keptScratch(source: Kernel, result: Kernel): string[] {
  const { file, scratch = [], checksOverlap, requirements = [] } = source.cInterface!;
  const bytes = scratch.reduce(
    (sum, each) => sum + (each.storage === 'heap' ? 0 : (each.bytes ?? 0)),
    0,
  );
  const deferred = riskyExtremes(result).find(({ kind }) => kind === 'fallback');
  if (
    !file?.fallback ||
    checksOverlap ||
    bytes < NOTABLE_BYTES ||
    !(deferred || requirements.length)
  )
    return [];
  const cases = deferred
    ? `extreme values of ${deferred.name}`
    : 'arguments that fail a test at entry';
  const remedy = deferred ? `Give ${deferred.name} a 16-bit type, or take` : 'Take';
  return [
    at(
      source,
      `C output keeps the source's statements for ${cases}, so their ${bytes} bytes of scratch stay reserved. ${remedy} that scratch from malloc.`,
    ),
  ];
}

export function dropInWarnings(source: Kernel, result: Kernel): string[] {
  if (!source.cInterface) return [];
  const found = [overlaps, pragmas, unguardedSizes, keptScratch].flatMap((find) =>
    find(source, result),
  );
  return [...(source.cInterface.warnings ?? []), ...found];
}
