// Ends an isl call at its deadline. The call blocks this thread, so a worker has to do it.

import type { Library, Pointer } from './loader.js';

/** What the shared cell holds when it does not hold a deadline. */
const [IDLE, ABORTING, ABORTED] = [0n, -1n, -2n];

// Plain text, so that it needs no loader. It opens the library only if it has to act.
const WORKER = `
const { cell, koffi, path, context } = process.getBuiltinModule('node:worker_threads').workerData;
for (;;) {
  const seen = Atomics.load(cell, 0);
  const wait = seen > 0n ? Number(seen) - Date.now() : Infinity;
  if (wait > 0) {
    Atomics.wait(cell, 0, seen, wait);
    continue;
  }
  const load = process.getBuiltinModule('node:module').createRequire(koffi);
  globalThis.abort ??= load(koffi).load(path).func('isl_ctx_abort', 'void', ['void *']);
  if (Atomics.compareExchange(cell, 0, seen, ${ABORTING}n) !== seen) continue;
  try {
    abort(context);
  } finally {
    Atomics.store(cell, 0, ${ABORTED}n);
  }
}`;

export class Watchdog {
  private readonly cell = new BigInt64Array(new SharedArrayBuffer(8));
  private readonly resume: () => void;

  constructor(library: Library, context: Pointer) {
    const resume = library.bind('isl_ctx_resume', 'void', ['pointer']);
    this.resume = () => resume(context);
    const workerData = { cell: this.cell, context, ...library.origin };
    // Where threads are forbidden or fail, the limit is still checked between calls.
    try {
      const { Worker } = process.getBuiltinModule('node:worker_threads');
      new Worker(WORKER, { eval: true, execArgv: [], env: {}, workerData })
        .on('error', () => {})
        .unref();
    } catch {
      return;
    }
  }

  /** Replaces the deadline, on the clock of `Date.now`, and lifts the abort that the last one caused. */
  watch(deadline: number): void {
    const next = deadline < Number.MAX_SAFE_INTEGER ? BigInt(Math.ceil(deadline)) : IDLE;
    for (;;) {
      const seen = Atomics.load(this.cell, 0);
      if (seen === next) return;
      if (seen === ABORTING) continue;
      if (seen === ABORTED) this.resume();
      if (Atomics.compareExchange(this.cell, 0, seen, next) === seen) break;
    }
    if (next !== IDLE) Atomics.notify(this.cell, 0);
  }
}
