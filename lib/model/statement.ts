import type { Location } from '../ir/errors.js';
import type { Expr, Variable } from '../ir/expr.js';
import { formatExpr } from '../ir/print.js';
import type { Assign, Loop, LoopHints, Stmt } from '../ir/stmt.js';
import type { IndexType } from '../ir/types.js';
import { mapElements, statementsIn } from '../ir/walk.js';
import { isl, type IslMap, type IslSet, nextSerial, unionOfMaps } from '../isl/index.js';
import { type Access, type Accesses, accessesOf, type Storage } from './accesses.js';
import { Frame } from './frame.js';

/** A loop of the schedule. Statements share the loop if they hold the same object. */
export interface ScheduledLoop {
  /** The wish for its iterator. */
  readonly name: string;
  readonly type: IndexType;
  /** Write it as counting down: the iterator is minus the time. */
  readonly descending?: boolean;
  /** `separate` splits the range so that no guard stays inside; the default keeps one loop. */
  readonly layout?: 'separate' | 'unroll';
  readonly hints?: LoopHints;
  /** The loop of the tree that it was extracted from. */
  readonly source?: Loop;
  readonly label?: string;
  readonly location?: Location;
}

export interface Level {
  readonly loop: ScheduledLoop;
  /** When in the loop an instance runs: quasi-affine in the statement's iterators. */
  readonly time: Expr;
}

export interface StatementChanges {
  readonly domain?: IslSet;
  readonly body?: Stmt;
  readonly nest?: readonly Level[];
}

/** An assignment, or a whole piece of control that is not affine, run once a point of its domain. */
export class Statement {
  /** The tuple name of its instances. */
  readonly id: string;
  readonly frame: Frame;
  readonly body: Stmt;
  /** The frame that it was made from. Neighbours share it, and so all that is known of it. */
  private readonly sharedFrame: Frame;
  private found?: Accesses;
  private readonly relations = new Map<string, IslMap | undefined>();

  /** `nest` lists the loops around it, outermost first; their times tell all instances apart. */
  constructor(
    private readonly storage: Storage,
    frame: Frame,
    body: Stmt,
    readonly nest: readonly Level[],
    id?: string,
  ) {
    // With equal widths, isl's order of names is the order of making.
    this.id = id ?? `S${String(nextSerial()).padStart(12, '0')}`;
    const domain = isl.set_set_tuple_name(frame.domain, this.id);
    this.frame = new Frame(frame.symbols, frame.iterators, domain);
    this.sharedFrame = frame.exact
      ? frame
      : new Frame(frame.symbols, frame.iterators, frame.domain);
    [this.body] = mapElements([body], (node) => ({ ...node }));
  }

  get iterators(): readonly Variable[] {
    return this.frame.iterators;
  }

  get domain(): IslSet {
    return this.frame.domain;
  }

  /** The body, if it is a lone assignment. */
  get assignment(): Assign | undefined {
    return this.body.kind === 'assign' ? this.body : undefined;
  }

  get location(): Location | undefined {
    return this.body.location;
  }

  /** How messages call it: by its label, or else by what it assigns. */
  get title(): string {
    const first = statementsIn([this.body]).find((stmt) => stmt.kind === 'assign');
    return first ? (first.label ?? `${formatExpr(first.target)} = …`) : this.body.kind;
  }

  get reads(): readonly Access[] {
    return this.accesses.reads;
  }

  get writes(): readonly Access[] {
    return this.accesses.writes;
  }

  get kills(): ReadonlyMap<string, IslMap> {
    return this.accesses.kills;
  }

  /** All that it may read, or write, of one array. */
  relation(kind: 'reads' | 'writes', array: string): IslMap | undefined {
    const key = `${kind} ${array}`;
    if (!this.relations.has(key)) {
      const maps = this[kind].filter((a) => a.array.name === array).map((a) => a.relation);
      this.relations.set(key, maps.length ? unionOfMaps(maps) : undefined);
    }
    return this.relations.get(key);
  }

  /** True if both plainly run in the same iterations of the same loops, which they number alike. */
  runsBeside(other: Statement): boolean {
    return this.sharedFrame === other.sharedFrame && this.nest === other.nest;
  }

  /** A changed version that takes this one's place. */
  with(changes: StatementChanges): Statement {
    return this.derive(changes, this.id);
  }

  /** A changed version that can stand beside this one. */
  fork(changes: StatementChanges): Statement {
    return this.derive(changes);
  }

  private derive({ domain, body, nest }: StatementChanges, id?: string): Statement {
    const isNew = domain && domain !== this.domain;
    const frame = isNew ? new Frame(this.frame.symbols, this.iterators, domain) : this.sharedFrame;
    return new Statement(this.storage, frame, body ?? this.body, nest ?? this.nest, id);
  }

  private get accesses(): Accesses {
    return (this.found ??= accessesOf(this.body, this.sharedFrame, this.id, this.storage));
  }
}
