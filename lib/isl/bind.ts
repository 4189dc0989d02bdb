// Turns a table of C signatures into typed functions that manage ownership and errors.
import type { NativeFunction, NativeType, Pointer } from './loader.js';
import { adopt, afterCall, beforeCall, context, type Handle, IslError } from './scope.js';

/**
 * The result, then the parameters, of `isl_<key>`. An object kind such as `set` is given or taken,
 * and `&set` is kept. `ctx` and `null` parameters are filled in.
 */
export type SignatureTable = Readonly<Record<string, readonly [string, ...string[]]>>;

interface Plain {
  int: number;
  long: number;
  size: number;
  bool: boolean;
  stat: void;
  void: void;
  string: string;
  ownedString: string;
  boolOut: [number];
}

type Typed<T> = T extends keyof Plain
  ? Plain[T]
  : T extends `&${infer Kind}`
    ? Handle<Kind>
    : Handle<T & string>;

type Arguments<List> = List extends readonly [infer First, ...infer Rest]
  ? First extends 'ctx' | 'null'
    ? Arguments<Rest>
    : [Typed<First>, ...Arguments<Rest>]
  : [];

export type Bound<Table> = {
  readonly [Name in keyof Table]: Table[Name] extends readonly [infer Result, ...infer Rest]
    ? (...args: Arguments<Rest>) => Typed<Result>
    : never;
};

const NATIVE: Record<string, NativeType | undefined> = {
  int: 'int',
  long: 'long',
  size: 'int',
  bool: 'int',
  stat: 'int',
  void: 'void',
  string: 'string',
  ownedString: 'ownedString',
  boolOut: 'intOut',
} satisfies Record<keyof Plain, NativeType>;

const isImplied = (type: string): boolean => type === 'ctx' || type === 'null';

function link(name: string, [result, ...parameters]: SignatureTable[string]): NativeFunction {
  const native = (type: string): NativeType => NATIVE[type] ?? 'pointer';
  const target = context().library.bind(name, native(result), parameters.map(native));
  const passed = parameters.filter((type) => !isImplied(type));
  const kinds = passed.map((type) => (NATIVE[type] ? undefined : type.replace('&', '')));
  const copiers = passed.map((type, k) => type === kinds[k] && context().lifetime(type, 'copy'));
  const signalsByNegative = ['size', 'bool', 'stat'].includes(result);
  const givesObject = !NATIVE[result];

  const implied = parameters.map((type) => (type === 'ctx' ? context().pointer : null));
  const positions = parameters.flatMap((type, at) => (isImplied(type) ? [] : at));

  // A pass makes a million calls, so this allocates as little as it can.
  return (...args) => {
    beforeCall(name);
    for (let k = 0; k < kinds.length; k++) {
      const handle = args[k] as Handle | undefined;
      // A stale or mistyped pointer would crash the process.
      if (kinds[k] && (!handle || handle.kind !== kinds[k] || handle.pointer === null))
        throw new IslError(`argument ${k + 1} of ${name} is not a live ${kinds[k]}`);
    }
    const values: unknown[] = implied.slice();
    for (let k = 0; k < kinds.length; k++) {
      const value = kinds[k] ? (args[k] as Handle).pointer : args[k];
      const copy = copiers[k];
      values[positions[k]] = copy ? copy(value) : value;
    }
    const value = target(...values);
    const outcome = givesObject && value ? adopt(result, value as Pointer) : value;
    afterCall(name, givesObject ? !value : signalsByNegative && (value as number) < 0);
    return result === 'bool' ? value === 1 : outcome;
  };
}

/** Each function is looked up in the library when it is first called. */
export function bind<Table extends SignatureTable>(table: Table): Bound<Table> {
  const functions: Record<string, NativeFunction> = {};
  for (const [key, signature] of Object.entries(table)) {
    let linked: NativeFunction | undefined;
    functions[key] = (...args) => (linked ??= link(`isl_${key}`, signature))(...args);
  }
  return functions as unknown as Bound<Table>;
}
