// The rules that every kernel obeys, whoever built it.
import { requireKernel } from './arguments.js';
import { brokenWhileIn } from './endless.js';
import { locating, LoopsmithError } from './errors.js';
import { elementCount } from './evaluate.js';
import type { Element, Expr, Variable } from './expr.js';
import { type ArrayDecl, isReadOnly, isStream, type Kernel } from './kernel.js';
import { LIMITS } from './limits.js';
import { declaredNames, isIdentifier } from './names.js';
import type { Stmt } from './stmt.js';
import { byteSize, isFloat } from './types.js';
import { childrenOf, evaluatedBy, isDataIndependent, operandsOf, someExpr } from './walk.js';

function refuse(reason: string, remedy: string): never {
  throw new LoopsmithError(reason, { remedy });
}

export function requireIdentifier(what: string, name: unknown): asserts name is string {
  if (typeof name === 'string' && isIdentifier(name)) return;
  refuse(
    `${JSON.stringify(name)} cannot name ${what}`,
    'Use letters, digits and _, and start with a letter.',
  );
}

class Validator {
  private readonly arrays: Map<string, ArrayDecl>;
  private readonly declared: Set<string>;
  private statements = 0;

  constructor(private readonly kernel: Kernel) {
    this.arrays = new Map(kernel.arrays.map((array) => [array.name, array]));
    this.declared = new Set();
    for (const name of declaredNames(kernel)) {
      requireIdentifier('a parameter, an array or a function', name);
      if (this.declared.has(name)) refuse(`${name} is declared twice`, 'Rename one of them.');
      this.declared.add(name);
    }
  }

  size(expr: Expr, what: string): void {
    this.expr(expr, this.kernel.params);
    if (!isDataIndependent(expr))
      refuse(`${what} reads data`, 'Write it with size parameters and numbers only.');
  }

  array(array: ArrayDecl): void {
    const { name, extents, values, role, type } = array;
    if (extents.length > LIMITS.rank)
      refuse(`${name} has more than ${LIMITS.rank} dimensions`, 'Merge some.');
    for (const extent of extents) {
      this.size(extent, `an extent of ${name}`);
      if (isFloat(extent.type))
        refuse(`an extent of ${name} is not an integer`, 'Give a whole number.');
    }
    if (extents.some((extent) => someExpr(extent, (node) => node.kind === 'variable'))) {
      if (role === 'table' || values)
        refuse(`${name} has values, so its extents must be constant`, 'Give numbers.');
      return;
    }
    const count = elementCount(array);
    if (count * byteSize(type) > LIMITS.arrayBytes)
      refuse(`${name} is larger than 2^48 bytes`, 'Make it smaller.');
    if ((values || role === 'table') && values?.length !== count) {
      refuse(
        `${name} has ${count} elements but ${values?.length ?? 0} values`,
        'Give one value for each element.',
      );
    }
  }

  body(body: readonly Stmt[], scope: readonly Variable[], nesting: number): void {
    for (const stmt of body) {
      locating(stmt.location, () => this.stmt(stmt, scope, nesting));
      this.body(
        childrenOf(stmt),
        stmt.kind === 'loop' ? [...scope, stmt.iterator] : scope,
        nesting + 1,
      );
    }
  }

  private stmt(stmt: Stmt, scope: readonly Variable[], nesting: number): void {
    if (++this.statements > LIMITS.statements)
      refuse(`more than ${LIMITS.statements} statements`, 'Split the kernel, or use loops.');
    if (nesting > LIMITS.statementNesting)
      refuse(
        `statements nest more than ${LIMITS.statementNesting} deep`,
        'Flatten the conditions.',
      );
    if (stmt.kind !== 'if' && stmt.label !== undefined) requireIdentifier('a label', stmt.label);
    let taken = stmt.kind === 'assign' ? stmt.value : undefined;
    while (taken?.kind === 'cast') taken = taken.operand;
    for (const expr of evaluatedBy(stmt)) this.expr(expr, scope, taken);
    if (stmt.kind === 'assign') {
      const array = this.declarationOf(stmt.target);
      if (isReadOnly(array))
        refuse(
          `${array.name} cannot be assigned: its role is ${array.role}`,
          'Declare it inout, or write to a temporary.',
        );
      if (stmt.value.type !== array.type)
        refuse(
          `a value of type ${stmt.value.type} is stored in ${array.name}`,
          `Cast it to ${array.type}.`,
        );
    } else if (stmt.kind === 'loop') {
      const { name } = stmt.iterator;
      requireIdentifier('an iterator', name);
      if (this.declared.has(name) || scope.some((outer) => outer.name === name))
        refuse(`the iterator ${name} hides another ${name}`, 'Rename it.');
      if (!Number.isInteger(stmt.step) || stmt.step === 0 || Math.abs(stmt.step) >= 2 ** 31)
        refuse(
          `loop ${name} cannot have the step ${stmt.step}`,
          'Give a whole number other than 0.',
        );
      if (scope.length - this.kernel.params.length >= LIMITS.loopDepth)
        refuse(`loops nest more than ${LIMITS.loopDepth} deep`, 'Merge some.');
    }
  }

  private declarationOf({ array: name, indices, type }: Element): ArrayDecl {
    const array = this.arrays.get(name);
    if (array?.type !== type) refuse(`no array ${name} of type ${type} is declared`, 'Declare it.');
    const rank = array.extents.length;
    if (indices.length !== rank)
      refuse(
        `${name} takes ${rank} subscript(s), but is given ${indices.length}`,
        `Write ${name}${'[…]'.repeat(rank)}.`,
      );
    return array;
  }

  private expr(expr: Expr, scope: readonly Variable[], taken?: Expr, depth = 0): void {
    if (depth > LIMITS.expressionDepth)
      refuse(
        `an expression nests more than ${LIMITS.expressionDepth} deep`,
        'Assign parts of it to scalars.',
      );
    if (
      expr.kind === 'variable' &&
      !scope.some(({ name, type }) => name === expr.name && type === expr.type)
    ) {
      refuse(`${expr.name} is not an iterator or a parameter here`, 'Use it only inside its loop.');
    }
    if (
      expr.kind === 'external' &&
      !this.kernel.externals.some(({ name }) => name === expr.callee)
    ) {
      refuse(`no function ${expr.callee} is declared`, 'Add it to the externals.');
    }
    if (expr.kind === 'element') {
      const array = this.declarationOf(expr);
      if (array.role === 'outstream')
        refuse(`the output stream ${array.name} is read`, 'Keep the value in a temporary.');
      if (isStream(array) && expr !== taken)
        refuse(
          `the stream ${array.name} is read inside an expression`,
          'Read it into a scalar first.',
        );
    }
    for (const operand of operandsOf(expr)) this.expr(operand, scope, taken, depth + 1);
  }
}

/** Throws if a kernel is malformed, or beyond the limits. */
export function validateKernel(kernel: Kernel): void {
  requireKernel(kernel);
  locating(kernel.location, () => {
    requireIdentifier('a kernel', kernel.name);
    const validator = new Validator(kernel);
    for (const assumption of kernel.assumptions) validator.size(assumption, 'an assumption');
    for (const array of kernel.arrays) locating(array.location, () => validator.array(array));
    validator.body(kernel.body, kernel.params, 0);
    const broken = brokenWhileIn(kernel.body);
    if (!broken) return;
    locating(broken.location, () =>
      refuse('a loop without a bound is not one `if` that ends it', 'Leave that loop as it is.'),
    );
  });
}
