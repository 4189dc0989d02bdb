// What names and declarations mean at one place in a kernel.
import { element } from '../lib/ir/build.js';
import { LoopsmithError } from '../lib/ir/errors.js';
import type { Expr, Variable } from '../lib/ir/expr.js';
import type { ArrayDecl, External } from '../lib/ir/kernel.js';
import type { Loop } from '../lib/ir/stmt.js';
import type { Site } from './site.js';

export type Meaning = Variable | ArrayDecl | External;

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, k) => k);
  for (const letter of a) {
    const next = [row[0] + 1];
    for (let k = 0; k < b.length; k++)
      next.push(Math.min(next[k] + 1, row[k + 1] + 1, row[k] + (letter === b[k] ? 0 : 1)));
    row = next;
  }
  return row[b.length];
}

/** Text refers to things by name, and typed expressions by the object that declared them. */
export class Scope {
  constructor(
    private readonly meanings: ReadonlyMap<unknown, Meaning> = new Map(),
    /** The loops around, outermost first. */
    readonly loops: readonly Loop[] = [],
    /** Missing outside the body. */
    readonly site?: Site,
  ) {}

  at(site: Site): Scope {
    return new Scope(this.meanings, this.loops, site);
  }

  /** Inside the loop, whose iterator `keys` stand for. */
  entering(loop: Loop, ...keys: unknown[]): Scope {
    return new Scope(this.meanings, [...this.loops, loop], this.site).with(loop.iterator, ...keys);
  }

  with(meaning: Meaning, ...keys: unknown[]): Scope {
    return new Scope(
      new Map([...this.meanings, ...keys.map((key) => [key, meaning] as const)]),
      this.loops,
      this.site,
    );
  }

  find(key: unknown): Meaning | undefined {
    return this.meanings.get(key);
  }

  get(key: unknown): Meaning {
    const meaning = this.find(key);
    if (meaning) return meaning;
    if (typeof key !== 'string') {
      throw new LoopsmithError('an array, function or iterator is used where it is not declared', {
        remedy:
          "List it in the kernel's arrays or externals; use an iterator only inside its loop.",
      });
    }
    const names = [...this.meanings.keys()].filter((name) => typeof name === 'string');
    const [closest] = names.filter(
      (name) =>
        key.length > 2 && editDistance(name.toLowerCase(), key.toLowerCase().slice(0, 40)) <= 2,
    );
    throw new LoopsmithError(`${key} is not declared`, {
      remedy: closest
        ? `Did you mean ${closest}?`
        : `Declare it in params or arrays. In scope: ${names.join(', ') || 'nothing'}.`,
    });
  }

  /** A variable, or an element of an array. */
  value(key: unknown, indices: readonly Expr[] = []): Expr {
    const meaning = this.get(key);
    if ('role' in meaning) return element(meaning, indices);
    if ('kind' in meaning && !indices.length) return meaning;
    const remedy = 'kind' in meaning ? 'Leave out the subscript.' : `Call it: ${meaning.name}(…).`;
    throw new LoopsmithError(`${meaning.name} is not an array`, { remedy });
  }

  external(key: unknown): External {
    const meaning = this.get(key);
    if ('returns' in meaning) return meaning;
    throw new LoopsmithError(`${meaning.name} is not a function`, {
      remedy: 'Subscripts take square brackets.',
    });
  }
}

/** An expression whose names are resolved when its kernel is built. */
export type Deferred = (scope: Scope) => Expr;
