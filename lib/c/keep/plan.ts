// Which statements stay as the user wrote them. The function is read again each time the plan grows.
import type { Location, LoopsmithError } from '../../ir/errors.js';
import type { Path } from '../lower/given-pointers.js';
import type { Node } from '../syntax/parse.js';
import type { Item, Unit } from '../syntax/unit.js';
import { hasWord, isLoop, nodesIn, type Outline, type Variable } from './outline.js';

/** What follows these would no longer mean what the model takes it to. */
const UNKEEPABLE = /^(_*(sig)?setjmp|fe(set|update|hold)\w+|_mm_setcsr|v?fork)$/;

/** In `const char *name`, only the characters are constant. */
function neverChanges({ modifiers, tokens }: Item): boolean {
  const [head] = tokens
    .map(({ text }) => text)
    .join(' ')
    .split(/[=[]/);
  const mayChange = /\* (?!const\b)\w/.test(head);
  return modifiers.has('const') && !modifiers.has('volatile') && !mayChange;
}

/** Thrown when the plan has changed, and the reading must start again. */
export class Replan extends Error {}

/** What earlier readings have found out about pointers, by the C for each. */
export class PointerFacts {
  /** It points into the array of another. */
  readonly within = new Map<string, Path>();
  readonly moved = new Set<string>();
  /** It is set to another array, or kept code could see it before it is moved. */
  readonly stuck = new Set<string>();
  /** The local arrays of pointers that are subscripted by more than constants. */
  readonly tables = new Set<string>();
}

export class Plan {
  /** Statements of blocks and single declarators, with the reason for each. */
  readonly kept = new Map<Node, LoopsmithError>();
  /** Variables that only kept code may use: locals, or the names of the file's. */
  readonly surrendered = new Set<Variable | string>();
  /** The statements that store a pointer in the caller's memory. */
  readonly storesPointer = new Set<Node>();
  readonly pointers = new PointerFacts();
  /** The first thing that could not be read. */
  cause?: LoopsmithError;

  constructor(
    readonly outline: Outline,
    private readonly unit: Unit,
  ) {}

  get keepsOnlyDeclarators(): boolean {
    return [...this.kept.keys()].every((node) => this.outline.variables.has(node));
  }

  isKept(node: Node): boolean {
    return this.outline.ancestorsOf(node).some((each) => this.kept.has(each));
  }

  /** Keeps the least that holds `node`, and says whether that is anything new. */
  keep(node: Node, cause: LoopsmithError): boolean {
    this.cause ??= cause;
    const { outline } = this;
    if (this.isKept(node) || node.tokens.some(({ text }) => UNKEEPABLE.test(text))) return false;
    const units = outline.ancestorsOf(node).filter((each) => this.canStandAlone(each));
    // Around it, a statement that has no other loop to optimise reads better whole.
    const chosen = units.reduce<Node | undefined>(
      (inner, outer) =>
        !inner || !(this.hasLoopBeside(outer, inner) || this.addsPointer(outer, inner))
          ? outer
          : inner,
      undefined,
    );
    if (!chosen) return false;
    for (const each of this.kept.keys()) if (outline.isWithin(each, chosen)) this.kept.delete(each);
    for (const part of chosen.kind === 'declaration' ? chosen.all('declarator') : [chosen]) {
      this.kept.set(part, cause);
    }
    return true;
  }

  /** As `keep`, for an error that knows only its line. */
  keepAt(location: Location | undefined, cause: LoopsmithError): boolean {
    const nodes = nodesIn(this.outline.body).filter(
      (node) => node.location.line === location?.line && node.location.file === location.file,
    );
    const named = nodes.flatMap((node) => this.outline.variables.get(node) ?? []);
    const variable = named.find(({ name }) => cause.reason.split(/\W+/).includes(name));
    if (variable && !this.surrendered.has(variable)) return this.surrender(variable, cause);
    const statement = nodes.find((node) => this.canStandAlone(node) && !this.isKept(node));
    return !!statement && this.keep(statement, cause);
  }

  surrender(variable: Variable, cause: LoopsmithError): boolean {
    this.surrendered.add(variable);
    const nodes = variable.isParameter ? variable.uses : [variable.declarator, ...variable.uses];
    return nodes.every((node) => this.isKept(node) || this.keep(node, cause));
  }

  /** The variables that both kept code and the rest of the function have in scope, and the former uses. */
  shared(): Set<Variable> {
    const { outline } = this;
    const shared = new Set([...this.kept.keys()].flatMap((node) => outline.freeIn(node)));
    for (const { declarator, declaration } of shared) {
      const isFixed = declaration.tokens.some(({ text }) => text === 'const' || text === 'static');
      const sizes = nodesIn(declarator).filter(({ role }) => role === 'size');
      for (const part of isFixed ? [declarator] : sizes) {
        for (const each of outline.freeIn(part))
          if (part !== declarator || this.isFixed(each)) shared.add(each);
      }
    }
    return shared;
  }

  /** Whether its value is the same throughout the call, and can be worked out at the very start. */
  isFixed(variable: Variable): boolean {
    const { declaration, declarator, uses, isParameter } = variable;
    if (isParameter) return !uses.some((use) => this.outline.changes(use));
    const isConstant = declaration.children.some(({ first }) => first.text === 'const');
    const isPlain = declarator.find('declarator')?.kind === 'identifier';
    return isConstant && isPlain && this.isEarly(declarator.get('value'), variable);
  }

  /** Whether an expression is harmless, and has the same value at the start of the function. */
  isEarly(expression: Node, within?: Variable): boolean {
    return nodesIn(expression).every((node) => {
      if (/^(call|assignment|update|subscript|field|pointer)_expression$/.test(node.kind))
        return false;
      if (/^[/%]$/.test(node.operator) && node.get('right').kind !== 'number_literal') return false;
      if (/^(<<|>>)$/.test(node.operator) && this.outline.freeIn(node.get('right')).length)
        return false;
      if (node.kind !== 'identifier') return true;
      const variable = this.outline.meaningOf(node);
      // A struct may change field by field.
      const isStruct = variable?.uses.some((use) => this.outline.parentOf(use).operator === '.');
      if (variable) return variable !== within && !isStruct && this.isFixed(variable);
      const item = this.unit.definitionOf(node.first.text);
      const isVariable = item?.declares.some(
        (d) => d.name === node.first.text && d.kind === 'variable',
      );
      return !isVariable || neverChanges(item!);
    });
  }

  /** The conditions on which the call has returned before `declaration`, and that can be tested at its start. */
  exitsBefore(declaration: Node): Node[] {
    const { outline } = this;
    const top = outline
      .ancestorsOf(declaration)
      .find((node) => outline.body.children.includes(node))!;
    const returns = (node: Node | undefined): boolean =>
      node?.kind === 'compound_statement'
        ? returns(node.children.at(-1))
        : node?.kind === 'return_statement';
    if (hasWord(outline.body, 'goto')) return [];
    return outline.body.children
      .slice(0, outline.body.children.indexOf(top))
      .filter((node) => node.kind === 'if_statement' && returns(node.get('consequence')))
      .map((node) => node.get('condition'))
      .filter(
        (test) =>
          this.isEarly(test) && outline.freeIn(test).every(({ isParameter }) => isParameter),
      );
  }

  /** No jump leads into or out of it, but for `return`. */
  private canStandAlone(node: Node): boolean {
    const { outline } = this;
    if (!outline.isWithin(node, outline.body) || node === outline.body) return false;
    const statement = outline.variables.has(node) ? outline.parentOf(node) : node;
    const holder = outline
      .ancestorsOf(statement)
      .slice(1)
      .find(({ kind }) => kind !== 'labeled_statement');
    if (holder!.kind !== 'compound_statement' || node.kind === 'statement_identifier') return false;
    if (outline.definitions.includes(node) || node.kind === 'case_statement') return false;
    const labelOf = (each: Node): string | undefined => each.find('label')?.first.text;
    const inside = nodesIn(node);
    const labels = inside.flatMap((each) => labelOf(each) ?? []);
    const around = labels.length
      ? nodesIn(outline.body).filter((each) => !inside.includes(each))
      : [];
    const staysInside = (jump: Node): boolean => {
      if (!/^(break|continue|case)_statement$/.test(jump.kind)) return true;
      const target = outline
        .ancestorsOf(jump)
        .find(
          (each) =>
            (isLoop(each) && jump.kind !== 'case_statement') ||
            (each.kind === 'switch_statement' && jump.kind !== 'continue_statement'),
        );
      return outline.isWithin(target!, node);
    };
    return inside.every(staysInside) && !around.some((each) => labels.includes(labelOf(each)!));
  }

  /** Keeping `outer` would take a pointer variable, and all that uses it elsewhere, from the model. */
  private addsPointer(outer: Node, inner: Node): boolean {
    const { outline } = this;
    const isLost = (variable: Variable): boolean => {
      const { declarator, isParameter, uses } = variable;
      const isPointer =
        (declarator.find('value') ? declarator.get('declarator') : declarator).first.text === '*';
      const isFreed = (use: Node): boolean =>
        !outline.isWithin(use, outer) ||
        outline.parentOf(outline.parentOf(use)).first.text === 'free';
      return (
        isPointer &&
        !(isParameter && this.isFixed(variable)) &&
        !this.surrendered.has(variable) &&
        !uses.every(isFreed)
      );
    };
    const before = outline.freeIn(inner);
    return (
      !hasWord(outer, 'return') &&
      outline.freeIn(outer).some((variable) => !before.includes(variable) && isLost(variable))
    );
  }

  private hasLoopBeside(outer: Node, inner: Node): boolean {
    const loops = (node: Node): boolean => {
      const callee = node.kind === 'call_expression' && this.unit.definitionOf(node.first.text);
      return (
        isLoop(node) ||
        (!!callee && callee.tokens.some(({ text }) => text === 'for' || text === 'while'))
      );
    };
    // The other declarators of a declaration are none of this one's business.
    if (outer.kind === 'declaration' && this.outline.parentOf(inner) === outer) return true;
    return nodesIn(outer).some(
      (node) =>
        node !== outer && loops(node) && !this.outline.isWithin(node, inner) && !this.isKept(node),
    );
  }
}
