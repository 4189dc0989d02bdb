// One writer into its readers, and what that leaves of the writer.
import type { Dataflow } from '../../analysis/dataflow.js';
import { isl, type IslSet, unionOfSets } from '../../isl/index.js';
import { whyNotAffine } from '../../model/accesses.js';
import type { Model } from '../../model/model.js';
import { splitSelects } from '../../model/piecewise.js';
import type { Statement } from '../../model/statement.js';
import { type Use, whereOperandsSurvive } from './substitute.js';

export interface Plan {
  /** The reads that can take the writer's right-hand side. */
  readonly uses: readonly Use[];
  /** The instances of the writer that other reads, or the caller, still need. */
  readonly remaining: IslSet;
  /** Why the first read that cannot, cannot. */
  readonly obstacle?: string;
  readonly recursive: boolean;
}

/**
 * `refuse` gives the reason to leave a read alone, if there is one. With `partly`, a read is split
 * where the writer's operands survive for only some of its instances.
 */
export function planStep(
  model: Model,
  dataflow: Dataflow,
  writer: Statement,
  refuse: (use: Use) => string | undefined,
  partly = false,
): Plan {
  const array = model.declarations.array(writer.assignment!.target.array);
  const final = dataflow.finalFlow(model, array);
  const uses: Use[] = [];
  const needed = [isl.set_empty(isl.set_get_space(writer.domain))];
  const obstacles: string[] = [];
  let recursive = false;
  for (const flow of [...dataflow.flowsFrom(model, writer, array), ...(final ? [final] : [])]) {
    const instances = flow.sources.find((source) => source.writer === writer)?.instances;
    if (!instances) continue;
    recursive ||= flow.reader === writer;
    const inexact = flow.exact
      ? undefined
      : (whyNotAffine([flow.access, ...writer.writes]) ??
        `what \`${flow.reader.title}\` reads depends on data`);
    const own = flow.reader === writer ? 'it reads its own values' : undefined;
    const reason =
      flow === final ? 'the caller sees it' : (own ?? inexact ?? refuse({ flow, instances }));
    if (reason) {
      obstacles.push(reason);
      needed.push(isl.map_range(instances));
      continue;
    }
    const safe = whereOperandsSurvive(model, writer, { flow, instances }, partly);
    if (safe !== instances) {
      obstacles.push(`an operand is overwritten before \`${flow.reader.title}\` runs`);
      const spoilt = partly ? isl.map_subtract_domain(instances, isl.map_domain(safe)) : instances;
      needed.push(isl.map_range(spoilt));
      if (!partly) continue;
    }
    if (!isl.map_is_empty(safe)) uses.push({ flow, instances: safe });
  }
  return { uses, remaining: unionOfSets(needed), obstacle: obstacles[0], recursive };
}

/** Puts the rewritten statements in place, each split where its value is now a choice. */
export function withRewritten(model: Model, rewritten: ReadonlyMap<Statement, Statement>): Model {
  return model.with(
    model.statements.flatMap((statement) => {
      const next = rewritten.get(statement);
      return next ? splitSelects(next) : statement;
    }),
  );
}
