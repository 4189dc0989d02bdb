// The function that an emitted module exports. Modules carry the text of `callerOf`, so it must use
// nothing from outside itself. Its checks are those of `compile`.
import type { Cells, Host, Imports } from './host.js';

type Values = Record<string, unknown>;
type Value = number | bigint;

/** A parameter, or an array or a stream that is passed. */
export interface Argument {
  readonly name: string;
  readonly type: string;
  readonly role: 'size' | 'input' | 'output' | 'inout' | 'instream' | 'outstream';
  readonly Class: new (
    from: number | Value[] | ArrayBufferLike,
    byteOffset?: number,
    length?: number,
  ) => Cells & Value[];
  readonly isScalar?: boolean;
  /** Its position among the host's slots, if it has one. */
  readonly slot?: number;
}

export interface Signature {
  readonly name: string;
  readonly args: readonly Argument[];
  readonly externals: readonly { name: string; parameters: readonly string[]; returns: string }[];
  /** Both take the sizes. The first gives the text of an assumption that they break. */
  readonly broken: (...sizes: number[]) => string | undefined;
  readonly lengths: (...sizes: number[]) => number[];
}

export function callerOf(
  { name: kernel, args, externals, broken, lengths }: Signature,
  start: (imports: Imports[string], refuse: (reason: string, remedy: string) => never) => Host,
): (given: Values) => Values {
  const refuse = (reason: string, remedy: string): never => {
    throw new Error(`${kernel}: ${reason}\n  ${remedy}`);
  };
  const describe = (given: unknown): string =>
    typeof given === 'object' && given ? `of class ${given.constructor?.name}` : String(given);
  const unsigned = (type: string, value: Value): Value =>
    type === 'u32'
      ? Number(value) >>> 0
      : type === 'u64'
        ? BigInt.asUintN(64, BigInt(value))
        : value;
  const wrapped = (type: string, value: unknown): Value => {
    if (type[0] === 'f') return Number(value);
    if (type === 'bool') return value ? 1 : 0;
    const whole = typeof value === 'bigint' ? value : BigInt(Math.trunc(Number(value)));
    const result = BigInt[type[0] === 'u' ? 'asUintN' : 'asIntN'](Number(type.slice(1)), whole);
    return type.endsWith('64') ? result : Number(result);
  };
  const checked = ({ name, type }: Argument, given: unknown): Value => {
    const value = typeof given === 'boolean' && type === 'bool' ? Number(given) : given;
    const whole = typeof value === 'bigint' || Number.isInteger(value);
    const fits =
      type[0] === 'f' ? typeof value === 'number' : whole && wrapped(type, value) == value;
    return fits
      ? wrapped(type, value)
      : refuse(`${name} is ${describe(given)}`, `Pass a value of type ${type}.`);
  };
  const sizesOf = (given: Values): number[] => {
    const sizes = args
      .filter(({ role }) => role === 'size')
      .map((arg) => Number(checked(arg, given[arg.name])));
    const assumption = broken(...sizes);
    return assumption
      ? refuse(`the parameters break the assumption ${assumption}`, 'Pass sizes that meet it.')
      : sizes;
  };
  const cellsOf = (arg: Argument, given: unknown, length: number): Cells & Value[] => {
    const { name, type, role, Class } = arg;
    if (given === undefined && role === 'output') return new Class(length);
    const clamped = type === 'u8' && given instanceof Uint8ClampedArray;
    const cells = clamped ? new Class(given.buffer, given.byteOffset, given.length) : given;
    if (!(cells instanceof Class))
      return arg.isScalar
        ? new Class([checked(arg, given)])
        : refuse(`${name} is ${describe(given)}`, `Pass a ${Class.name}.`);
    if (cells.length !== length)
      refuse(
        `${name} has ${cells.length} elements, but needs ${length}`,
        'Pass an array of that length.',
      );
    if (type === 'bool' && role !== 'output' && cells.some((value) => value > 1))
      refuse(`${name} holds a value other than 0 and 1`, 'A bool array holds only those.');
    return cells;
  };

  let ports: Record<string, (...values: Value[]) => Value | void> = {};
  let host: Host | undefined;
  const started = (): Host => {
    const imported = [...externals, ...args.filter(({ role }) => role.endsWith('stream'))];
    const forward = ({ name }: { name: string }): [string, unknown] => [
      name,
      (...values: Value[]) => ports[name](...values),
    ];
    return (host ??= start(Object.fromEntries(imported.map(forward)), refuse));
  };

  const call = (given: Values): Values => {
    if (typeof given !== 'object' || !given)
      refuse(`it is called with ${describe(given)}`, 'Pass one object with the arguments by name.');
    const known = [...args.filter(({ role }) => role !== 'outstream'), ...externals].map(
      ({ name }) => name,
    );
    const stray = Object.keys(given).find((name) => !known.includes(name));
    if (stray !== undefined)
      refuse(`it takes no argument ${stray}`, `Its arguments are ${known.join(', ')}.`);
    const counts = lengths(...sizesOf(given));
    const [scalars, arrays, results]: [Value[], Cells[], [string, () => unknown][]] = [[], [], []];
    const own: typeof ports = Object.create(null);
    for (const { name, parameters, returns } of externals) {
      const external = given[name];
      if (typeof external !== 'function')
        return refuse(`${name} is ${describe(external)}`, 'Pass a function.');
      own[name] = (...values) =>
        wrapped(returns, external(...values.map((value, k) => unsigned(parameters[k], value))));
    }
    for (const arg of args) {
      const { name, type, role, slot } = arg;
      const value = Object.hasOwn(given, name) ? given[name] : undefined;
      if (role === 'instream') {
        if (!Array.isArray(value) && !ArrayBuffer.isView(value))
          refuse(`the stream ${name} is ${describe(value)}`, `Pass an array of ${type} values.`);
        const values = Array.from(value as unknown[], (item) => checked(arg, item));
        let next = 0;
        own[name] = () =>
          values[next++] ??
          refuse(`the stream ${name} ran out after ${values.length} values`, 'Pass more.');
      } else if (role === 'outstream') {
        const sent: Value[] = [];
        own[name] = (item) => void sent.push(item);
        results.push([name, () => new arg.Class(sent)]);
      } else if (slot === undefined) {
        scalars.push(cellsOf(arg, value, 1)[0]);
      } else {
        const cells = (arrays[slot] = cellsOf(arg, value, counts[slot]));
        if (role !== 'input') results.push([name, () => (arg.isScalar ? cells[0] : cells)]);
      }
    }
    const passed = args.filter(({ slot }) => slot !== undefined && arrays[slot].length);
    for (const written of passed.filter(({ role }) => role !== 'input')) {
      const a = arrays[written.slot!];
      const overlaps = (b: Cells): boolean =>
        a.buffer === b.buffer &&
        a.byteOffset < b.byteOffset + b.byteLength &&
        b.byteOffset < a.byteOffset + a.byteLength;
      const other = passed.find((arg) => arg !== written && overlaps(arrays[arg.slot!]));
      if (other)
        refuse(
          `${written.name} and ${other.name} share memory; arguments may not alias`,
          'Pass a copy of one of them.',
        );
    }
    const outer = ports;
    ports = own;
    try {
      started().run(scalars, counts, arrays);
    } finally {
      ports = outer;
    }
    return Object.fromEntries(results.map(([name, get]) => [name, get()]));
  };

  const allocate = (sizes: Values = {}): Values => {
    const arrays = started().allocate(lengths(...sizesOf(sizes)));
    const wanted = args.filter(({ slot, isScalar }) => slot !== undefined && !isScalar);
    return {
      ...Object.fromEntries(wanted.map(({ name, slot }) => [name, arrays[slot!]])),
      ...sizes,
    };
  };
  return Object.assign(call, { allocate });
}
