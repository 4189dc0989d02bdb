// The local variables that kept code uses. Each is declared in C at the top of the new body, and is
// - `pinned`: the kernel works on that very variable, as it does on an argument;
// - `copied`: the kernel has its own, which can be a counter or a size, and copies it around kept code;
// - `apart`: each side has its own, since no value passes between them;
// - `surrendered`: only kept code uses it.
import { LoopsmithError } from '../../ir/errors.js';
import type { Element } from '../../ir/expr.js';
import { isFloat } from '../../ir/types.js';
import type { Context } from '../lower/context.js';
import { baseType, type Declarator, declaratorOf } from '../lower/declarators.js';
import { assignEntries, readInitialiser } from '../lower/initialisers.js';
import { type Place, type ScalarPlace, ZERO } from '../lower/places.js';
import { type CType, innermost } from '../lower/types.js';
import { cppMarks, scopeOf } from '../syntax/cpp-marks.js';
import { type Node, withoutParentheses } from '../syntax/parse.js';
import { hasWord, isLoop, nodesIn, type Variable, withoutValue } from './outline.js';
import { type Plan, Replan } from './plan.js';
import { declarationText } from './text.js';

export function isAllocation(written: Node): boolean {
  const node = withoutParentheses(written);
  if (node.kind === 'cast_expression') return isAllocation(node.get('value'));
  return node.kind === 'call_expression'
    ? /^([mc]alloc|aligned_alloc)$/.test(node.first.text)
    : node.first.text === '0' && node.tokens.length === 1;
}

/** C++ does not let a number be assigned to an enumeration. */
function holdsOnlyNumbers(cx: Context, type: CType): boolean {
  const inner = innermost(type);
  return inner.kind === 'struct'
    ? [...inner.fields.values()].every((field) => holdsOnlyNumbers(cx, field))
    : inner.kind === 'scalar' && !(cx.isCpp && inner.isEnum);
}

export class SharedVariables {
  readonly all: ReadonlySet<Variable>;
  readonly copies = new Map<Variable, { own: Element; cell: Element }>();
  /** By name. */
  readonly declarations = new Map<string, string>();
  private readonly cells = new Map<string, Place>();
  private readonly owners = new Map<string, 'shared' | 'sole'>();

  constructor(
    private readonly cx: Context,
    private readonly plan: Plan,
  ) {
    this.all = plan.shared();
  }

  /** Only kept code may use it from now on. */
  surrender(variable: Variable, cause: string): never {
    const error = new LoopsmithError(cause, { location: variable.declarator.location });
    throw this.plan.surrender(variable, error) ? new Replan() : this.plan.cause!;
  }

  /** Gives whether it is left to kept code to initialise; `asUsual` declares it as if it were not shared. */
  declare(variable: Variable, asUsual: () => void): boolean {
    const { cx, plan } = this;
    const { declarator, declaration, name } = variable;
    const value = declarator.find('value');
    const isStatic = hasWord(declaration, 'static');
    const isList =
      !!value &&
      (value.kind === 'initializer_list' ||
        (/string/.test(value.kind) && hasWord(declarator.get('declarator'), '[')));
    const isFixed = plan.isFixed(variable);
    // With a pointer, `const` may be said of what it leads to.
    const isConstant = hasWord(declaration, 'const') && !hasWord(withoutValue(declarator), '*');
    const repeats = plan.outline.ancestorsOf(declaration).some(isLoop) && !isConstant;
    const isWhole = isStatic || isFixed || (isList && !repeats && plan.isEarly(value));
    const sizes = nodesIn(declarator).filter(({ role }) => role === 'size');
    const isKeptList =
      isList && !isWhole && (plan.kept.has(declarator) || plan.surrendered.has(variable));
    if (isKeptList || !sizes.every((size) => plan.isEarly(size))) throw plan.cause!;
    const isLate = !!value && !isWhole;
    if (plan.surrendered.has(variable)) {
      this.hoist(variable, isWhole, 'sole');
      return isLate;
    }
    const { type } = this.typeOf(variable);
    const isApart = !isStatic && plan.outline.isCounter(variable, (node) => plan.isKept(node));
    if ((isFixed && type.kind === 'scalar') || isApart) {
      this.hoist(variable, isWhole, 'shared');
      asUsual();
      return false;
    }
    const isFreed = (use: Node): boolean =>
      !plan.isKept(use) || plan.outline.parentOf(plan.outline.parentOf(use)).first.text === 'free';
    if (
      !isStatic &&
      !plan.kept.has(declarator) &&
      this.ownsItsMemory(variable, type) &&
      variable.uses.every(isFreed)
    ) {
      // The kernel frees its own scratch, so kept code that only frees gets a null pointer.
      this.hoist(variable, false, 'shared', ' = 0');
      asUsual();
      return false;
    }
    if (!holdsOnlyNumbers(cx, type) && !this.ownsItsMemory(variable, type)) {
      this.surrender(
        variable,
        `${name} is more than plain numbers, and code which is kept uses it too`,
      );
    }
    const isCopied = !isStatic && this.mayShape(variable, type);
    this.hoist(variable, isWhole, isCopied ? 'shared' : 'sole');
    if (!this.cells.has(name)) this.cells.set(name, cx.pin(name, type));
    const cell = this.cells.get(name)!;
    const place = isCopied ? cx.allocate({ name, type, lifetime: 'automatic' }) : cell;
    cx.scope.names.set(name, place);
    if (isCopied) {
      const [own, other] = [place, cell].map((each) => (each as ScalarPlace).element);
      this.copies.set(variable, { own, cell: other });
      cx.store(own, ZERO);
    }
    if (!isLate || plan.kept.has(declarator)) return isLate;
    const { type: complete, entries } = readInitialiser(cx, type, value);
    if (complete !== type) throw plan.cause!;
    assignEntries(cx, place, entries);
    return false;
  }

  private typeOf(variable: Variable): Declarator {
    const { cx } = this;
    try {
      const found = declaratorOf(cx, baseType(cx, variable.declaration), variable.declarator);
      if (found.isReference) throw this.plan.cause!;
      if (!hasWord(variable.declaration, 'extern')) return found;
    } catch (error) {
      if (!(error instanceof LoopsmithError) || error === this.plan.cause) throw error;
    }
    return this.surrender(variable, `${variable.name} has a type that cannot be modelled`);
  }

  /** It only ever gets new memory, so it overlaps nothing. */
  private ownsItsMemory({ declarator, uses }: Variable, type: CType): boolean {
    const { outline } = this.plan;
    const isFresh = (use: Node): boolean => {
      const holder = outline.parentOf(use);
      return holder.operator === '='
        ? isAllocation(holder.get('right'))
        : holder.kind === 'argument_list' && outline.parentOf(holder).first.text === 'free';
    };
    const value = declarator.find('value');
    const isPlain = type.kind === 'pointer' && holdsOnlyNumbers(this.cx, type.of);
    return (
      isPlain &&
      (!value || isAllocation(value)) &&
      uses.every((use) => !outline.changes(use) || isFresh(use))
    );
  }

  /** An integer that the modelled code has in a subscript or in the head of a loop. */
  private mayShape({ uses }: Variable, type: CType): boolean {
    const { plan } = this;
    const shapes = (use: Node): boolean =>
      plan.outline
        .ancestorsOf(use)
        .some(
          (node) =>
            node.role === 'index' ||
            (node.role !== 'body' &&
              node !== plan.outline.body &&
              plan.outline.isWithin(node, plan.outline.body) &&
              isLoop(plan.outline.parentOf(node))),
        );
    if (type.kind !== 'scalar' || isFloat(type.element)) return false;
    return (
      !uses.some((use) => plan.isKept(use) && plan.outline.escapes(use)) &&
      uses.some((use) => !plan.isKept(use) && shapes(use))
    );
  }

  /** Variables of one name in different blocks can be one in C only if nothing lasts in it. */
  private hoist(variable: Variable, isWhole: boolean, use: 'shared' | 'sole', value = ''): void {
    const { name } = variable;
    const { outline } = this.plan;
    const lengths = nodesIn(withoutValue(variable.declarator)).filter(
      (node) => node.role === 'size' && outline.freeIn(node).length > 0,
    );
    const exits = this.plan.exitsBefore(variable.declaration);
    const text = `${declarationText(variable, isWhole, { lengths, exits })}${value};`;
    const others = [...this.all].filter((each) => each !== variable && each.name === name);
    const hides = (node: Node): boolean =>
      node.kind === 'identifier' &&
      node.first.text === name &&
      !outline.meaningOf(node) &&
      !outline.isDeclared(node);
    const isTaken =
      [...outline.variables.values()].some((each) => each.isParameter && each.name === name) ||
      nodesIn(outline.body).some(hides) ||
      (this.declarations.get(name) ?? text) !== text ||
      (others.length > 0 && (use === 'sole' || this.owners.get(name) === 'sole'));
    const { declaration } = variable;
    const needsValue =
      declaration.find('type')?.first.text === '__auto_type' || text.split(/[=[]/)[0].includes('&');
    // At the top, no `using` line leads to a namespace's names.
    const needsUsing =
      !!cppMarks.get(declaration.tokens.at(-1)!)?.usings &&
      (text.match(/(?<!:)\b\w+/g) ?? []).some((word) =>
        this.cx.unit.declarationsOf(word).some(({ tokens }) => scopeOf(tokens)),
      );
    if (isTaken || needsValue || needsUsing) throw this.plan.cause!;
    this.declarations.set(name, text);
    this.owners.set(name, use);
  }
}
