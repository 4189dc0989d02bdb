// What C, its standard headers and our own helpers have claimed.
import { MATH_FUNCTIONS } from '../../ir/builtins.js';
import type { ElementType } from '../../ir/types.js';

export const C_TYPES: Record<ElementType, string> = {
  i8: 'int8_t',
  i16: 'int16_t',
  i32: 'int',
  i64: 'int64_t',
  u8: 'uint8_t',
  u16: 'uint16_t',
  u32: 'uint32_t',
  u64: 'uint64_t',
  f32: 'float',
  f64: 'double',
  bool: 'bool',
};

const words = (text: string): string[] => text.trim().split(/\s+/);

const KEYWORDS = words(`
  auto break case char const continue default do double else enum extern float for goto if inline
  int long register restrict return short signed sizeof static struct switch typedef union unsigned
  void volatile while asm typeof bool true false alignas alignof nullptr constexpr static_assert
  thread_local linux unix NULL NAN INFINITY MAXFLOAT ALIGNED errno math_errhandling offsetof alloca
  NFDBITS abs llabs malloc realloc free abort isnan isinf isfinite isnormal signbit fpclassify isunordered
  isgreater isgreaterequal isless islessequal islessgreater`);

const CPP_KEYWORDS = words(`
  and and_eq bitand bitor catch char8_t char16_t char32_t class co_await co_return co_yield compl
  concept const_cast consteval constinit decltype delete dynamic_cast explicit export friend mutable
  namespace new noexcept not not_eq operator or or_eq private protected public reinterpret_cast
  requires static_cast template this throw try typeid typename using virtual xor xor_eq std`);

const CALLED = [...Object.keys(MATH_FUNCTIONS), 'fabs'].flatMap((name) => [name, `${name}f`]);
const IN_ANY_SCOPE = new Set([...KEYWORDS, ...CPP_KEYWORDS, ...CALLED, 'are_apart']);

const MACROS =
  /^(_[A-Z_]|(M|FP|MATH|EXIT|HUGE|RAND|MB|FD|SIZE|PTRDIFF|WCHAR|WINT|SIG)_[A-Z0-9_]+$|M_[A-Z0-9_]+(l|f\d*x?)$|SNAN(L|F\d*X?)?$|U?INT\w*_(MIN|MAX|C|WIDTH)$|(BIG|LITTLE|PDP)_ENDIAN$|BYTE_ORDER$|W(NOHANG|EXITED|STOPPED|UNTRACED|CONTINUED|NOWAIT)$)/;
const TYPES_AND_HELPERS =
  /^((u?int\w*|size|ptrdiff|wchar)_t|(min|max|mod|floor_div|rounded)_[iuf]\d+)$/;
const VECTORS =
  /^(LOOPSMITH_|((splat|select|apart|min|max|sqrt|dot|distances|(widen|narrow)_[iu]\d+)_)?[iuf]\d+x\d+(_at)?$)/;

export function isReserved(name: string): boolean {
  return IN_ANY_SCOPE.has(name) || [MACROS, TYPES_AND_HELPERS, VECTORS].some((r) => r.test(name));
}

const MATH_LIBRARY = words(`
  acosh asinh atanh drem erf erfc exp10 fdim finite fma frexp gamma ilogb j0 j1 jn ldexp lgamma llrint
  llround logb lrint lround modf nan nearbyint nextafter nexttoward pow10 remainder remquo scalb
  scalbln scalbn significand sincos tgamma y0 y1 yn cabs carg cexp clog conj cpow creal cimag csqrt`);

const LIBRARY = new Set([
  ...[...MATH_LIBRARY, ...CALLED].flatMap((name) => [name, `${name}f`, `${name}l`]),
  ...words(`
    main signgam atexit atof atoi atol atoll bcmp bcopy bsearch bzero calloc div exit ffs fork getenv
    index labs ldiv lldiv memchr memcmp memcpy memmove memset printf putchar puts qsort rand random
    rindex scanf select srand strcat strchr strcmp strcpy strlen system tolower toupper
    drand48 initstate setstate uint ulong ushort`),
]);

/** A function at file scope also meets the library's functions, which locals may hide. */
export function isReservedGlobally(name: string): boolean {
  // A function that C can name keeps its name, for the callers that it has.
  if (CPP_KEYWORDS.includes(name) && !name.endsWith('_t')) return false;
  return isReserved(name) || LIBRARY.has(name) || name.endsWith('_t');
}
