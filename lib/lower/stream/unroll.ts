// Tells the loops over a window or over channels, which become parallel logic, from those over the frame.
import { elementCount } from '../../ir/evaluate.js';
import type { Element, Expr } from '../../ir/expr.js';
import type { ArrayDecl, Kernel, ParamValues } from '../../ir/kernel.js';
import { linearForm, minus, plus } from '../../ir/linear.js';
import { simplifyBody } from '../../ir/simplify.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import {
  accessesIn,
  evaluatedBy,
  exprKey,
  readsIn,
  subexpressions,
  writesIn,
  isDataIndependent,
  someExpr,
  statementsIn,
  substituteIn,
  usesVariable,
} from '../../ir/walk.js';
import { operatorOf } from '../latency.js';
import { Impasse } from './obstacle.js';

const MOST_CHANNELS = 4;
const MOST_TAPS = 32;
const MOST_STATEMENTS = 1400;
const MOST_PRODUCTS = 64;
const MOST_ELEMENTS = 100;
/** Of a read and a write of one array. Dataflow takes time for each. */
const MOST_PAIRS = 300;
const MOST_STRIDE = 6;

export const hasLoops = (body: readonly Stmt[]): boolean =>
  statementsIn(body).some(({ kind }) => kind === 'loop');

function tripsOf({ start, end, step }: Loop): number {
  const length = isDataIndependent(start) ? minus(end, start) : undefined;
  if (length?.kind !== 'constant') return Infinity;
  return Math.max(0, Math.ceil(Number(length.value) / step));
}

/** Whether a loop over a few channels holds other loops. */
export const hasPlanes = ({ body }: Kernel): boolean =>
  statementsIn(body).some(
    (stmt) =>
      stmt.kind === 'loop' &&
      tripsOf(stmt) <= MOST_CHANNELS &&
      statementsIn(stmt.body).some(
        (inner) => inner.kind === 'loop' && tripsOf(inner) > MOST_CHANNELS,
      ),
  );

/** Leaves out the cells of small arrays, which become scalars. */
const distinct = (all: readonly Element[]): Element[] => [
  ...new Map(
    all
      .filter(({ indices }) => indices.some(({ kind }) => kind !== 'constant'))
      .map((node) => [exprKey(node), node]),
  ).values(),
];

const productsIn = (body: readonly Stmt[]): number =>
  statementsIn(body)
    .flatMap(evaluatedBy)
    .flatMap((root) => subexpressions(root))
    .filter((node) => !isDataIndependent(node) && /multiply|divide|library/i.test(operatorOf(node)))
    .length;

/** With `planes`, a loop over channels is unrolled even if it holds the loops over the frame. */
export function withTapsUnrolled(kernel: Kernel, largest: ParamValues, planes: boolean): Kernel {
  const lookups = accessesIn(kernel.body).filter(
    ({ indices }) => !indices.every(isDataIndependent),
  );
  const isTable = ({ name }: ArrayDecl): boolean =>
    lookups.some(({ array }) => array === name) && !written.has(name);
  const written = new Set(writesIn(kernel.body).map(({ array }) => array));
  const sizes = kernel.arrays.map((array) => (isTable(array) ? 0 : elementCount(array, largest)));
  const frames = new Set(
    kernel.arrays.filter((_, k) => 4 * sizes[k] >= Math.max(...sizes)).map(({ name }) => name),
  );
  const params = new Set(kernel.params.map(({ name }) => name));
  const sweepsFrame = ({ iterator: { name }, start, body }: Loop): boolean => {
    const isOther = (node: Expr): boolean =>
      node.kind === 'variable' && node.name !== name && !params.has(node.name);
    const isSwept = (index: Expr): boolean =>
      usesVariable(index, name) && !someExpr(index, isOther);
    return (
      !someExpr(start, isOther) &&
      accessesIn(body).some(({ array, indices }) => frames.has(array) && indices.some(isSwept))
    );
  };
  const visit = (body: readonly Stmt[]): Stmt[] =>
    body.flatMap((stmt): Stmt | Stmt[] => {
      if (stmt.kind === 'assign') return stmt;
      if (stmt.kind === 'if')
        return { ...stmt, whenTrue: visit(stmt.whenTrue), whenFalse: visit(stmt.whenFalse) };
      return copiesOf(stmt) ?? { ...stmt, body: visit(stmt.body) };
    });
  const copiesOf = (loop: Loop): Stmt[] | undefined => {
    const trips = tripsOf(loop);
    if (trips > MOST_TAPS || (trips > MOST_CHANNELS && sweepsFrame(loop))) return undefined;
    const copies: Stmt[] = [];
    for (let k = 0; k < trips; k++) {
      const value = new Map([[loop.iterator.name, plus(loop.start, k * loop.step)]]);
      const copy = visit(simplifyBody(substituteIn(loop.body, value)));
      if (hasLoops(copy) && !(planes && trips <= MOST_CHANNELS)) return undefined;
      if (statementsIn(copy).length * trips > MOST_STATEMENTS) return undefined;
      if (productsIn(copy) * trips > MOST_PRODUCTS && !hasLoops(copy)) return undefined;
      copies.push(...copy);
    }
    return hasLoops(copies) || distinct(accessesIn(copies)).length <= MOST_ELEMENTS
      ? copies
      : undefined;
  };
  const body = visit(kernel.body);
  const writes = distinct(writesIn(body));
  const pairs = distinct(readsIn(body)).flatMap((read) =>
    writes.filter(({ array }) => array === read.array),
  );
  if (!hasLoops(body)) throw new Impasse('no loop is long enough');
  const strided = writes.filter(({ indices }) =>
    indices.some((index) =>
      linearForm(index).terms.some(({ coefficient }) => coefficient > MOST_STRIDE),
    ),
  );
  if (pairs.length > MOST_PAIRS || strided.length > MOST_STRIDE)
    throw new Impasse('its stages touch each other in too many places');
  return { ...kernel, body };
}
