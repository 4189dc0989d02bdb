import { cast, constant, variable } from '../lib/ir/build.js';
import { locating, LoopsmithError } from '../lib/ir/errors.js';
import type { ArrayDecl, Kernel } from '../lib/ir/kernel.js';
import { simplifyIndex } from '../lib/ir/simplify.js';
import type { TypedArrays } from '../lib/ir/typed-arrays.js';
import { type ElementType, isFloat, type Value } from '../lib/ir/types.js';
import { validateKernel } from '../lib/ir/validate.js';
import { sameExpr } from '../lib/ir/walk.js';
import { Assembler } from './assemble.js';
import type { Body } from './block.js';
import { ArraySpec, ExternalSpec, type Param, type ValueOf } from './declarations.js';
import { deferred, type Operand, refuseHere } from './expression.js';
import { callerLocation } from './location.js';
import { Scope } from './scope.js';
import { restartOnResize } from './state.js';

export type ArraySpecs = Readonly<Record<string, Pick<ArraySpec, 'type' | 'role' | 'shape'>>>;

export interface KernelSpec<Params extends readonly (string | Param)[], Arrays extends ArraySpecs> {
  /** Integer sizes that are fixed during a call. */
  readonly params?: Params;
  /** Conditions on the parameters that every call meets, such as `'N >= 2'`. */
  readonly assume?: readonly Operand[];
  readonly arrays: Arrays;
  readonly externals?: Readonly<Record<string, Pick<ExternalSpec, 'signature'>>>;
  /** The statements, or a function that makes them from the arrays. */
  readonly body: Body | ((arrays: Arrays) => Body);
}

/** How a call passes or returns an array. */
export type Passed<Spec extends ArraySpecs[string]> = Spec['role'] extends 'instream'
  ? TypedArrays[Spec['type']] | readonly ValueOf<Spec['type']>[]
  : Spec['role'] extends 'outstream'
    ? TypedArrays[Spec['type']]
    : NonNullable<Spec['shape']> extends readonly []
      ? ValueOf<Spec['type']>
      : TypedArrays[Spec['type']];

/** The arrays that have one of the roles, as a call passes them. */
export type WithRole<Arrays extends ArraySpecs, Roles> = {
  -readonly [Name in keyof Arrays as Arrays[Name]['role'] extends Roles ? Name : never]: Passed<
    Arrays[Name]
  >;
};

/** A canvas's bytes may stand for an array of u8. */
export type OrClamped<Passed> = {
  [Name in keyof Passed]:
    Passed[Name] | (Uint8Array extends Passed[Name] ? Uint8ClampedArray : never);
};

/** What a call takes: parameters and inputs, and optionally the outputs to fill. */
export type CallArgs<Params extends readonly (string | Param)[], Arrays extends ArraySpecs> = {
  [P in Params[number] as P extends Param<infer Name> ? Name : P & string]: number;
} & OrClamped<WithRole<Arrays, 'input' | 'inout' | 'instream'>> &
  Partial<OrClamped<WithRole<Arrays, 'output'>>>;

function storedValue(name: string, type: ElementType, given: Value | boolean): Value {
  const value = typeof given === 'boolean' ? Number(given) : given;
  const numeric =
    typeof value === 'bigint' ||
    (isFloat(type) ? typeof value === 'number' : Number.isInteger(value));
  const stored = numeric ? constant(type, value).value : undefined;
  if (stored !== undefined && (isFloat(type) || BigInt(stored) === BigInt(value))) return stored;
  throw new LoopsmithError(`${name} cannot hold the value ${String(given)}`, {
    remedy: `Give values of type ${type}.`,
  });
}

function declare(name: string, spec: unknown, sizes: Scope): ArrayDecl {
  if (!(spec instanceof ArraySpec))
    refuseHere(
      `arrays.${name} is not an array declaration`,
      "Write input('f32', ['N']), output(…) or temp(…).",
    );
  const { type, role, location } = spec as ArraySpec;
  return locating(location, () => ({
    name,
    type,
    role,
    extents: spec.extents.map((extent) => simplifyIndex(extent(sizes))),
    values: spec.values?.map((value) => storedValue(name, type, value)),
    location,
  }));
}

function frozen<T>(value: T): T {
  if (typeof value !== 'object' || !value || Object.isFrozen(value)) return value;
  Object.values(value).forEach(frozen);
  return Object.freeze(value);
}

const FIELDS = ['params', 'assume', 'arrays', 'externals', 'body'];

/** Builds a kernel, and checks its names, ranks and types. */
export function kernel<
  Arrays extends ArraySpecs,
  const Params extends readonly (string | Param)[] = [],
>(
  name: string,
  spec: KernelSpec<Params, Arrays>,
): Kernel<CallArgs<Params, Arrays>, WithRole<Arrays, 'output' | 'inout' | 'outstream'>> {
  const location = callerLocation();
  if (!spec?.arrays || !spec.body)
    refuseHere(
      'a kernel needs arrays and a body',
      "Write kernel('name', { arrays: { … }, body: [ … ] }).",
    );
  const stray = Object.keys(spec).find((field) => !FIELDS.includes(field));
  if (stray) refuseHere(`a kernel has no field ${stray}`, `Its fields are ${FIELDS.join(', ')}.`);
  for (const list of ['params', 'assume'] as const) {
    if (spec[list] && !Array.isArray(spec[list]))
      refuseHere(`${list} is not a list`, 'Put it in square brackets.');
  }
  const statements = typeof spec.body === 'function' ? spec.body(spec.arrays) : spec.body;
  const built = locating(location, (): Kernel => {
    const params = (spec.params ?? []).map((p: string | Param) =>
      typeof p === 'string' ? variable(p) : variable(p.name, p.type),
    );
    const sizes = params.reduce((scope, p) => scope.with(p, p.name), new Scope());
    const meanings = new Map<unknown, Parameters<Scope['with']>[0]>(params.map((p) => [p.name, p]));
    // One declaration under two names stands for neither in a typed expression.
    const register = (
      meaning: Parameters<Scope['with']>[0],
      key: object,
      all: readonly object[],
    ): void => {
      meanings.set(meaning.name, meaning);
      if (all.indexOf(key) === all.lastIndexOf(key)) meanings.set(key, meaning);
    };
    const specs = Object.values(spec.arrays);
    const arrays = Object.entries(spec.arrays).map(([key, array]) => declare(key, array, sizes));
    arrays.forEach((array, k) => register(array, specs[k], specs));
    const externals = Object.entries(spec.externals ?? {}).map(([key, each]) => {
      if (!(each instanceof ExternalSpec))
        refuseHere(
          `externals.${key} is not a declaration`,
          "Write external(['f32'], 'f32', x => …).",
        );
      const declared = { name: key, ...each.signature };
      register(declared, each, Object.values(spec.externals!));
      return declared;
    });
    const assumptions = (spec.assume ?? []).map((condition) =>
      cast('bool', deferred(condition)(sizes)),
    );
    const assembler = new Assembler(
      [...params, ...arrays, ...externals].map((each) => each.name),
      statements,
    );
    const body = assembler.body(statements, new Scope(meanings));
    const { additions, warnings } = assembler;
    body.unshift(...restartOnResize(arrays, additions));
    for (const warning of warnings) console.warn(`warning: ${warning}`);
    const inherited = additions.assumptions.filter(
      (each, k, all) =>
        ![...assumptions, ...all.slice(0, k)].some((other) => sameExpr(other, each)),
    );
    return {
      name,
      params,
      assumptions: [...assumptions, ...inherited],
      arrays: [...arrays, ...additions.arrays],
      externals: [...externals, ...additions.externals],
      body,
      location,
    };
  });
  validateKernel(built);
  return frozen(built) as ReturnType<typeof kernel<Arrays, Params>>;
}
