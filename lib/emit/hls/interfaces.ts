// The protocol of each port, and the pragmas that ask for it.
import { formatLocation, LoopsmithError } from '../../ir/errors.js';
import type { Kernel } from '../../ir/kernel.js';
import { countOf, isIndirect, type Port } from './prototype.js';

export type HlsDialect = 'vitis' | 'bambu';

/** A RAM, a stream of elements in row-major order, or a master on a memory bus. */
export type HlsInterface = 'ap_memory' | 'axis' | 'm_axi';

export type Mode = HlsInterface | 'ap_fifo';

export const INTERFACES: readonly HlsInterface[] = ['ap_memory', 'axis', 'm_axi'];

export interface Protocols {
  /** By the port's name in the kernel. */
  readonly modes: ReadonlyMap<string, Mode>;
  /** The source's own pragmas that stay as they are, by the parameter that they name. */
  readonly kept: ReadonlyMap<string, readonly string[]>;
  /** For each port that those put on one bus with others, the others. */
  readonly bundled: ReadonlyMap<string, readonly Port[]>;
  readonly warnings: readonly string[];
}

export const isOrdered = (mode?: Mode): boolean => mode === 'axis' || mode === 'ap_fifo';

/** How either tool spells the modes of an array. */
const MEANINGS = new Map<string, Mode>([
  ['ap_memory', 'ap_memory'],
  ['bram', 'ap_memory'],
  ['array', 'ap_memory'],
  ['axis', 'axis'],
  ['ap_fifo', 'ap_fifo'],
  ['fifo', 'ap_fifo'],
  ['ap_hs', 'ap_fifo'],
  ['handshake', 'ap_fifo'],
  ['m_axi', 'm_axi'],
]);
const BAMBU_ONLY = ['array', 'fifo', 'none', 'handshake', 'valid', 'ovalid', 'acknowledge', 'bus'];

/** Both tools take a bus master that is spelt with these words. */
const COMMON = /^(port=\w+|mode=m_axi|bundle=\w+|offset=direct)$/;

/** An option that takes a number, with its value. */
const NUMERIC = /\s+(depth|latency|(?:num|max)_\w+)\s*=\s*((?:\s*[-+*/]\s*|\([^=]*\)|\S)+)/gi;

interface Pragma {
  readonly port: string;
  readonly mode: string;
  readonly bundle?: string;
  /** The tools that take it as it is written. */
  readonly dialects: readonly HlsDialect[];
}

function parsed(text: string): Pragma | undefined {
  const rest = /^#\s*pragma\s+HLS\s+interface\s+(.*)/i.exec(text)?.[1].replace(/\s*=\s*/g, '=');
  const words = rest?.trim().split(/\s+/) ?? [];
  const valueOf = (key: string): string | undefined =>
    words.find((word) => word.toLowerCase().startsWith(`${key}=`))?.slice(key.length + 1);
  const [port, mode] = [
    valueOf('port'),
    (valueOf('mode') ?? words.find((w) => !w.includes('=')))?.toLowerCase(),
  ];
  if (!port || !mode) return undefined;
  const dialects: HlsDialect[] = BAMBU_ONLY.includes(mode) ? ['bambu'] : ['vitis'];
  if (mode === 'm_axi' && valueOf('offset') && words.every((word) => COMMON.test(word)))
    dialects.push('bambu');
  return { port, mode, bundle: valueOf('bundle'), dialects };
}

function chosenModes(
  ports: readonly Port[],
  choice: HlsInterface | Readonly<Record<string, HlsInterface>> = {},
): Map<string, HlsInterface> {
  const entries = Object.entries(typeof choice === 'object' && choice ? choice : { '*': choice });
  for (const [name, mode] of entries) {
    if (!INTERFACES.includes(mode))
      throw new LoopsmithError(`there is no interface ${String(mode)}`, {
        remedy: `Choose ${INTERFACES.join(', ')}.`,
      });
    if (name !== '*' && !ports.some((port) => port.name === name || port.array === name))
      throw new LoopsmithError(`there is no array port ${name}`, {
        remedy: `The ports are: ${ports.map((port) => port.name).join(', ') || 'none'}.`,
      });
  }
  return new Map(entries);
}

/** A choice for one port comes first, then the source's pragma, then the choice for all ports. */
export function protocolsOf(
  source: Kernel,
  ports: readonly Port[],
  streams: ReadonlySet<string>,
  dialect: HlsDialect,
  choice?: HlsInterface | Readonly<Record<string, HlsInterface>>,
): Protocols {
  const chosen = chosenModes(ports, choice);
  const chosenFor = (port?: Port): Mode | undefined =>
    port && (chosen.get(port.name) ?? chosen.get(port.array));
  const [stated, kept, warnings] = [
    new Map<string, Mode>(),
    new Map<string, string[]>(),
    new Array<string>(),
  ];
  /** Vitis puts all ports that name no bundle on one bus. */
  const bundles = new Map<Port, string | undefined>();
  for (const { text, location } of source.cInterface?.pragmas ?? []) {
    const warn = (why: string): number =>
      warnings.push(`${formatLocation(location)}: \`${text}\` is left out: ${why}.`);
    const pragma = parsed(text);
    if (!pragma) {
      warn(
        'the loops and arrays are rebuilt. Set intervals with --interval, and banks with --banks',
      );
      continue;
    }
    const port = ports.find(({ name }) => name === pragma.port);
    const mode = port && MEANINGS.get(pragma.mode);
    if (chosenFor(port) && chosenFor(port) !== mode) {
      warn('--interface chooses another');
      continue;
    }
    if (mode) stated.set(port.array, mode);
    // Its count of elements may not be the port's.
    const isUnderstood = pragma.dialects.includes(dialect) && !(port && pragma.mode === 'array');
    // The output has none of the source's macros and constants.
    const resolved = (option: string, key: string, value: string): string => {
      if (!/\b[A-Za-z_]/.test(value)) return option;
      if (port && key.toLowerCase() === 'depth') return ` ${key}=${countOf(port)}`;
      warnings.push(
        `${formatLocation(location)}: \`${option.trim()}\` is left out: write its value as a number.`,
      );
      return '';
    };
    if (isUnderstood)
      kept.set(pragma.port, [...(kept.get(pragma.port) ?? []), text.replace(NUMERIC, resolved)]);
    else if (!mode) warn(`the dialect ${dialect} has no such mode`);
    if (isUnderstood && mode === 'm_axi') bundles.set(port!, pragma.bundle);
  }
  for (const name of new Set(
    source.cInterface?.bindings.filter(isIndirect).map((b) => b.parameter),
  ))
    warnings.push(
      `${formatLocation(source.location!)}: ${name} holds pointers, so it keeps its type and gets no interface; Vitis does not synthesise that. Pass the elements as one array.`,
    );
  const others = source.cInterface?.bindings.filter(
    (binding) =>
      !isIndirect(binding) &&
      !ports.some(({ array }) => array === binding.name) &&
      source.arrays.some(({ name, extents }) => name === binding.name && extents.length),
  );
  if ((chosen.get('*') ?? 'ap_memory') !== 'ap_memory')
    for (const name of new Set(others?.map(({ parameter }) => parameter)))
      warnings.push(
        `${formatLocation(source.location!)}: ${name} keeps the tool's default interface: only a parameter that is an array of numbers gets another.`,
      );
  const modes = ports.map((port): [string, Mode] => {
    const mode = chosenFor(port) ?? stated.get(port.array) ?? chosen.get('*');
    const isFifo = streams.has(port.array) && !chosenFor(port) && mode !== 'axis';
    return [port.array, isFifo ? 'ap_fifo' : (mode ?? 'ap_memory')];
  });
  const bundled = [...bundles].flatMap(([port, bundle]) => {
    const mates = [...bundles.keys()].filter((p) => p !== port && bundles.get(p) === bundle);
    return mates.length ? [[port.array, mates] as const] : [];
  });
  return { modes: new Map(modes), kept, bundled: new Map(bundled), warnings };
}

function pragmaFor(port: Port, mode: Mode, dialect: HlsDialect): string {
  const [{ name }, count] = [port, countOf(port)];
  if (dialect === 'bambu') {
    const spelt = {
      ap_memory: `array elem_count=${count}`,
      ap_fifo: 'fifo',
      axis: 'axis',
      m_axi: 'm_axi offset=direct',
    };
    return `#pragma HLS interface port=${name} mode=${spelt[mode]}`;
  }
  const bus = mode === 'm_axi' ? ` offset=slave bundle=gmem_${name}` : '';
  return `#pragma HLS interface mode=${mode} port=${name}${bus} depth=${count}`;
}

export function interfacePragmas(
  kernel: Kernel,
  ports: readonly Port[],
  { modes, kept }: Protocols,
  dialect: HlsDialect,
): string[] {
  const { parameters, bindings } = kernel.cInterface!;
  // A host that passes addresses on the bus also sets the scalars and starts the block that way.
  const hasRegisters = dialect === 'vitis' && [...modes.values()].includes('m_axi');
  return [...parameters.map(({ name }) => name), 'return'].flatMap((name) => {
    const port = ports.find((each) => each.name === name);
    if (kept.has(name)) return kept.get(name)!;
    if (port) return pragmaFor(port, modes.get(port.array)!, dialect);
    const isScalar = bindings.every(
      ({ parameter, steps }) =>
        parameter !== name || steps.every((step) => step.kind === 'field' || !step.dimensions),
    );
    return hasRegisters && isScalar ? `#pragma HLS interface mode=s_axilite port=${name}` : [];
  });
}
