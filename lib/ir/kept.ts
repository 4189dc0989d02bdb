// C that cannot be modelled stays in the kernel as a barrier: a loop that runs once if an external
// says so, and whose body reads and writes, at unknown subscripts, all that the code can reach. Passes
// need know nothing of it. The C target writes the user's text in the loop's place.
//
//   printf("%f", a[0]);   is   for (k = 0; k < kept(world); k++) world = unknown(world ^ a[unknown(k)]);
import { formatLocation, type Location, LoopsmithError } from './errors.js';
import type { External, Kernel } from './kernel.js';
import type { Stmt } from './stmt.js';
import { evaluatedBy, readsIn, someExpr, statementsIn, writesIn } from './walk.js';

/** Gives a value or a subscript of which nothing is known. */
export const UNKNOWN: External = {
  name: 'loopsmith_unknown',
  parameters: ['i32', 'i32'],
  returns: 'i32',
};

export interface KeptStatement {
  /** The external in the bound of its loop. */
  readonly callee: string;
  readonly location: Location;
  /** Why it cannot be modelled. */
  readonly reason: string;
  /** Its text; every second part is a `return` statement. */
  readonly parts: readonly string[];
  readonly reads: readonly string[];
  readonly writes: readonly string[];
  /** It may return, or end the program. */
  readonly leaves: boolean;
  /** It declares a label or a static variable, so its text can stand only once. */
  readonly isUnique: boolean;
}

export interface KeptCode {
  /** Of the local variables that the statements use. */
  readonly declarations: readonly string[];
  readonly statements: readonly KeptStatement[];
}

/** The external that alone decides whether the loop runs once. */
export function barrierCallee(stmt: Stmt): string | undefined {
  if (stmt.kind !== 'loop' || stmt.end.kind !== 'cast') return undefined;
  return stmt.end.operand.kind === 'external' ? stmt.end.operand.callee : undefined;
}

export function keptAt({ cInterface }: Kernel, stmt: Stmt): KeptStatement | undefined {
  return cInterface?.kept?.statements.find(({ callee }) => callee === barrierCallee(stmt));
}

const calls = (stmt: Stmt, callee: string): boolean =>
  evaluatedBy(stmt).some((root) =>
    someExpr(root, (node) => node.kind === 'external' && node.callee === callee),
  );

function isIntact(kernel: Kernel, all: readonly Stmt[], kept: KeptStatement): boolean {
  const copies = all.filter((stmt) => calls(stmt, kept.callee));
  const isWhole = (stmt: Stmt): boolean => {
    const [read, written] = [readsIn([stmt]), writesIn([stmt])].map(
      (list) => new Set(list.map(({ array }) => array)),
    );
    const isOwn = (name: string): boolean => kept.writes.includes(name);
    return (
      keptAt(kernel, stmt) === kept &&
      kept.reads.every((name) => read.has(name)) &&
      [...written].every(isOwn) &&
      kept.writes.every((name) => written.has(name))
    );
  };
  return copies.every(isWhole) && copies.length > 0 && (copies.length === 1 || !kept.isUnique);
}

/** Kept code whose barrier no longer stands for it. */
export function brokenBarrierIn(kernel: Kernel): KeptStatement | undefined {
  const statements = kernel.cInterface?.kept?.statements ?? [];
  const all = statements.length ? statementsIn(kernel.body) : [];
  const inside = new Set(statementsIn(all.filter((stmt) => keptAt(kernel, stmt))));
  const leaks = all.some((stmt) => !inside.has(stmt) && calls(stmt, UNKNOWN.name));
  return statements.find((kept) => leaks || !isIntact(kernel, all, kept));
}

/** The lines of the assignments that come before the first copy of the barrier. */
function linesBefore(
  kernel: Kernel,
  kept: KeptStatement,
): { ahead: Set<string>; all: Set<string> } {
  const all = statementsIn(kernel.body);
  const lines = (list: readonly Stmt[]): Set<string> =>
    new Set(
      list.flatMap(({ kind, location }) =>
        kind === 'assign' && location ? formatLocation(location) : [],
      ),
    );
  return {
    ahead: lines(
      all.slice(
        0,
        all.findIndex((stmt) => keptAt(kernel, stmt) === kept),
      ),
    ),
    all: lines(all),
  };
}

/** Kept code that may end the call, and ahead of which work has moved that it might have prevented. */
export function overtakenIn(before: Kernel, after: Kernel): KeptStatement | undefined {
  return before.cInterface?.kept?.statements.find((kept) => {
    if (!kept.leaves) return false;
    const { ahead, all } = linesBefore(before, kept);
    return [...linesBefore(after, kept).ahead].some((line) => all.has(line) && !ahead.has(line));
  });
}

/** Refuses a kernel that holds C which was not read; `purpose` says what cannot be done with it. */
export function requireModelled(kernel: Kernel, purpose: string): void {
  const [first] = kernel.cInterface?.kept?.statements ?? [];
  if (!first) return;
  throw new LoopsmithError(
    `${kernel.name} cannot be ${purpose}: it keeps C that only a C compiler can run, because ${first.reason}`,
    {
      location: first.location,
      remedy: 'Write it as C, or move that statement to the caller.',
    },
  );
}
