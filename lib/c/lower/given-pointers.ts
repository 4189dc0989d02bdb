// Pointers from the caller that are more than separate arrays. Both kinds are found by reading the
// function, which is then read again.
//
//   p < end          `end` becomes `p` plus a size, their distance
//   *s->next++ = v   `s->next` becomes a variable, and the C moves the real one when it is done
import { element } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { NameSupply } from '../../ir/names.js';
import type { Stmt } from '../../ir/stmt.js';
import { type PointerFacts, Replan } from '../keep/plan.js';
import type { Context } from './context.js';
import { lookUp } from './declarations.js';
import { partOf } from './initialisers.js';
import {
  type Aim,
  type ArrayPlace,
  combined,
  type Place,
  pointing,
  sameElements,
} from './places.js';
import { PointerVariable } from './pointer-variables.js';
import { isConstant } from './types.js';

/** The way to a pointer by fields and constant subscripts. */
export interface Path {
  readonly root: string;
  readonly keys: readonly (string | number)[];
}

export const spellPath = ({ root, keys }: Path): string =>
  keys
    .reduce<string>(
      (text, key) => (typeof key === 'number' ? `${text}[${key}]` : `${text}.${key}`),
      root,
    )
    .replaceAll('[0].', '->');

const nameOf = ({ root, keys }: Path): string => [root, ...keys.filter((key) => key)].join('_');

const pathOf = ({ base, outer }: Aim): Path | undefined => base?.given?.path(outer);

export class GivenPointers {
  /** The kernel's parameters as the caller passes them. */
  readonly roots = new Map<string, Place>();
  /** What sets up the variables; it goes before the function's body. */
  readonly opening: Stmt[] = [];
  /** For each pointer that moves, the C variable that says how far. */
  readonly moves = new Map<string, string>();
  private readonly originals = new Map<string, ArrayPlace>();
  private readonly distances = new Map<string, Expr>();
  private readonly variables = new Map<
    string,
    { path: Path; first: ArrayPlace; now: ArrayPlace }
  >();

  constructor(private readonly cx: Context) {}

  private get facts(): PointerFacts {
    return this.cx.keeper.plan.pointers;
  }

  /** What the function is to see of a pointer from the caller. */
  seen(original: ArrayPlace): ArrayPlace {
    const path = pathOf(original.aims[0]);
    if (!path) return original;
    const text = spellPath(path);
    const first = this.atStart(path, original);
    if (!this.facts.moved.has(text)) return first;
    if (!this.variables.has(text)) {
      const { cx } = this;
      const object = {
        id: -1,
        name: nameOf(path),
        type: first.type,
        lifetime: 'automatic',
        location: cx.location,
      } as const;
      const variable = new PointerVariable(cx, object, [], []);
      this.opening.push(...cx.capture(() => variable.assign([], first))[0]);
      this.variables.set(text, { path, first, now: variable.place([], original.address!) });
    }
    return this.variables.get(text)!.now;
  }

  /** Reads the function again if it can then assign the pointer. */
  tryMoving(pointer: ArrayPlace): void {
    const path = pointer.stored;
    const text = path && spellPath(path);
    if (!text || this.facts.stuck.has(text) || this.facts.moved.has(text)) return;
    this.facts.moved.add(text);
    throw new Replan();
  }

  /** Reads the function again if it can then take the two for pointers into one array. */
  tryJoining(a: ArrayPlace, b: ArrayPlace): void {
    const [x, y] = [a, b].map(({ aims }) => (aims.length === 1 ? pathOf(aims[0]) : undefined));
    if (!x || !y || (this.cx.keeper.plan.kept.size > 0 && (x.keys.length || y.keys.length))) return;
    const [p, q] = [a, b].map(({ aims }) => aims[0].base!.given!.declared);
    if (!sameElements(p, q) || !sameElements(p, a.type.of) || spellPath(x) === spellPath(y)) return;
    // The array must be reached through a pointer that allows all that is done to it.
    const [root, other] = isConstant(p) && !isConstant(q) ? [y, x] : [x, y];
    if (this.facts.within.has(spellPath(other))) return;
    this.facts.within.set(spellPath(other), root);
    throw new Replan();
  }

  /** Says how far each pointer has moved; it goes after the function's body. */
  close(): void {
    const { cx, facts } = this;
    const keeps = cx.keeper.plan.kept.size > 0;
    const stale = [...facts.within].filter(
      ([text, root]) => keeps && (root.keys.length || /\W/.test(text)),
    );
    for (const [text] of stale) facts.within.delete(text);
    if (stale.length) throw new Replan();
    for (const [text, { path, first, now }] of this.variables) {
      const [[start], [end, ...others]] = [first.aims, now.aims];
      if (
        keeps ||
        others.length ||
        end.base?.run !== start.base!.run ||
        !end.base.key.startsWith(start.base!.key)
      ) {
        facts.moved.delete(text);
        facts.stuck.add(text);
        throw new Replan();
      }
      const variable = new NameSupply(cx.unit.tokens.map((token) => token.text)).fresh(
        `${nameOf(path)}_moved`,
      );
      const moved = this.scalar(variable, variable);
      cx.store(moved, combined('-', end.offset, start.offset));
      this.moves.set(text, variable);
    }
  }

  private atStart(path: Path, original: ArrayPlace): ArrayPlace {
    const text = spellPath(path);
    const root = this.facts.within.get(text);
    const stored = original.aims[0].base!.given!.isStored ? path : undefined;
    let aims = original.aims;
    if (root) {
      // Going there notes it.
      if (!this.originals.has(spellPath(root))) this.visit(root);
      if (!this.distances.has(text)) {
        this.distances.set(
          text,
          this.scalar(`${nameOf(path)}_distance`, `(${text} - ${spellPath(root)})`),
        );
      }
      const [aim] = this.originals.get(spellPath(root))!.aims;
      aims = [{ ...aim, offset: combined('+', aim.offset, this.distances.get(text)!) }];
    }
    const place = { ...pointing(original.type, aims, { address: original.address }), stored };
    this.originals.set(text, place);
    return place;
  }

  private visit({ root, keys }: Path): void {
    const { cx } = this;
    const place =
      this.roots.get(root) ?? cx.within({ scope: cx.fileScope }, () => lookUp(cx, root) as Place);
    if (!keys.length && this.roots.has(root)) this.seen(place as ArrayPlace);
    else partOf(place, keys);
  }

  /** An argument of the kernel that is no parameter in C, which spells it as `variable`. */
  private scalar(name: string, variable: string): Expr & { kind: 'element' } {
    const { cx } = this;
    cx.references.add(cx.objects);
    const storage = {
      name,
      variable,
      type: 'i64',
      steps: [],
      extents: [],
      lifetime: 'parameter',
    } as const;
    return element(
      cx.register({ ...storage, object: cx.objects++, isDerived: true, location: cx.location }),
    );
  }
}
