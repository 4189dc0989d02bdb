// Completes each barrier with the accesses that stand for what its code may do.
import { assign, binary, callExternal, cast, element, integer } from '../../ir/build.js';
import type { CInterface } from '../../ir/c-interface.js';
import { formatLocation } from '../../ir/errors.js';
import type { Element, Expr } from '../../ir/expr.js';
import { barrierCallee, UNKNOWN } from '../../ir/kept.js';
import { type ArrayDecl, findArray, type Kernel } from '../../ir/kernel.js';
import type { Loop, Stmt } from '../../ir/stmt.js';
import { mapStmts, statementsIn } from '../../ir/walk.js';
import type { Context } from '../lower/context.js';
import { type Barrier, type Keeper, reaches } from './keeper.js';
import { nodesIn } from './outline.js';

/** What kept code may write is no constant, and no size. */
export function markWritten(cx: Context, keeper: Keeper): void {
  const barriers = [...keeper.barriers.values()];
  for (const storage of cx.storages.values()) {
    const isWritten = barriers.some(({ writes }) => reaches(writes, storage.variable));
    if (isWritten && cx.isExposed(storage)) storage.written = true;
  }
}

/** It declares a label or a static variable, so its text can stand only once. */
export const isUnique = ({ node }: Barrier): boolean =>
  nodesIn(node).some(({ kind, first }) => kind === 'labeled_statement' || first.text === 'static');

const returnsValue = ({ node }: Barrier): boolean =>
  nodesIn(node).some(({ kind, children }) => kind === 'return_statement' && children.length > 0);

/** `names` gives the name in `kernel` of each storage. */
export function withShadows(
  kernel: Kernel,
  cx: Context,
  keeper: Keeper,
  names: ReadonlyMap<string, string>,
): Kernel {
  const world = element(findArray(kernel, names.get(keeper.world.array)!));
  const storages = new Map([...cx.storages.values()].map((each) => [names.get(each.name), each]));
  const present = statementsIn(kernel.body).map(barrierCallee);
  const barriers = [...keeper.barriers.values()].filter(({ callee }) => present.includes(callee));
  const touched = ({ reads, writes, leaves }: Barrier): Record<'read' | 'written', ArrayDecl[]> => {
    const others = kernel.arrays.filter(({ name }) => name !== world.array && storages.has(name));
    const within = (reach: Barrier['reads']): ArrayDecl[] =>
      others.filter(
        ({ name }) =>
          cx.isExposed(storages.get(name)!) && reaches(reach, storages.get(name)!.variable),
      );
    // If the call may end here, what lasts must be up to date, and nothing may be read too early.
    const lasting = leaves ? others.filter(({ role }) => role === 'state') : [];
    return { read: [...within(reads), ...lasting], written: within(leaves ? undefined : writes) };
  };
  const reach = new Map(barriers.map((barrier) => [barrier.callee, touched(barrier)]));
  const shadowsOf = (loop: Loop, { read, written }: ReturnType<typeof touched>): Stmt[] => {
    let count = 0;
    const unknown = (from: Expr = loop.iterator): Expr =>
      callExternal(UNKNOWN, [from, integer(count++)]);
    const anywhere = (array: ArrayDecl): Element =>
      element(
        array,
        array.extents.map(() => unknown()),
      );
    const seen = read.reduce(
      (all: Expr, array) => binary('^', all, cast('bool', anywhere(array))),
      world,
    );
    return [
      assign(world, unknown(binary('^', seen, loop.iterator)), loop),
      ...written.map((array) => assign(anywhere(array), unknown(), loop)),
    ];
  };
  const body = mapStmts(kernel.body, (stmt) => {
    const own = reach.get(barrierCallee(stmt) ?? '');
    return own && stmt.kind === 'loop' ? { ...stmt, body: shadowsOf(stmt, own) } : stmt;
  });
  const reached = new Set(
    [...reach.values()].flatMap(({ read, written }) => [...read, ...written]),
  );
  const changed = new Set([...reach.values()].flatMap(({ written }) => written));
  const arrays = kernel.arrays.map((array): ArrayDecl => {
    const isBoth =
      array.role === 'output' ? reached.has(array) : array.role === 'input' && changed.has(array);
    return isBoth || array.name === world.array ? { ...array, role: 'inout' } : array;
  });
  const kept = barriers.map((barrier) => {
    const { callee, node, cause, parts, leaves } = barrier;
    const { read, written } = reach.get(callee)!;
    const [reads, writes] = [read, written].map((list) => [
      world.array,
      ...list.map(({ name }) => name),
    ]);
    if (isUnique(barrier) && present.filter((each) => each === callee).length > 1) throw cause;
    return {
      callee,
      location: node.location,
      reason: cause.reason,
      parts,
      reads,
      writes,
      leaves,
      isUnique: isUnique(barrier),
    };
  });
  const cInterface = kernel.cInterface!;
  return {
    ...kernel,
    arrays,
    body,
    externals: [...kernel.externals, UNKNOWN],
    cInterface: {
      ...cInterface,
      bindings: cInterface.bindings
        .filter(({ name }) => name !== world.array)
        .map((binding) =>
          cx.pinned.has(storages.get(binding.name)!.object)
            ? { ...binding, isLocal: true, outgrown: undefined }
            : binding,
        ),
      kept: { declarations: keeper.declarations, statements: kept },
    },
  };
}

/** What the C target may otherwise do at entry, and to the text around a region, must not upset kept code. */
export function besideKeptCode(cInterface: CInterface, { barriers }: Keeper): CInterface {
  const all = [...barriers.values()];
  const { file, extremes = [], warnings = [], bindings } = cInterface;
  const checks = all.some(({ leaves }) => leaves);
  const isInMemory = (name: string): boolean =>
    bindings.some((each) => each.name === name && each.steps.length);
  return {
    ...cInterface,
    file: file && {
      ...file,
      fallback:
        all.some(isUnique) || (!cInterface.result && all.some(returnsValue))
          ? undefined
          : file.fallback,
    },
    extremes: extremes
      .filter(({ name }) => !(checks && isInMemory(name)))
      .map(({ name, side, ...rest }) =>
        rest.kind === 'clamp'
          ? { name, side, kind: 'fallback', always: false, unwrapped: [] }
          : { name, side, ...rest },
      ),
    warnings: [
      ...warnings,
      ...all.map(
        ({ node, cause }) =>
          `${formatLocation(node.location)}: ${node.quoted} is kept as it is, because ${cause.reason}.`,
      ),
    ],
  };
}
