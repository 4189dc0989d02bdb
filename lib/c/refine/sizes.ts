// Which integer arguments are size parameters. All are at first; those that turn out to shape
// no loop, subscript or array go back to being scalar inputs.
import { loopsIn } from '../../analysis/trips.js';
import { binary, cast, constant, element, integer, variable } from '../../ir/build.js';
import { type Expr, isComparison } from '../../ir/expr.js';
import type { Stmt } from '../../ir/stmt.js';
import { integerRange, isFloat, promote } from '../../ir/types.js';
import {
  accessesIn,
  childrenOf,
  evaluatedBy,
  mapElements,
  mapExpr,
  operandsOf,
  operatorOf,
  someExpr,
  statementsIn,
  subexpressions,
  writesIn,
} from '../../ir/walk.js';
import { isKnown } from '../lower/markers.js';
import type { Storage } from '../lower/places.js';
import { type Draft, rewriteAll } from './draft.js';

const isZero = (index: Expr): boolean => index.kind === 'constant' && !index.value;

/** A pointer that is only ever dereferenced, as in `*sum` or `p->width`, stands for one object. */
export function dropLonePointers(draft: Draft): void {
  const accesses = accessesIn(draft.body);
  const dropped = new Map<string, boolean[]>();
  for (const storage of draft.storages.values()) {
    if (storage.extents.every((extent) => extent)) continue;
    const own = accesses.filter(({ array }) => array === storage.name);
    const lone = storage.extents.map(
      (extent, k) => !extent && own.every((e) => isZero(e.indices[k])),
    );
    let dimension = 0;
    storage.steps = storage.steps.map((step) =>
      step.kind === 'subscript' && step.dimensions && lone[dimension++]
        ? { ...step, dimensions: 0 }
        : step,
    );
    storage.extents = storage.extents.filter((_, k) => !lone[k]);
    dropped.set(storage.name, lone);
  }
  draft.body = mapElements(draft.body, (node) => {
    const lone = dropped.get(node.array);
    return lone ? { ...node, indices: node.indices.filter((_, k) => !lone[k]) } : node;
  });
}

function canBeSize({ lifetime, extents, written, type }: Storage): boolean {
  const isArgument = lifetime === 'parameter' || lifetime === 'global';
  return isArgument && !extents.length && !written && !isFloat(type) && type !== 'bool';
}

export function proposeSizes(draft: Draft): void {
  draft.params = [...draft.storages.values()]
    .filter(canBeSize)
    .map(({ name, type }) => variable(name, promote(type) === 'i32' ? 'i32' : 'i64'));
  const params = new Map(draft.params.map((param) => [param.name, param]));
  draft.body = mapElements(draft.body, (node) => params.get(node.array) ?? node);
}

const namesIn = (expr: Expr): string[] =>
  subexpressions(expr).flatMap((node) => (node.kind === 'variable' ? node.name : []));

const isSum = (expr: Expr): boolean =>
  expr.kind === 'cast' ||
  expr.kind === 'external' ||
  (expr.kind === 'binary' && '+-*'.includes(expr.operator));

/** The variables that `expr` adds and multiplies; a seed that is hashed is not among them. */
function summedIn(expr: Expr): string[] {
  if (expr.kind === 'variable') return [expr.name];
  return isSum(expr) ? operandsOf(expr).flatMap(summedIn) : [];
}

/** The parts of the sums that are read as positions, and so as if they never wrapped. */
function unsignedSums({ body, storages }: Draft): Expr[] {
  const parts = (expr: Expr): Expr[] =>
    isSum(expr) ? [expr, ...operandsOf(expr).flatMap(parts)] : [];
  const extents = [...storages.values()].flatMap((each) => each.extents.flatMap((e) => e ?? []));
  return [...statementsIn(body).flatMap(evaluatedBy), ...writesIn(body), ...extents]
    .flatMap((root) => subexpressions(root))
    .flatMap((node) => {
      if (node.kind === 'element') return node.indices;
      return node.kind === 'external' && node.callee[0] === '$' ? node.args : [];
    })
    .filter(isKnown)
    .flatMap(parts)
    .filter(({ type }) => type === 'u32');
}

function shapingNames(draft: Draft): Set<string> {
  const params = new Set(draft.params.map(({ name }) => name));
  const statements = statementsIn(draft.body);
  const roots = [...statements.flatMap(evaluatedBy), ...writesIn(draft.body)];
  const nodes = roots.flatMap((root) => subexpressions(root));
  const isIterator = (node: Expr): boolean => node.kind === 'variable' && !params.has(node.name);
  const isSigned = (name: string): boolean => draft.storages.get(name)?.type[0] === 'i';
  const isBare = (expr: Expr): boolean =>
    expr.kind === 'variable' || (expr.kind === 'cast' && isBare(expr.operand));
  // In a comparison, a sum with an unsigned argument may be meant to wrap, as a time stamp does.
  const isPosition = (side: Expr): boolean =>
    isBare(side) || namesIn(side).every((name) => !params.has(name) || isSigned(name));
  const positions = nodes.flatMap((node) => {
    if (node.kind === 'element') return node.indices.filter(isKnown);
    const compares =
      node.kind === 'binary' && isComparison(node.operator) && !isFloat(node.left.type);
    return compares && isKnown(node) && someExpr(node, isIterator)
      ? operandsOf(node).filter(isPosition)
      : [];
  });
  const outside = (expr: Expr): string[] =>
    expr.kind === 'variable'
      ? [expr.name]
      : expr.kind === 'element'
        ? []
        : operandsOf(expr).flatMap(outside);
  // A check of the arguments would otherwise make all the loops after it one statement on data.
  const isCheck = (test: Expr): boolean =>
    test.type === 'bool' &&
    operandsOf(test).every((side) => side.kind === 'constant' || isBare(side) || isCheck(side));
  const checks = (body: readonly Stmt[]): Expr[] =>
    body.flatMap((stmt) => {
      if (stmt.kind !== 'if' || loopsIn([stmt]).length < 2) return [];
      const isPlain =
        isKnown(stmt.condition) && !someExpr(stmt.condition, ({ type }) => isFloat(type));
      return [
        ...(isPlain && isCheck(stmt.condition) ? [stmt.condition] : []),
        ...checks(childrenOf(stmt)),
      ];
    });
  return new Set([
    ...checks(draft.body).flatMap(namesIn),
    ...[...draft.storages.values()].flatMap(({ name, isTest }) => (isTest ? name : [])),
    ...statements.flatMap((stmt) =>
      stmt.kind === 'loop' ? evaluatedBy(stmt).flatMap(outside) : [],
    ),
    ...[...draft.storages.values()].flatMap(({ extents }) =>
      extents.flatMap((e) => (e ? namesIn(e) : [])),
    ),
    ...positions.flatMap((position) => [
      ...namesIn(position).filter(isSigned),
      ...summedIn(position),
    ]),
  ]);
}

/** Sizes of other types than `int` and `long` come with the range that they are taken to have. */
function assumeRange(draft: Draft, param: Expr, { type }: Storage, narrowed: boolean): void {
  const [least, most] = integerRange(type === 'u32' || narrowed ? 'i32' : type);
  if (type === 'i32' || (type === 'i64' && !narrowed)) return;
  draft.assumptions.push(binary('>=', param, integer(type[0] === 'u' ? 0 : least)));
  if (most < 2n ** 31n) draft.assumptions.push(binary('<=', param, constant('i32', most)));
}

export function settleSizes(draft: Draft): void {
  const shaping = shapingNames(draft);
  const demoted = new Set(
    draft.params.map(({ name }) => name).filter((name) => !shaping.has(name)),
  );
  draft.params = draft.params.filter(({ name }) => shaping.has(name));
  const narrowed = statementsIn(draft.body)
    .flatMap((stmt) => (stmt.kind === 'loop' ? evaluatedBy(stmt) : []))
    .flatMap((bound) => subexpressions(bound))
    .flatMap((node) => (node.kind === 'cast' && node.type === 'i32' ? summedIn(node.operand) : []));
  const sums = unsignedSums(draft);
  narrowed.push(...sums.flatMap(summedIn));
  const signedIn = (side: Expr): string[] =>
    summedIn(side).filter((name) => draft.storages.get(name)?.type === 'i32');
  draft.modular = new Set(
    sums.flatMap((node) => {
      const sides = operatorOf(node) === '-' ? operandsOf(node).map(signedIn) : [];
      return sides.every((names) => names.length) ? sides.flat() : [];
    }),
  );
  for (const param of draft.params) {
    const isNarrowed = param.type === 'i64' && narrowed.includes(param.name);
    assumeRange(draft, param, draft.storages.get(param.name)!, isNarrowed);
  }
  rewriteAll(draft, (root) =>
    mapExpr(root, (node) => {
      if (node.kind === 'variable' && demoted.has(node.name)) {
        return cast(node.type, element(draft.storages.get(node.name)!));
      }
      const inner = node.kind === 'cast' && node.operand.kind === 'cast' && node.operand;
      const isRoundTrip =
        inner && inner.type === 'i64' && node.type === 'u64' && inner.operand.type === 'u64';
      return isRoundTrip ? inner.operand : node;
    }),
  );
}
