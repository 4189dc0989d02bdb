// The functions of the standard library that a kernel may call.
import {
  binary,
  call,
  callExternal,
  cast,
  constant,
  ifElse,
  integer,
  select,
} from '../../ir/build.js';
import { isMathBuiltin } from '../../ir/builtins.js';
import type { Expr } from '../../ir/expr.js';
import type { Stmt } from '../../ir/stmt.js';
import { byteSize, type ElementType, isFloat } from '../../ir/types.js';
import { nodesIn } from '../keep/outline.js';
import { refuse } from '../refuse.js';
import type { Node } from '../syntax/parse.js';
import { target } from '../syntax/target.js';
import { unordered } from './assignments.js';
import { bitCount, haveSameBits } from './bits.js';
import type { Context } from './context.js';
import { discard, evaluate, type Operand, valued, valueOf, VOID } from './expressions.js';
import { forScalars, repeat } from './initialisers.js';
import { exactQuotient } from './markers.js';
import { type ArrayPlace, flattened, pointerInto, sameElements, ZERO } from './places.js';
import { offsetsOf } from './pointer-arithmetic.js';
import { arrayOf, convertPointer } from './pointers.js';
import { innermost, sizeOf } from './types.js';

type Formula = (...args: Expr[]) => Expr;

const infinity = (type: ElementType): Expr => constant(type, Infinity);
const isInfinite: Formula = (x) => binary('==', call('abs', x), infinity(x.type));
const asLong: Formula = (x) => cast(`i${target().longBits}`, x);
const leastNormal = (type: ElementType): Expr =>
  constant(type, 2 ** (type === 'f32' ? -126 : -1022));
const isFinite: Formula = (x) => binary('<', call('abs', x), infinity(x.type));

const FORMULAS: Record<string, Formula> = {
  abs: (x) => call('abs', cast('i32', x)),
  labs: (x) => call('abs', asLong(x)),
  llabs: (x) => call('abs', cast('i64', x)),
  isnan: (x) => binary('!=', x, x),
  isinf: isInfinite,
  isfinite: isFinite,
  isnormal: (x) => binary('&&', binary('>=', call('abs', x), leastNormal(x.type)), isFinite(x)),
  signbit: (x) => binary('<', call('copysign', constant(x.type, 1), x), ZERO),
  isgreater: (x, y) => binary('>', x, y),
  isgreaterequal: (x, y) => binary('>=', x, y),
  isless: (x, y) => binary('<', x, y),
  islessequal: (x, y) => binary('<=', x, y),
  islessgreater: (x, y) => binary('||', binary('<', x, y), binary('>', x, y)),
  isunordered: (x, y) => binary('||', binary('!=', x, x), binary('!=', y, y)),
};

/** Without `__builtin_` in front, these names are the program's own. */
const BUILTINS: Record<string, Formula> = {
  isinf_sign: (x) =>
    select(isInfinite(x), cast('i32', call('copysign', constant(x.type, 1), x)), ZERO),
  inf: () => infinity('f64'),
  inff: () => infinity('f32'),
  huge_val: () => infinity('f64'),
  huge_valf: () => infinity('f32'),
  expect: asLong,
  assoc_barrier: (x) => x,
};

/** These have a variant for float, with an `f` at the end; their arguments are converted first. */
const FLOAT_FORMULAS: Record<string, Formula> = {
  fabs: (x) => call('abs', x),
  nearbyint: (x) => call('rint', x),
  lrint: (x) => asLong(call('rint', x)),
  llrint: (x) => cast('i64', call('rint', x)),
  lround: (x) => asLong(call('round', x)),
  llround: (x) => cast('i64', call('round', x)),
};

/** Pure functions of math.h that Loopsmith only passes on; `i` marks an int argument. */
const PASSED_ON: Record<string, string> = {
  erf: 'x',
  erfc: 'x',
  tgamma: 'x',
  asinh: 'x',
  acosh: 'x',
  atanh: 'x',
  logb: 'x',
  fdim: 'xx',
  remainder: 'xx',
  nextafter: 'xx',
  ldexp: 'xi',
  scalbn: 'xi',
  fma: 'xxx',
};

/** They read memory, but change nothing. */
const INSPECTORS =
  /^(__builtin_)?(strn?(len|cmp)|(str|mem)chr|strstr|memcmp|offsetof|min|max|__ctype_\w+)$/;

const own = <T>(table: Record<string, T>, name: string): T | undefined =>
  Object.hasOwn(table, name) ? table[name] : undefined;

function mathFormula(
  cx: Context,
  name: string,
  stem: string,
  type: ElementType,
): Formula | undefined {
  const formula = isMathBuiltin(stem)
    ? (...args: Expr[]) => call(stem, ...args)
    : own(FLOAT_FORMULAS, stem);
  if (formula) return (...args) => formula(...args.map((arg) => cast(type, arg)));
  const kinds = own(PASSED_ON, stem);
  if (!kinds) return undefined;
  const parameters = [...kinds].map((kind) => (kind === 'i' ? 'i32' : type));
  const external = { name, parameters, returns: type };
  return (...args) => {
    cx.externals.set(name, external);
    return callExternal(external, args);
  };
}

/** The value of `type` all of whose bytes are `byte`. */
function repeatedByte(node: Node, type: ElementType, byte: Expr): Expr {
  if (byteSize(type) === 1 && type !== 'bool') return byte;
  if (byte.kind === 'constant') {
    const bytes = new DataView(new Uint8Array(8).fill(Number(byte.value)).buffer);
    const float = type === 'f32' ? bytes.getFloat32(0) : bytes.getFloat64(0);
    const unrepresentable = isFloat(type) ? Number.isNaN(float) : type === 'bool' && byte.value > 1;
    if (!unrepresentable) return constant(type, isFloat(type) ? float : bytes.getBigUint64(0));
  }
  return refuse(node, `memset fills ${type} elements with bytes`, 'Assign them in a loop.');
}

/** What follows an array in its struct is another array to the kernel. */
function requireWithin(cx: Context, { type, aims }: ArrayPlace, bytes: Expr): void {
  if (type.length?.kind !== 'constant' || aims.some(({ base }) => base?.given || base?.noteEntry))
    return;
  const size = sizeOf(type, cx);
  if (bytes.kind !== 'constant' || size.kind !== 'constant' || bytes.value <= size.value) return;
  refuse(
    cx,
    `${bytes.value} bytes run on beyond an array of ${size.value}`,
    'Take one field at a time.',
  );
}

function overBytes(
  cx: Context,
  arrays: readonly ArrayPlace[],
  bytes: Expr,
  visit: Parameters<typeof forScalars>[2],
  backwards = false,
): void {
  for (const array of arrays) requireWithin(cx, array, bytes);
  const flat = arrays.map((array) => flattened(array, cx));
  const count = exactQuotient(bytes, sizeOf(flat[0].type.of, cx));
  const single = count.kind === 'constant' && Number(count.value) === 1;
  // The bytes may run on from one row into the next, as a pointer does.
  const runs = flat.map((array) => {
    const { length } = array.type;
    const fits =
      length?.kind === 'constant' && count.kind === 'constant' && count.value <= length.value;
    return fits || !array.aims.some(({ base }) => base?.noteEntry) ? array : pointerInto(array);
  });
  const at = (index: Expr): void =>
    forScalars(
      cx,
      runs.map((array) => array.at(index)),
      visit,
    );
  if (single) at(ZERO);
  else repeat(cx, count, (k) => at(backwards ? binary('-', binary('-', count, k), integer(1)) : k));
}

function copyBytes(cx: Context, node: Node, name: string, args: readonly Operand[]): Operand {
  const [to, given] = [arrayOf(cx, args[0]), arrayOf(cx, args[1])];
  const of = innermost(to.type.of);
  const from = haveSameBits(of, innermost(given.type.of))
    ? convertPointer(cx, given, { kind: 'pointer', of }, true)
    : given;
  if (!sameElements(to.type.of, from.type.of)) {
    refuse(node, `${name} copies between different types`, 'Convert the values in a loop.');
  }
  const bytes = valueOf(cx, args[2]);
  const copy = (backwards: boolean): Stmt[] =>
    cx.capture(() => overBytes(cx, [to, from], bytes, (a, b) => cx.store(a, b), backwards))[0];
  const offsets = name === 'memmove' && offsetsOf(flattened(to, cx), flattened(from, cx));
  cx.emit(offsets ? [ifElse(binary('<=', ...offsets), copy(false), copy(true), cx)] : copy(false));
  return to;
}

function callMemory(cx: Context, node: Node, name: string): Operand | undefined {
  if (!/^(mem(set|cpy|move)|[mc]alloc|aligned_alloc|alloca|free)$/.test(name)) return undefined;
  const args = unordered(cx, node, node.get('arguments').children, (a) => evaluate(cx, a, 'rows'));
  const size = (k: number): Expr => cast('u64', valueOf(cx, args.at(k)!));
  if (name === 'memcpy' || name === 'memmove') return copyBytes(cx, node, name, args);
  if (name === 'memset') {
    const byte = cx.snapshot('byte', cast('u8', valueOf(cx, args[1])));
    overBytes(cx, [arrayOf(cx, args[0])], size(2), (target) =>
      cx.store(target, repeatedByte(node, target.type, byte)),
    );
    return args[0];
  }
  if (name === 'free') {
    if (args[0].kind !== 'array' || !args[0].nullable) return VOID;
    refuse(node, "the kernel frees its caller's memory", 'Free it in the caller.');
  }
  const cleared = name === 'calloc';
  const bytes = cleared ? binary('*', size(0), size(1)) : size(-1);
  return { kind: 'allocation', bytes, cleared, onHeap: name !== 'alloca' };
}

/** Undefined unless `callee` is a function of numbers alone that Loopsmith knows. */
function formulaOf(cx: Context, callee: string): Formula | undefined {
  const name = callee.replace(/^__builtin_/, '');
  return (
    own(FORMULAS, name) ??
    (name === callee
      ? undefined
      : (own(BUILTINS, name) ?? bitCount(cx, name, target().longBits))) ??
    mathFormula(cx, name, name, 'f64') ??
    (name.endsWith('f') ? mathFormula(cx, name, name.slice(0, -1), 'f32') : undefined)
  );
}

/** A kernel that is called rightly passes its assertions, so only their side effects are kept. */
function callAssert(cx: Context, [test]: readonly Node[]): Operand {
  const acts = (node: Node): boolean => {
    if (node.kind !== 'call_expression') return /^(assignment|update)_expression$/.test(node.kind);
    const { kind, first } = node.get('function');
    if (kind !== 'identifier' || cx.unit.definitionOf(first.text)?.system === false) return true;
    return !INSPECTORS.test(first.text) && !formulaOf(cx, first.text);
  };
  if (nodesIn(test).some(acts)) discard(cx, test);
  return VOID;
}

/** Undefined if `callee` is not a function that Loopsmith knows. */
export function callLibrary(cx: Context, node: Node, callee: string): Operand | undefined {
  const name = callee.replace(/^__builtin_/, '');
  const nodes = node.get('arguments').children;
  if (/^nanf?$/.test(name) && nodes[0]?.first.text === '""') {
    return valued(constant(name === 'nan' ? 'f64' : 'f32', NaN));
  }
  if (name === 'assert') return callAssert(cx, nodes);
  if (callee === '__builtin_tgmath')
    refuse(node, 'tgmath.h is not supported', 'Include math.h instead.');
  if (/^__builtin_(prefetch|assume_aligned)$/.test(callee)) {
    const [pointer] = unordered(cx, node, nodes, (arg) => evaluate(cx, arg));
    return name === 'prefetch' ? VOID : pointer;
  }
  const formula = formulaOf(cx, callee);
  if (!formula) return callMemory(cx, node, name);
  const args = unordered(cx, node, nodes, (arg) => evaluate(cx, arg));
  return valued(formula(...args.map((arg) => valueOf(cx, arg))));
}
