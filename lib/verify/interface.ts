// Makes two kernels take the same arguments. Two C functions are matched as their callers see them,
// by position and layout; other kernels are matched by name.
import { requireKernel } from '../ir/arguments.js';
import { binary, call, cast, integer } from '../ir/build.js';
import type { CAccessStep } from '../ir/c-interface.js';
import { LoopsmithError } from '../ir/errors.js';
import type { Expr } from '../ir/expr.js';
import { requireModelled } from '../ir/kept.js';
import { type ArrayDecl, isArgument, type Kernel } from '../ir/kernel.js';
import { declaredNames, NameSupply } from '../ir/names.js';
import { renamed } from '../ir/rename.js';
import { formatExpr } from '../ir/print.js';
import { isFloat } from '../ir/types.js';
import { exprKey, mapElements } from '../ir/walk.js';

/** No caller could pass the same arguments to both. */
export class InterfaceMismatch extends LoopsmithError {}

function mismatch(b: Kernel, reason: string): never {
  const remedy = 'Give them the same arguments.';
  throw new InterfaceMismatch(reason, { location: b.location, remedy });
}

function requireSameNames(a: Kernel, b: Kernel): void {
  const describe = (kernel: Kernel): string =>
    [
      ...kernel.params.map(({ name }) => name),
      ...kernel.arrays.filter(isArgument).map(({ name, type }) => `${type} ${name}`),
    ]
      .sort()
      .join(', ');
  if (describe(a) === describe(b)) return;
  throw new LoopsmithError(
    `the kernels take different arguments: (${describe(a)}) and (${describe(b)})`,
    { location: b.location, remedy: 'Give them the same names and types.' },
  );
}

/** The steps, with the subscripts of an array of arrays joined into one. */
function joinedSteps(steps: readonly CAccessStep[]): CAccessStep[] {
  return steps.reduce<CAccessStep[]>((joined, step) => {
    const last = joined.at(-1);
    return step.kind === 'subscript' && !step.indirect && last?.kind === 'subscript'
      ? joined.with(-1, { ...last, dimensions: last.dimensions + step.dimensions })
      : [...joined, step];
  }, []);
}

/** Where a caller puts a value. */
interface Slot {
  readonly name: string;
  /** Such as `parameter 2`, or the name of a global. */
  readonly root: string;
  /** Equal for the same bytes of the same argument. */
  readonly key: string;
  readonly steps: readonly CAccessStep[];
}

function slotsOf({ cInterface }: Kernel): Slot[] {
  const { parameters, bindings, result } = cInterface!;
  const slots = bindings.map(({ name, parameter, steps: all, isTest }) => {
    const position = parameters.findIndex((each) => each.name === parameter);
    const [root, steps] = [
      position < 0 ? parameter : `parameter ${position + 1}`,
      joinedSteps(all),
    ];
    const path = steps.map((step, k) =>
      step.kind === 'field'
        ? `.${step.layout?.offset ?? `#${step.layout?.position ?? step.name}`}`
        : step.indirect || (k === 0 && position >= 0)
          ? '*'
          : '[]',
    );
    // Arrays that start at different distances from their pointer hold different elements.
    const origins = all.flatMap((step) =>
      step.kind === 'subscript' && step.origin ? `.at ${formatExpr(step.origin)}` : [],
    );
    const own = isTest ? `whether ${root}${path.join('')} is null` : root;
    return { name, root: own, key: own + [...path, ...origins].join(''), steps };
  });
  return result
    ? [...slots, { name: result, root: 'the result', key: 'the result', steps: [] }]
    : slots;
}

/** Whether two slots with one key hold the same type, and step through structs of one size. */
function sameLayout(a: Kernel, x: Slot, b: Kernel, y: Slot): boolean {
  const first = a.arrays.find(({ name }) => name === x.name);
  const second = b.arrays.find(({ name }) => name === y.name);
  // The type of a size is not that of its C parameter.
  const sameType =
    first && second ? first.type === second.type : !isFloat((first ?? second)?.type ?? 'i32');
  return (
    sameType &&
    x.steps.every((step, k) => {
      const other = y.steps[k];
      const strides = [x, y].some(({ steps }) => {
        const before = steps[k - 1];
        return before?.kind === 'subscript' && before.dimensions > 0;
      });
      if (step.kind !== 'field' || other.kind !== 'field' || !strides) return true;
      return step.layout?.structSize === other.layout?.structSize;
    })
  );
}

/** Whether two different slots cannot both be parts of one argument. */
function clash(x: Slot, y: Slot): boolean {
  const fields = ({ key }: Slot): string => key.replace(/\*|\[\]/g, '');
  return (
    x.root === y.root &&
    x.key !== y.key &&
    (fields(x) === fields(y) || fields(x) === x.root || fields(y) === y.root)
  );
}

/** `b` with the names that `a` has for the same slots, and other names for everything else. */
function withNamesOf(a: Kernel, b: Kernel): Kernel {
  const counts = [a, b].map(({ cInterface }) => cInterface!.parameters.length);
  if (counts[0] !== counts[1]) mismatch(b, `the functions take ${counts.join(' and ')} parameters`);
  if (!a.cInterface!.result !== !b.cInterface!.result)
    mismatch(b, 'only one function returns a value');
  const [own, other] = [slotsOf(a), slotsOf(b)];
  const supply = NameSupply.avoiding({
    ...a,
    params: [...a.params, ...b.params],
    arrays: [...a.arrays, ...b.arrays],
    body: [...a.body, ...b.body],
  });
  const names = new Map<string, string>();
  for (const slot of other) {
    const twin = own.find(({ key }) => key === slot.key);
    if (twin ? !sameLayout(a, twin, b, slot) : own.some((each) => clash(each, slot)))
      mismatch(b, `${slot.root} has different types in the two functions`);
    names.set(slot.name, twin?.name ?? supply.fresh(slot.name));
  }
  const shared = new Set(own.map(({ name }) => name));
  const result = renamed(b, (name) => {
    if (!names.has(name)) names.set(name, shared.has(name) ? supply.fresh(name) : name);
    return names.get(name)!;
  });
  const bindings = b.cInterface!.bindings.map((each) => ({ ...each, name: names.get(each.name)! }));
  return { ...result, cInterface: { ...b.cInterface!, bindings } };
}

/** With the arguments that only `other` uses, and with each value that is a size there as a size. */
function withArgumentsOf(other: Kernel, kernel: Kernel): Kernel {
  const declared = new Set(declaredNames(kernel));
  const sizes = other.params.filter(({ name }) => !kernel.params.some((own) => own.name === name));
  const sizeNamed = (name: string): Expr | undefined => sizes.find((size) => size.name === name);
  if (
    kernel.arrays.some(
      ({ name, role, extents }) => sizeNamed(name) && (role !== 'input' || extents.length),
    )
  )
    mismatch(
      kernel,
      'an argument that is a size in one function is written or subscripted in the other',
    );
  const unused = other.arrays
    .filter((array) => isArgument(array) && !declared.has(array.name))
    .map((array): ArrayDecl => ({ ...array, role: 'input' }));
  return {
    ...kernel,
    params: [...kernel.params, ...sizes],
    arrays: [...kernel.arrays.filter(({ name }) => !sizeNamed(name)), ...unused],
    body: sizes.length
      ? mapElements(kernel.body, (node) => sizeNamed(node.array) ?? node)
      : kernel.body,
  };
}

/** For each run of elements that lie in one piece, how many of the array's dimensions it spans. */
function runsOf(kernel: Kernel, array: ArrayDecl): number[] | undefined {
  const binding = kernel.cInterface?.bindings.find(({ name }) => name === array.name);
  return (
    binding &&
    joinedSteps(binding.steps).flatMap((step) => (step.kind === 'subscript' ? step.dimensions : []))
  );
}

function grouped<T>(items: readonly T[], lengths: readonly number[]): T[][] {
  let next = 0;
  return lengths.map((length) => items.slice(next, (next += length)));
}

/** The array with one dimension for each run, of the given extents. */
function reshaped(
  kernel: Kernel,
  array: ArrayDecl,
  runs: readonly number[],
  extents: readonly Expr[],
): Kernel {
  const shapes = grouped(array.extents, runs);
  const offset = (indices: readonly Expr[], run: number): Expr =>
    indices.length
      ? indices.reduce((sum, index, k) => binary('+', binary('*', sum, shapes[run][k]), index))
      : integer(0);
  return {
    ...kernel,
    arrays: kernel.arrays.map((each) => (each === array ? { ...array, extents } : each)),
    body: mapElements(kernel.body, (node) =>
      node.array === array.name
        ? { ...node, indices: grouped(node.indices, runs).map(offset) }
        : node,
    ),
  };
}

/** The shape of a C pointer is inferred from its accesses; where two differ, both get the greater. */
function withCommonShape(pair: [Kernel, Kernel], name: string): [Kernel, Kernel] {
  const arrays = pair.map((kernel) => kernel.arrays.find((array) => array.name === name)!);
  const [first, second] = arrays.map(({ extents }) => extents.map(exprKey).join());
  if (first === second) return pair;
  const found = pair.map((kernel, k) => runsOf(kernel, arrays[k]));
  const runs = arrays.map(({ extents }, k) =>
    found.every(Boolean) ? found[k]! : [extents.length],
  );
  const lengthOf = (extents: readonly Expr[]): Expr =>
    extents.reduce(
      (product, extent) => binary('*', product, call('max', extent, integer(0))),
      cast('i64', integer(1)),
    );
  const [own, other] = arrays.map(({ extents }, k) => grouped(extents, runs[k]).map(lengthOf));
  const extents = own.map((length, k) => call('max', length, other[k]));
  return pair.map((kernel, k) => reshaped(kernel, arrays[k], runs[k], extents)) as [Kernel, Kernel];
}

/** The two as kernels that take the same arguments, under the names that the first gives them. */
export function comparable(a: Kernel, b: Kernel): [Kernel, Kernel] {
  requireKernel(a, 'the first argument');
  requireKernel(b, 'the second argument');
  for (const each of [a, b]) requireModelled(each, 'verified');
  let pair: [Kernel, Kernel] = [a, b];
  if (a.cInterface && b.cInterface) {
    const named = withNamesOf(a, b);
    pair = [withArgumentsOf(named, a), withArgumentsOf(a, named)];
  } else {
    requireSameNames(a, b);
  }
  if (!a.cInterface && !b.cInterface) return pair;
  return pair[0].arrays
    .filter(isArgument)
    .reduce((both, { name }) => withCommonShape(both, name), pair);
}
