// The statements that a transformation touches, as a kernel of their own. The iterators around them
// are its parameters, so the code outside stays as it was written and need not be affine.
import { Dataflow } from '../analysis/dataflow.js';
import { assign, binary, call, constant, element, integer, variable } from '../ir/build.js';
import type { Expr, Variable } from '../ir/expr.js';
import type { ArrayDecl, Kernel } from '../ir/kernel.js';
import { formatExpr } from '../ir/print.js';
import { negate } from '../ir/simplify.js';
import type { Loop, Stmt } from '../ir/stmt.js';
import { usageOf } from '../ir/usage.js';
import { elementsIn, statementsIn, substituteIn, writesIn } from '../ir/walk.js';
import { isl } from '../isl/index.js';
import { extract } from '../model/extract.js';
import { Frame } from '../model/frame.js';
import { generate, withoutUnusedArrays } from '../model/generate.js';
import type { Model } from '../model/model.js';
import type { ScheduledLoop, Statement } from '../model/statement.js';
import { replaced, type Site } from './address.js';

const PROBE = '$probe';

/** What is known on entry to `child`, which stands in `parent`. */
function conditionsWithin(parent: Stmt, child: Stmt): Expr[] {
  if (parent.kind === 'assign') return [];
  if (parent.kind === 'if') {
    return [parent.whenTrue.includes(child) ? parent.condition : negate(parent.condition)];
  }
  const { iterator, start, end, step } = parent;
  const phase = call('mod', binary('-', iterator, start), integer(Math.abs(step)));
  return [
    binary(step > 0 ? '>=' : '<=', iterator, start),
    binary(step > 0 ? '<' : '>', iterator, end),
    ...(Math.abs(step) > 1 ? [binary('==', phase, integer(0))] : []),
  ];
}

/** It lives only inside `withIsl`. The kernel's nodes must be distinct. */
export class Region {
  /** The iterators of the loops around it. */
  readonly outer: readonly Variable[];
  /** Its model has a parameter for each outer iterator, and for each fixed bound that is not affine. */
  readonly model: Model;
  /** False if data decides whether the region runs, or how far its loops do. */
  readonly isStatic: boolean;
  private readonly bounds = new Map<string, Expr>();

  constructor(
    readonly kernel: Kernel,
    /** Neighbours in one list. */
    private readonly members: readonly Stmt[],
    ancestors: readonly Stmt[] = [],
  ) {
    this.outer = ancestors.flatMap((stmt) => (stmt.kind === 'loop' ? [stmt.iterator] : []));
    const known = ancestors.flatMap((stmt, k) =>
      conditionsWithin(stmt, ancestors[k + 1] ?? members[0]),
    );
    const params = [...kernel.params, ...this.outer];
    const open = Frame.of({ ...kernel, params, body: members });
    const written = new Set(writesIn(members).map(({ array }) => array));
    const fixed = (bound: Expr, { iterator }: Loop): Expr => {
      if (open.affine(bound) || elementsIn(bound).some((e) => written.has(e.array))) return bound;
      const stand = variable(`(${formatExpr(bound)})`, iterator.type);
      if (!this.bounds.has(stand.name)) params.push(stand);
      this.bounds.set(stand.name, bound);
      return stand;
    };
    const body = members.map((stmt) =>
      stmt.kind === 'loop'
        ? { ...stmt, start: fixed(stmt.start, stmt), end: fixed(stmt.end, stmt) }
        : stmt,
    );
    this.model = extract({
      ...kernel,
      params,
      assumptions: [...kernel.assumptions, ...known],
      body,
    });
    this.isStatic = !this.bounds.size && known.every((condition) => open.where(condition).exact);
  }

  /** From the first loop to the last, which is the same loop or a later sibling. */
  static of(kernel: Kernel, first: Site, last = first): Region {
    const [from, to] = [first, last].map(({ loop }) => first.siblings.indexOf(loop));
    return new Region(kernel, first.siblings.slice(from, to + 1), first.ancestors);
  }

  /** The loop as it stands in the model's kernel. */
  sourceOf(loop: Loop): Loop {
    return (this.model.kernel.body[this.members.indexOf(loop)] as Loop | undefined) ?? loop;
  }

  /** Undefined if the loop never runs, or is part of control that is not affine. */
  scheduled(loop: Loop): ScheduledLoop | undefined {
    const source = this.sourceOf(loop);
    const levels = this.model.statements.flatMap(({ nest }) => nest);
    return levels.find((level) => level.loop.source === source)?.loop;
  }

  /** Whether the value of the model's parameter is the same throughout a call. */
  isGlobal(param: Variable): boolean {
    return this.kernel.params.some(({ name }) => name === param.name);
  }

  /** Whether no value of the array passes into the region or out of it. */
  confines(array: ArrayDecl, dataflow = new Dataflow()): boolean {
    if (array.role !== 'temp') return false;
    const flows = dataflow.flowsOf(this.model, array);
    if (!flows.every(({ fromEntry }) => isl.map_is_empty(fromEntry))) return false;
    if (!usageOf(this.splice([]).body).mentioned.has(array.name)) return true;
    // A write to an unknown element takes the region's place; nothing may be able to read it.
    const anywhere: Expr = { kind: 'external', type: 'i32', callee: PROBE, args: [] };
    const target = element(
      array,
      array.extents.map(() => anywhere),
    );
    const probe = assign(target, constant(array.type, 0), { label: PROBE });
    const whole = extract(this.splice([probe]));
    const isProbe = ({ body }: Statement): boolean =>
      statementsIn([body]).some((stmt) => stmt.kind === 'assign' && stmt.label === PROBE);
    return new Dataflow()
      .flowsOf(whole, array)
      .every(({ reader, access, sources }) =>
        isProbe(reader)
          ? isl.map_is_empty(access.relation)
          : !sources.some(({ writer }) => isProbe(writer)),
      );
  }

  /** The whole kernel with `body`, which may use the model's parameters, in the region's place. */
  splice(body: readonly Stmt[]): Kernel {
    return {
      ...this.kernel,
      body: replaced(this.kernel.body, this.members, substituteIn(body, this.bounds)),
    };
  }

  /** The whole kernel with an edited model of the region. Its hints are not yet checked. */
  rebuild(edited: Model): Kernel {
    const { body } = generate(edited, { keepHints: true });
    return withoutUnusedArrays({ ...this.splice(body), arrays: edited.declarations.all });
  }
}
