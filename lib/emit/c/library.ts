// How the standard library is spelt. In a user's file a header cannot be added, since the file may
// have its own `bool`, `abs` or `uint8_t`: what it does not declare is spelt without one.
import type { CNames } from '../../ir/c-file.js';

const WITHOUT_HEADER: Record<string, string | undefined> = {
  int8_t: 'signed char',
  int16_t: 'short',
  int64_t: 'long long',
  uint8_t: 'unsigned char',
  uint16_t: 'unsigned short',
  uint32_t: 'unsigned',
  uint64_t: 'unsigned long long',
  uintptr_t: '__UINTPTR_TYPE__',
  // Every conversion to bool is written as a comparison.
  bool: 'unsigned char',
  NAN: '__builtin_nanf("")',
  INFINITY: '__builtin_inff()',
  INT32_MIN: '(-2147483647 - 1)',
  INT64_MIN: '(-9223372036854775807LL - 1)',
};

export class Library {
  /** Those that the output must include. */
  readonly headers = new Set<string>();
  private readonly own: ReadonlySet<string>;
  private readonly standard?: ReadonlySet<string>;

  constructor(names?: CNames, inPlace = false) {
    this.own = new Set(names?.own);
    this.standard = inPlace ? new Set(names?.standard) : undefined;
  }

  /** Whether `name` has its standard meaning, if need be by including `header`. */
  provides(name: string, header: string): boolean {
    if (this.own.has(name)) return false;
    if (this.standard) return this.standard.has(name);
    const clashes =
      header === 'stdint.h' && [...this.own].some((each) => /^u?int\d+_t$/.test(each));
    if (clashes || (header === 'stdbool.h' && this.own.has('true'))) return false;
    this.headers.add(header);
    return true;
  }

  spell(name: string, header: string): string {
    return this.provides(name, header) ? name : (WITHOUT_HEADER[name] ?? `__builtin_${name}`);
  }
}
