// Proofs about the order in which the flat loop touches a memory.
import { formatExpr } from '../../ir/print.js';
import type { ArrayDecl } from '../../ir/kernel.js';
import { Dim, isl, type IslMap } from '../../isl/index.js';
import type { Signal } from '../circuit.js';
import { Obstacle } from './obstacle.js';
import type { Transfer } from './ports.js';
import type { Schedule } from './schedule.js';

/** From each element that it touches to the iteration, before retiming. */
function whenOf({ lane, touched }: Transfer, schedule: Schedule): IslMap {
  return isl.map_apply_range(isl.map_reverse(touched), schedule.shifting(lane!));
}

/** An array that is updated in place must be loaded before it is overwritten. */
export function requireLoadsFirst(
  transfers: readonly Transfer[],
  schedule: Schedule,
  stages: ReadonlyMap<Signal, number>,
  storesComeFirst: boolean,
): void {
  const inLoop = transfers.filter(({ lane, signal }) => lane && stages.has(signal));
  for (const store of inLoop.filter(({ signal }) => signal.store && !signal.store.final)) {
    for (const load of inLoop.filter(
      ({ array, signal }) => array === store.array && signal.loads,
    )) {
      const pairs = isl.map_apply_range(
        isl.map_reverse(whenOf(load, schedule)),
        whenOf(store, schedule),
      );
      if (isl.map_is_empty(pairs)) continue;
      const lead = stages.get(store.signal)! - stages.get(load.signal)! - Number(storesComeFirst);
      // A load may be as many iterations after the store as it has stages to spare, within a row.
      const space = isl.set_get_space(isl.map_domain(pairs));
      const moved = isl.map_apply_range(pairs, schedule.advancing(lead));
      if (lead >= 0 && isl.map_is_subset(moved, isl.map_lex_le(space))) continue;
      throw new Obstacle(
        `${load.array.name} would be overwritten before it is read`,
        load.location,
      );
    }
  }
}

/** Why the array cannot be a stream, if it cannot: that moves each element once, in row-major order. */
export function disorderOf(
  array: ArrayDecl,
  transfers: readonly Transfer[],
  schedule: Schedule,
): Obstacle | undefined {
  const own = transfers.filter((transfer) => transfer.array === array);
  const fault = ({ element, location }: Transfer, what: string): Obstacle =>
    new Obstacle(`${formatExpr(element).replace(/[%$]\d+/g, '…')} ${what}`, location);
  const doubtful = own.find(({ certain }) => !certain);
  if (doubtful) return fault(doubtful, 'depends on the data');
  const odd = own.find(
    ({ signal, lane }) => signal.loads !== own[0].signal.loads || !lane !== !own[0].lane,
  );
  if (odd) return fault(odd, 'is not the only use of the array');
  const elements = schedule.timing.network.root.overElements(array).domain;
  let all: IslMap | undefined;
  for (const [k, transfer] of own.entries()) {
    // Loads before the loop are made in the order of their subscripts.
    const when = transfer.lane
      ? whenOf(transfer, schedule)
      : isl.set_identity(isl.map_range(transfer.touched));
    const last = isl.map_dim(when, Dim.out);
    const turn = isl.map_fix_si(isl.map_add_dims(when, Dim.out, 1), Dim.out, last, k);
    all = all ? isl.map_union(all, turn) : turn;
    if (!isl.map_is_single_valued(all)) return fault(transfer, 'touches an element a second time');
    const ascending = isl.map_lex_le(isl.set_get_space(elements));
    if (!isl.map_is_subset(isl.map_lex_lt_map(all, all), ascending))
      return fault(transfer, 'is out of row-major order');
  }
  if (all && isl.set_is_subset(elements, isl.map_domain(all))) return undefined;
  return own.length
    ? fault(own[0], 'leaves some elements out')
    : new Obstacle(`${array.name} is never touched`, array.location);
}
