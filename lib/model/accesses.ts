// Which elements each instance of a statement reads and writes.
import type { Element, Expr } from '../ir/expr.js';
import { type ArrayDecl, isStream } from '../ir/kernel.js';
import { formatExpr } from '../ir/print.js';
import type { Stmt } from '../ir/stmt.js';
import { evaluatedBy, isDataIndependent, operandsOf, operatorOf, someExpr } from '../ir/walk.js';
import { Dim, isl, type IslMap, type IslSet, unionOfMaps } from '../isl/index.js';
import type { Frame } from './frame.js';
import { visitExpr } from './visit.js';

export interface Access {
  readonly array: ArrayDecl;
  /** Where it stands in the statement's body; no other access has the same node. */
  readonly node: Element;
  /** From an instance to the elements that it may touch. */
  readonly relation: IslMap;
  /** The subscripts are affine in the statement's own iterators: at most one element an instance. */
  readonly exact: boolean;
  /** Every pair of `relation` really occurs. */
  readonly certain: boolean;
}

export interface Accesses {
  /** Leaves out what the same instance has surely written before. */
  readonly reads: readonly Access[];
  readonly writes: readonly Access[];
  /** For each array, the elements that an instance writes whatever the data. */
  readonly kills: ReadonlyMap<string, IslMap>;
}

/** The declarations that accesses refer to. */
export interface Storage {
  array(name: string): ArrayDecl;
  /** All that a subscript of the array may lead to. */
  reach(array: ArrayDecl): IslSet;
}

export function tupleOf(array: ArrayDecl): string {
  return `A_${array.name}`;
}

/** Names an access that is inexact for a product or a quotient of variables, and not for any data. */
export function whyNotAffine(accesses: readonly Access[]): string | undefined {
  const multipliesVariables = (node: Expr): boolean =>
    ['*', '/', '%', 'floorDiv', 'mod'].includes(operatorOf(node)) &&
    operandsOf(node).every(({ kind }) => kind !== 'constant');
  const found = accesses.find(
    ({ exact, node }) =>
      !exact && node.indices.every(isDataIndependent) && someExpr(node, multipliesVariables),
  );
  return found && `the subscript of ${formatExpr(found.node)} is not affine`;
}

type Kills = Map<string, IslMap>;

function addKill(kills: Kills, name: string, written: IslMap): void {
  const before = kills.get(name);
  kills.set(name, before ? unionOfMaps([before, written]) : written);
}

/** The relations call the points of `outer` by the name `tuple`. */
export function accessesOf(body: Stmt, outer: Frame, tuple: string, storage: Storage): Accesses {
  const reads: Access[] = [];
  const writes: Access[] = [];
  const depth = outer.iterators.length;

  const accessAt = (node: Element, frame: Frame): Access & { affine: boolean } => {
    const array = storage.array(node.array);
    const { map, exact } = frame.mapTo(node.indices);
    const inner = frame.iterators.length - depth;
    const outside = inner ? isl.map_project_out(map, Dim.in, depth, inner) : map;
    const own = isl.map_set_tuple_name(outside, Dim.in, tuple);
    const named = isl.map_set_tuple_name(own, Dim.out, tupleOf(array));
    const relation = exact ? named : isl.map_intersect_range(named, storage.reach(array));
    // A stream never forgets what went before, so no access to it is a plain overwrite.
    const affine = exact && !isStream(array);
    return {
      array,
      node,
      relation,
      affine,
      exact: affine && !inner,
      certain: affine && frame.exact,
    };
  };

  const read = (node: Element, frame: Frame, kills: Kills): void => {
    const access = accessAt(node, frame);
    const own = kills.get(node.array);
    if (isStream(access.array)) writes.push(access);
    reads.push(own ? { ...access, relation: isl.map_subtract(access.relation, own) } : access);
  };

  /** Adds to `kills` what `stmts` surely write if they run. */
  const walk = (stmts: readonly Stmt[], frame: Frame, kills: Kills): void => {
    for (const stmt of stmts) {
      for (const root of evaluatedBy(stmt)) {
        visitExpr(root, frame, (node, at) => node.kind === 'element' && read(node, at, kills));
      }
      if (stmt.kind === 'assign') {
        const access = accessAt(stmt.target, frame);
        writes.push(access);
        // In an inner loop, the relation also holds what only later iterations write.
        const settled = access.exact || (access.affine && !stmt.target.indices.length);
        if (settled) addKill(kills, access.array.name, access.relation);
      } else if (stmt.kind === 'loop') {
        walk(stmt.body, frame.enter(stmt), new Map(kills));
      } else {
        branch(stmt, frame, kills);
      }
    }
  };

  const branch = (stmt: Stmt & { kind: 'if' }, frame: Frame, kills: Kills): void => {
    const [onTrue, onFalse] = [new Map(kills), new Map(kills)];
    walk(stmt.whenTrue, frame.where(stmt.condition), onTrue);
    walk(stmt.whenFalse, frame.whereNot(stmt.condition), onFalse);
    for (const [name, written] of onTrue) {
      const other = onFalse.get(name);
      if (other) kills.set(name, isl.map_intersect(written, other));
    }
  };

  const kills: Kills = new Map();
  walk([body], outer, kills);
  return { reads, writes, kills };
}
