// Whether nested loops move each element of a port once and in row-major order, as a stream must.
import type { Location } from '../../ir/errors.js';
import type { Kernel } from '../../ir/kernel.js';
import { formatExpr } from '../../ir/print.js';
import { isl, withIsl } from '../../isl/index.js';
import type { Access } from '../../model/accesses.js';
import { extract } from '../../model/extract.js';
import { precedes } from '../../model/schedule.js';
import type { Statement } from '../../model/statement.js';

export interface Disorder {
  /** Names the access that breaks the order. */
  readonly message: string;
  readonly location?: Location;
}

export function disorderIn(kernel: Kernel, name: string): Disorder | undefined {
  return withIsl(() => {
    const model = extract(kernel);
    const array = model.declarations.array(name);
    const sites = (['reads', 'writes'] as const).flatMap((kind) =>
      model.statements.flatMap((statement) =>
        statement[kind]
          .filter((access) => access.array === array)
          .map((access) => ({ statement, access, kind })),
      ),
    );
    const fault = (
      { statement, access }: { statement: Statement; access: Access },
      what: string,
    ): Disorder => ({
      message: `${formatExpr(access.node)} ${what}`,
      location: statement.location,
    });
    if (!sites.length) return { message: `${name} is never touched`, location: array.location };
    const doubtful = sites.find(({ access }) => !access.exact || !access.certain);
    if (doubtful) return fault(doubtful, 'depends on the data');
    const both = sites.find(({ kind }) => kind !== sites[0].kind);
    if (both) return fault(sites[0], 'reads an array that is also written');
    const elements = model.declarations.elements(array);
    const ascending = isl.map_lex_lt(isl.set_get_space(elements));
    for (const second of sites) {
      for (const first of sites) {
        // C does not say which of two accesses in one statement comes first.
        const earlier = precedes(model, first.statement, second.statement, first !== second);
        const pairs = isl.map_apply_range(
          isl.map_apply_domain(earlier, first.access.relation),
          second.access.relation,
        );
        if (isl.map_is_subset(pairs, ascending)) continue;
        const repeats = !isl.map_is_disjoint(pairs, isl.set_identity(elements));
        return fault(
          second,
          repeats ? 'touches an element a second time' : 'is out of row-major order',
        );
      }
    }
    const touched = sites
      .map(({ access }) => isl.map_range(access.relation))
      .reduce((a, b) => isl.set_union(a, b));
    return isl.set_is_subset(elements, touched)
      ? undefined
      : fault(sites[0], 'leaves some elements out');
  });
}
