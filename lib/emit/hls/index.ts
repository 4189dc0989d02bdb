// C for hardware synthesis.
import type { CBinding } from '../../ir/c-interface.js';
import { shapeOf } from '../../ir/evaluate.js';
import { findArray, isArgument, type Kernel } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import { type Dialect, writeC } from '../c/index.js';
import { isReserved } from '../c/names.js';
import type { Storage } from '../c/storage.js';
import { indented, wrapped } from '../text.js';
import { type BurstStage, burstStage, dataflowRegion, writable } from './bursts.js';
import { type HlsDialect, interfacePragmas, isOrdered, type Protocols } from './interfaces.js';
import type { LoopPlan, Plan } from './plan.js';
import { countOf, elementTypeOf, type Port, withPorts } from './prototype.js';

export type { HlsDialect };

export interface Target {
  readonly dialect: HlsDialect;
  readonly plan: Plan;
  readonly ports: readonly Port[];
  readonly protocols: Protocols;
  /** The ports on a memory bus that the kernel moves whole and in order. */
  readonly bursts: readonly Port[];
}

export function headOf({ name, cInterface }: Kernel): string {
  const { returnType, parameters } = cInterface!;
  return `${returnType} ${name}(${parameters.map(({ declaration }) => declaration).join(', ') || 'void'})`;
}

const isFlattened = (kernel: Kernel, { array, shape }: Port): boolean =>
  findArray(kernel, array).extents.length < shape.length;

/** The kernel with the prototype that its own subscripts need. */
export function withOwnPrototype(kernel: Kernel, ports: readonly Port[]): Kernel {
  return withPorts(
    kernel,
    ports.map((port) => (isFlattened(kernel, port) ? { ...port, shape: [countOf(port)] } : port)),
  );
}

/** A stream gets wide words where a memory gets banks. */
function bankPragmas(
  { kernel, names }: Storage,
  { plan, ports, protocols }: Target,
  ofPorts: boolean,
): string[] {
  return kernel.arrays
    .filter(
      (array) =>
        isArgument(array) === ofPorts && plan.banks.get(array.name)?.some((banks) => banks > 1),
    )
    .flatMap((array) =>
      plan.banks.get(array.name)!.flatMap((banks, k) => {
        const port = ports.find((each) => each.array === array.name);
        const type =
          banks >= (port?.shape ?? shapeOf(array))[k] ? 'complete' : `cyclic factor=${banks}`;
        const pragma = isOrdered(protocols.modes.get(array.name))
          ? 'array_reshape'
          : 'array_partition';
        const name = port?.name ?? names.of(array.name);
        return banks > 1 ? `#pragma HLS ${pragma} variable=${name} type=${type} dim=${k + 1}` : [];
      }),
    );
}

function loopPragmas(
  { interval, trips, independent, distances }: LoopPlan,
  { kernel, names }: Storage,
): string[] {
  const nameOf = (array: string): string =>
    kernel.cInterface!.bindings.find(({ name }) => name === array)?.parameter ?? names.of(array);
  return [
    ...(interval ? [`pipeline II=${interval}`] : []),
    ...(trips ? [`loop_tripcount min=${trips[0]} max=${trips[1]}`] : []),
    ...independent.map((array) => `dependence variable=${nameOf(array)} type=inter false`),
    ...Object.entries(distances ?? {}).map(
      ([array, distance]) =>
        `dependence variable=${nameOf(array)} type=inter direction=RAW distance=${distance} true`,
    ),
  ].map((pragma) => `#pragma HLS ${pragma}`);
}

/** A port that keeps its dimensions in the prototype, but has one subscript inside, gets a second name. */
function withAliases(
  kernel: Kernel,
  ports: readonly Port[],
): { kernel: Kernel; aliases: Map<string, Port> } {
  const own = withPorts(kernel, ports);
  const { parameters, bindings } = own.cInterface!;
  const names = new NameSupply(
    [...kernel.arrays, ...kernel.params, ...kernel.externals, ...parameters].map(
      ({ name }) => name,
    ),
  );
  const aliases = new Map<string, Port>();
  const rebound = bindings.map((binding): CBinding => {
    const port = ports.find(({ array }) => array === binding.name);
    if (!port || !isFlattened(kernel, port)) return binding;
    const parameter = names.fresh(`${port.name}_cells`);
    aliases.set(parameter, port);
    return { name: binding.name, parameter, steps: [{ kind: 'subscript', dimensions: 1 }] };
  });
  return { kernel: { ...own, cInterface: { ...own.cInterface!, bindings: rebound } }, aliases };
}

/** The kernel has an interface and static temporaries, and the plan has each of its loops. */
export function writeHls(source: Kernel, target: Target): string {
  const { plan, ports, protocols, bursts } = target;
  const vitis = target.dialect === 'vitis';
  const { kernel: top, aliases } = withAliases(source, ports);
  const interfaces = interfacePragmas(top, ports, protocols, target.dialect);
  const core = bursts.length
    ? {
        ...top,
        name: `${top.name}_compute`,
        cInterface: {
          ...withPorts(top, bursts.map(writable)).cInterface!,
          returnType: 'static void',
        },
      }
    : top;
  let [stages, atTop]: [BurstStage[], string[]] = [[], []];
  const dialect: Dialect = {
    allocate(array, storage) {
      const [type, name] = [storage.exprs.type(array.type), storage.names.of(array.name)];
      return array.role === 'temp'
        ? { before: [`static ${type} ${name}${storage.dimensions(array.extents)};`], after: [] }
        : storage.allocate(array);
    },
    heading(storage) {
      stages = bursts.map((port) => burstStage(port, storage, top.name));
      return vitis ? stages.flatMap(({ definition }) => definition) : interfaces;
    },
    preamble(storage) {
      atTop = [...interfaces, ...bankPragmas(storage, target, true)];
      const pointers = [...aliases]
        .filter(([alias]) => storage.used.has(alias))
        .map(
          ([alias, port]) =>
            `${elementTypeOf(port)} *const ${alias} = (${elementTypeOf(port)} *)${port.name};`,
        );
      const pragmas = [...(core === top ? atTop : []), ...bankPragmas(storage, target, false)];
      return [...pointers, ...(vitis ? pragmas : [])];
    },
    loop(loop, storage) {
      const own = plan.loops.get(loop.label!)!;
      return {
        label: isReserved(own.label) ? `loop_${own.label}` : own.label,
        before: [],
        inside: vitis ? loopPragmas(own, storage) : [],
        counter: storage.exprs.type(own.counter),
      };
    },
  };
  const code = writeC(core, dialect);
  if (core === top) return code;
  const region = dataflowRegion(
    stages,
    core.name,
    top.cInterface!.parameters.map(({ name }) => name),
  );
  return `${code}\n${[`${headOf(top)} {`, ...indented([...atTop, ...region]), '}'].flatMap(wrapped).join('\n')}\n`;
}
