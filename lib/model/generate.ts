// From a model back to a loop tree, through isl's AST builder.
import { anyOf, binary, call, cast, forLoop, ifElse, unary, variable } from '../ir/build.js';
import type { Expr } from '../ir/expr.js';
import type { Kernel } from '../ir/kernel.js';
import { isIndexType, plus, times } from '../ir/linear.js';
import { declaredNames, NameSupply } from '../ir/names.js';
import { simplifyBody, simplifyIndex } from '../ir/simplify.js';
import type { Stmt } from '../ir/stmt.js';
import {
  accessesIn,
  blockKey,
  childrenOf,
  mapElements,
  operatorOf,
  someExpr,
  statementsIn,
  substituteIn,
} from '../ir/walk.js';
import { attempt, fromVal, type Handle, hullOf, isFragile, isl, partsOf } from '../isl/index.js';
import { isIntricate, withPlainBounds } from './bounds.js';
import { Frame } from './frame.js';
import { astArguments, type AstExpr, astName, fromAst } from './from-isl.js';
import type { Model } from './model.js';
import { type Call, keepsOrder, type Nest, runsAll } from './placements.js';
import { anchored, scheduleTree } from './schedule-tree.js';
import { groupsAt } from './schedule.js';
import type { ScheduledLoop, Statement } from './statement.js';
import { tidy } from './tidy.js';

type AstNode = Handle<'ast_node'>;

const NODE = { for: 1, if: 2, block: 3, mark: 4, user: 5 };
const LESS_OR_EQUAL = 18;
const ORDER_BUDGET = 1_000_000;

/** `sign * bound + offset`, taken inside `min` and `max` so that they stay outermost. */
function adjusted(bound: Expr, sign: 1 | -1, offset: number): Expr {
  if (bound.kind !== 'call' || (bound.callee !== 'min' && bound.callee !== 'max')) {
    return plus(times(bound, sign), offset);
  }
  const callee = sign > 0 === (bound.callee === 'min') ? 'min' : 'max';
  return call(callee, ...bound.args.map((arg) => adjusted(arg, sign, offset)));
}

/** A wide value for a narrow iterator goes into subscripts whole: a cast would hide how they move. */
function withWideSubscripts(
  body: readonly Stmt[],
  values: ReadonlyMap<string, Expr>,
): readonly Stmt[] {
  if (![...values.values()].some(({ type }) => type === 'i64')) return body;
  const widened = (expr: Expr): Expr => {
    if (!isIndexType(expr.type)) return expr;
    if (expr.kind === 'variable')
      return values.get(expr.name)?.type === 'i64' ? variable(expr.name, 'i64') : expr;
    if (expr.kind === 'cast')
      return expr.type === 'i64' ? cast('i64', widened(expr.operand)) : expr;
    return expr.kind === 'binary' && '+-*'.includes(expr.operator)
      ? binary(expr.operator, widened(expr.left), widened(expr.right))
      : expr;
  };
  return mapElements(body, (node) => ({ ...node, indices: node.indices.map(widened) }));
}

function nodesOf(block: AstNode): AstNode[] {
  const list = isl.ast_node_block_get_children(block);
  const length = isl.ast_node_list_size(list);
  return Array.from({ length }, (_, k) => isl.ast_node_list_get_at(list, k));
}

interface Scope {
  /** What each of isl's iterators stands for. */
  readonly values: ReadonlyMap<string, Expr>;
  readonly taken: readonly string[];
  /** The level of the schedule that a loop here comes from. */
  readonly depth: number;
}

class TreeReader {
  /** The loops whose bounds isl had to spell out case by case. */
  readonly intricate = new Set<ScheduledLoop>();
  readonly calls = new Map<Stmt, Call>();
  private readonly statements: Map<string, Statement>;

  constructor(
    private readonly model: Model,
    private readonly keepHints: boolean,
  ) {
    this.statements = new Map(model.statements.map((statement) => [statement.id, statement]));
  }

  read(node: AstNode, scope: Scope): Stmt[] {
    switch (isl.ast_node_get_type(node)) {
      case NODE.block:
        return nodesOf(node).flatMap((child) => this.read(child, scope));
      case NODE.mark: {
        const depth = Number(isl.id_get_name(isl.ast_node_mark_get_id(node)));
        return this.read(isl.ast_node_mark_get_node(node), { ...scope, depth });
      }
      case NODE.for:
        return this.readLoop(node, scope);
      case NODE.if: {
        const condition = this.expr(isl.ast_node_if_get_cond(node), scope);
        const whenTrue = this.read(isl.ast_node_if_get_then_node(node), scope);
        const hasElse = isl.ast_node_if_has_else_node(node);
        const whenFalse = hasElse ? this.read(isl.ast_node_if_get_else_node(node), scope) : [];
        return [ifElse(condition, whenTrue, whenFalse, this.firstStatement(node))];
      }
      default: {
        const statement = this.firstStatement(node);
        const { iterators, body } = statement;
        const args = astArguments(isl.ast_node_user_get_expr(node)).slice(1);
        const values = iterators.map(({ name }, k) => [name, this.expr(args[k], scope)] as const);
        const [placed] = substituteIn(withWideSubscripts([body], new Map(values)), new Map(values));
        this.calls.set(placed, { statement, args: values.map(([, value]) => value) });
        return [placed];
      }
    }
  }

  private expr(expr: AstExpr, { values }: Scope): Expr {
    const { symbols } = this.model.root;
    return simplifyIndex(fromAst(expr, (name) => values.get(name) ?? symbols.exprOf(name)!));
  }

  private firstStatement(node: AstNode): Statement {
    const type = isl.ast_node_get_type(node);
    if (type === NODE.for) return this.firstStatement(isl.ast_node_for_get_body(node));
    if (type === NODE.if) return this.firstStatement(isl.ast_node_if_get_then_node(node));
    if (type === NODE.mark) return this.firstStatement(isl.ast_node_mark_get_node(node));
    if (type === NODE.block) return this.firstStatement(nodesOf(node)[0]);
    const [callee] = astArguments(isl.ast_node_user_get_expr(node));
    return this.statements.get(astName(callee))!;
  }

  private readLoop(node: AstNode, scope: Scope): Stmt[] {
    const counter = astName(isl.ast_node_for_get_iterator(node));
    const first = this.expr(isl.ast_node_for_get_init(node), scope);
    const bodyWith = (value: Expr, taken: readonly string[]): Stmt[] => {
      const values = new Map(scope.values).set(counter, value);
      return this.read(isl.ast_node_for_get_body(node), { ...scope, values, taken });
    };
    if (isl.ast_node_for_is_degenerate(node)) return bodyWith(first, scope.taken);

    const { loop } = this.firstStatement(node).nest[scope.depth];
    const test = isl.ast_node_for_get_cond(node);
    const limit = this.expr(astArguments(test)[1], scope);
    if (isIntricate(first) || isIntricate(limit)) this.intricate.add(loop);
    const past = isl.ast_expr_op_get_type(test) === LESS_OR_EQUAL ? 1 : 0;
    const stride = Number(fromVal(isl.ast_expr_get_val(isl.ast_node_for_get_inc(node))));
    const sign = loop.descending ? -1 : 1;
    const wide = first.type === 'i64' || limit.type === 'i64';
    const iterator = variable(
      new NameSupply(scope.taken).fresh(loop.name),
      wide ? 'i64' : loop.type,
    );
    const body = bodyWith(sign > 0 ? iterator : unary('-', iterator), [
      ...scope.taken,
      iterator.name,
    ]);
    const hints = this.keepHints ? loop.hints : undefined;
    const options = { step: sign * stride, hints, label: loop.label, location: loop.location };
    const [start, end] = [adjusted(first, sign, 0), adjusted(limit, sign, sign * past)];
    return [forLoop(iterator, start, end, body, options)];
  }
}

/** Drops the temporaries and tables that nothing uses. */
export function withoutUnusedArrays(kernel: Kernel): Kernel {
  const used = new Set(accessesIn(kernel.body).map((e) => e.array));
  const arrays = kernel.arrays.filter(
    ({ name, role }) => used.has(name) || (role !== 'temp' && role !== 'table'),
  );
  return { ...kernel, arrays };
}

/** The statement over a convex domain, which isl cannot coalesce wrongly, with a test of its own. */
function guardedInHull(statement: Statement): Statement {
  const { domain, frame, body } = statement;
  if (!isFragile(domain)) return statement;
  const hull = hullOf(domain);
  const around = new Frame(frame.symbols, frame.iterators, hull);
  const tests = partsOf(isl.set_compute_divs(domain)).map((part) => around.toCondition(part));
  return statement.with({ domain: hull, body: ifElse(anyOf(tests), [body], [], body) });
}

/** Whether a test picks iterations by a remainder, where a longer step might do. */
function testsRemainder(body: readonly Stmt[], calls: Nest['calls']): boolean {
  return body.some(
    (stmt) =>
      !calls.has(stmt) &&
      ((stmt.kind === 'if' && someExpr(stmt.condition, (node) => operatorOf(node) === '%')) ||
        testsRemainder(childrenOf(stmt), calls)),
  );
}

/** Loop hints are dropped unless the caller has made sure that they still hold. */
export function generate(model: Model, { keepHints = false } = {}): Kernel {
  const declared = { ...model.kernel, arrays: model.declarations.all };
  const names = declaredNames(declared);
  isl.options_set_ast_build_scale_strides(0);
  isl.options_set_ast_build_detect_min_max(1);
  const build = isl.ast_build_from_context(isl.set_params(model.root.domain));
  const running = model.statements.filter((statement) => !statement.frame.isEmpty);
  const nestOf = (group: readonly Statement[], shifts: boolean, widened = false): Nest => {
    const part = model.with(group);
    const reader = new TreeReader(part, keepHints);
    const innerLoops = statementsIn(group.map((statement) => statement.body)).flatMap((stmt) =>
      stmt.kind === 'loop' ? [stmt.iterator.name] : [],
    );
    const schedule = scheduleTree(group, 0);
    const tree = isl.ast_build_node_from_schedule(
      build,
      shifts || group.length === 1 ? schedule : anchored(schedule),
    );
    const body = reader.read(tree, {
      values: new Map(),
      taken: [...names, ...innerLoops],
      depth: 0,
    });
    if (reader.intricate.size && !widened)
      return nestOf(withPlainBounds(model, group, reader.intricate), shifts, true);
    return { model: part, body, calls: reader.calls };
  };
  const loopsOf = (group: readonly Statement[], checked: boolean): Stmt[] | undefined => {
    const plain = nestOf(group, false);
    // Shifts make `if (i % 2) A else B` a loop of step 2, but isl can get their order wrong.
    if (group.length > 1 && testsRemainder(plain.body, plain.calls)) {
      const strided = nestOf(group, true);
      const isRight = (): boolean => (!checked || runsAll(strided)) && keepsOrder(strided);
      if (blockKey(strided.body) !== blockKey(plain.body) && attempt(ORDER_BUDGET, isRight))
        return strided.body;
    }
    return !checked || runsAll(plain) ? plain.body : undefined;
  };
  const body = groupsAt(running, 0).flatMap((group) => {
    const fragile = group.some(({ domain }) => isFragile(domain));
    const loops = loopsOf(group, fragile) ?? loopsOf(group.map(guardedInHull), true);
    if (loops) return loops;
    throw new Error(`isl generated loops that do not match the instances of ${group[0].title}`);
  });
  return withoutUnusedArrays({ ...declared, body: tidy(simplifyBody(body), model.root) });
}
