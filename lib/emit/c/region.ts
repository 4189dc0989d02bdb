// A kernel is the whole function. To replace only its `scop` region, what the text around the region
// already does must come off the two ends of the body.
import type { CRegion } from '../../ir/c-file.js';
import { barrierCallee } from '../../ir/kept.js';
import type { Kernel } from '../../ir/kernel.js';
import type { Stmt } from '../../ir/stmt.js';
import { accessesIn, statementsIn, writesIn } from '../../ir/walk.js';

function trimmedBody(kernel: Kernel, region: CRegion): Stmt[] | undefined {
  const { result, bindings } = kernel.cInterface!;
  const locals = bindings.filter(({ isLocal }) => isLocal);
  const isOneOf = (callees: readonly string[], stmt: Stmt): boolean =>
    callees.includes(barrierCallee(stmt)!);
  const setsResult = (stmt: Stmt): boolean =>
    stmt.kind === 'assign' && stmt.target.array === result && stmt.value.kind === 'constant';
  const body = kernel.body.filter((stmt) => !setsResult(stmt));
  const from = 1 + body.findLastIndex((stmt) => isOneOf(region.keptBefore, stmt));
  const end = body.findIndex((stmt) => isOneOf(region.keptAfter, stmt));
  const [head, middle, tail] = [
    body.slice(0, from),
    body.slice(from, end < 0 ? undefined : end),
    end < 0 ? [] : body.slice(end),
  ];
  const isDeclaration = (stmt: Stmt): boolean =>
    stmt.kind === 'assign' &&
    locals.some(({ name }) => name === stmt.target.array) &&
    stmt.location?.file === kernel.location!.file &&
    stmt.location.line >= kernel.location!.line &&
    stmt.location.line < region.line;
  const early = head.filter((stmt) => !isOneOf(region.keptBefore, stmt) && !isDeclaration(stmt));
  const canWait = (stmt: Stmt): boolean =>
    stmt.kind === 'assign' &&
    stmt.value.kind === 'constant' &&
    kernel.arrays.some(({ name, role }) => name === stmt.target.array && role === 'temp');
  const rest = [...early, ...middle];
  const isOutOfScope = (array: string): boolean =>
    locals.some(({ name, parameter }) => name === array && !region.locals.includes(parameter));
  const isSound =
    early.every(canWait) &&
    tail.every((stmt) => isOneOf(region.keptAfter, stmt)) &&
    !statementsIn(rest).some((stmt) =>
      isOneOf([...region.keptBefore, ...region.keptAfter], stmt),
    ) &&
    !accessesIn(rest).some(({ array }) => isOutOfScope(array)) &&
    !writesIn(rest).some(({ array }) => array === result) &&
    kernel.body.filter(setsResult).length <= 1;
  return isSound ? rest : undefined;
}

/** The kernel of the region alone; or, if passes have mixed it with its surroundings, with no region. */
export function confinedToRegion(kernel: Kernel): Kernel {
  const cInterface = kernel.cInterface!;
  const { file, kept } = cInterface;
  const body = file!.region && trimmedBody(kernel, file!.region);
  if (!body)
    return { ...kernel, cInterface: { ...cInterface, file: { ...file!, region: undefined } } };
  const present = statementsIn(body).map(barrierCallee);
  const inside = kept && {
    declarations: [],
    statements: kept.statements.filter(({ callee }) => present.includes(callee)),
  };
  return { ...kernel, body, cInterface: { ...cInterface, result: undefined, kept: inside } };
}
