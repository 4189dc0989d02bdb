// Names for the copies of a scalar that passes make. Each needs a name of its own only while it lives.
//
//   int best10 = f(a); int best11 = g(best10);   becomes   int best = f(a); best = g(best);
import type { ArrayDecl, Kernel } from '../../ir/kernel.js';
import type { Stmt } from '../../ir/stmt.js';
import { usageOfStmt } from '../../ir/usage.js';
import type { Spelling } from '../text.js';

/** The name that a pass numbered to get `name`: one of the source's, or another scalar's. */
function stemOf(name: string, written: ReadonlySet<string>, scalars: ReadonlySet<string>): string {
  if (written.has(name)) return name;
  const shorter = name.replace(/(?<=\d)_\d+$|(?<=[A-Za-z_])(?:[2-9]|[1-9]\d+)$/, '');
  if (shorter === name) return name;
  const stem = stemOf(shorter, written, scalars);
  return written.has(stem) || scalars.has(stem) || name.includes(`${shorter}_`) ? stem : name;
}

export class ScalarNames {
  /** The spelling of each scalar that is in scope. */
  private readonly current = new Map<string, string>();
  private readonly stems = new Map<string, string>();
  /** The spellings that the scalars of one stem may take, plainest first. */
  private readonly pools = new Map<string, string[]>();

  constructor(
    kernel: Kernel,
    private readonly names: Spelling,
  ) {
    const scalars = kernel.arrays
      .filter(({ role, extents }) => role === 'temp' && !extents.length)
      .map(({ name }) => name);
    const written = kernel.cInterface?.names?.written;
    // Without the source's words a number may be the user's, and kept code has names of its own.
    if (!written || kernel.cInterface?.kept) return;
    const [own, all] = [new Set(written), new Set(scalars)];
    for (const name of scalars.toSorted((a, b) => a.length - b.length || a.localeCompare(b))) {
      const stem = stemOf(name, own, all);
      this.stems.set(name, stem);
      const pool =
        this.pools.get(stem) ?? (name === stem || names.isTaken(stem) ? [] : [names.fresh(stem)]);
      const isPlain = /^(_?\d+)?$/.test(name.slice(stem.length));
      this.pools.set(stem, isPlain ? [...pool, names.of(name)] : pool);
    }
  }

  of(name: string): string {
    return this.current.get(name) ?? this.names.of(name);
  }

  /** Runs `write` on a block; what it declares goes out of scope afterwards. */
  scoped<T>(write: () => T): T {
    const outer = new Map(this.current);
    const result = write();
    this.current.clear();
    for (const entry of outer) this.current.set(...entry);
    return result;
  }

  declare(name: string): string {
    const stem = this.stems.get(name);
    if (stem === undefined) return this.of(name);
    const [pool, inUse] = [this.pools.get(stem)!, new Set(this.current.values())];
    if (pool.every((spelling) => inUse.has(spelling))) pool.push(this.names.fresh(stem));
    this.current.set(
      name,
      pool.find((spelling) => !inUse.has(spelling))!,
    );
    return this.of(name);
  }

  /**
   * Lets `target` take over the variable of an earlier copy that the statement at `position` is the
   * last to use. `declared` are the scalars that this block has declared.
   */
  inherits(
    target: ArrayDecl,
    declared: readonly ArrayDecl[],
    body: readonly Stmt[],
    position: number,
  ): boolean {
    const mentions = (stmt: Stmt, { name }: ArrayDecl): boolean =>
      usageOfStmt(stmt).mentioned.has(name);
    const stem = this.stems.get(target.name);
    const earlier = declared.find(
      (each) =>
        stem !== undefined &&
        this.stems.get(each.name) === stem &&
        each.type === target.type &&
        mentions(body[position], each) &&
        !body.slice(position + 1).some((stmt) => mentions(stmt, each)),
    );
    if (earlier) this.current.set(target.name, this.of(earlier.name));
    return !!earlier;
  }
}
