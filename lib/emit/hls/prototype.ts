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

/** Every word of the prototype, and of what stands before it. */
export function outerNames({ name, externals, cInterface }: Kernel): string[] {
  const { typeDefinitions, parameters } = cInterface!;
  return [
    name,
    ...externals.map((external) => external.name),
    ...[...typeDefinitions, ...parameters.map(({ declaration }) => declaration)].flatMap(
      (text) => text.match(/\w+/g) ?? [],
    ),
  ];
}

const withoutAnnotations = (item: string): string =>
  item
    .replace(/"(\\.|[^"\\])*"|'(\\.|[^'\\])*'/g, '0')
    .replace(/\b(__attribute__|_*asm_*)\s*\(([^()]|\(([^()]|\([^()]*\))*\))*\)/g, '')
    .trim();

function isFunction(item: string): boolean {
  const text = withoutAnnotations(item);
  return /^[^={]*\)\s*(\{[^]*\}|;)$/.test(text) && !/^typedef|\(\s*\*/.test(text.split('{')[0]);
}

/** The variables that an item at file scope defines. */
export function variablesOf(item: string): string[] {
  if (isFunction(item) || /^(#|extern\b[^=]*$)|^[^{]*\btypedef\b/.test(item.trim())) return [];
  let text = withoutAnnotations(item)
    .replace(/\(\s*\*[\w\s*]*?(\w+)\s*(\[[^\]]*\]\s*)*\)/g, ' $1')
    .replace(/\b(struct|union|enum)\b\s*\w*|\b_Static_assert\b/g, '');
  for (let before; before !== text;)
    [before, text] = [text, text.replace(/\{[^{}]*\}|\([^()]*\)|\[[^[\]]*\]/g, '')];
  return text.replace(/=[^,;]*/g, '').match(/\w+(?=\s*[,;])/g) ?? [];
}

/**
 * The rest of the source's file is no part of the hardware, unless the kernel calls into it. The bench
 * defines the variables too, so they are weak, and none that the caller fills or reads is static.
 */
function definitionsFor(
  { externals }: Kernel,
  { typeDefinitions, bindings }: CInterface,
): string[] {
  const isBound = (name: string): boolean =>
    bindings.some(({ parameter }) => parameter === name) ||
    typeDefinitions.some((item) => item.startsWith(`static __typeof__(${name})`));
  const STATIC = /^([^={]*?)\bstatic\s+/;
  const items = typeDefinitions
    .filter((item) => !item.startsWith('#pragma weak '))
    .filter((item) => !isFunction(item) || (externals.length && !/^[^{]*\bmain\s*\(/.test(item)))
    .map((item) => (variablesOf(item).some(isBound) ? item.replace(STATIC, '$1') : item));
  const exported = items
    .filter((item) => !STATIC.test(item))
    .flatMap((item) =>
      isFunction(item)
        ? (/^(?![^{]*\binline\b)[^(]*?(\w+)\s*\([^]*\}$/.exec(withoutAnnotations(item))?.[1] ?? [])
        : variablesOf(item),
    );
  return [...[...new Set(exported)].map((name) => `#pragma weak ${name}`), ...items];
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
