import type { ArrayDecl, Kernel } from '../ir/kernel.js';
import { readsIn, writesIn } from '../ir/walk.js';
import { isl, type IslSet } from '../isl/index.js';
import { type Storage, tupleOf } from './accesses.js';
import type { Frame } from './frame.js';
import type { Statement } from './statement.js';

/** The arrays of a kernel, to which a pass may add. */
export class Declarations implements Storage {
  private readonly arrays: Map<string, ArrayDecl>;
  private readonly boxes = new Map<ArrayDecl, IslSet>();

  constructor(
    arrays: readonly ArrayDecl[],
    private readonly root: Frame,
  ) {
    this.arrays = new Map(arrays.map((array) => [array.name, array]));
  }

  get all(): ArrayDecl[] {
    return [...this.arrays.values()];
  }

  add(array: ArrayDecl): void {
    this.arrays.set(array.name, array);
  }

  array(name: string): ArrayDecl {
    const array = this.arrays.get(name);
    if (!array) throw new Error(`the kernel declares no array ${name}`);
    return array;
  }

  /** The elements, and those before a C pointer. */
  reach(array: ArrayDecl): IslSet {
    if (!array.openBelow) return this.elements(array);
    const { domain } = this.root.overElements(array, array.openBelow);
    return isl.set_set_tuple_name(domain, tupleOf(array));
  }

  elements(array: ArrayDecl): IslSet {
    let box = this.boxes.get(array);
    if (!box) {
      box = isl.set_set_tuple_name(this.root.overElements(array).domain, tupleOf(array));
      this.boxes.set(array, box);
    }
    return box;
  }
}

interface Users {
  readonly readers: Statement[];
  readonly writers: Statement[];
}

const mentions = new WeakMap<Statement, Record<keyof Users, ReadonlySet<string>>>();

/**
 * A kernel as statements in schedule order. The statements of one loop stand together in the list,
 * and within an iteration they run in the list's order. It lives only inside `withIsl`.
 */
export class Model {
  private users?: Map<string, Users>;
  private positions?: Map<Statement, number>;

  constructor(
    /** The source of everything but the body and the arrays. */
    readonly kernel: Kernel,
    /** The frame outside all loops. */
    readonly root: Frame,
    readonly declarations: Declarations,
    readonly statements: readonly Statement[],
  ) {}

  with(statements: readonly Statement[]): Model {
    return new Model(this.kernel, this.root, this.declarations, statements);
  }

  /** Puts `pieces` in the place of `statement`. */
  replace(statement: Statement, pieces: readonly Statement[]): Model {
    return this.with(this.statements.flatMap((other) => (other === statement ? pieces : other)));
  }

  /** Its place in the list; a statement from outside the model comes after all. */
  positionOf(statement: Statement): number {
    this.positions ??= new Map(this.statements.map((member, k) => [member, k]));
    return this.positions.get(statement) ?? this.statements.length;
  }

  readersOf(array: string): readonly Statement[] {
    return this.usersOf(array).readers;
  }

  /** Taking a value from a stream counts as writing it. */
  writersOf(array: string): readonly Statement[] {
    const { readers, writers } = this.usersOf(array);
    return this.declarations.array(array).role === 'instream' ? readers : writers;
  }

  private usersOf(array: string): Users {
    if (!this.users) {
      this.users = new Map();
      for (const statement of this.statements) this.index(statement, this.users);
    }
    return this.users.get(array) ?? { readers: [], writers: [] };
  }

  private index(statement: Statement, users: Map<string, Users>): void {
    let names = mentions.get(statement);
    if (!names) {
      const readers = new Set(readsIn([statement.body]).map((node) => node.array));
      const writers = new Set(writesIn([statement.body]).map((node) => node.array));
      mentions.set(statement, (names = { readers, writers }));
    }
    for (const kind of ['readers', 'writers'] as const) {
      for (const name of names[kind]) {
        if (!users.has(name)) users.set(name, { readers: [], writers: [] });
        users.get(name)![kind].push(statement);
      }
    }
  }
}
