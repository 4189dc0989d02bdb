// A buffer, the arrays that live in it, and whether they get in each other's way.
import type { Liveness } from '../../analysis/liveness.js';
import { elementCount } from '../../ir/evaluate.js';
import type { Expr } from '../../ir/expr.js';
import { type ArrayDecl, isScratch, type ParamValues } from '../../ir/kernel.js';
import { byteSize } from '../../ir/types.js';
import { Dim, hullOf, isl, type IslMap, type IslSet, roughUnionOfSets } from '../../isl/index.js';
import { tupleOf } from '../../model/accesses.js';
import type { Model } from '../../model/model.js';
import { at, coordinates, frameOver, type Layout, writtenElements } from '../storage.js';

export interface Tenant {
  readonly array: ArrayDecl;
  /** Its subscripts into the buffer, in terms of its own coordinates. */
  readonly indices: readonly Expr[];
}

export interface Buffer {
  readonly declaration: ArrayDecl;
  readonly tenants: readonly Tenant[];
}

export function ownBuffer(array: ArrayDecl): Buffer {
  return { declaration: array, tenants: [{ array, indices: coordinates(array.extents.length) }] };
}

export function withLayout({ declaration, tenants }: Buffer, layout: Layout): Buffer {
  return {
    declaration: { ...declaration, extents: layout.extents, origin: undefined },
    tenants: tenants.map(({ array, indices }) => ({ array, indices: at(layout.indices, indices) })),
  };
}

export class Judge {
  private readonly cells = new WeakMap<Tenant, IslMap>();

  constructor(
    readonly model: Model,
    readonly liveness: Liveness,
    readonly params: ParamValues,
  ) {}

  bytes({ declaration }: Buffer): number {
    const count = isScratch(declaration) ? elementCount(declaration, this.params) : 0;
    return count * byteSize(declaration.type);
  }

  /** From the hull of the elements that hold a value to their cells; any cell where that is not affine. */
  cellsOf(tenant: Tenant): IslMap {
    let map = this.cells.get(tenant);
    if (!map) {
      const { array, indices } = tenant;
      const all = this.model.declarations.elements(array);
      const used = array.role === 'temp' ? writtenElements(this.model, array) : all;
      // The conflicts are exact, so a hull does no harm, and isl is slow on a union of many parts.
      const region = isl.set_n_basic_set(used) > 1 ? hullOf(used) : used;
      const placed = frameOver(this.model.root, region).mapTo(indices).map;
      this.cells.set(tenant, (map = isl.map_set_tuple_name(placed, Dim.in, tupleOf(array))));
    }
    return map;
  }

  /** Whether different elements of the two, or of one if they are the same, clash in a cell. */
  clash(a: Tenant, b: Tenant): boolean {
    return (
      a === b
        ? [[a, a]]
        : [
            [a, b],
            [b, a],
          ]
    ).some(([held, written]) => {
      if (a === b && isl.map_is_injective(this.cellsOf(a))) return false;
      const conflicts = this.liveness.conflicts(held.array, written.array);
      if (!conflicts.length) return false;
      const sameCell = isl.map_apply_range(
        this.cellsOf(held),
        isl.map_reverse(this.cellsOf(written)),
      );
      const harmless =
        a === b && isl.set_identity(isl.set_universe(isl.set_get_space(isl.map_domain(sameCell))));
      return conflicts.some((part) => {
        const clashes = isl.map_intersect(part, sameCell);
        return !(harmless ? isl.map_is_subset(clashes, harmless) : isl.map_is_empty(clashes));
      });
    });
  }

  /** At least the differences between cells that must stay apart, in both directions, and zero. */
  distances({ declaration, tenants }: Buffer): IslSet {
    const zeros = declaration.extents.map(() => 0).join();
    const space = isl.set_get_space(this.model.root.symbols.universe);
    const parts = [isl.set_align_params(isl.set_read_from_str(`{ [${zeros}] }`), space)];
    for (const held of tenants) {
      for (const written of tenants) {
        for (const part of this.liveness.conflicts(held.array, written.array)) {
          const fromCells = isl.map_apply_domain(part, this.cellsOf(held));
          parts.push(isl.map_deltas(isl.map_apply_range(fromCells, this.cellsOf(written))));
        }
      }
    }
    const forwards = roughUnionOfSets(parts);
    return roughUnionOfSets([forwards, isl.set_neg(forwards)]);
  }
}
