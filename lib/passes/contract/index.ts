// In-place mapping: each temporary gets only the cells that its live values need.
import { Liveness } from '../../analysis/liveness.js';
import { typicalParams } from '../../analysis/typical.js';
import { requireKnownOptions } from '../../ir/arguments.js';
import type { ArrayDecl, Kernel, ParamValues } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import type { PassResult } from '../../ir/pass.js';
import { formatArray } from '../../ir/print.js';
import { sameExpr } from '../../ir/walk.js';
import { attempt } from '../../isl/index.js';
import { whyNotAffine } from '../../model/accesses.js';
import type { Model } from '../../model/model.js';
import { mergeTwins } from '../../model/piecewise.js';
import type { Statement } from '../../model/statement.js';
import { type Journal, modelPass } from '../model-pass.js';
import { type Placement, relocate } from '../storage.js';
import { inTime, type TimeLimit } from '../time-limit.js';
import { type Buffer, Judge, ownBuffer } from './buffer.js';
import { fold, type FoldOptions } from './fold.js';
import { families, restore } from './restore.js';
import { share } from './share.js';

export interface ContractOptions extends FoldOptions, TimeLimit {
  /** Let arrays whose lives do not overlap use one buffer. On by default. */
  readonly share?: boolean;
  /** Typical values of symbolic sizes, to weigh the choices by. */
  readonly params?: ParamValues;
}

export interface ContractResult<K extends Kernel = Kernel> extends PassResult<K> {
  /** The bytes that each temporary of the source needs now, before any sharing of buffers. */
  readonly footprints: ReadonlyMap<string, number>;
}

const BUDGET_PER_ARRAY = 4_000_000;

function buffersFor(judge: Judge, family: readonly ArrayDecl[], options: FoldOptions): Buffer[] {
  const folded = (buffer: Buffer): Buffer =>
    attempt(BUDGET_PER_ARRAY * buffer.tenants.length, () => fold(judge, buffer, options)) ?? buffer;
  const total = (buffers: readonly Buffer[]): number =>
    buffers.reduce((sum, buffer) => sum + judge.bytes(buffer), 0);
  const restored =
    family[0].origin && attempt(BUDGET_PER_ARRAY * family.length, () => restore(judge, family));
  return (restored ?? family.map(ownBuffer)).flatMap((buffer) => {
    const together = folded(buffer);
    const own = buffer.tenants.map(({ array }) => array).filter((array) => array.role === 'temp');
    if (own[0] === buffer.declaration) return together;
    const inArgument = buffer.declaration.role !== 'temp' && buffer.declaration.extents.length > 0;
    if (!inArgument && judge.bytes(together) === 0) return together;
    // Registers beat the caller's array, which is memory; on any other tie the source's form wins.
    const apart = own.map((array) => folded(ownBuffer(array)));
    return total(apart) < judge.bytes(together) || (inArgument && !total(apart)) ? apart : together;
  });
}

function whyWhole(judge: Judge, array: ArrayDecl): string {
  const { model, liveness } = judge;
  const [writer, reader] = [model.writersOf(array.name)[0], model.readersOf(array.name).at(-1)];
  const { first, last } = liveness.span(array);
  const accesses = [...model.writersOf(array.name), ...model.readersOf(array.name)]
    .flatMap((statement) => [...statement.reads, ...statement.writes])
    .filter((access) => access.array.name === array.name);
  const notAffine = whyNotAffine(accesses);
  if (notAffine) return notAffine;
  if (reader && first < last) {
    return `\`${writer.title}\` and \`${reader.title}\` run in different loop nests`;
  }
  if (accesses.some((access) => !access.exact)) return 'which elements are used depends on data';
  return 'no window was found that holds all its live elements';
}

function explain(judge: Judge, { declaration, tenants }: Buffer, journal: Journal): void {
  for (const { array } of tenants) {
    if (array.role !== 'temp' || !array.extents.length) continue;
    if (declaration === array) journal.left(array, `stays whole: ${whyWhole(judge, array)}`);
    else if (!declaration.extents.length)
      journal.did(array, `became the scalar ${declaration.name}`);
    else
      journal.did(
        array,
        `${tenants.length > 1 ? 'shares' : 'fits in'} ${formatArray(declaration)}`,
      );
  }
}

function isSelfCopy({ assignment }: Statement): boolean {
  return !!assignment && sameExpr(assignment.target, assignment.value);
}

function contractModel(
  model: Model,
  journal: Journal,
  options: ContractOptions,
  footprints: Map<string, number>,
): Model {
  const judge = new Judge(model, new Liveness(model), typicalParams(model.kernel, options.params));
  const temporaries = model.declarations.all.filter(
    (array) => array.role === 'temp' && model.writersOf(array.name).length,
  );
  const separate = families(temporaries).flatMap((family) => buffersFor(judge, family, options));
  for (const buffer of separate) {
    const [{ array }] = buffer.tenants;
    const { name } = array.origin?.array ?? array;
    footprints.set(name, (footprints.get(name) ?? 0) + judge.bytes(buffer));
  }
  const buffers = (options.share ?? true) ? share(judge, separate) : separate;

  const moving = buffers.filter(({ declaration, tenants }) =>
    tenants.some((t) => t.array !== declaration),
  );
  const vacated = new Set(moving.flatMap(({ tenants }) => tenants.map(({ array }) => array)));
  const staying = model.declarations.all.filter(
    (array) => array.role !== 'temp' || !vacated.has(array),
  );
  const inUse = staying.filter(
    (a) => a.role !== 'temp' || model.readersOf(a.name).length || temporaries.includes(a),
  );
  const names = NameSupply.avoiding({ ...model.kernel, arrays: inUse });
  const placements = new Map<string, Placement>();
  for (const buffer of buffers) {
    const { declaration, tenants } = buffer;
    const renamed = moving.includes(buffer) && declaration.role === 'temp';
    const home = renamed ? { ...declaration, name: names.fresh(declaration.name) } : declaration;
    explain(judge, { declaration: home, tenants }, journal);
    for (const { array, indices } of tenants) {
      if (array !== home) placements.set(array.name, { array: home, indices });
    }
  }
  if (!placements.size) return model;
  const moved = relocate(model, placements);
  return mergeTwins(moved.with(moved.statements.filter((statement) => !isSelfCopy(statement))));
}

/**
 * Maps each temporary into a scalar, a modulo window or another array's buffer, wherever isl proves
 * that no value is overwritten while it is live. The order of execution stays as it is.
 */
export function contract<K extends Kernel>(
  kernel: K,
  options: ContractOptions = {},
): ContractResult<K> {
  requireKnownOptions('contract', options, {
    sizes: 0,
    flatten: 0,
    keepRows: 0,
    share: 0,
    params: 0,
    timeLimitMs: 0,
  });
  const footprints = new Map<string, number>();
  const result = inTime(kernel, options, () =>
    modelPass(kernel, (model, journal) => contractModel(model, journal, options, footprints)),
  );
  return { ...result, footprints: result.skipped ? new Map() : footprints };
}
