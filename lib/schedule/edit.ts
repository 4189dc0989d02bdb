// What a step on the loop tree works with: one loop, its place, and room for new temporaries.
import { Dataflow } from '../analysis/dataflow.js';
import { LoopView } from '../analysis/parallel.js';
import { Place, proves } from '../analysis/place.js';
import { forLoop, integer, variable } from '../ir/build.js';
import { isEndless } from '../ir/endless.js';
import type { Expr } from '../ir/expr.js';
import type { ArrayDecl, Kernel } from '../ir/kernel.js';
import { NameSupply } from '../ir/names.js';
import type { Loop, Stmt } from '../ir/stmt.js';
import type { ElementType } from '../ir/types.js';
import { isLocalTo, usageOf } from '../ir/usage.js';
import { evaluatedBy, isDataIndependent, mapStmts, writesIn } from '../ir/walk.js';
import { isl, isOnBudget } from '../isl/index.js';
import { mapSparsely, replaced, resolve, type Site } from './address.js';
import { apply } from './apply.js';
import { refuse } from './arguments.js';
import { Region } from './region.js';

/** Larger steps could overflow when many are taken at once. */
const LONGEST_STEP = 1024;

export function placeOf(
  kernel: Kernel,
  { loop, ancestors }: Pick<Site, 'loop' | 'ancestors'>,
): Place {
  return ancestors.reduce((place, stmt, k) => {
    if (stmt.kind !== 'if') return place.enter(stmt as Loop);
    return place.arms(stmt)[stmt.whenTrue.includes(ancestors[k + 1] ?? loop) ? 0 : 1];
  }, Place.of(kernel));
}

export class Edit {
  readonly loop: Loop;
  readonly place: Place;
  readonly names: NameSupply;
  readonly arrays: ArrayDecl[];

  constructor(
    readonly kernel: Kernel,
    readonly site: Site,
  ) {
    this.loop = site.loop;
    this.place = placeOf(kernel, site);
    this.names = NameSupply.avoiding(kernel);
    this.arrays = [...kernel.arrays];
  }

  temporary(wish: string, type: ElementType, extents: readonly Expr[] = []): ArrayDecl {
    this.arrays.push({
      name: this.names.fresh(wish),
      type,
      role: 'temp',
      extents,
      location: this.loop.location,
    });
    return this.arrays.at(-1)!;
  }

  refuse(reason: string, remedy: string): never {
    return refuse(this.site, reason, remedy);
  }

  /** Refuses a loop whose bounds could not be evaluated again, or elsewhere. */
  requireCounted(loop = this.loop): void {
    if (isCounted(loop)) return;
    this.refuse(
      `the bounds of loop '${loop.iterator.name}' depend on data, or its step is above ${LONGEST_STEP}`,
      'Choose a loop whose bounds use only sizes and iterators.',
    );
  }

  /** The temporaries in which no value enters or leaves an iteration. */
  privates(wanted: (array: ArrayDecl) => boolean = () => true): ArrayDecl[] {
    const { kernel, loop } = this;
    const written = new Set(writesIn(loop.body).map(({ array }) => array));
    let region: Region | undefined;
    const isPrivate = (array: ArrayDecl): boolean => {
      region ??= Region.of(kernel, this.site);
      const [{ model }, scheduled, dataflow] = [region, region.scheduled(loop), new Dataflow()];
      return (
        !!scheduled &&
        dataflow.flowsOf(model, array).every(({ fromEntry }) => isl.map_is_empty(fromEntry)) &&
        new LoopView(model, scheduled, dataflow).isPrivate(array) &&
        region.confines(array, dataflow)
      );
    };
    // A proof with a budget of its own would escape the one that the search gives the whole step.
    const isProvedPrivate = (array: ArrayDecl): boolean =>
      isOnBudget() ? isPrivate(array) : proves(() => isPrivate(array));
    return kernel.arrays.filter(
      (array) =>
        array.role === 'temp' &&
        written.has(array.name) &&
        wanted(array) &&
        (array.extents.length ? isProvedPrivate(array) : isLocalTo(loop, kernel.body, array.name)),
    );
  }

  /** The kernel with `body` in the loop's place. */
  result(body: readonly Stmt[]): Kernel {
    const distinct = mapStmts(body, (stmt) => ({ ...stmt }));
    const whole = replaced(this.kernel.body, [this.loop], distinct);
    const { mentioned } = usageOf(whole);
    const arrays = this.arrays.filter(({ name, role }) => role !== 'temp' || mentioned.has(name));
    return { ...this.kernel, arrays, body: whole };
  }
}

export function isCounted(loop: Loop): boolean {
  return (
    evaluatedBy(loop).every(isDataIndependent) &&
    Math.abs(loop.step) <= LONGEST_STEP &&
    !isEndless(loop)
  );
}

/** A step that puts other statements in the place of one loop. */
export function editLoop<K extends Kernel>(
  kernel: K,
  address: string,
  rewrite: (edit: Edit) => readonly Stmt[],
): K {
  return apply(kernel, (source) => {
    const edit = new Edit(source, resolve(source, [address])[0]);
    return edit.result(rewrite(edit));
  });
}

/** Applies a step on one loop to the whole body of a loop, which is one of a single iteration meanwhile. */
export function editBody<K extends Kernel>(
  kernel: K,
  address: string,
  step: (kernel: K, body: string) => K,
): K {
  let [once, label] = ['', ''];
  const wrapped = editLoop(kernel, address, ({ loop, names, site }) => {
    // Refusals name the loop by this label.
    [once, label] = [names.fresh('once'), `body of ${site.address}`];
    const { body, location } = loop;
    const whole = forLoop(variable(once), integer(0), integer(1), body, { location, label });
    return [{ ...loop, body: [whole] }];
  });
  const edited = step(wrapped, label);
  const body = mapSparsely(edited.body, (stmt) =>
    stmt.kind === 'loop' && stmt.iterator.name === once ? stmt.body : stmt,
  );
  return { ...edited, body };
}
