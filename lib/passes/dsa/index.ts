// Conversion to dynamic single assignment: which method each array gets.
import { clashingSites, type WriteSite, writeSites } from '../../analysis/is-dsa.js';
import { requireKernel } from '../../ir/arguments.js';
import { LoopsmithError } from '../../ir/errors.js';
import type { ArrayDecl, Kernel } from '../../ir/kernel.js';
import type { PassResult } from '../../ir/pass.js';
import type { Stmt } from '../../ir/stmt.js';
import { attempt, BudgetExceeded, withBudget, withIsl } from '../../isl/index.js';
import { extract } from '../../model/extract.js';
import { Frame } from '../../model/frame.js';
import { generate } from '../../model/generate.js';
import type { Model } from '../../model/model.js';
import { Journal } from '../model-pass.js';
import { inTime, type TimeLimit } from '../time-limit.js';
import { objectionToCopies, objectionToWrites } from './choose.js';
import { convertByCopies } from './copies/index.js';
import { convertExactly } from './exact.js';
import { convertBySSA } from './ssa.js';
import { Obstacle, Workspace } from './workspace.js';

const METHODS = ['auto', 'exact', 'ssa', 'copies'] as const;

export interface DSAOptions extends TimeLimit {
  /**
   * - `auto`, the default: `exact` within a small budget, else `copies` where that can pay.
   * - `exact`: Feautrier's source functions; `copies` where there are none within a large budget.
   * - `ssa`: a version of the whole array at each write and each join of control.
   * - `copies`: each write is padded with copies until it hides the writes before it.
   */
  readonly method?: (typeof METHODS)[number];
}

type Method = NonNullable<DSAOptions['method']>;

/** isl operations for one array. A stage of an image pipeline takes about a tenth of the small one. */
const EXACT_BUDGET = { auto: 600_000, exact: 40_000_000 };
const BUDGET_PER_STATEMENT = 50_000;
const BUDGET_PER_WRITE = 1_000_000;
const LEAST_BUDGET = 10_000_000;
/** More writers than this never fit the small budget, and their model alone takes long to build. */
const MOST_WRITERS = 100;

const BEYOND_BUDGET = 'its exact dataflow is beyond the operation budget';
const DATA_DEPENDENT = 'its dataflow depends on data';

interface Task {
  readonly array: ArrayDecl;
  readonly sites: readonly WriteSite[];
  /** Why the exact method did not take it. */
  readonly reason?: string;
}

function overwritten(kernel: Kernel, root: Frame, journal: Journal): Task[] {
  const all = writeSites(kernel, root);
  return kernel.arrays.flatMap((array) => {
    const sites = all.get(array.name);
    if (!sites) return [];
    if (attempt(LEAST_BUDGET, () => !clashingSites(sites))) {
      journal.left(array, 'already in single assignment');
      return [];
    }
    return { array, sites };
  });
}

/** The kernel after the exact method, and the tasks that it leaves. */
function exactly(
  kernel: Kernel,
  tasks: readonly Task[],
  method: 'auto' | 'exact',
  journal: Journal,
): [Kernel, Task[]] {
  const reasons = new Map<Task, string>();
  const tried = tasks.filter((task) => {
    if (method === 'auto' && task.sites.length > MOST_WRITERS) reasons.set(task, BEYOND_BUDGET);
    return !reasons.has(task);
  });
  let converted = kernel;
  try {
    let model = tried.length ? extract(kernel) : undefined;
    for (const task of tried) {
      const convert = (): Model | string => convertExactly(model!, task.array) ?? DATA_DEPENDENT;
      const next = attempt(EXACT_BUDGET[method], convert) ?? BEYOND_BUDGET;
      if (typeof next === 'string') reasons.set(task, next);
      else model = next;
    }
    if (model && reasons.size < tasks.length) {
      // Source functions that were cheap to find can still be dear to write out.
      const budget = EXACT_BUDGET[method] * (tasks.length - reasons.size);
      converted = withBudget(budget + BUDGET_PER_STATEMENT * model.statements.length, () =>
        generate(model!),
      );
    }
  } catch (error) {
    if (!(error instanceof BudgetExceeded)) throw error;
    for (const task of tasks) if (!reasons.has(task)) reasons.set(task, BEYOND_BUDGET);
  }
  for (const { array } of tasks.filter((task) => !reasons.has(task))) {
    journal.did(array, 'converted by the exact method: each read has one source');
  }
  const left = tasks.filter((task) => reasons.has(task));
  return [converted, left.map((task) => ({ ...task, reason: reasons.get(task) }))];
}

/** The converted body, and how it was converted. Throws an `Obstacle` otherwise. */
function withCopies(
  space: Workspace,
  kernel: Kernel,
  body: readonly Stmt[],
  { array, sites, reason }: Task,
  method: Method,
): [Stmt[], string] {
  const refuse = (objection?: string): void => {
    if (objection) throw new Obstacle(objection);
  };
  if (method === 'auto') refuse(objectionToWrites(sites));
  if (!space.root.overElements(array).exact) refuse('its extents are not affine');
  const budget = LEAST_BUDGET + BUDGET_PER_WRITE * sites.length;
  const padded = method !== 'ssa' && attempt(budget, () => convertByCopies(space, body, array));
  if (padded) {
    if (method === 'auto') refuse(objectionToCopies(kernel, array, sites, padded));
    return [padded.body, `converted by copies${reason ? `: ${reason}` : ''}`];
  }
  const late = 'its conversion by copies is beyond the operation budget';
  if (method === 'auto') refuse(late);
  const how = `converted through static single assignment${method === 'ssa' ? '' : `: ${late}`}`;
  return [convertBySSA(space, body, array), how];
}

/**
 * Converts to dynamic single assignment, in which no element is written twice. Arguments keep their
 * layout and get only their final values. The notes say which method each array got, and why.
 */
export function toDSA<K extends Kernel>(
  kernel: K,
  { method = 'auto', timeLimitMs }: DSAOptions = {},
): PassResult<K> {
  requireKernel(kernel);
  if (!METHODS.includes(method)) {
    throw new LoopsmithError(`there is no conversion to single assignment called ${method}`, {
      remedy: `Choose from ${METHODS.join(', ')}.`,
    });
  }
  return inTime(kernel, { timeLimitMs }, () =>
    withIsl(() => {
      const journal = new Journal();
      const all = overwritten(kernel, Frame.of(kernel), journal);
      const [partial, tasks] =
        method === 'auto' || method === 'exact'
          ? exactly(kernel, all, method, journal)
          : [kernel, all];
      const space = new Workspace(partial, Frame.of(partial));
      let { body } = partial;
      for (const task of tasks) {
        try {
          const [next, how] = withCopies(space, partial, body, task, method);
          body = next;
          journal.did(task.array, how);
        } catch (error) {
          if (!(error instanceof Obstacle || error instanceof BudgetExceeded)) throw error;
          journal.left(task.array, `not converted: ${error.message}`);
        }
      }
      const converted = body === partial.body ? partial : space.kernelWith(body);
      return { kernel: converted as K, notes: journal.notes };
    }),
  );
}
