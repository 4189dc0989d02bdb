// Each C library expands `memset`, `assert` or `isnan` to internals of its own. These wrappers go in
// front of its headers, and leave one spelling that the reader knows.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const undefine = (names: string): string[] => names.split(' ').map((name) => `#undef ${name}`);
const redefine = (name: string, body: string): string[] => [
  `#undef ${name}`,
  `#define ${name} ${body}`,
];
const asBuiltins = (names: string): string[] =>
  names.split(' ').flatMap((name) => redefine(name, `__builtin_${name}`));

const WRAPPERS: Record<string, readonly string[]> = {
  'assert.h': [
    '#ifndef NDEBUG',
    '#undef assert',
    '#ifdef __cplusplus',
    'extern "C++" void assert(bool);',
    '#else',
    'void assert(_Bool);',
    '#endif',
    '#endif',
  ],
  'string.h': undefine('memset memcpy memmove'),
  'stdlib.h': undefine('abs labs llabs malloc calloc aligned_alloc free'),
  'math.h': [
    ...redefine('NAN', '__builtin_nanf("")'),
    ...redefine('INFINITY', '__builtin_inff()'),
    ...redefine('HUGE_VAL', '__builtin_huge_val()'),
    ...redefine('HUGE_VALF', '__builtin_huge_valf()'),
    '#ifndef __cplusplus',
    ...asBuiltins('isnan isinf isfinite isnormal signbit isunordered'),
    ...asBuiltins('isgreater isgreaterequal isless islessequal islessgreater'),
    // Code for glibc may count on the sign.
    '#ifdef __GLIBC__',
    ...redefine('isinf', '__builtin_isinf_sign'),
    '#endif',
    '#endif',
  ],
};

/** What the wrappers' folder is called in the preprocessor's output, once it is gone. */
export const WRAPPER_FOLDER = '/<standard>';

/** Calls `run` with a folder of the wrappers. */
export async function withWrappers(run: (folder: string) => Promise<string>): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), 'loopsmith-'));
  try {
    for (const [name, lines] of Object.entries(WRAPPERS)) {
      const text = ['#pragma GCC system_header', `#include_next <${name}>`, ...lines, ''];
      writeFileSync(join(folder, name), text.join('\n'));
    }
    return (await run(folder)).replaceAll(folder, WRAPPER_FOLDER);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
