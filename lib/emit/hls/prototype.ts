// The top function's parameters. Both tools want each port to be an array of constant size.
import type { CBinding, CInterface, CParameter } from '../../ir/c-interface.js';
import { requireModelled } from '../../ir/kept.js';
import { type ArrayDecl, isArgument, type Kernel } from '../../ir/kernel.js';
import type { ElementType } from '../../ir/types.js';
import { C_TYPES } from '../c/names.js';
import { Storage } from '../c/storage.js';

/** An array argument that is a parameter to itself, with nothing but numbers in it. */
export interface Port {
  /** Its name in the kernel. */
  readonly array: string;
  /** Its name in C. */
  readonly name: string;
  readonly type: ElementType;
  readonly isConst: boolean;
  /** As declared: one dimension unless the source's are all constant. */
  readonly shape: readonly number[];
  /** Whether the source says how large it is. A pointer may lead to less than could be touched. */
  readonly sized: boolean;
}

export const countOf = ({ shape }: Port): number => shape.reduce((a, b) => a * b, 1);

export const elementTypeOf = ({ isConst, type }: Port): string =>
  `${isConst ? 'const ' : ''}${C_TYPES[type]}`;

export const declarationOf = (port: Port): string =>
  `${elementTypeOf(port)} ${port.name}${port.shape.map((extent) => `[${extent}]`).join('')}`;

/** Whether it follows a pointer that is stored in an argument, as in `float **rows`. */
export const isIndirect = ({ steps }: CBinding): boolean =>
  steps.slice(1).some((step) => step.kind === 'subscript' && step.indirect);

const isFunction = (item: string): boolean =>
  /^[^={]*\)\s*(\{[^]*\}|;)$/.test(item.trim()) && !/^typedef|\(\s*\*/.test(item.split('{')[0]);

/** The rest of the source's file is no part of the hardware, unless the kernel calls into it. */
function definitionsFor(
  { externals }: Kernel,
  { typeDefinitions, bindings }: CInterface,
): string[] {
  const isUsed = (item: string): boolean =>
    item.startsWith('#pragma weak ')
      ? bindings.some(({ parameter }) => item === `#pragma weak ${parameter}`)
      : !isFunction(item);
  return typeDefinitions.filter((item) => externals.length || isUsed(item));
}

/** The kernel with a C interface that stands alone, for one from the builder too. Streams are arrays. */
export function withInterface(kernel: Kernel): Kernel {
  requireModelled(kernel, 'written for synthesis');
  const given = kernel.cInterface;
  if (given) {
    const { returnType, result, parameters, bindings, moves } = given;
    const typeDefinitions = definitionsFor(kernel, given);
    return {
      ...kernel,
      cInterface: {
        typeDefinitions,
        returnType,
        result,
        parameters,
        bindings,
        moves,
        staticScratch: true,
      },
    };
  }
  const storage = new Storage(kernel);
  const all = [
    ...kernel.params.map((param) => ({ ...param, role: 'input', extents: [] })),
    ...kernel.arrays.filter(isArgument),
  ];
  const isPointer = ({ role, extents }: (typeof all)[0]): boolean =>
    !extents.length && role !== 'input';
  const parameters = all.map((each) => {
    const name = storage.names.of(each.name);
    return { name, declaration: `${C_TYPES[each.type]} ${isPointer(each) ? '*' : ''}${name}` };
  });
  const bindings = all.map((each, k): CBinding => ({
    name: each.name,
    parameter: parameters[k].name,
    steps: isPointer(each)
      ? [{ kind: 'subscript', dimensions: 0, indirect: true }]
      : each.extents.map(() => ({ kind: 'subscript', dimensions: 1 })),
  }));
  const cInterface = {
    typeDefinitions: [],
    returnType: 'void',
    staticScratch: true,
    parameters,
    bindings,
  };
  return { ...kernel, name: storage.functionName, cInterface };
}

/** `kernel` has an interface. The arrays in `flat` are declared with one dimension in any case. */
export function portsOf(
  kernel: Kernel,
  greatestShape: (array: ArrayDecl) => number[],
  flat: ReadonlySet<string>,
  isFromC: boolean,
): Port[] {
  const { parameters, bindings } = kernel.cInterface!;
  return parameters.flatMap(({ name, declaration }) => {
    const binding = bindings.find(({ parameter }) => parameter === name);
    const array = kernel.arrays.find((each) => each.name === binding?.name);
    if (!binding || !array?.extents.length || isIndirect(binding)) return [];
    // A pointer that is cast, or that leads into the middle of its array, stays as it is declared.
    if (binding.steps.some((step) => step.kind === 'field' || step.origin || step.as)) return [];
    const keepsShape =
      !flat.has(array.name) &&
      binding.steps.length === array.extents.length &&
      array.extents.every(({ kind }) => kind === 'constant');
    const shape = greatestShape(array);
    return {
      array: array.name,
      name,
      type: array.type,
      isConst: array.role === 'input',
      shape: keepsShape ? shape : [shape.reduce((a, b) => a * b)],
      sized:
        !isFromC ||
        (new RegExp(`\\b${name}\\s*\\[\\s*(?!(restrict\\s*)?1?\\])`).test(declaration) &&
          !binding.outgrown),
    };
  });
}

/** Declares the ports. One of a single dimension is reached by a single subscript. */
export function withPorts(kernel: Kernel, ports: readonly Port[]): Kernel {
  const given = kernel.cInterface!;
  const parameters = given.parameters.map((parameter): CParameter => {
    const port = ports.find(({ name }) => name === parameter.name);
    return port ? { name: port.name, declaration: declarationOf(port) } : parameter;
  });
  const bindings = given.bindings.map((binding): CBinding => {
    const port = ports.find(({ array }) => array === binding.name);
    if (!port) return binding;
    const { length } = kernel.arrays.find(({ name }) => name === port.array)!.extents;
    const dimensions = port.shape.length === 1 ? length : 1;
    const steps = port.shape.map(() => ({ kind: 'subscript', dimensions }) as const);
    return { name: binding.name, parameter: binding.parameter, steps };
  });
  return { ...kernel, cInterface: { ...given, parameters, bindings } };
}
