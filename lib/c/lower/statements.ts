import { anyOf, binary, cast, constant, ifElse, TRUE } from '../../ir/build.js';
import { locating } from '../../ir/errors.js';
import type { Expr } from '../../ir/expr.js';
import type { Stmt } from '../../ir/stmt.js';
import { promote } from '../../ir/types.js';
import { refuse } from '../refuse.js';
import type { Node } from '../syntax/parse.js';
import type { Context } from './context.js';
import { declareLocal } from './declarations.js';
import { constantOf } from './declarators.js';
import { conditionOf, discard, evaluate, valueOf } from './expressions.js';
import { copyInto } from './initialisers.js';
import { mustJump, withExit, withLabel } from './jumps.js';
import { lowerLoop } from './loops.js';

const MOST_CASES = 200;

function lowerIf(cx: Context, node: Node): void {
  const [whenTrue, whenFalse] = [node.get('consequence'), node.find('alternative')?.children[0]];
  const condition = conditionOf(cx, node.get('condition'));
  if (condition.kind === 'constant') {
    // The other branch may hold anything, such as the report of a failed `malloc`.
    const taken = condition.value ? whenTrue : whenFalse;
    const label = node.tokens.find(({ text }) => text === 'case' || text === 'default');
    if (!label) return taken && lowerStatement(cx, taken);
  }
  const [a, b] = [whenTrue, whenFalse].map((arm) =>
    cx.capture(() => arm && lowerStatement(cx, arm)),
  );
  cx.emit([ifElse(condition, a[0], b[0], cx)]);
}

function lowerSwitch(cx: Context, node: Node): void {
  const tested = valueOf(cx, node.get('condition'));
  const selector = cx.snapshot('selector', cast(promote(tested.type), tested));
  const { children } = node.get('body');
  if (children.length > MOST_CASES) {
    refuse(node, `a switch has more than ${MOST_CASES} cases`, 'Use a constant table.');
  }
  withExit(cx, 'break', () => {
    const cases = children.flatMap((child) => {
      const label = child.find('value');
      const isCase = child.kind === 'case_statement';
      const parts = isCase ? child.children.filter((part) => part !== label) : [child];
      const [body] = cx.capture(() => parts.forEach((part) => lowerStatement(cx, part)));
      const value = label && isCase && constant(selector.type, constantOf(cx, label, 'a case'));
      return isCase ? { body, test: value ? binary('==', selector, value) : undefined } : [];
    });
    const flags = [
      cx.exits.break,
      cx.exits.continue,
      cx.exits.return,
      ...(cx.exits.labels?.values() ?? []),
    ].flatMap((flag) => flag ?? []);
    const from = (k: number): Stmt[] => {
      const { body } = cases[k];
      const ends = k === cases.length - 1 || flags.some((flag) => mustJump(body, flag));
      return ends ? body : [...body, ...from(k + 1)];
    };
    const branches: { tests: Expr[]; body: Stmt[] }[] = [];
    cases.forEach(({ test }, k) => {
      const sharesBody = k > 0 && cases[k - 1].test && !cases[k - 1].body.length;
      if (test && sharesBody) branches.at(-1)!.tests.push(test);
      else if (test) branches.push({ tests: [test], body: from(k) });
    });
    const fallback = cases.findIndex(({ test }) => !test);
    const chain = branches.reduceRight<Stmt[]>(
      (otherwise, { tests, body }) => [ifElse(anyOf(tests), body, otherwise, cx)],
      fallback < 0 ? [] : from(fallback),
    );
    cx.emit(chain);
  });
}

function lowerReturn(cx: Context, node: Node): void {
  const [value] = node.children;
  const { result } = cx.exits;
  if (cx.returnsOther && cx.callers.length === 1) {
    refuse(
      node,
      `${cx.callers[0]} returns a pointer or a struct`,
      'Let it fill what the caller passes.',
    );
  }
  if (value && result) copyInto(cx, result, evaluate(cx, value));
  else if (value) discard(cx, value);
  cx.set(cx.exits.return!, TRUE);
}

function lowerGoto(cx: Context, node: Node): void {
  const flag = cx.exits.labels?.get(node.get('label').first.text);
  if (!flag)
    refuse(
      node,
      'goto leads backwards, or into a block',
      'Use for, if, break, continue or return.',
    );
  cx.set(flag, TRUE);
}

/** A `goto` may leave the statements before a label for that label. */
function lowerBlock(cx: Context, nodes: readonly Node[]): void {
  const labelOf = (node: Node): string | undefined =>
    node.kind === 'labeled_statement' ? node.get('label').first.text : undefined;
  const leadsTo = (label: string | undefined, { tokens }: Node): boolean =>
    tokens.some(({ text }, k) => text === 'goto' && tokens[k + 1].text === label);
  const at = nodes.findLastIndex(
    (node, k) => labelOf(node) && nodes.slice(0, k).some((each) => leadsTo(labelOf(node), each)),
  );
  if (at > 0) withLabel(cx, labelOf(nodes[at])!, () => lowerBlock(cx, nodes.slice(0, at)));
  for (const node of nodes.slice(Math.max(0, at))) lowerOrKeep(cx, node);
}

/** Only statements of the kernel's own function can be kept. */
function lowerOrKeep(cx: Context, node: Node): void {
  if (cx.callers.length === 1) cx.keeper.statement(node, () => lowerStatement(cx, node));
  else lowerStatement(cx, node);
}

function lowerNode(cx: Context, node: Node): void {
  switch (node.kind) {
    case 'compound_statement':
      return cx.inBlock(() => lowerBlock(cx, node.children));
    case 'expression_statement':
      return node.children.forEach((child) => discard(cx, child));
    case 'declaration':
    case 'struct_specifier':
    case 'union_specifier':
    case 'enum_specifier':
      return declareLocal(cx, node);
    case 'if_statement':
      return lowerIf(cx, node);
    case 'switch_statement':
      return cx.inBlock(() => lowerSwitch(cx, node));
    case 'for_statement':
    case 'while_statement':
    case 'do_statement':
      return cx.inBlock(() => lowerLoop(cx, node));
    case 'break_statement':
      return cx.set(cx.exits.break!, TRUE);
    case 'continue_statement':
      return cx.set(cx.exits.continue!, TRUE);
    case 'return_statement':
      return lowerReturn(cx, node);
    case 'labeled_statement':
      return lowerOrKeep(cx, node.children.at(-1)!);
    case 'goto_statement':
      return lowerGoto(cx, node);
    case 'case_statement':
      return refuse(
        node,
        'a case label is inside another statement',
        'Put it right in the switch.',
      );
    default:
      return refuse(node, `${node.quoted} is not supported`, 'Write it in standard C99.');
  }
}

export function lowerStatement(cx: Context, node: Node): void {
  const { location } = node;
  cx.visiting(node, () =>
    cx.within({ location }, () => locating(location, () => lowerNode(cx, node))),
  );
}
