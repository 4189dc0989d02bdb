// C for hardware synthesis.
import { shapeOf } from '../../ir/evaluate.js';
import { isArgument, type Kernel } from '../../ir/kernel.js';
import { NameSupply } from '../../ir/names.js';
import { type Dialect, writeC } from '../c/index.js';
import { isReserved } from '../c/names.js';
import type { Storage } from '../c/storage.js';
import { indented, wrapped } from '../text.js';
import { isFlattened, withAliases } from './aliases.js';
import { type BurstStage, burstStage, dataflowRegion, writable } from './bursts.js';
import { type HlsDialect, interfacePragmas, isOrdered, type Protocols } from './interfaces.js';
import type { LoopPlan, Plan } from './plan.js';
import { countOf, outerNames, type Port, withPorts } from './prototype.js';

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
  { interval, depth, trips, independent, distances }: LoopPlan,
  { kernel, names }: Storage,
  { bundled }: Protocols,
): string[] {
  const { bindings } = kernel.cInterface!;
  // Vitis takes no dependence on a field or on a port of a shared bus: it would speak for the rest too.
  const namesOf = (array: string): string[] => {
    const own = bindings.find(({ name }) => name === array);
    if (!own) return [names.of(array)];
    const isShared =
      bundled.has(array) ||
      own.steps.some(({ kind }) => kind === 'field') ||
      bindings.some((other) => other !== own && other.parameter === own.parameter);
    return isShared ? [] : [own.parameter];
  };
  return [
    // Only an innermost loop has a depth, and Vitis may pipeline one unasked.
    ...(interval ? [`pipeline II=${interval}`] : depth ? ['pipeline off'] : []),
    ...(trips ? [`loop_tripcount min=${trips[0]} max=${trips[1]}`] : []),
    ...independent.flatMap(namesOf).map((name) => `dependence variable=${name} type=inter false`),
    ...Object.entries(distances ?? {}).map(
      ([array, distance]) =>
        `dependence variable=${names.of(array)} type=inter direction=RAW distance=${distance} true`,
    ),
  ].map((pragma) => `#pragma HLS ${pragma}`);
}

/** The kernel has an interface and static temporaries, and the plan has each of its loops. */
export function writeHls(source: Kernel, target: Target): string {
  const { plan, ports, protocols, bursts } = target;
  const vitis = target.dialect === 'vitis';
  const streams = ports.filter(
    (port) => isOrdered(protocols.modes.get(port.array)) || bursts.includes(port),
  );
  const { kernel: top, aliases } = withAliases(source, ports, streams);
  const interfaces = interfacePragmas(top, ports, protocols, target.dialect);
  const core = bursts.length
    ? {
        ...top,
        name: new NameSupply(outerNames(top)).fresh(`${top.name}_compute`),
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
        .map(([, declaration]) => declaration);
      const pragmas = [...(core === top ? atTop : []), ...bankPragmas(storage, target, false)];
      return [...pointers, ...(vitis ? pragmas : [])];
    },
    loop(loop, storage) {
      const own = plan.loops.get(loop.label!)!;
      return {
        label: isReserved(own.label) ? `loop_${own.label}` : own.label,
        before: [],
        inside: vitis ? loopPragmas(own, storage, protocols) : [],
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
