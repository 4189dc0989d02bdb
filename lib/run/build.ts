// From a kernel to a function that runs on vector instructions.
import { forMachine } from '../choose/vectorize.js';
import { requireKernel, requireKnownOptions } from '../ir/arguments.js';
import { LoopsmithError } from '../ir/errors.js';
import { requireModelled } from '../ir/kept.js';
import { isArgument, type Kernel } from '../ir/kernel.js';
import type { MachineName } from '../ir/machine.js';
import { type ArgsOf, paramsOf, prepareCall, type ResultsOf, type Values } from './arguments.js';
import type { Backend } from './backend.js';
import { cornerCheck } from './corners.js';
import { inWebAssembly } from './wasm.js';

export interface BuildOptions {
  /** `wasm`, the default, needs nothing installed. `native` needs the C compiler in `CC`. */
  readonly backend?: 'wasm' | 'native';
  /** `scalar` uses no vectors. The default is the back end's own. */
  readonly machine?: MachineName;
}

/** What `allocate` gives: the sizes that it was given, and every array argument. */
export type Allocated<Args, Given> = Given & {
  [Name in keyof Args as NonNullable<Args[Name]> extends ArrayBufferView ? Name : never]-?: Exclude<
    Args[Name],
    undefined | Uint8ClampedArray
  >;
} & (string extends keyof Args ? Values : unknown);

export interface Built<K extends Kernel = Kernel> {
  (args: ArgsOf<K>): ResultsOf<K>;
  /** Arrays of zeros for these sizes, on which the kernel runs without a copy. */
  allocate<const Given extends Partial<ArgsOf<K>>>(sizes?: Given): Allocated<ArgsOf<K>, Given>;
}

async function backendFor(
  kernel: Kernel,
  { backend = 'wasm', machine }: BuildOptions,
): Promise<Backend> {
  const wanted = machine ?? (kernel.machine === 'scalar' ? 'scalar' : undefined);
  if (backend === 'wasm') return inWebAssembly(forMachine(kernel, wanted ?? 'wasm'));
  if (backend === 'native')
    return (await import('./native.js')).inNativeCode(forMachine(kernel, wanted ?? 'host'));
  throw new LoopsmithError(`there is no back end "${String(backend)}"`, {
    remedy: 'Choose wasm or native.',
  });
}

/**
 * Turns a kernel into a function with the arguments, checks and results of `compile`, which runs as
 * WebAssembly or as native code.
 */
export async function build<K extends Kernel>(
  kernel: K,
  options: BuildOptions = {},
): Promise<Built<K>> {
  requireKernel(kernel);
  requireKnownOptions('build', options, { backend: 0, machine: 0 });
  requireModelled(kernel, 'built');
  const backend = await backendFor(kernel, options);
  const checkCorners = cornerCheck(kernel);
  const run = (args: unknown): Values => {
    const call = prepareCall(kernel, args as Values);
    checkCorners(call.params);
    backend.run(call);
    return call.results();
  };
  const allocate = (sizes: Values = {}): Values => {
    const arrays = backend.allocate(paramsOf(kernel, sizes));
    const wanted = kernel.arrays.filter((array) => isArgument(array) && array.extents.length);
    return { ...Object.fromEntries(wanted.map(({ name }) => [name, arrays.get(name)])), ...sizes };
  };
  return Object.assign(run, { allocate }) as unknown as Built<K>;
}
