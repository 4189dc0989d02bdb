import { forMachine } from '../choose/vectorize.js';
import { type ModuleFormat, type WasmModule, wasmModuleOf } from '../emit/wasm/module.js';
import { requireKernel } from '../ir/arguments.js';
import type { Kernel } from '../ir/kernel.js';

/** The module that runs the kernel as `build` would. */
export function moduleOf(kernel: Kernel, format: ModuleFormat): Promise<WasmModule> {
  requireKernel(kernel);
  return wasmModuleOf(forMachine(kernel, kernel.machine === 'scalar' ? 'scalar' : 'wasm'), format);
}

/**
 * The kernel as one JavaScript module that holds its WebAssembly and imports nothing. Its function
 * is called like that of `build`, with any external functions among the arguments.
 */
export async function emitWasm(kernel: Kernel): Promise<string> {
  return (await moduleOf(kernel, 'esm')).code;
}
