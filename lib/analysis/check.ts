// Faults that can be proved ahead of a run.
import { requireKernel } from '../ir/arguments.js';
import { LoopsmithError } from '../ir/errors.js';
import type { Kernel } from '../ir/kernel.js';
import { formatArray } from '../ir/print.js';
import { evaluatedBy, usesVariable } from '../ir/walk.js';
import { attempt, Dim, isl, type IslMap, type IslSet, unionOfSets, withIsl } from '../isl/index.js';
import type { Access } from '../model/accesses.js';
import { extract } from '../model/extract.js';
import type { Model } from '../model/model.js';
import type { Statement } from '../model/statement.js';
import { Dataflow } from './dataflow.js';
import { loopsIn } from './trips.js';
import { formatValues, iterationOf, samplePair } from './witness.js';

const BUDGET_PER_ACCESS = 1_000_000;
/** Beyond this many writers of one array, exact dataflow costs more than a check is worth. */
const MOST_WRITERS = 48;
const ORDINARY_SIZE = 16;

interface Fault {
  readonly statement: Statement;
  readonly access: Access;
  /** From an instance to the element that it must not touch. */
  readonly pairs: IslMap;
  readonly problem: string;
  readonly remedy: string;
}

function outOfBounds(model: Model, statement: Statement, access: Access): Fault {
  return {
    statement,
    access,
    pairs: isl.map_subtract_range(access.relation, model.declarations.elements(access.array)),
    problem: `which is outside ${formatArray(access.array)}`,
    remedy: 'Narrow the loop, guard the access, or enlarge the array',
  };
}

function unwritten(model: Model, statement: Statement, access: Access): Fault {
  const { fromEntry, sources } = new Dataflow().flow(model, statement, access);
  // Within one piece of data-dependent control, a read may follow a write of the same instance.
  const ownWrites = statement.assignment
    ? undefined
    : statement.relation('writes', access.array.name);
  const maybeWritten = sources.map(({ instances }) => isl.map_domain(instances));
  if (ownWrites) maybeWritten.push(isl.map_domain(ownWrites));
  return {
    statement,
    access,
    pairs: maybeWritten.reduce((pairs, set) => isl.map_subtract_domain(pairs, set), fromEntry),
    problem: 'which nothing has written',
    remedy: `Assign it first, or make ${access.array.name} an input`,
  };
}

function faultsOf(model: Model): Fault[] {
  const checks = model.statements.flatMap((statement) =>
    [...statement.reads, ...statement.writes]
      .filter((access) => access.certain)
      .flatMap((access) => {
        const { name, role } = access.array;
        const readsTemp = role === 'temp' && statement.reads.includes(access);
        const affordable = model.writersOf(name).length <= MOST_WRITERS;
        const kinds = readsTemp && affordable ? [outOfBounds, unwritten] : [outOfBounds];
        return kinds.map((find) => () => find(model, statement, access));
      }),
  );
  return checks
    .flatMap((check) => attempt(BUDGET_PER_ACCESS, check) ?? [])
    .filter((fault) => !isl.map_is_empty(fault.pairs));
}

function refusal(model: Model, fault: Fault): LoopsmithError {
  const { statement, access, pairs, problem, remedy } = fault;
  const witness = samplePair(pairs, model.root.symbols);
  const when = formatValues({
    ...witness.params,
    ...iterationOf(statement.iterators, witness.from),
  });
  const verb = statement.reads.includes(access) ? 'reads' : 'writes';
  const touched = access.array.name + witness.to.map((index) => `[${index}]`).join('');
  const reason = `\`${statement.title}\` ${verb} ${touched}, ${problem}`;
  const orAssume = model.kernel.params.length ? ', or state an assumption on the parameters' : '';
  return new LoopsmithError(when ? `${reason}, when ${when}` : reason, {
    location: statement.location,
    remedy: `${remedy}${orAssume}.`,
  });
}

/** The assumed parameter values that are at least `least`, as far as the assumptions allow. */
function sizesFrom(model: Model, least: number): IslSet {
  const { body, cInterface } = model.kernel;
  const bounds = loopsIn(body).flatMap(evaluatedBy);
  return model.root.symbols.exprs.reduce((sizes, size, k) => {
    // In C, one that bounds no loop may well choose between two tables.
    const isChoice =
      size.kind === 'variable' && !bounds.some((bound) => usesVariable(bound, size.name));
    if (cInterface && isChoice) return sizes;
    const large = isl.set_lower_bound_si(sizes, Dim.param, k, least);
    return isl.set_is_empty(large) ? sizes : large;
  }, isl.set_params(model.root.domain));
}

/**
 * Throws if a subscript leaves its array or a temporary is read before it is written, with an
 * iteration at which that happens. A fault that needs a parameter below 16 only marks a size that
 * the caller must avoid. C cannot state assumptions, so it is refused only if every size faults.
 */
export function checkKernel(kernel: Kernel): void {
  requireKernel(kernel);
  withIsl(() => {
    const model = extract(kernel);
    const faults = faultsOf(model);
    if (!faults.length) return;
    const affected = (fault: Fault): IslSet => isl.set_params(isl.map_domain(fault.pairs));
    const lenient = kernel.cInterface !== undefined || model.root.symbols.hasProducts;
    const sizes = sizesFrom(model, lenient ? 2 : ORDINARY_SIZE);
    if (lenient && !isl.set_is_subset(sizes, unionOfSets(faults.map(affected)))) return;
    const first = faults.find((fault) => !isl.set_is_disjoint(affected(fault), sizes));
    if (first) throw refusal(model, first);
  });
}
