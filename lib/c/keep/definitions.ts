// The local types, enumerators and prototypes that kept code needs. They move to the top of the new
// body, which is right only if each name then still means what it did.
import { annotated } from '../syntax/annotations.js';
import { asWritten } from '../syntax/cpp-marks.js';
import { TAGS } from '../syntax/keywords.js';
import type { Node } from '../syntax/parse.js';
import { spell, type Token } from '../syntax/tokens.js';
import { type Declared, declaratorsOf, definedTags } from '../syntax/unit.js';
import { nodesIn, type Variable } from './outline.js';
import type { Plan } from './plan.js';

interface Definition {
  readonly node: Node;
  readonly declares: readonly Declared[];
  /** From itself to the end of its block. */
  readonly scope: ReadonlySet<Token>;
}

/** The tokens that spell the name, which may be a tag. */
const mentionsOf = (name: string, tokens: readonly Token[]): Token[] =>
  tokens.filter(({ text }, k) => {
    const before = tokens[k - 1]?.text;
    return (
      before !== '.' && before !== '->' && name === (TAGS.has(before) ? `${before} ${text}` : text)
    );
  });

function definitionsIn(plan: Plan, shared: ReadonlySet<Variable>): Definition[] {
  const { outline } = plan;
  // As in `enum { IDLE, BUSY } state;`, unless that moves to the top as a whole.
  const moved = [...shared].map(({ declaration }) => declaration);
  const inDeclarations = nodesIn(outline.body).flatMap((node) => {
    const type = node.kind === 'declaration' && node.get('type');
    const isOther = moved.includes(node) || outline.definitions.includes(node);
    return type && type.find('body') && !isOther ? type : [];
  });
  const all = outline.body.tokens;
  return [...outline.definitions, ...inDeclarations]
    .filter((node) => !plan.isKept(node))
    .sort((a, b) => all.indexOf(a.first) - all.indexOf(b.first))
    .map((node) => {
      const block = outline.ancestorsOf(node).find(({ kind }) => kind === 'compound_statement')!;
      const isType = { has: (word: string) => word === node.find('type')?.first.text };
      return {
        node,
        declares: [...declaratorsOf(node.tokens, isType).declared, ...definedTags(node.tokens)],
        scope: new Set(block.tokens.slice(block.tokens.indexOf(node.first))),
      };
    });
}

/** `globals` are the variables of the file that the new body names. */
export function neededDefinitions(
  plan: Plan,
  shared: ReadonlySet<Variable>,
  globals: readonly string[],
): { texts: string[]; names: string[] } {
  const { outline } = plan;
  const locals = [...shared].filter(({ isParameter }) => !isParameter);
  const used = [...plan.kept.keys(), ...locals.map(({ declaration }) => declaration)].flatMap(
    ({ tokens }) => tokens,
  );
  const needed: Definition[] = [];
  for (const definition of definitionsIn(plan, shared).reverse()) {
    const { node, declares, scope } = definition;
    if (!declares.some(({ name }) => mentionsOf(name, used).some((each) => scope.has(each))))
      continue;
    needed.unshift(definition);
    used.push(...node.tokens);
  }
  const variables = [...outline.variables.values()];
  const taken = [...globals, ...variables.flatMap((each) => (each.isParameter ? each.name : []))];
  // Each variable gets a declaration of its own, and a tag can be defined just once.
  const withTags = locals.filter(
    ({ declaration }) => definedTags(declaration.get('type').tokens).length,
  );
  if (new Set(withTags.map(({ declaration }) => declaration)).size < withTags.length)
    throw plan.cause!;
  for (const { node, declares, scope } of needed) {
    const clashes = ({ name, kind }: Declared): boolean =>
      kind !== 'function' &&
      (taken.includes(name) ||
        locals.some((each) => each.name === name) ||
        mentionsOf(name, used).some((each) => !scope.has(each)) ||
        needed.some((other) => other.node !== node && other.declares.some((d) => d.name === name)));
    const values = nodesIn(node).filter(({ role }) => role === 'size' || role === 'value');
    const isLate = (variable: Variable): boolean =>
      !(variable.isParameter && plan.isFixed(variable)) &&
      values.some(({ tokens }) => mentionsOf(variable.name, tokens).length);
    if (declares.some(clashes) || variables.some(isLate)) throw plan.cause!;
  }
  return {
    texts: needed.map(({ node }) =>
      spell(asWritten(annotated(node.tokens)), true).replace(/;?$/, ';'),
    ),
    names: needed.flatMap(({ declares }) => declares.map(({ name }) => name)),
  };
}
