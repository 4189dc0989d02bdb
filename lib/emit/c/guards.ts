// A new body holds the values that its macros had. These lines make a later change a compile error.
import type { CFile, CMacro } from '../../ir/c-file.js';

const AGAIN = 'run Loopsmith on the source again';
const INTEGER = /^\(?\s*-?(0x[\da-f]+|\d+)[ul]*\s*\)?$/i;

/** The preprocessor compares only integers; gcc and clang also compare strings while they compile. */
export const GUARD_MACROS = `#ifndef LOOPSMITH_SAME
#ifdef __cplusplus
#define LOOPSMITH_ASSERT static_assert
#else
#define LOOPSMITH_ASSERT __extension__ _Static_assert
#endif
#define LOOPSMITH_TEXT(...) #__VA_ARGS__
#define LOOPSMITH_SAME(macro, ...) LOOPSMITH_ASSERT( \\
  !__builtin_strcmp(LOOPSMITH_TEXT(macro), LOOPSMITH_TEXT(__VA_ARGS__)), \\
  #macro " has changed: ${AGAIN}")
#endif`;

const isInteger = ({ parameters, body }: CMacro): boolean =>
  !parameters && INTEGER.test(body ?? '');

/** Whether its text can be a macro's argument, and is the same at each expansion. */
function isComparable({ name, body = '' }: CMacro): boolean {
  const code = body.replace(/"(\\.|[^"\\])*"|'(\\.|[^'\\])*'/g, '""');
  const words: string[] = code.match(/\w+/g) ?? [];
  // Sample arguments are numbers, which paste only to words and other numbers.
  if (/[^\w\s,.] *##|## *[^\w\s.]/.test(code)) return false;
  const isBalanced = code.split('(').length === code.split(')').length;
  return (
    isBalanced &&
    !words.some((word) => word === name || /^(_Pragma|__COUNTER__|defined)$/.test(word))
  );
}

function comparison({ name, parameters, body }: CMacro): string[] {
  if (!/#|\.\.\./.test(parameters + body))
    return [`LOOPSMITH_SAME(${name}${parameters}, ${body});`];
  // Pasting, quoting and variable arguments work only in a definition.
  let count = 0;
  const [twin, sample] = [
    `LOOPSMITH_WAS_${name}`,
    parameters.replace(/[\w.]+/g, () => `${++count}`),
  ];
  return [
    `#define ${twin}${parameters} ${body}`,
    `LOOPSMITH_SAME(${name}${sample}, ${twin}${sample});`,
    `#undef ${twin}`,
  ];
}

function differs(macro: CMacro): string {
  const { name, body } = macro;
  if (body === undefined) return `defined(${name})`;
  if (!isInteger(macro)) return `!defined(${name})`;
  // An unknown name counts as 0.
  return /[1-9a-f]/i.test(body) ? `${name} != ${body}` : `!defined(${name}) || ${name} != ${body}`;
}

function stateOf(macro: CMacro): string {
  const { name, body } = macro;
  return isInteger(macro)
    ? `${name} = ${body}`
    : `${name} ${body === undefined ? 'undefined' : 'defined'}`;
}

export function guardLines(
  functionName: string,
  macros: readonly CMacro[],
  enumerators: CFile['enumerators'] = [],
): string[] {
  const compared = macros.filter(
    (macro) => macro.body !== undefined && !isInteger(macro) && isComparable(macro),
  );
  const tested = macros.filter((macro) => !compared.includes(macro));
  const lines: string[] = [];
  for (let from = 0; from < tested.length; from += 4) {
    const group = tested.slice(from, from + 4);
    const message = `${functionName} was optimised with ${group.map(stateOf).join(', ')}: ${AGAIN}`;
    lines.push(`#if ${group.map(differs).join(' || ')}`, `#error "${message}"`, '#endif');
  }
  const assertions = [
    ...compared.flatMap(comparison),
    ...enumerators.map(
      ({ name, value }) =>
        `LOOPSMITH_ASSERT(${name} == ${value}, "${name} has changed: ${AGAIN}");`,
    ),
  ];
  return assertions.length ? [...lines, '#ifdef __GNUC__', ...assertions, '#endif'] : lines;
}
