// Dead-instance elimination.
import { Dataflow } from '../analysis/dataflow.js';
import { neededInstances } from '../analysis/needed.js';
import type { Kernel } from '../ir/kernel.js';
import type { PassResult } from '../ir/pass.js';
import { isl } from '../isl/index.js';
import type { Model } from '../model/model.js';
import { type Journal, modelPass } from './model-pass.js';
import { shrinkArrays } from './shrink.js';
import { inTime, type TimeLimit } from './time-limit.js';

export function withoutDeadInstances(model: Model, dataflow: Dataflow, journal: Journal): Model {
  const needs = neededInstances(model, dataflow);
  if (model.statements.every((statement) => needs.get(statement) === statement.domain))
    return model;
  return model.with(
    model.statements.flatMap((statement) => {
      const domain = needs.get(statement)!;
      if (domain === statement.domain) return statement;
      if (isl.set_is_empty(domain)) {
        journal.did(statement, 'removed: nothing uses its values');
        return [];
      }
      journal.did(statement, 'now runs only where its value is used');
      return statement.with({ domain });
    }),
  );
}

/** Removes the statement instances whose values nobody uses, and shrinks temporaries to the rest. */
export function eliminateDead<K extends Kernel>(kernel: K, options: TimeLimit = {}): PassResult<K> {
  return inTime(kernel, options, () =>
    modelPass(kernel, (model, journal) =>
      shrinkArrays(withoutDeadInstances(model, new Dataflow(), journal), journal),
    ),
  );
}
