// A local pointer is stored as integers: its offset and, if it has several bases, which one it is in.
//
//   float *p = a + 2; *p++ = 0;   becomes   p_at = 2; a[p_at] = 0; p_at = p_at + 1;
import { binary, element, integer, select, TRUE } from '../../ir/build.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { Stmt } from '../../ir/stmt.js';
import { elementsIn, exprKey, sameExpr } from '../../ir/walk.js';
import { refuse } from '../refuse.js';
import type { Context } from './context.js';
import type { CObject } from './objects.js';
import {
  type Aim,
  type ArrayPlace,
  asOffset,
  type Base,
  combined,
  isZero,
  type Place,
  pointerInto,
  pointing,
  requireArrays,
  type Storage,
} from './places.js';
import type { ArrayType } from './types.js';

const MOST_BASES = 8;

/** A pointer variable, or one element of an array of them. */
export interface PointerSlot {
  readonly variable: PointerVariable;
  readonly indices: readonly Expr[];
}

interface Target {
  readonly base?: Base;
  /** How many outer subscripts it takes. */
  readonly rank: number;
}

const keyOf = ({ base }: Pick<Aim, 'base'>): string => base?.key ?? '';

/** The value of the aim that is in force. */
export function chosen(aims: readonly Aim[], valueOf: (aim: Aim) => Expr): Expr {
  return aims.slice(0, -1).reduceRight(
    (rest, aim) => {
      const value = valueOf(aim);
      return sameExpr(value, rest) ? rest : select(aim.when, value, rest);
    },
    valueOf(aims.at(-1)!),
  );
}

function fixedAt(base: Base, outer: readonly Expr[]): Base {
  const { given } = base;
  return {
    ...base,
    key: `${base.key} at ${outer.map((index) => exprKey(asOffset(index))).join()}`,
    given: given && {
      ...given,
      path: () => given.path(outer),
      isSet: () => given.isSet(outer),
      as: (of) => fixedAt(given.as(of), outer),
    },
    at: (_, index) => base.at(outer, index),
    locate: () => base.locate(outer),
  };
}

/** The constant subscripts of `m->data` become part of the base, and need no variables. */
function withFixedPath(aim: Aim): Aim {
  const { base, outer } = aim;
  const isConstant = (index: Expr): boolean =>
    base?.given ? index.kind === 'constant' : isZero(index);
  const isFixed = base && !base.single && outer.length && outer.every(isConstant);
  return isFixed ? { ...aim, base: fixedAt(base, outer), outer: [] } : aim;
}

export class PointerVariable {
  /** Goes up whenever code that has read the variable would now be read differently. */
  version = 0;
  /** How often it was assigned or moved. */
  changes = 0;
  /** All that it ever pointed into; `which` is a position in this list. */
  private readonly targets: Target[] = [];
  private live: Target[] = [];
  /** Its value, as long as that is one constant. */
  private known?: Aim;
  /** For an array of pointers that each have a row of their own: all the rows. */
  rows?: ArrayPlace;
  private isOutdated = false;
  private erased?: ArrayType;
  private readonly cells = new Map<string, Storage>();

  constructor(
    private readonly cx: Context,
    readonly object: CObject & { readonly type: ArrayType },
    readonly extents: Storage['extents'],
    /** The list of statements in which it was declared. An assignment there is sure to happen. */
    private readonly home: readonly Stmt[],
  ) {
    cx.pointers.push(this);
  }

  get bases(): Base[] {
    return this.live.flatMap(({ base }) => base ?? []);
  }

  /** Reads the variable only when asked for its value, since it may be about to be assigned. */
  place(indices: readonly Expr[], address: () => ArrayPlace): ArrayPlace {
    const slot = { variable: this, indices };
    const value = (): ArrayPlace => this.load(slot);
    const held = (): ArrayType | undefined => this.erased;
    const { type } = this.object;
    return {
      kind: 'array',
      slot,
      source: slot,
      address,
      nowhere: () => this.nowhere(),
      at: (index) => value().at(index),
      get type() {
        return held() ?? type;
      },
      get erased() {
        return !!held();
      },
      get aims() {
        return value().aims;
      },
      get nullable() {
        return value().nullable;
      },
    };
  }

  /** Kept code may have changed the pointer in memory from which its base is reached. */
  outdate(): void {
    if (!this.isOutdated) this.version++;
    this.isOutdated = true;
  }

  move(indices: readonly Expr[], operator: '+' | '-', distance: Expr): void {
    const { aims } = this.load({ variable: this, indices });
    this.requireOwnCells();
    requireArrays(aims);
    const offset = this.cell('at', indices);
    this.cx.set(offset, combined(operator, offset, distance));
    this.noteMove();
  }

  /** `isFresh` if the value is memory that was allocated just for this assignment. */
  assign(indices: readonly Expr[], value: ArrayPlace, isFresh = false): void {
    const aims = value.aims.map(withFixedPath);
    this.requireOwnCells();
    if (!aims.length) return;
    const { source } = value;
    if (source?.variable === this && !indices.length) {
      this.cx.set(
        this.cell('at', []),
        chosen(aims, ({ offset }) => offset),
      );
      return this.noteMove();
    }
    if (!isFresh || indices.length) this.refuseReusedMemory(aims);
    this.hold(value);
    this.changes++;
    const isAtHome = this.cx.statements === this.home && !this.cx.exits.labels?.size;
    const isSure = !indices.length && (isAtHome || !this.live.length);
    if (isSure) this.isOutdated = false;
    const targets = aims.map((aim) => this.targetOf(aim));
    const live = [...new Set([...(isSure ? [] : this.live), ...targets])];
    const [first] = aims;
    const isConstant = [first.offset, ...first.outer].every(({ kind }) => kind === 'constant');
    const known = isSure && aims.length === 1 && isConstant ? { ...first, when: TRUE } : undefined;
    if (known || this.known || live.some((target) => !this.live.includes(target))) this.version++;
    [this.live, this.known] = [live, known];
    this.store(indices, aims);
  }

  private store(indices: readonly Expr[], aims: readonly Aim[]): void {
    const rank = Math.max(...aims.map(({ outer }) => outer.length));
    const values = new Map([
      ['at', chosen(aims, ({ offset }) => offset)],
      ['which', chosen(aims, (aim) => integer(this.targets.indexOf(this.targetOf(aim))))],
    ]);
    for (let k = 0; k < rank; k++) {
      values.set(
        `row${k || ''}`,
        chosen(aims, ({ outer }) => asOffset(outer[k] ?? integer(0))),
      );
    }
    const cells = [...values.keys()].map((part) => this.cell(part, indices));
    const readsSelf = (value: Expr): boolean =>
      elementsIn(value).some((read) => cells.some(({ array }) => array === read.array));
    [...values.values()]
      .map((value) => (readsSelf(value) ? this.cx.position(this.object.name, value) : value))
      .forEach((value, k) => this.cx.set(cells[k], value));
  }

  private requireOwnCells(): void {
    if (!this.rows) return;
    refuse(
      this.cx,
      `a row of ${this.object.name} is set twice`,
      'Allocate one array for all rows.',
    );
  }

  private noteMove(): void {
    if (this.known) this.version++;
    this.known = undefined;
    this.changes++;
    for (const { object } of this.bases) this.cx.walked.add(object);
  }

  /** A `void *` remembers what it holds. */
  private hold({ type, erased }: ArrayPlace): void {
    if (!erased) return;
    const before = this.erased?.of;
    const isScalar = before?.kind === 'scalar' && type.of.kind === 'scalar';
    if (before && (isScalar ? before.element !== type.of.element : before !== type.of)) {
      const cause = `${this.object.name} points to one type, then to another type`;
      refuse(this.cx, cause, 'Use a pointer for each.');
    }
    this.erased = type;
  }

  /** All the blocks that one call of `malloc` gives in a loop are one array. */
  private refuseReusedMemory(aims: readonly Aim[]): void {
    const { loopStarts, heapObjects } = this.cx;
    const outlives = ({ base }: Aim): boolean =>
      !!base &&
      heapObjects.has(base.object) &&
      loopStarts.some((start) => this.object.id < start && start <= base.object);
    if (!aims.some(outlives)) return;
    const cause = `${this.object.name} keeps memory from one iteration for later`;
    refuse(this.cx, cause, 'Allocate one array before the loop.');
  }

  private targetOf(aim: Aim): Target {
    const known = this.targets.find((target) => keyOf(target) === keyOf(aim));
    if (known) return known;
    if (this.targets.push({ base: aim.base, rank: aim.outer.length }) > MOST_BASES) {
      const cause = `${this.object.name} points into more than ${MOST_BASES} arrays`;
      refuse(this.cx, cause, 'Use several pointers, or one array with a further subscript.');
    }
    return this.targets.at(-1)!;
  }

  private load({ indices }: PointerSlot): ArrayPlace {
    if (this.isOutdated) this.cx.keeper.surrenderPointer(this.cx.objectNames[this.object.id]);
    this.cx.loads.push({ variable: this, version: this.version });
    if (this.rows)
      return pointerInto(indices.reduce((rows, index) => rows.at(index) as ArrayPlace, this.rows));
    const stored = (target: Target): Aim => ({
      base: target.base,
      outer: Array.from({ length: target.rank }, (_, k) => this.cell(`row${k || ''}`, indices)),
      offset: this.cell('at', indices),
      when:
        this.live.length > 1
          ? binary('==', this.cell('which', indices), integer(this.targets.indexOf(target)))
          : TRUE,
    });
    const aims = this.known ? [this.known] : this.live.map(stored);
    return pointing(this.erased ?? this.object.type, aims, { nowhere: () => this.nowhere() });
  }

  /** A loop may yet give it a base, so following it is an error only if that stays in the kernel. */
  private nowhere(): Place {
    const { name, type } = this.object;
    this.cx.unset.add(this.cx.objects);
    const array: ArrayType = { kind: 'array', of: type.of, length: integer(1) };
    const standIn = this.cx.allocate({ name, type: array, lifetime: 'automatic' });
    return (standIn as ArrayPlace).at(integer(0));
  }

  private cell(part: string, indices: readonly Expr[]): Element {
    if (!this.cells.has(part)) {
      const { id, name, location } = this.object;
      const storage = this.cx.register({
        name: `${name}_${part}`,
        type: part === 'which' ? 'i32' : 'i64',
        variable: name,
        object: id,
        steps: [],
        extents: this.extents,
        lifetime: 'automatic',
        written: true,
        isPosition: true,
        location,
      });
      this.cells.set(part, storage);
    }
    return element(this.cells.get(part)!, indices);
  }
}
