// Loop fusion for memory (Fraboulet, Kodary and Mignotte, 2001), with alignment, at every depth.
import { type Dependence, dependencesOf, findViolation } from '../../analysis/dependences.js';
import { typicalParams } from '../../analysis/typical.js';
import { requireKnownOptions } from '../../ir/arguments.js';
import { LoopsmithError } from '../../ir/errors.js';
import { bytesOf } from '../../ir/evaluate.js';
import type { Kernel, ParamValues } from '../../ir/kernel.js';
import type { PassResult } from '../../ir/pass.js';
import { isl } from '../../isl/index.js';
import { millisecondsLeft } from '../../isl/time-limit.js';
import type { Model } from '../../model/model.js';
import { type Journal, modelPass } from '../model-pass.js';
import { inTime } from '../time-limit.js';
import { withRows } from '../unflatten.js';
import { Ruler } from './distance.js';
import {
  type FusionGraph,
  type FusionSolution,
  loadSolver,
  solveFusionNow,
} from './graph/index.js';
import { BLOCKS, ELEMENTS, type Policy, rows } from './policy.js';
import { fuseTasks } from './schedule.js';
import { taskFor } from './survey.js';
import type { Nest } from './task.js';

export interface FuseOptions {
  /** `element` fuses as deep as it can. `row` leaves innermost loops that can be vectorised, and `block` the short ones. */
  readonly granularity?: 'element' | 'row' | 'block';
  /** With `row`: how many elements of a signal, which has no rows, pass through together. The default is 2,048. */
  readonly tile?: number;
  /** Past it, an integer program gives its best legal fusion so far; a second later, the pass gives up. */
  readonly timeLimitMs?: number;
  /** Typical values of symbolic sizes, to weigh the choices by. */
  readonly params?: ParamValues;
}

/** The problem that was solved for the outermost loops that had one. */
export interface FusionSummary {
  /** The statements of each node. */
  readonly nodes: readonly (readonly string[])[];
  readonly edges: FusionGraph['edges'];
  readonly clusters: readonly (readonly number[])[];
  readonly optimal: boolean;
}

export interface FuseResult<K extends Kernel = Kernel> extends PassResult<K> {
  readonly graph?: FusionSummary;
}

/** Time to apply the fusion that a solver had reached when it was stopped. */
const WRAP_UP_MS = 1000;

/** The solver loads asynchronously and isl's scope cannot wait, so the pass starts again. */
class SolverNeeded extends Error {}

/** Whether each value of the array is used by only the one instance that matches its writer. */
function elementwise(dependences: readonly Dependence[]): (array: string) => boolean {
  const known = new Map<string, boolean>();
  return (name) => {
    const oneToOne = ({ array, pairs, from, to }: Dependence): boolean =>
      array.name !== name ||
      from.nest[0]?.loop === to.nest[0]?.loop ||
      isl.map_is_single_valued(pairs);
    if (!known.has(name)) known.set(name, dependences.every(oneToOne));
    return known.get(name)!;
  };
}

function explain(model: Model, solution: FusionSolution, journal: Journal): void {
  for (const name of solution.removed) {
    journal.did(model.declarations.array(name), 'is now written and read in one loop');
  }
  for (const { array, reason } of solution.kept) {
    const why =
      reason === 'conflict'
        ? 'fusing for it would rule out a greater saving'
        : 'no shift, reversal, interchange or scaling keeps its writers and readers in step';
    journal.left(model.declarations.array(array), `not fused: ${why}`);
  }
}

/** The model must still have the schedule that it was extracted with. */
function fuseModel(
  model: Model,
  journal: Journal,
  options: FuseOptions,
  record: (graph: FusionSummary) => void,
): Model {
  const params = typicalParams(model.kernel, options.params);
  const ruler = new Ruler(model.root, params);
  const temporaries = model.declarations.all.filter(
    ({ role, extents }) => role === 'temp' && extents.length,
  );
  const sizes = new Map(temporaries.map((a) => [a.name, Math.max(1, bytesOf(a, params))]));
  if (!sizes.size) return model;
  const dependences = dependencesOf(model);
  let explained = false;

  const solve = (graph: FusionGraph, nests: readonly Nest[]): FusionSolution => {
    const carried = new Set(graph.edges.map(({ array }) => array));
    const relevant = new Map([...sizes].filter(([name]) => carried.has(name)));
    const solution = solveFusionNow({ ...graph, sizes: relevant }, options, millisecondsLeft() / 2);
    if (!solution) throw new SolverNeeded();
    if (!solution.optimal)
      journal.left(
        model.kernel,
        'the time limit ran out: the fusion is legal, but not proven optimal',
      );
    if (!explained && relevant.size) {
      explained = true;
      explain(model, solution, journal);
      const nodes = nests.map(({ tasks }) => tasks.map(({ statement }) => statement.title));
      record({ nodes, edges: graph.edges, clusters: solution.clusters, optimal: solution.optimal });
    }
    return solution;
  };

  const isElementwise = elementwise(dependences);
  const policyAt = (depth: number): Policy =>
    options.granularity === 'row'
      ? rows(isElementwise, depth, options.tile)
      : options.granularity === 'block'
        ? BLOCKS
        : ELEMENTS;
  const { order, joined } = fuseTasks(
    model.statements.map((statement) => taskFor(statement, ruler, params)),
    dependences.map((source) => ({ source, pairs: source.pairs })),
    { ruler, policyAt, sizes, solve },
  );
  if (!joined) return model;
  const fused = model.with(order.map(({ statement, nest }) => statement.with({ nest })));
  const broken = findViolation(dependences, fused);
  if (broken) throw new Error(`fusion would break a ${broken.kind} on ${broken.array.name}`);
  return fused;
}

/**
 * Brings the loops that write and read each temporary together, so that `contract` can shrink it.
 * Nests are split, shifted, reversed, interchanged and scaled as needed. Where savings exclude each
 * other, an integer program picks the greatest.
 */
export async function fuse<K extends Kernel>(
  kernel: K,
  options: FuseOptions = {},
): Promise<FuseResult<K>> {
  requireKnownOptions('fuse', options, { granularity: 0, tile: 0, timeLimitMs: 0, params: 0 });
  const { timeLimitMs, tile = 1 } = options;
  if (!Number.isInteger(tile) || tile < 1 || tile > 2 ** 20)
    throw new LoopsmithError(`a tile cannot have ${tile} elements`, {
      remedy: `Give a whole number from 1 to ${2 ** 20}.`,
    });
  const deadline =
    timeLimitMs === undefined ? undefined : Date.now() + Math.max(0, timeLimitMs) + WRAP_UP_MS;
  const run = (): FuseResult<K> =>
    inTime(kernel, { timeLimitMs: deadline && Math.max(0, deadline - Date.now()) }, () => {
      let graph: FusionSummary | undefined;
      const result = withRows(kernel, (shaped) =>
        modelPass(shaped, (model, journal) =>
          fuseModel(model, journal, options, (found) => (graph = found)),
        ),
      );
      return { ...result, graph };
    });
  try {
    return run();
  } catch (error) {
    if (!(error instanceof SolverNeeded)) throw error;
    await loadSolver();
    return run();
  }
}
