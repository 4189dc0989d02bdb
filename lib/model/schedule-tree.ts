// A model's schedule as isl's tree, for dataflow analysis and loop generation.
import { type Handle, isl } from '../isl/index.js';
import type { Model } from './model.js';
import { groupsAt, timeFunction } from './schedule.js';
import type { Statement } from './statement.js';

type Schedule = Handle<'schedule'>;

const LOOP_TYPE = { atomic: 1, unroll: 2, separate: 3 };

/** Halves, because isl copies both trees at each join. */
function sequence(parts: readonly Schedule[]): Schedule {
  if (parts.length === 1) return parts[0];
  const middle = parts.length >> 1;
  return isl.schedule_sequence(sequence(parts.slice(0, middle)), sequence(parts.slice(middle)));
}

export function scheduleTree(group: readonly Statement[], depth: number): Schedule {
  const level = group[0].nest[depth];
  if (!level) return isl.schedule_from_domain(isl.union_set_from_set(group[0].domain));
  const inner = sequence(groupsAt(group, depth + 1).map((part) => scheduleTree(part, depth + 1)));
  const band = group
    .map((member) => isl.union_pw_aff_from_pw_aff(timeFunction(member, member.nest[depth].time)))
    .reduce((a, b) => isl.union_pw_aff_union_add(a, b));
  const partial = isl.multi_union_pw_aff_from_union_pw_aff(band);
  const root = isl.schedule_get_root(isl.schedule_insert_partial_schedule(inner, partial));
  const type = LOOP_TYPE[level.loop.layout ?? 'atomic'];
  const node = isl.schedule_node_child(root, 0);
  const typed = isl.schedule_node_band_member_set_ast_loop_type(node, 0, type);
  // isl may add dimensions of its own, so the names of its iterators do not tell the depth.
  const mark = isl.id_alloc(String(depth));
  return isl.schedule_node_get_schedule(isl.schedule_node_insert_mark(typed, mark));
}

/**
 * The same order, in which isl shifts no statement to bring its stride in line with another's. It
 * leaves alone a loop whose inside refers to it, as a guard does, even one that always holds.
 */
export function anchored(schedule: Schedule): Schedule {
  const guardLeaves = (node: Handle<'schedule_node'>): Handle<'schedule_node'> => {
    const children = isl.schedule_node_n_children(node);
    if (!children) {
      const depth = isl.schedule_node_get_schedule_depth(node);
      return isl.schedule_node_insert_guard(node, isl.set_universe(isl.space_set_alloc(0, depth)));
    }
    for (let k = 0; k < children; k++)
      node = isl.schedule_node_parent(guardLeaves(isl.schedule_node_child(node, k)));
    return node;
  };
  return isl.schedule_node_get_schedule(guardLeaves(isl.schedule_get_root(schedule)));
}

/** The order among some statements of the model. */
export function scheduleOf(model: Model, statements: readonly Statement[]): Schedule {
  const ordered = [...new Set(statements)].sort(
    (a, b) => model.positionOf(a) - model.positionOf(b),
  );
  return sequence(groupsAt(ordered, 0).map((group) => scheduleTree(group, 0)));
}
