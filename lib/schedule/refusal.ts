// Turns a dependence that stands in the way into an error with a concrete example.
import type { Dependence, DependenceKind } from '../analysis/dependences.js';
import { formatValues, iterationOf, samplePoint } from '../analysis/witness.js';
import { formatLocation, type Location, LoopsmithError } from '../ir/errors.js';
import { evaluate } from '../ir/evaluate.js';
import { isStream, type ParamValues } from '../ir/kernel.js';
import { formatExpr } from '../ir/print.js';
import type { Stmt } from '../ir/stmt.js';
import { elementsIn, evaluatedBy, statementsIn, usesVariable } from '../ir/walk.js';
import { Dim, isl, type IslMap, type IslSet, val } from '../isl/index.js';
import type { Access } from '../model/accesses.js';
import type { Statement } from '../model/statement.js';
import type { Site } from './address.js';
import type { Obstacle } from './legality.js';
import type { Region } from './region.js';

/** One execution of a statement. */
export interface StatementInstance {
  /** Its label, or else what it assigns. */
  readonly statement: string;
  readonly location?: Location;
  /** The values of the iterators around it. */
  readonly iteration: Readonly<Record<string, number>>;
}

/** Two executions that touch one element, and so must keep their order. */
export interface DependenceWitness {
  readonly kind: DependenceKind;
  readonly array: string;
  /** The subscripts of the element. */
  readonly element: readonly number[];
  /** The one that runs first in the kernel as it is. */
  readonly from: StatementInstance;
  readonly to: StatementInstance;
  /** Sizes at which it happens. */
  readonly params: ParamValues;
  /** False if data, or a formula that is not affine, decides whether it happens. */
  readonly certain: boolean;
}

function describe(witness: DependenceWitness): string {
  const { kind, array, element, from, to, params, certain } = witness;
  const [later, , earlier] = kind.split(' ');
  const cell = array + element.map((index) => `[${index}]`).join('');
  const act = ({ statement, iteration, location }: StatementInstance, verb: string): string => {
    const facts = [formatValues(iteration), location && formatLocation(location)].filter(Boolean);
    const who = `\`${statement}\`${facts.length ? ` (${facts.join('; ')})` : ''}`;
    return `${who} ${certain ? `${verb}s` : `may ${verb}`}`;
  };
  const sizes = Object.keys(params).length ? `, when ${formatValues(params)}` : '';
  return `${act(from, earlier)} ${cell} before ${act(to, later)} it${sizes}`;
}

/** A transformation was refused because it could change the result. */
export class DependenceError extends LoopsmithError {
  override name = 'DependenceError';

  /** @internal */
  constructor(
    action: string,
    /** A pair of executions whose order it would not keep. */
    readonly witness: DependenceWitness,
    details: { readonly location?: Location; readonly remedy: string },
  ) {
    super(`cannot ${action}: ${describe(witness)}, and that order would be lost`, details);
  }
}

interface Candidate {
  readonly dependence: Dependence;
  readonly accesses: readonly [Access, Access];
  readonly certain: boolean;
}

function candidatesOf(dependence: Dependence): Candidate[] {
  const { kind, array, from, to } = dependence;
  const accesses = (statement: Statement, writes: boolean): Access[] =>
    statement[writes ? 'writes' : 'reads'].filter((access) => access.array === array);
  const isSure = (access: Access, statement: Statement): boolean =>
    access.certain || (isStream(array) && !!statement.assignment);
  return accesses(from, kind.endsWith('write')).flatMap((first) =>
    accesses(to, kind.startsWith('write')).map((second) => ({
      dependence,
      accesses: [first, second],
      certain: isSure(first, from) && isSure(second, to),
    })),
  );
}

/** From a pair of instances to the element that both touch. */
function touchedBy({ dependence: { pairs }, accesses: [first, second] }: Candidate): IslMap {
  return isl.map_intersect(
    isl.map_apply_range(isl.map_domain_map(pairs), first.relation),
    isl.map_apply_range(isl.map_range_map(pairs), second.relation),
  );
}

/** isl takes `H * W` for an unknown of its own; this picks sizes at which it is the product. */
function withTrueProducts(region: Region, set: IslSet): IslSet | undefined {
  const { symbols } = region.model.root;
  const products = symbols.exprs.filter(({ kind }) => kind !== 'variable');
  const factors = region.model.kernel.params.filter(({ name }) =>
    products.some((p) => usesVariable(p, name)),
  );
  for (const size of [1, 2, 3, 4, 8]) {
    const values = Object.fromEntries(factors.map(({ name }) => [name, size]));
    const fixed = [...factors, ...products].reduce(
      (part, expr) =>
        isl.set_fix_val(part, Dim.param, symbols.positionOf(expr)!, val(evaluate(expr, values))),
      isl.set_align_params(set, isl.set_get_space(symbols.universe)),
    );
    if (!isl.set_is_empty(fixed)) return fixed;
  }
  return undefined;
}

/** A piece of control that is not affine is one statement of the model, but many to the user. */
function authorOf({ node }: Access, body: Stmt): Omit<StatementInstance, 'iteration'> {
  const stmt = statementsIn([body]).find(
    (each) =>
      (each.kind === 'assign' && each.target === node) ||
      evaluatedBy(each).flatMap(elementsIn).includes(node),
  )!;
  return titleOf(stmt);
}

export function titleOf(stmt: Stmt): Omit<StatementInstance, 'iteration'> {
  const { location } = stmt;
  if (stmt.kind === 'if') return { statement: `if (${formatExpr(stmt.condition)})`, location };
  const spelt =
    stmt.kind === 'loop' ? `for (${stmt.iterator.name} …)` : `${formatExpr(stmt.target)} = …`;
  return { statement: stmt.label ?? spelt, location };
}

/** Prefers a pair that surely occurs, and then one that hands a value on. */
function witnessOf(region: Region, obstacles: readonly Obstacle[]): DependenceWitness {
  const rank = ({ certain, dependence }: Candidate): number =>
    2 * Number(certain) + Number(dependence.kind === 'read after write');
  const best = obstacles
    .flat()
    .flatMap(candidatesOf)
    .sort((a, b) => rank(b) - rank(a))
    .find((candidate) => !isl.map_is_empty(touchedBy(candidate)))!;
  const { dependence, accesses, certain } = best;
  const all = isl.map_wrap(touchedBy(best));
  const real = withTrueProducts(region, all);
  const { params, coordinates } = samplePoint(real ?? all, region.model.root.symbols);
  const pick = (names: readonly { name: string }[]): Record<string, number> =>
    Object.fromEntries(names.map(({ name }) => [name, params[name]]));
  const rest = [...coordinates];
  const [from, to] = [dependence.from, dependence.to].map(({ body, iterators }, k) => ({
    ...authorOf(accesses[k], body),
    iteration: {
      ...pick(region.outer),
      ...iterationOf(iterators, rest.splice(0, iterators.length)),
    },
  }));
  return {
    kind: dependence.kind,
    array: dependence.array.name,
    element: rest,
    from,
    to,
    params: pick(region.kernel.params),
    certain: certain && !!real && region.isStatic,
  };
}

export interface Request {
  /** Completes "cannot …". */
  readonly action: string;
  readonly location?: Location;
  /** Asked for only if the request is refused. */
  readonly remedy: (witness: DependenceWitness) => string;
}

export function request(verb: string, sites: readonly Site[], remedy: Request['remedy']): Request {
  const names = sites.map(({ address }) => `'${address}'`).join(' and ');
  const action = `${verb} ${sites.length > 1 ? 'loops' : 'loop'} ${names}`;
  return { action, location: sites[0].loop.location, remedy };
}

export function refuseIfAny(region: Region, obstacles: readonly Obstacle[], asked: Request): void {
  if (!obstacles.length) return;
  const witness = witnessOf(region, obstacles);
  const doubt = witness.certain
    ? ''
    : ' If the two never meet, affine subscripts and conditions would show it.';
  const remedy = asked.remedy(witness) + doubt;
  throw new DependenceError(asked.action, witness, { location: asked.location, remedy });
}
