// Runs a kernel as WebAssembly.
import { isScalarInput, wasmBinaryOf } from '../emit/wasm/binary.js';
import { type Cells, hostOf, type Slot } from '../emit/wasm/host.js';
import { conversion } from '../ir/arithmetic.js';
import { MATH_FUNCTIONS } from '../ir/builtins.js';
import { elementCount } from '../ir/evaluate.js';
import { isStream, type Kernel, type ParamValues } from '../ir/kernel.js';
import { ARRAY_CLASSES, type TypedArray } from '../ir/typed-arrays.js';
import { type ElementType, isBig, type Value } from '../ir/types.js';
import { allocate, type Call, implementationOf, refuse } from './arguments.js';
import type { Backend } from './backend.js';

/** WebAssembly hands every integer over as a signed one. */
function received(type: ElementType): (value: Value) => Value {
  return type === 'u32' || type === 'u64'
    ? conversion(`i${type.slice(1)}` as ElementType, type)
    : (value) => value;
}

export async function inWebAssembly(kernel: Kernel): Promise<Backend> {
  let ports: Call['ports'];
  const externals = kernel.externals.map((external) => {
    const [run, types] = [implementationOf(kernel, external), external.parameters.map(received)];
    return [external.name, (...args: Value[]) => run(...args.map((arg, k) => types[k](arg)))];
  });
  const streams = kernel.arrays.filter(isStream).map(({ name, type, role }) => {
    const convert = received(type);
    return [
      name,
      (value: Value) => ports.get(name)!(role === 'outstream' ? convert(value) : undefined),
    ];
  });
  const { bytes, fixedBytes, slots, libraryCalls } = await wasmBinaryOf(kernel);
  const host = hostOf(
    bytes,
    {
      math: Object.fromEntries(libraryCalls.map((name) => [name, MATH_FUNCTIONS[name].apply])),
      kernel: Object.fromEntries([...externals, ...streams]) as Record<string, unknown>,
    },
    fixedBytes,
    slots.map(({ array: { type, values }, use }) => ({
      use,
      Class: ARRAY_CLASSES[type] as unknown as Slot['Class'],
      initial: values && (allocate(type, values) as Cells),
    })),
    (reason, remedy) => refuse(kernel, reason, remedy),
  );
  const lengths = (params: ParamValues): number[] =>
    slots.map(({ array }) => elementCount(array, params));
  const inputs = kernel.arrays.filter(isScalarInput);
  return {
    run(call) {
      const { params, arrays } = call;
      const scalars = [
        ...kernel.params.map(({ name, type }) =>
          isBig(type) ? BigInt(params[name]) : params[name],
        ),
        ...inputs.map(({ name }) => arrays.get(name)![0]),
      ];
      const outer = ports;
      ports = call.ports;
      try {
        host.run(
          scalars,
          lengths(params),
          slots.map(({ array }) => arrays.get(array.name) as Cells | undefined),
        );
      } finally {
        ports = outer;
      }
    },
    allocate: (params) =>
      new Map(
        host
          .allocate(lengths(params))
          .map((cells, k) => [slots[k].array.name, cells as TypedArray]),
      ),
  };
}
