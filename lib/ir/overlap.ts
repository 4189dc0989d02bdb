// Which arguments of a C function its callers may let overlap.
import type { CBinding } from './c-interface.js';
import type { Kernel } from './kernel.js';
import { byteSize, type ElementType, isFloat } from './types.js';
import { accessesIn, evaluatedBy, statementsIn, usesVariable, writesIn } from './walk.js';

/** C lets an object be reached through its own type, signed or unsigned, or through characters. */
function mayAlias(a: ElementType, b: ElementType): boolean {
  if ([a, b].some((type) => type === 'i8' || type === 'u8')) return true;
  return byteSize(a) === byteSize(b) && isFloat(a) === isFloat(b);
}

/** The way to the object that holds the elements: up to the last pointer that is followed. */
function objectOf({ parameter, steps }: CBinding): string {
  const path = steps.slice(
    0,
    steps.findLastIndex((step) => step.kind === 'subscript' && step.indirect) + 1,
  );
  return [parameter, ...path.flatMap((step) => (step.kind === 'field' ? step.name : []))].join('.');
}

export type BindingPair = readonly [CBinding, CBinding];

/** The pairs of arguments and file-scope variables that may share memory, of which the first is written. */
export function overlappable(kernel: Kernel): BindingPair[] {
  const { parameters = [], bindings = [] } = kernel.cInterface ?? {};
  const written = new Set(writesIn(kernel.body).map(({ array }) => array));
  const accessed = new Set(accessesIn(kernel.body).map(({ array }) => array));
  const roots = [...statementsIn(kernel.body).flatMap(evaluatedBy), ...writesIn(kernel.body)];
  const declarationOf = (binding: CBinding): string | undefined =>
    parameters.find(({ name }) => name === binding.parameter)?.declaration;
  const isIndirect = (binding: CBinding): boolean =>
    binding.steps.some(
      (step, k) => step.kind === 'subscript' && (step.indirect || (!k && declarationOf(binding))),
    );
  const isRestricted = (binding: CBinding): boolean =>
    /restrict/.test(declarationOf(binding) ?? '') &&
    !binding.steps.some((step, k) => k && step.kind === 'subscript' && step.indirect);
  const open = bindings
    .filter(({ isLocal, isTest }) => !isLocal && !isTest)
    .filter(
      (binding) => (declarationOf(binding) ? isIndirect(binding) : true) && !isRestricted(binding),
    )
    .filter(({ name }) => accessed.has(name) || roots.some((root) => usesVariable(root, name)));
  const typeOf = ({ name }: CBinding): ElementType =>
    [...kernel.arrays, ...kernel.params].find((each) => each.name === name)!.type;
  // A size has an index type in the kernel, whatever it has in C.
  const areCompatible = (a: CBinding, b: CBinding): boolean =>
    mayAlias(typeOf(a), typeOf(b)) || (!!b.convert && !isFloat(typeOf(a)));
  return open.flatMap((a, j) =>
    open.flatMap((b, k): BindingPair[] => {
      const isFirst = written.has(a.name) && (!written.has(b.name) || j < k);
      const areApart = objectOf(a) === objectOf(b) || (!isIndirect(a) && !isIndirect(b));
      return isFirst && !areApart && areCompatible(a, b) ? [[a, b]] : [];
    }),
  );
}

/** A hidden file-scope variable is reached through a pointer, as `(*global_name)`. */
export const variableOf = (parameter: string): string =>
  parameter.replace(/^\(\*global_(.*)\)$/, '$1');

/** How C names it, without subscripts. */
export function pathOf({ parameter, steps }: CBinding): string {
  return [
    variableOf(parameter),
    ...steps.flatMap((step) => (step.kind === 'field' ? step.name : [])),
  ].join('.');
}

/** Whether its elements lie in rows that are allocated apart, as with `float **`. */
export function isScattered({ steps }: CBinding): boolean {
  const first = steps.findIndex((step) => step.kind === 'subscript' && step.dimensions);
  return (
    first >= 0 && steps.slice(first + 1).some((step) => step.kind === 'subscript' && step.indirect)
  );
}
