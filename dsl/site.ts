// The place in a kernel at which an expression is being built. A reduction or a call puts its own
// statements there, ahead of the statement that uses it.
import { assign, binary, element, ifElse, select, unary } from '../lib/ir/build.js';
import { type Location, LoopsmithError } from '../lib/ir/errors.js';
import { type BinaryOperator, type Element, type Expr, isLogical } from '../lib/ir/expr.js';
import type { ArrayDecl, External } from '../lib/ir/kernel.js';
import { NameSupply } from '../lib/ir/names.js';
import type { Stmt } from '../lib/ir/stmt.js';
import type { ElementType } from '../lib/ir/types.js';
import type { Deferred, Scope } from './scope.js';

/** What a kernel gains from its body, besides the statements. */
export class Additions {
  readonly arrays: ArrayDecl[] = [];
  readonly externals: External[] = [];
  readonly assumptions: Expr[] = [];
  /** Names that no iterator may have; sibling loops may share any other. */
  private readonly declared: Set<string>;
  private readonly names: NameSupply;
  readonly labels: NameSupply;

  constructor(
    declared: readonly string[],
    iterators: readonly string[],
    labels: readonly string[],
  ) {
    this.declared = new Set(declared);
    this.names = new NameSupply([...declared, ...iterators]);
    this.labels = new NameSupply(labels);
  }

  fresh(wish: string): string {
    const name = this.names.fresh(wish);
    this.declared.add(name);
    return name;
  }

  /** Keeps later names clear of these iterators. */
  reserve(iterators: readonly string[]): void {
    for (const name of iterators) if (!this.names.has(name)) this.names.fresh(name);
  }

  /** `wish`, unless it would hide something. */
  iterator(wish: string, scope: Scope): string {
    if (this.declared.has(wish) || scope.find(wish)) return this.fresh(wish);
    this.reserve([wish]);
    return wish;
  }

  scalar(wish: string, type: ElementType, location?: Location): ArrayDecl {
    const array: ArrayDecl = { name: this.fresh(wish), type, role: 'temp', extents: [], location };
    this.arrays.push(array);
    return array;
  }
}

export interface Site {
  readonly additions: Additions;
  /** What is to run first. */
  readonly before: Stmt[];
  readonly location?: Location;
}

export function siteOf(scope: Scope, what: string): Site {
  if (scope.site) return scope.site;
  throw new LoopsmithError(`${what} cannot be part of an extent or an assumption`, {
    remedy: 'Write it with size parameters and numbers only.',
  });
}

/** A new scalar that gets `value` ahead of the statement. */
export function held(site: Site, wish: string, value: Expr): Element {
  const scalar = element(site.additions.scalar(wish, value.type, site.location));
  site.before.push(assign(scalar, value, site));
  return scalar;
}

/** The value, and apart from it the statements that must run first. */
export function apart(scope: Scope, value: Deferred): [Expr, Stmt[]] {
  const before: Stmt[] = [];
  return [value(scope.site ? scope.at({ ...scope.site, before }) : scope), before];
}

/** An operand that is evaluated only if `condition` is `wanted`; so are the loops that it needs. */
function lazily(scope: Scope, condition: Expr, wanted: boolean, operand: Deferred): Expr {
  const [value, before] = apart(scope, operand);
  if (before.length)
    scope.site!.before.push(
      ifElse(wanted ? condition : unary('!', condition), before, [], scope.site),
    );
  return value;
}

export function choice(
  scope: Scope,
  condition: Expr,
  whenTrue: Deferred,
  whenFalse: Deferred,
): Expr {
  return select(
    condition,
    lazily(scope, condition, true, whenTrue),
    lazily(scope, condition, false, whenFalse),
  );
}

export function combined(
  scope: Scope,
  operator: BinaryOperator,
  left: Expr,
  right: Deferred,
): Expr {
  return binary(
    operator,
    left,
    isLogical(operator) ? lazily(scope, left, operator === '&&', right) : right(scope),
  );
}
