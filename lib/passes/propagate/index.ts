// Advanced signal propagation (Vanbroekhoven and others, 2003).
import { Dataflow } from '../../analysis/dataflow.js';
import { requireKnownOptions } from '../../ir/arguments.js';
import { LoopsmithError } from '../../ir/errors.js';
import type { Kernel } from '../../ir/kernel.js';
import type { PassResult } from '../../ir/pass.js';
import type { Model } from '../../model/model.js';
import type { Statement } from '../../model/statement.js';
import { withoutDeadInstances } from '../dead.js';
import { modelPass } from '../model-pass.js';
import { shrinkArrays } from '../shrink.js';
import { inTime } from '../time-limit.js';
import { withRows } from '../unflatten.js';
import { withoutChain } from './chains.js';
import { propagateAll, type PropagateOptions } from './driver.js';
import { planStep, withRewritten } from './step.js';
import { canBePropagated, substituted } from './substitute.js';

export type { PropagateOptions } from './driver.js';

/**
 * Replaces reads by the copies, constants and expressions that produced them, wherever that saves
 * accesses, then removes what has become dead and shrinks the temporaries.
 */
export function propagate<K extends Kernel>(
  kernel: K,
  options: PropagateOptions = {},
): PassResult<K> {
  requireKnownOptions('propagate', options, {
    extraWork: 0,
    maxGrowth: 0,
    prefer: 0,
    recompute: 0,
    params: 0,
    timeLimitMs: 0,
  });
  return inTime(kernel, options, () =>
    withRows(kernel, (shaped) =>
      modelPass(shaped, (model, journal) =>
        shrinkArrays(propagateAll(model, journal, options), journal),
      ),
    ),
  );
}

function labelled(model: Model, label: string): Statement[] {
  const found = model.statements.filter((statement) => statement.assignment?.label === label);
  if (found.length) return found;
  const known = new Set(model.statements.flatMap((statement) => statement.assignment?.label ?? []));
  throw new LoopsmithError(`no assignment under affine control is labelled ${label}`, {
    location: model.kernel.location,
    remedy: known.size ? `Choose from ${[...known].join(', ')}.` : 'Give the assignment a label.',
  });
}

/** The model after the step, or what stands in its way. */
function stepInto(model: Model, writer: Statement, into: string): Model | string {
  const dataflow = new Dataflow();
  if (!canBePropagated(writer)) return 'it uses a stream';
  if (writer.assignment!.label === into) {
    const closed = withoutChain(model, dataflow, writer);
    const refusal = 'it is not a chain of copies with a closed form';
    return closed ? withRewritten(model, new Map([[writer, closed]])) : refusal;
  }
  const elsewhere = `${into} reads none of its values`;
  const plan = planStep(
    model,
    dataflow,
    writer,
    ({ flow }) => (flow.reader.assignment?.label === into ? undefined : elsewhere),
    true,
  );
  if (!plan.uses.length) return plan.obstacle ?? elsewhere;
  return withRewritten(model, substituted(writer, plan.uses));
}

/**
 * Propagates the assignment labelled `from` into the one labelled `into`, whatever it costs, and
 * removes the instances that this leaves dead. With one label twice, it closes a chain of copies.
 */
export function propagateStep<K extends Kernel>(
  kernel: K,
  from: string,
  into: string,
): PassResult<K> {
  return modelPass(kernel, (source, journal) => {
    labelled(source, into);
    let model = source;
    for (const writer of labelled(source, from)) {
      const next = stepInto(model, writer, into);
      if (typeof next === 'string') {
        journal.left(writer, `not propagated into ${into}: ${next}`);
      } else {
        journal.did(writer, `propagated into ${into}`);
        model = next;
      }
    }
    if (model === source) return source;
    return shrinkArrays(withoutDeadInstances(model, new Dataflow(), journal), journal);
  });
}
