// Conditions on the sizes that nearly every call meets, and without which little can be proved. The
// kernel assumes them; its C tests them at entry, and else runs the source's own statements.
import { binary, integer } from '../../ir/build.js';
import type { Expr } from '../../ir/expr.js';
import { isIndexType } from '../../ir/linear.js';
import { negate, simplify } from '../../ir/simplify.js';
import { evaluatedBy, sameExpr, statementsIn, subexpressions } from '../../ir/walk.js';
import { attempt, isl } from '../../isl/index.js';
import type { Storage } from '../lower/places.js';
import { isFixed, recoverDimensions, stridesIn, type Use, usesOf } from './dimensions.js';
import { type Draft, rootFrame } from './draft.js';
import { extentHolding, largest } from './extents.js';
import { divide, polynomialOf, toExpr } from './polynomial.js';

const BUDGET = 2_000_000;
/** A smaller constant is more likely a step than the length of a row. */
const LEAST_PITCH = 16;

/** Says whether the kernel may now count on the condition. */
export function requireAtEntry(draft: Draft, condition: Expr): boolean {
  const { requirements, assumptions } = draft;
  if (!requirements || !isFixed(draft, condition)) return false;
  const root = rootFrame(draft);
  if (root.whereNot(condition).isEmpty) return true;
  if (root.where(condition).isEmpty) return false;
  if (requirements.some((each) => sameExpr(each, condition))) return true;
  requirements.push(condition);
  assumptions.push(condition);
  return true;
}

/** `do … while (--rows)` with a narrow counter is not meant to start at zero and go all the way round. */
export function requireFirstTrips(draft: Draft): void {
  const bounds = statementsIn(draft.body).flatMap((s) => (s.kind === 'loop' ? evaluatedBy(s) : []));
  for (const node of bounds.flatMap((bound) => subexpressions(bound))) {
    if (node.kind !== 'select' || node.whenTrue.kind !== 'constant') continue;
    const isRound = [256, 65_536].includes(Number(node.whenTrue.value));
    const startsAtEnd = simplify(binary('==', node.whenFalse, integer(0)));
    if (isRound && sameExpr(node.condition, startsAtEnd))
      requireAtEntry(draft, negate(startsAtEnd));
  }
}

/** How long the rows must be, if all uses that could leave a row of `pitch` agree on that. */
function widthWithin(draft: Draft, pitch: Expr, uses: readonly Use[]): Expr | undefined {
  const widths: Expr[] = [];
  for (const use of uses) {
    const [[index], frame] = [use.indices, use.frame()];
    if (!isIndexType(index.type)) return undefined;
    const column = toExpr(divide(polynomialOf(index), polynomialOf(pitch)).remainder);
    if (frame.whereNot(binary('<', column, pitch)).isEmpty) continue;
    const { map, exact } = frame.mapTo([column]);
    const columns = isl.set_reset_tuple_id(isl.map_range(map));
    const width = exact && extentHolding(rootFrame(draft), columns);
    if (!width) return undefined;
    widths.push(width);
  }
  const varying = widths.filter(({ kind }) => kind !== 'constant');
  if (!widths.length || (varying.length && largest(varying).kind === 'call')) return undefined;
  return largest(widths);
}

function requirePitch(draft: Draft, storage: Storage, uses: readonly Use[]): void {
  const subscripts = uses.map(({ indices }) => indices[0]);
  for (const pitch of stridesIn(draft, subscripts, true)) {
    if (pitch.kind === 'constant' && pitch.value < LEAST_PITCH) continue;
    const width = attempt(BUDGET, () => widthWithin(draft, pitch, uses));
    const before = [draft.requirements!.length, draft.assumptions.length];
    if (!width || !requireAtEntry(draft, simplify(binary('<=', width, pitch)))) continue;
    recoverDimensions(draft, [storage]);
    if (storage.extents.length > 1) return;
    [draft.requirements!.length, draft.assumptions.length] = before;
  }
}

/** Scratch with a pitch, as in `t[y * pitch + x]`, has rows once the width is known to fit. */
export function requirePitches(draft: Draft): void {
  if (!draft.requirements || !draft.params.length) return;
  let uses = usesOf(draft);
  for (const storage of draft.storages.values()) {
    const { name, lifetime, extents, written } = storage;
    const isScratch = written && (lifetime === 'automatic' || lifetime === 'static');
    if (!isScratch || extents.length !== 1 || !uses.has(name)) continue;
    const { body } = draft;
    requirePitch(draft, storage, uses.get(name)!);
    if (draft.body !== body) uses = usesOf(draft);
  }
}
