// The isl context, the lifetime of its objects, and the operation budget.
import { LoopsmithError } from '../ir/errors.js';
import { type Library, loadLibrary, type NativeFunction, type Pointer } from './loader.js';
import { deadlines, OutOfTime, timeLimitOf } from './time-limit.js';
import { Watchdog } from './watchdog.js';

/** An isl object. It is immutable, and lives until the outermost `withIsl` returns. */
export class Handle<Kind extends string = string> {
  constructor(
    readonly kind: Kind,
    public pointer: Pointer | null,
  ) {}
}

/** isl refused a call: a bug in Loopsmith. */
export class IslError extends Error {
  override name = 'IslError';
}

/** A query needed more operations than it was allowed. */
export class BudgetExceeded extends Error {
  override name = 'BudgetExceeded';

  constructor(message = 'the analysis ran out of its operation budget') {
    super(message);
  }
}

/** What one call may spend outside `withBudget`. isl does a few million operations a second. */
const CALL_BUDGET = 30_000_000;
const ON_ERROR_CONTINUE = 1;
const ERROR_QUOTA = 6;

class Context {
  readonly library: Library = loadLibrary();
  readonly pointer = this.library.bind('isl_ctx_alloc', 'pointer', [])() as Pointer;
  readonly lastError = this.library.bind('isl_ctx_last_error', 'int', ['pointer']);
  readonly lastMessage = this.library.bind('isl_ctx_last_error_msg', 'string', ['pointer']);
  readonly resetError = this.library.bind('isl_ctx_reset_error', 'void', ['pointer']);
  readonly resetCount = this.library.bind('isl_ctx_reset_operations', 'void', ['pointer']);
  readonly setLimit = this.library.bind('isl_ctx_set_max_operations', 'void', ['pointer', 'long']);
  readonly watchdog = new Watchdog(this.library, this.pointer);
  private readonly lifetimes = {
    copy: new Map<string, NativeFunction>(),
    free: new Map<string, NativeFunction>(),
  };

  constructor() {
    const setOnError = this.library.bind('isl_options_set_on_error', 'int', ['pointer', 'int']);
    setOnError(this.pointer, ON_ERROR_CONTINUE);
    this.setLimit(this.pointer, CALL_BUDGET);
  }

  lifetime(kind: string, action: 'copy' | 'free'): NativeFunction {
    let bound = this.lifetimes[action].get(kind);
    if (!bound)
      this.lifetimes[action].set(
        kind,
        (bound = this.library.bind(
          `isl_${kind}_${action}`,
          action === 'copy' ? 'pointer' : 'void',
          ['pointer'],
        )),
      );
    return bound;
  }
}

let loaded: Context | undefined;
let handles: Handle[] | undefined;
let budget: number | undefined;
let deadline = Infinity;
let serial = 0;

export function context(): Context {
  return (loaded ??= new Context());
}

function release(owned: readonly Handle[]): void {
  for (const handle of owned) {
    context().lifetime(handle.kind, 'free')(handle.pointer);
    handle.pointer = null;
  }
}

/** Runs synchronous `work` and frees every isl object that it made. A nested call joins the outer. */
export function withIsl<T>(work: () => T): T {
  if (handles) return work();
  const { hard } = deadlines();
  try {
    return transient(() => until(hard ?? Date.now() + timeLimitOf(), work));
  } catch (error) {
    if (!(error instanceof OutOfTime) || hard !== undefined) throw error;
    throw new LoopsmithError(`the analysis takes more than ${timeLimitOf() / 1000} s`, {
      remedy: 'Simplify the kernel, or set LOOPSMITH_TIME_LIMIT to more seconds.',
    });
  }
}

/** Many cheap calls are stopped between two of them, and one hard call by the watchdog. */
function until<T>(time: number, work: () => T): T {
  const outer = deadline;
  if (time >= outer) return work();
  context().watchdog.watch((deadline = time));
  try {
    return work();
  } finally {
    context().watchdog.watch((deadline = outer));
  }
}

/** For long work that makes no call of isl. */
export function checkTime(): void {
  if (Date.now() >= deadline) throw new OutOfTime();
}

/** As `withIsl`, but frees at once even when nested: `work` must leave no handle in a cache. */
export function transient<T>(work: () => T): T {
  const outer = handles;
  if (!outer) serial = 0;
  const own: Handle[] = (handles = []);
  try {
    return work();
  } finally {
    handles = outer;
    release(own);
  }
}

/**
 * A number for a name in isl. Its results depend on the hashes of names, so the count starts again
 * with each outermost `withIsl`: what the process did before must not change them.
 */
export const nextSerial = (): number => serial++;

/** Lets `work` spend `operations` in all, then throws `BudgetExceeded`. The innermost one rules. */
export function withBudget<T>(operations: number, work: () => T): T {
  const outer = budget;
  const start = (limit: number | undefined): void => {
    budget = limit;
    context().setLimit(context().pointer, limit ?? CALL_BUDGET);
    context().resetCount(context().pointer);
  };
  start(operations);
  try {
    return work();
  } finally {
    start(outer);
  }
}

/** Whether the caller is within `withBudget` or `attempt`. */
export const isOnBudget = (): boolean => budget !== undefined;

/** The result of `work`, or undefined if it needs more than `operations` or passes a soft time limit. */
export function attempt<T>(operations: number, work: () => T): T | undefined {
  try {
    return until(deadlines().soft ?? Infinity, () => withBudget(operations, work));
  } catch (error) {
    if (!(error instanceof BudgetExceeded || error instanceof OutOfTime)) throw error;
    checkTime();
    return undefined;
  }
}

export function beforeCall(name: string): void {
  if (!handles) throw new IslError(`${name} was called outside withIsl`);
  checkTime();
  if (budget === undefined) context().resetCount(context().pointer);
}

export function adopt(kind: string, pointer: Pointer): Handle {
  const handle = new Handle(kind, pointer);
  handles!.push(handle);
  return handle;
}

/** isl can note an error and still return something, so this runs after every call. */
export function afterCall(name: string, failed: boolean): void {
  const { pointer, lastError, lastMessage, resetError } = context();
  const error = lastError(pointer) as number;
  if (!error && !failed) return;
  const message = lastMessage(pointer) as string | null;
  resetError(pointer);
  checkTime();
  // A refused allocation can surface as some later error; a fresh one tells if the budget is spent.
  if (error === ERROR_QUOTA || budgetIsSpent()) throw new BudgetExceeded();
  throw new IslError(`${name}: ${message ?? 'failed'}`);
}

function budgetIsSpent(): boolean {
  const { library, pointer, resetError } = context();
  const probe = library.bind('isl_val_zero', 'pointer', ['pointer'])(pointer);
  context().lifetime('val', 'free')(probe);
  resetError(pointer);
  return probe === null;
}

/** How many objects hold on to the context, by isl's own count: the first field of `isl_ctx`. */
export function liveIslObjects(): number {
  return context().library.readInt(context().pointer);
}
