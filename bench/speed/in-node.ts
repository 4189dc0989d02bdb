// Times the ways to run a kernel in Node.
import { build, compile, type Kernel, type Values } from 'loopsmith';
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TypedArray } from '../../lib/ir/typed-arrays.js';
import { copyArguments, firstDifference } from '../../lib/verify/inputs.js';
import { CLANG, inFolder } from './in-c.js';
import { BY_HAND } from './javascript/index.js';
import { sizesOf, type Subject } from './suite.js';

declare const WebAssembly: {
  instantiate(bytes: Uint8Array): Promise<{ instance: { exports: Record<string, unknown> } }>;
};

type Run = (args: Values) => unknown;

export const HAS_WASI = existsSync('/usr/include/wasm32-wasi');

const arraysIn = (args: Values): [string, TypedArray][] =>
  Object.entries(args).filter((entry): entry is [string, TypedArray] =>
    ArrayBuffer.isView(entry[1]),
  );

/** The source under clang. Only inputs are copied in, and only outputs out. */
async function underClang({ kernel, text }: Subject, sample: Values): Promise<Run> {
  const flags =
    '-w --target=wasm32-wasi -O3 -msimd128 -ffp-contract=off -nostartfiles -Wl,--no-entry,--export=__heap_base'.split(
      ' ',
    );
  const bytes = inFolder((cwd) => {
    execFileSync(CLANG, [...flags, `-Wl,--export=${kernel.name}`, '-x', 'c', '-', '-o', 'k.wasm'], {
      cwd,
      input: text,
    });
    return readFileSync(join(cwd, 'k.wasm'));
  });
  const { exports } = (await WebAssembly.instantiate(bytes)).instance;
  const memory = exports.memory as { buffer: ArrayBuffer; grow(pages: number): number };
  const places = arraysIn(sample).map(
    ([name, { byteLength }]) => [name, 65536 * memory.grow(1 + (byteLength >> 16)) + 64] as const,
  );
  const views = new Map(
    places.map(([name, address]) => {
      const { constructor, length } = sample[name] as TypedArray;
      return [
        name,
        new (constructor as new (...args: unknown[]) => TypedArray)(memory.buffer, address, length),
      ];
    }),
  );
  const having = (...roles: string[]): string[] =>
    kernel.arrays.flatMap(({ name, role }) =>
      roles.includes(role) && views.has(name) ? name : [],
    );
  const [read, written] = [having('input', 'inout'), having('output', 'inout')];
  for (const name of written) views.get(name)!.set(sample[name] as never);
  return (args) => {
    for (const name of read) views.get(name)!.set(args[name] as never);
    (exports[kernel.name] as (...values: unknown[]) => void)(
      ...kernel.cInterface!.parameters.map(({ name }) => views.get(name)?.byteOffset ?? args[name]),
    );
    for (const name of written) (args[name] as TypedArray).set(views.get(name) as never);
  };
}

/** People write `float` sums in doubles, and libraries differ in their last bits. */
export function requireClose(expected: Values, actual: Values, what: string): void {
  for (const [name, cells] of arraysIn(expected)) {
    const other = actual[name] as Float64Array;
    const apart = (cells as Float64Array).filter(
      (value, k) => !(Math.abs(value - other[k]) <= 1e-3 * (1 + Math.abs(value))),
    );
    if (apart.length > cells.length / 100) throw new Error(`${what} gives another ${name}`);
  }
}

export async function shortestTime(
  run: Run,
  given: Values,
  own = copyArguments(given),
): Promise<number> {
  let shortest = Infinity;
  for (let [calls, spent] = [0, 0]; calls < 5 || spent < 250; calls++) {
    for (const [name, cells] of arraysIn(given)) (own[name] as TypedArray).set(cells as never);
    const started = performance.now();
    run(own);
    spent += performance.now() - started;
    shortest = Math.min(shortest, performance.now() - started);
    // The optimising compiler works in the background.
    if (calls < 3) await new Promise((resume) => setTimeout(resume, 40));
    if (calls > 200) break;
  }
  return shortest;
}

/** In ms. `fast` is the speed goal's kernel for the host. */
export async function timeInNode(
  subject: Subject,
  fast: Kernel,
  args: Values,
): Promise<Record<string, number>> {
  const { name, kernel } = subject;
  const native = await build(fast, { backend: 'native' });
  const runs: Record<string, Run | undefined> = {
    javascript: BY_HAND[name] as Run | undefined,
    compile: compile(fast),
    clangWasm: HAS_WASI ? await underClang(subject, args) : undefined,
    wasm: await build(fast),
    native,
  };
  const after = (run: Run): Values => {
    const own = copyArguments(args);
    run(own);
    return own;
  };
  const [expected, times] = [after(compile(kernel)), {} as Record<string, number>];
  for (const [way, run] of Object.entries(runs)) {
    if (!run) continue;
    const actual = after(run);
    if (way !== 'wasm' && way !== 'compile') requireClose(expected, actual, `${name}: ${way}`);
    else if (firstDifference(expected, actual)) throw new Error(`${name}: ${way} gives other bits`);
    // The harness in C aligns its arrays too.
    times[way] = await shortestTime(
      run,
      args,
      way === 'native' ? { ...args, ...native.allocate(sizesOf(subject)) } : undefined,
    );
  }
  return times;
}
