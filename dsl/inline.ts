// A call of another kernel becomes that kernel's statements, so that passes see one pipeline.
import { cast, element } from '../lib/ir/build.js';
import { LoopsmithError } from '../lib/ir/errors.js';
import type { Element, Expr } from '../lib/ir/expr.js';
import {
  type ArrayDecl,
  type External,
  isArgument,
  isReadOnly,
  isStream,
  type Kernel,
} from '../lib/ir/kernel.js';
import { isIndexType, linearForm, minus } from '../lib/ir/linear.js';
import { formatArray, formatExpr } from '../lib/ir/print.js';
import { simplify, simplifyIndex } from '../lib/ir/simplify.js';
import type { Stmt } from '../lib/ir/stmt.js';
import { isFloat } from '../lib/ir/types.js';
import {
  isDataIndependent,
  mapExpr,
  mapRoots,
  mapStmts,
  sameExpr,
  statementsIn,
  substitute,
  usesVariable,
} from '../lib/ir/walk.js';
import type { Deferred, Scope } from './scope.js';
import { held, type Site, siteOf } from './site.js';

function refuse(reason: string, remedy: string): never {
  throw new LoopsmithError(reason, { remedy });
}

class Inliner {
  private readonly site: Site;
  /** For each of the callee's arrays, the caller's, with the subscripts that choose a part of it. */
  private readonly places = new Map<string, Expr>();
  private readonly sizes = new Map<string, Expr>();

  constructor(
    private readonly callee: Kernel,
    private readonly bindings: ReadonlyMap<string, Deferred>,
    private readonly scope: Scope,
  ) {
    this.site = siteOf(scope, 'a call');
  }

  statements(): Stmt[] {
    const { callee } = this;
    const passed = callee.arrays.filter(isArgument);
    const known = [...callee.params, ...passed].map(({ name }) => name);
    const stray = [...this.bindings.keys()].find((name) => !known.includes(name));
    if (stray)
      refuse(`${callee.name} has no argument ${stray}`, `Its arguments are ${known.join(', ')}.`);
    for (const array of passed) this.places.set(array.name, this.placeFor(array));
    this.bindSizes(passed);
    for (const array of passed) this.checkFit(array, passed);
    for (const assumption of callee.assumptions) this.assume(assumption);
    const iterators = new Set(
      statementsIn(callee.body).flatMap((stmt) => (stmt.kind === 'loop' ? stmt.iterator.name : [])),
    );
    this.site.additions.reserve([...iterators]);
    for (const array of callee.arrays.filter((each) => !isArgument(each))) this.adopt(array);
    callee.externals.forEach((external) => this.share(external));
    return this.body(
      new Map([...iterators].map((name) => [name, this.site.additions.iterator(name, this.scope)])),
    );
  }

  /** The value at the time of the call. */
  private fixed(value: Expr, wish: string): Expr {
    return isDataIndependent(value) ? value : held(this.site, wish, value);
  }

  private declarationOf({ array }: Element): ArrayDecl {
    return (
      this.site.additions.arrays.find(({ name }) => name === array) ??
      (this.scope.get(array) as ArrayDecl)
    );
  }

  private placeFor(array: ArrayDecl): Expr {
    const { name, role, type, extents } = array;
    const value = this.bindings.get(name)?.(this.scope);
    if (!value)
      refuse(`${this.callee.name} needs its argument ${name}`, `Add ${name}: '…' to the call.`);
    if (role === 'input' && !extents.length) return this.fixed(cast(type, value), name);
    const own = value.kind === 'element' ? this.declarationOf(value) : undefined;
    const fits =
      value.kind === 'element' &&
      own?.type === type &&
      own.extents.length - value.indices.length === extents.length &&
      (isStream(array) || isStream(own) ? own.role === role : true);
    if (!fits)
      refuse(
        `${this.callee.name} takes ${role} ${formatArray(array)}, but is given ${formatExpr(value)}${own ? `, of ${formatArray(own)}` : ''}`,
        'Pass an array of that type and rank, or a part of one, such as frames[t].',
      );
    if (!isReadOnly(array) && isReadOnly(own))
      refuse(
        `${this.callee.name} writes ${name}, but the role of ${own.name} is ${own.role}`,
        'Pass a temporary, an output or an inout.',
      );
    return { ...value, indices: value.indices.map((index) => this.fixed(index, 'part')) };
  }

  /** The extents of what the callee's array stands for. */
  private extentsFor({ name, extents }: ArrayDecl): readonly Expr[] {
    return extents.length
      ? this.declarationOf(this.places.get(name) as Element).extents.slice(-extents.length)
      : [];
  }

  /** A size that is not given is read off the first array that has it as an extent, give or take a constant. */
  private bindSizes(passed: readonly ArrayDecl[]): void {
    for (const { name, type } of this.callee.params) {
      const implied = passed.flatMap((array) =>
        array.extents.flatMap((extent, k) => {
          const { terms, offset } = linearForm(extent);
          const isPlain =
            terms.length === 1 &&
            terms[0].coefficient === 1n &&
            terms[0].atom.kind === 'variable' &&
            terms[0].atom.name === name;
          return isPlain ? minus(this.extentsFor(array)[k], offset) : [];
        }),
      );
      const value = this.bindings.get(name)?.(this.scope) ?? implied[0];
      if (!value)
        refuse(
          `the size ${name} of ${this.callee.name} follows from none of its arrays`,
          `Add ${name}: '…' to the call.`,
        );
      if (isFloat(value.type) || !isDataIndependent(value))
        refuse(
          `the size ${name} of ${this.callee.name} cannot be ${formatExpr(value)}`,
          'Give an integer expression of sizes and iterators.',
        );
      this.sizes.set(name, cast(type, value));
    }
  }

  private sized(expr: Expr): Expr {
    return simplifyIndex(substitute(expr, this.sizes));
  }

  private variesWithLoop(expr: Expr): boolean {
    return this.scope.loops.some(({ iterator }) => usesVariable(expr, iterator.name));
  }

  private checkFit(array: ArrayDecl, passed: readonly ArrayDecl[]): void {
    const place = this.places.get(array.name)!;
    this.extentsFor(array).forEach((extent, k) => {
      const room = minus(extent, this.sized(array.extents[k]));
      if (room.kind !== 'constant' || room.value >= 0) return;
      const needed = formatArray({
        ...array,
        extents: array.extents.map((each) => this.sized(each)),
      });
      refuse(
        `${this.callee.name} needs ${needed}, but is given ${formatArray(this.declarationOf(place as Element))}`,
        'Enlarge that array, or pass smaller sizes.',
      );
    });
    const twin = passed.find(
      (other) => other !== array && sameExpr(this.places.get(other.name)!, place),
    );
    if (twin && !isReadOnly(array))
      refuse(
        `${this.callee.name} is given ${formatExpr(place)} as both ${array.name} and ${twin.name}; arguments may not alias`,
        'Pass a temporary for one of them.',
      );
  }

  private assume(assumption: Expr): void {
    const condition = simplify(this.sized(assumption));
    const stated = `${this.callee.name} assumes ${formatExpr(assumption)}`;
    if (condition.kind === 'constant' && !condition.value)
      refuse(`${stated}, which does not hold here`, 'Pass sizes that meet it.');
    if (this.variesWithLoop(condition))
      refuse(
        `${stated}, which here depends on a loop`,
        'Pass sizes that are fixed during the whole call.',
      );
    if (condition.kind !== 'constant') this.site.additions.assumptions.push(condition);
  }

  /** Each call has temporaries and state of its own. */
  private adopt(array: ArrayDecl): void {
    const extents = array.extents.map((extent) => this.sized(extent));
    if (extents.some((extent) => this.variesWithLoop(extent)))
      refuse(
        `the size of ${array.name} in ${this.callee.name} would change within a loop`,
        'Pass sizes that are fixed during the whole call.',
      );
    const { type, role, values, location } = array;
    const own = {
      name: this.site.additions.fresh(array.name),
      type,
      role,
      extents,
      values,
      location,
    };
    this.site.additions.arrays.push(own);
    this.places.set(array.name, element(own));
  }

  /** Emitted code calls a function by its name, so that stays. */
  private share(external: External): void {
    const { externals } = this.site.additions;
    const known =
      externals.find(({ name }) => name === external.name) ?? this.scope.find(external.name);
    if (!known && this.site.additions.fresh(external.name) === external.name)
      return void externals.push(external);
    const isSame =
      known &&
      'returns' in known &&
      known.implementation === external.implementation &&
      [known.returns, ...known.parameters].join() ===
        [external.returns, ...external.parameters].join();
    if (!isSame)
      refuse(
        `${this.callee.name} calls a function ${external.name}, which here is something else`,
        'Rename one of them, or let both kernels use one declaration.',
      );
  }

  private body(iterators: ReadonlyMap<string, string>): Stmt[] {
    const bound = (node: Expr): Expr => {
      if (node.kind === 'variable')
        return this.sizes.get(node.name) ?? { ...node, name: iterators.get(node.name)! };
      if (node.kind !== 'element') return node;
      const place = this.places.get(node.array)!;
      return place.kind === 'element'
        ? { ...place, indices: [...place.indices, ...node.indices] }
        : place;
    };
    const tidied = (expr: Expr): Expr =>
      isIndexType(expr.type) && isDataIndependent(expr) ? simplifyIndex(expr) : expr;
    const label = (own?: string): string | undefined =>
      own && this.site.additions.labels.fresh(own);
    return mapStmts(
      mapRoots(this.callee.body, (root) => mapExpr(root, bound)),
      (stmt) => {
        if (stmt.kind !== 'loop')
          return stmt.kind === 'assign' ? { ...stmt, label: label(stmt.label) } : stmt;
        const iterator = { ...stmt.iterator, name: iterators.get(stmt.iterator.name)! };
        // A hint was proved for arguments that do not overlap, which parts of one array may.
        return {
          ...stmt,
          iterator,
          start: tidied(stmt.start),
          end: tidied(stmt.end),
          hints: undefined,
          label: label(stmt.label),
        };
      },
    );
  }
}

export function inlined(
  callee: Kernel,
  bindings: ReadonlyMap<string, Deferred>,
  scope: Scope,
): Stmt[] {
  return new Inliner(callee, bindings, scope).statements();
}
